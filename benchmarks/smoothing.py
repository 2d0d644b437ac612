"""Every figure of docs/smoothing.md. Name parts to run only those: python benchmarks/smoothing.py regions slump"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
import quick
from populations import SCENARIOS, Rates, population, under
from regions import MEASURES, Region, declining, estimates, falling_fast, region, survey, truth, with_slump

from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import staging
from parityflow.schemas.options import Settings
from parityflow.simulation.surveys import demo_women
from parityflow.terminal.text import aligned
from parityflow.transforms import estimate
from parityflow.transforms.smoothing import effects, model

WOMEN, REGION_WOMEN, FIRST_YEAR = 8000, 100_000, 2005
NSFG = Path(__file__).parents[2] / "shared" / "data" / "nsfg"
ROW = ["group", "first_year", "last_year", "measure"]
ERROR, YEARS = pl.col("value") - pl.col("truth"), (pl.col("last_year") - pl.col("first_year") + 1).alias("years")
SUMMARY = {
    "rms": (ERROR**2).mean().sqrt(),
    "mean": ERROR.mean(),
    "covered": pl.col("truth").is_between("lower", "upper").mean(),
}
# The simplest model of this kind: one usual size, no pattern for the first birth alone, and Poisson errors.
_OVER_SERIES = [("alike", "alike"), ("rising", "alike"), ("each", "alike"), ("each", "tilted")]
SIMPLER = {
    "NATIONAL": dict.fromkeys([*((*one, "smooth") for one in _OVER_SERIES), ("alike", "alike", "independent")], 0.08),
    "GROUP": dict.fromkeys(
        [*((*one, "fixed") for one in _OVER_SERIES), *((*one, "smooth") for one in _OVER_SERIES[:2])], 0.08
    ),
}


@cache
def simulated_region(number: int) -> Region:
    return region(declining(number), REGION_WOMEN, number)


def country(count: int, seed: int) -> dict[str, Region]:
    """Some of the same 30 regions."""
    chosen = np.random.default_rng(seed).choice(30, count, replace=False)
    return {f"region {number}": simulated_region(int(number)) for number in chosen}


def beside_truth(regions: Mapping[str, Region], seed: int) -> pl.DataFrame:
    """One survey's estimates of the last 15 years."""
    return (
        estimates(survey(regions, WOMEN, seed)).filter(pl.col("first_year") >= FIRST_YEAR).join(truth(regions), on=ROW)
    )


def with_simpler_model(regions: Mapping[str, Region], seed: int) -> pl.DataFrame:
    """Also with the basis `simpler`, which is fitted to the same cells."""
    with patch.object(estimate, "smoothed_tables", wraps=estimate.smoothed_tables) as smoothing:
        rows = beside_truth(regions, seed)
    with patch.multiple(effects, **SIMPLER), patch.object(model, "design_covariance", lambda _, poisson, __: poisson):
        simpler = estimate.smoothed_tables(*smoothing.call_args.args)["smoothed_tfr"]
    simpler = simpler.rename({"method": "measure", "tfr": "value"}).filter(pl.col("first_year") >= FIRST_YEAR)
    return pl.concat([rows, simpler.join(truth(regions), on=ROW).with_columns(basis=pl.lit("simpler"))], how="diagonal")


def regions(samples: int) -> Iterator[str]:
    rows = pl.concat(
        with_simpler_model(country(count, seed), seed).with_columns(
            of=pl.when(group="all").then(pl.lit("all women")).otherwise(pl.lit(f"{count} regions"))
        )
        for count, surveys in [(12, samples), (30, samples // 2)]
        for seed in range(surveys)
    )
    summary = rows.drop_nulls("value").group_by("measure", "of", YEARS, "basis").agg(**SUMMARY)
    lines = []
    for (measure, of, years), alike in summary.sort(pl.col("measure").cast(pl.Enum(MEASURES)), "of", "years").group_by(
        "measure", "of", "years", maintain_order=True
    ):
        by_basis, digits = {row["basis"]: row for row in alike.to_dicts()}, 3 if measure == "2_to_3" else 2
        direct, smoothed, simpler = by_basis["corrected"], by_basis["smoothed"], by_basis.get("simpler")
        errors = [f"{one['rms']:.{digits}f} ({one['mean']:+z.{digits}f})" for one in (direct, smoothed)]
        beside = [f"{simpler['rms']:.2f}", f"{simpler['covered']:.1%}"] if simpler else ["", ""]
        ratio = f"{smoothed['rms'] / direct['rms']:.2f}"
        lines.append([measure, of, str(years), *errors, ratio, f"{smoothed['covered']:.1%}", *beside])
    yield f"RMS error (mean error) in {samples} surveys of 12 regions and {samples // 2} of 30"
    header = ["Measure", "Of", "Years", "Corrected", "Smoothed", "Ratio", "Covered", "Simpler", "Covered"]
    yield aligned(header, lines, left=[0, 1])


def slump(samples: int) -> Iterator[str]:
    lines = []
    for first in (2008, 2014, 2015, 2018):
        scenario = with_slump(SCENARIOS["stopping"], range(first, first + 2), 0.4)
        whole = {"country": region(scenario, 2 * REGION_WOMEN, first)}
        beside = [year for year in (first - 2, first - 1, first + 2, first + 3) if year < 2020]

        def depth(rows: pl.DataFrame, value: str, first: int = first, beside: list[int] = beside) -> float:
            yearly = rows.filter(YEARS == 1, group="all", measure="parity")
            around, inside = (
                yearly.filter(pl.col("first_year").is_in(years)) for years in (beside, [first, first + 1])
            )
            return float(np.mean(around[value].to_numpy()) - np.mean(inside[value].to_numpy()))

        drawn = (survey(whole, WOMEN, seed) for seed in range(samples))
        kept = [depth(estimates(women, ["smoothed"], by="all", se="none"), "value") for women in drawn]
        lines.append([f"{first}-{first + 1}", f"{np.mean(kept) / depth(truth(whole), 'truth'):.0%}"])
    yield aligned(["A slump of 40% in", "Depth kept"], lines, left=[0])


def demo(samples: int) -> Iterator[str]:
    rows = estimates(demo_women(), by="residence", period=1, se="none", first_year=1955).filter(
        pl.col("measure") != "2_to_3"
    )
    both = rows.pivot("basis", index=ROW, values="value")
    gaps = both.group_by("group", "measure", maintain_order=True).agg(
        (pl.col("smoothed") - pl.col("corrected")).abs().mean()
    )
    yield aligned(["The demo", "TFR", "Mean gap"], [[*row[:2], f"{row[2]:.3f}"] for row in gaps.rows()], left=[0, 1])
    famine = both.filter(pl.col("first_year").is_between(1958, 1963), group="all", measure="parity")
    lines = [
        [str(year), f"{one:.2f}", f"{other:.2f}"]
        for year, one, other in famine["first_year", "corrected", "smoothed"].rows()
    ]
    yield aligned(["Famine years", "Corrected", "Smoothed"], lines, left=[0])


def unlike(samples: int) -> Iterator[str]:
    urban = region(lambda year: Rates(first_birth_age=26, interval_months=36, stopping=0.75), REGION_WOMEN, 31)
    rural = region(lambda year: Rates(first_birth_age=20, stopping=0.04, level=1.1), REGION_WOMEN, 32)
    rows = pl.concat(beside_truth({"urban": urban, "rural": rural}, seed) for seed in range(samples))
    means = rows.filter(YEARS == 1, basis="smoothed", measure="parity").group_by("group").agg(pl.mean("value", "truth"))
    smoothed, true = np.subtract(*(means.filter(group=name).row(0)[1:] for name in ("rural", "urban")))
    yield f"Urban and rural women differ by {true:.2f} births, and the smoothed series keep {smoothed / true:.0%}."

    capital = region(lambda year: Rates(first_birth_age=28, interval_months=38, stopping=1.0), REGION_WOMEN, 33)
    own_slump = region(with_slump(declining(0), range(2011, 2013), 0.4), REGION_WOMEN, 34)
    lines = []
    for name, odd, years in [
        ("Far lower", capital, range(2005, 2020)),
        ("A slump of its own", own_slump, range(2011, 2013)),
    ]:
        rows = pl.concat(beside_truth(country(11, seed) | {"odd": odd}, seed) for seed in range(samples // 2))
        rows = rows.filter(
            YEARS == 1, pl.col("first_year").is_in(years), group="odd", measure="parity", basis="smoothed"
        )
        true, error, covered = rows.select(pl.mean("truth"), mean=SUMMARY["mean"], covered=SUMMARY["covered"]).row(0)
        lines.append([name, f"{true:.2f}", f"{error:+.2f}", f"{covered:.0%}"])
    yield aligned(["One region in twelve", "True TFR", "Mean error", "Covered"], lines, left=[0])


def trends(samples: int) -> Iterator[str]:
    """Half of the women keep their fertility, while that of the other half changes."""
    steady = region(lambda year: Rates(first_birth_age=20, stopping=0.05), 2 * REGION_WOMEN, 41)
    changes = {name: SCENARIOS[name] for name in ("stopping", "spacing", "postponement", "older women first")}
    lines = []
    for number, (name, scenario) in enumerate((changes | {"a fast fall": falling_fast}).items(), start=42):
        both = {"changing": region(scenario, 2 * REGION_WOMEN, number), "steady": steady}
        rows = pl.concat(beside_truth(both, seed) for seed in range(samples)).filter(YEARS == 5, measure="parity")
        line = [name]
        for group in both:
            smoothed = rows.filter(group=group, basis="smoothed")
            change = smoothed.group_by("first_year").agg(pl.mean("truth", "value")).sort("first_year")
            line += [f"{change[column][-1] - change[column][0]:+z.2f}" for column in ("truth", "value")]
            line.append(f"{smoothed.select(SUMMARY['covered']).item():.0%}")
        lines.append(line)
    yield "The change in the parity TFR from 2005-09 to 2015-19, and the coverage of the three periods' intervals"
    yield aligned(["Change", "Changing", "Smoothed", "Covered", "Steady", "Smoothed", "Covered"], lines, left=[0])


def halves(folder: Path, splits: int, by: str = "race") -> pl.DataFrame:
    """The RMS gap between one half's yearly estimates by group and the other half's corrected ones, by `basis`."""
    [path] = stage(plan(folder / "2002FemResp.dat.gz", {"births": folder / "2002FemPreg.dat.gz", "by": by}))
    women, described = staging.women(path).collect(), staging.survey(path)
    tables, settings = ["corrected_tfr", "smoothed_tfr"], Settings(period=(1,), se="none")

    def of_half(half: pl.DataFrame, basis: str) -> pl.DataFrame:
        return half.filter(pl.col("dimension") != "all").select(
            "group", "first_year", "method", "tfr", basis=pl.lit(basis)
        )

    gaps = []
    for seed in range(splits):
        # Each stratum has two clusters, and gives one to each half.
        side = np.random.default_rng(seed).integers(2, size=len(described.design.clusters_by_stratum))
        in_first = (pl.col("cluster") + pl.lit(pl.Series(side)).gather(pl.col("stratum"))) % 2 == 0
        both = [estimate.estimate(women.filter(half), described, settings, tables) for half in (in_first, ~in_first)]
        for one, other in (both, both[::-1]):
            predicted = pl.concat(of_half(one[table], table.removesuffix("_tfr")) for table in tables)
            gaps.append(predicted.join(of_half(other["corrected_tfr"], ""), on=["group", "first_year", "method"]))
    rms = ((pl.col("tfr") - pl.col("tfr_right")) ** 2).mean().sqrt()
    return pl.concat(gaps).group_by("method", "basis", maintain_order=True).agg(rms=rms).pivot("basis", index="method")


def real_women(samples: int) -> Iterator[str]:
    lines = [
        [method, f"{direct:.2f}", f"{smoothed:.2f}"] for method, direct, smoothed in halves(NSFG, samples // 2).rows()
    ]
    yield aligned(["NSFG 2002 by race: gap to the other half", "Corrected", "Smoothed"], lines, left=[0])


def sets(samples: int) -> Iterator[str]:
    """How far a corrected error moves when the clusters are dealt into other sets."""
    women, described = quick.staged(under(population("stopping", 11_000, 5), 50))
    lines = []
    for name, were_dealt in [("The jackknife alone", False), ("Calibrated", True)]:
        errors = []
        for seed in range(samples):
            deal = np.random.default_rng(seed).random((1, sum(described.design.clusters_by_stratum)))
            with (
                patch("parityflow.transforms.analysis.fingerprints", lambda *_, deal=deal: deal),
                patch("parityflow.transforms.corrections.tables.MOST_SETS", 100 if were_dealt else np.inf),
            ):
                tfr = estimate.estimate(women, described, Settings(period=(5,)), ["corrected_tfr"])["corrected_tfr"]
            errors.append(tfr.filter(method="parity")["se"].to_numpy()[::-1])
        lines.append([name, *(f"{spread:.1%}" for spread in np.std(np.log(errors), axis=0, ddof=1)[:3])])
    yield aligned(["Spread of the parity TFR's error", "0-5", "5-10", "10-15"], lines, left=[0])


PARTS: dict[str, Callable[[int], Iterator[str]]] = {
    part.__name__: part for part in (regions, slump, demo, unlike, trends, real_women, sets)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--samples", type=int, default=16, help="simulated surveys for each figure")
    given = parser.parse_args()
    for name in given.parts:
        for table in PARTS[name](given.samples):
            print(table, end="\n\n", flush=True)
