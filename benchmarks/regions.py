"""Simulated countries whose regions differ in level and in the timing of their decline, and surveys of them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import quick
from populations import Rates, population, under

Scenario = Callable[[float], Rates]
WOMEN, REGION_WOMEN = 8000, 100_000
ROW = ["group", "first_year", "last_year", "measure"]
MEASURES = ("parity", "parity_open", "age", "2_to_3")


def declining(seed: int) -> Scenario:
    """One region. Its decline comes through stopping and later first births, and is half done between 1995 and 2025."""
    rng = np.random.default_rng([seed, 1])
    midpoint, level, first_birth = rng.uniform(1995, 2025), rng.lognormal(0, 0.12), rng.normal(21, 1)
    stopping_before, interval = rng.uniform(0.03, 0.12), rng.normal(30, 2)

    def rates(year: float) -> Rates:
        done = 1 / (1 + np.exp((midpoint - year) / 4))
        return Rates(first_birth + 2.5 * done, interval + 4 * done, stopping_before + 0.35 * done, level=level)

    return rates


def falling_fast(year: float) -> Rates:
    """Later first births, wider spacing and stopping all at once, mostly between 2006 and 2018."""
    done = 1 / (1 + np.exp((2012 - year) / 3))
    return Rates(first_birth_age=21 + 3 * done, interval_months=30 + 6 * done, stopping=0.05 + 0.5 * done)


def with_slump(scenario: Scenario, years: range, depth: float) -> Scenario:
    return lambda year: (rates := scenario(year))._replace(level=rates.level * (1 - depth * (int(year) in years)))


class Region(NamedTuple):
    women: pl.DataFrame
    """Those under 50, whom a survey can ask."""
    counts: dict[str, pl.DataFrame]
    """The tables `rates` and `asfr` of all its women up to 74, which add up over regions."""


def region(scenario: Scenario, women: int, seed: int) -> Region:
    everyone = population(scenario, women, seed)
    return Region(under(everyone, 50), yearly_counts(everyone, 2000))


def yearly_counts(everyone: pl.DataFrame, first_year: int) -> dict[str, pl.DataFrame]:
    tables = quick.estimated(everyone, ["rates", "asfr"], period=1, first_year=first_year)
    return {name: tables[name] for name in ("rates", "asfr")}


def truth(regions: Mapping[str, Region]) -> pl.DataFrame:
    """The plain estimates from all the women, by `group`, `measure` and each run of one or five years.

    They use none of the model's code. A TFR is there under its method and under its name in `estimates`.
    """
    row = ["group", "first_year", "last_year"]

    def stacked(table: str) -> pl.DataFrame:
        yearly = pl.concat(
            one.counts[table].with_columns(group=pl.lit(group))
            for name, one in regions.items()
            for group in (name, "all")
        )
        year = pl.col("first_year")
        runs = (yearly.with_columns(first_year=year - back, last_year=year - back + 4) for back in range(5))
        return pl.concat([yearly, *runs]).filter(
            year >= yearly["first_year"].min(), pl.col("last_year") <= yearly["last_year"].max()
        )

    q = stacked("rates").group_by(*row, "progression", "interval").agg(q=pl.sum("events") / pl.sum("at_risk"))
    events = pl.col("q") * (1 - pl.col("q")).cum_prod().shift(fill_value=1)
    life_tables = (
        q.sort("interval")
        .group_by(*row, "progression")
        .agg(ppr=events.sum(), mean=(pl.col("interval") * events).sum() / events.sum())
    )
    ratios = life_tables.fill_nan(0).pivot("progression", index=row, values=["ppr", "mean"]).fill_null(0)
    names = [f"{order}_to_{order + 1}" for order in range(8)]
    reaching = np.cumprod(np.array([pl.col(f"ppr_{name}") for name in names], object)).tolist()
    later = pl.col("ppr_8plus_to_next").clip(upper_bound=0.9) if "ppr_8plus_to_next" in ratios else pl.lit(0)
    births = dict(zip(names[1:], reaching[1:], strict=True)) | {"8plus_to_next": reaching[-1] * later / (1 - later)}
    years_between = pl.sum_horizontal(
        count * pl.col(f"mean_{name}") for name, count in births.items() if f"mean_{name}" in ratios
    )
    totals = ratios.select(
        *row,
        **{name: f"ppr_{name}" for name in ("0_to_1", "2_to_3")},
        parity=pl.sum_horizontal(reaching),
        parity_open=reaching[0] + pl.sum_horizontal(births.values()),
        age_at_first_birth="mean_0_to_1",
        birth_interval=years_between / pl.sum_horizontal(births.values()),
        age_at_last_birth=pl.col("mean_0_to_1") + years_between / reaching[0],
    )
    by_age = stacked("asfr").group_by(*row, "age").agg(rate=pl.sum("births") / pl.sum("exposure"))
    by_age = by_age.group_by(row).agg(age=5 * pl.sum("rate"), asfr_15_19=pl.col("rate").filter(age=15).first())
    totals = totals.join(by_age, on=row).with_columns(tfr="parity_open", tfr_by_age="age")
    return totals.unpivot(index=row, variable_name="measure", value_name="truth")


def true_differences(differences: pl.DataFrame, true: pl.DataFrame) -> pl.DataFrame:
    """The rows of `differences` with their `truth`."""
    value = {row[:4]: row[4] for row in true.select("group", "measure", "first_year", "last_year", "truth").rows()}

    def of_row(row: Mapping[str, Any]) -> float:
        def at(group: str, back: int) -> float:
            return value.get((row[group], row["measure"], row["first_year"] - back, row["last_year"] - back), np.nan)

        back = row["last_year"] - row["versus_last_year"]
        change = at("group", 0) - at("group", back)
        return {
            "change": change,
            "gap": at("group", 0) - at("versus_group", 0),
            "change_gap": change - at("versus_group", 0) + at("versus_group", back),
            "slowing": at("group", 0) - 2 * at("group", back // 2) + at("group", back),
        }[row["test"]]

    return differences.with_columns(
        truth=pl.Series([*map(of_row, differences.to_dicts())], nan_to_null=True)
    ).drop_nulls("truth")


def survey(regions: Mapping[str, Region], women: int, seed: int) -> pl.DataFrame:
    """About this many women, in whole clusters, with each region a stratum of the same size."""
    rng, parts = np.random.default_rng(seed), []
    for number, (name, one) in enumerate(regions.items()):
        clusters = one.women["cluster"].unique().sort().to_numpy()
        drawn = rng.choice(clusters, round(women / len(regions) * len(clusters) / one.women.height), replace=False)
        asked = one.women.filter(pl.col("cluster").is_in(drawn.tolist()))
        parts.append(asked.with_columns(pl.col("cluster") * len(regions) + number, region=pl.lit(name), stratum=number))
    return pl.concat(parts, how="diagonal")


def estimates(women: pl.DataFrame, bases: Sequence[str] = ("corrected", "smoothed"), **options: Any) -> pl.DataFrame:
    """The MEASURES of a survey, by `basis`, `group` and period."""
    options = {"by": "region", "period": [1, 5], "se": "linearised", **options}
    tables = quick.estimated(women, [f"{basis}_{kind}" for basis in bases for kind in ("pprs", "tfr")], **options)
    rows = pl.concat(
        (
            tables[f"{basis}_{kind}"].rename({key: "measure", value: "value"}).with_columns(basis=pl.lit(basis))
            for basis in bases
            for kind, key, value in [("pprs", "progression", "ppr"), ("tfr", "method", "tfr")]
        ),
        how="diagonal",
    )
    return rows.filter(pl.col("measure").is_in(MEASURES))


@cache
def simulated_region(number: int) -> Region:
    return region(declining(number), REGION_WOMEN, number)


def country(count: int, seed: int) -> dict[str, Region]:
    """Some of the same 30 regions."""
    chosen = np.random.default_rng(seed).choice(30, count, replace=False)
    return {f"region {number}": simulated_region(int(number)) for number in chosen}


def answers(women: pl.DataFrame | Mapping[str, pl.DataFrame], *more: str, **options: Any) -> dict[str, pl.DataFrame]:
    """The table `estimates`, and any more."""
    return quick.estimated(
        women, ["estimates", *more], **{"by": "region", "period": [1, 5], "se": "linearised", **options}
    )


def summary(value: str = "estimate") -> dict[str, pl.Expr]:
    error = pl.col(value) - pl.col("truth")
    return {
        "rms": (error**2).mean().sqrt(),
        "mean": error.mean(),
        "covered": pl.col("truth").is_between("lower", "upper").mean(),
    }
