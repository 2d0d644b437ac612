"""Simulated countries whose regions differ in level and in the timing of their decline, and surveys of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import quick
from populations import Rates, population, under

Scenario = Callable[[float], Rates]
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
    tables = quick.estimated(everyone, ["rates", "asfr"], period=[1, 5], first_year=2000)
    return Region(under(everyone, 50), {name: tables[name] for name in ("rates", "asfr")})


def truth(regions: Mapping[str, Region]) -> pl.DataFrame:
    """The plain estimates from all the women, by `group`, period and `measure`. They use none of the model's code."""
    row = ["group", "first_year", "last_year"]

    def stacked(table: str) -> pl.DataFrame:
        return pl.concat(
            one.counts[table].with_columns(group=pl.lit(group))
            for name, one in regions.items()
            for group in (name, "all")
        )

    q = stacked("rates").group_by(*row, "progression", "interval").agg(q=pl.sum("events") / pl.sum("at_risk"))
    ratios = q.group_by(*row, "progression").agg(ppr=1 - (1 - pl.col("q")).product()).pivot("progression", index=row)
    chain = [pl.col(f"{order}_to_{order + 1}").fill_null(0) for order in range(8)]
    reaching, later = np.cumprod(np.array(chain, object)).tolist(), pl.col("8plus_to_next").fill_null(0)
    totals = ratios.with_columns(parity=pl.sum_horizontal(reaching)).with_columns(
        parity_open=pl.col("parity") + reaching[-1] * later / (1 - later)
    )
    by_age = stacked("asfr").group_by(*row, "age").agg(rate=pl.sum("births") / pl.sum("exposure"))
    totals = totals.join(by_age.group_by(row).agg(age=5 * pl.sum("rate")), on=row)
    return totals.unpivot(MEASURES, index=row, variable_name="measure", value_name="truth")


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
