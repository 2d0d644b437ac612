"""Every figure of docs/smoothing.md. Name parts to run only those: python benchmarks/smoothing.py regions slump"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
import quick
from misreported import Fault, reported, surveys
from parts import main
from populations import SCENARIOS, Rates, population, under
from regions import (
    MEASURES,
    REGION_WOMEN,
    ROW,
    WOMEN,
    Region,
    answers,
    country,
    declining,
    estimates,
    falling_fast,
    region,
    summary,
    survey,
    truth,
    with_slump,
)

from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import staging
from parityflow.schemas.options import Settings
from parityflow.simulation.surveys import demo_women
from parityflow.terminal.text import aligned
from parityflow.transforms import estimate

FIRST_YEAR = 2005
NSFG = Path(__file__).parents[2] / "shared" / "data" / "nsfg"
YEARS = (pl.col("last_year") - pl.col("first_year") + 1).alias("years")
SUMMARY = summary("value")


def beside_truth(regions: Mapping[str, Region], seed: int, women: int = WOMEN) -> pl.DataFrame:
    """One survey's estimates of the last 15 years."""
    return (
        estimates(survey(regions, women, seed)).filter(pl.col("first_year") >= FIRST_YEAR).join(truth(regions), on=ROW)
    )


def regions(samples: int) -> Iterator[str]:
    rows = pl.concat(
        beside_truth(country(count, seed), seed).with_columns(
            of=pl.when(group="all").then(pl.lit("all women")).otherwise(pl.lit(f"{count} regions"))
        )
        for count, surveys in [(12, samples), (30, samples // 2)]
        for seed in range(surveys)
    )
    errors = (
        rows.filter(pl.col("measure") != "parity")
        .drop_nulls("value")
        .group_by("measure", "of", YEARS, "basis")
        .agg(**SUMMARY)
    )
    lines = []
    for (measure, of, years), alike in errors.sort(pl.col("measure").cast(pl.Enum(MEASURES)), "of", "years").group_by(
        "measure", "of", "years", maintain_order=True
    ):
        by_basis, digits = {row["basis"]: row for row in alike.to_dicts()}, 3 if measure == "2_to_3" else 2
        sizes = [
            f"{by_basis[basis]['rms']:.{digits}f} ({by_basis[basis]['mean']:+z.{digits}f})"
            for basis in ("corrected", "smoothed")
        ]
        lines.append([measure, of, str(years), *sizes, f"{by_basis['smoothed']['covered']:.1%}"])
    yield f"RMS error (mean error) in {samples} surveys of 12 regions and {samples // 2} of 30"
    yield aligned(["Measure", "Of", "Years", "Corrected", "Smoothed", "Covered"], lines, left=[0, 1])


def heaping_in(women: pl.DataFrame, regions: Sequence[str], seed: int) -> pl.DataFrame:
    """These regions put 30% of their odd years' births in the year before."""
    if not regions:
        return women
    faulty = women.filter(pl.col("region").is_in(regions))
    return pl.concat(
        [
            women.filter(~pl.col("region").is_in(regions)),
            reported(faulty, Fault(odd_years=0.3), np.random.default_rng(seed)),
        ],
        how="vertical_relaxed",
    )


def own_faults(samples: int) -> Iterator[str]:
    """Twelve regions of 2,000 women. The last column is the furthest that a year's regions lie from all women."""
    own_slump = region(with_slump(declining(0), range(2011, 2013), 0.4), REGION_WOMEN, 34)
    results: dict[str, list[list[float]]] = {}
    for seed in range(samples // 2):
        sound = country(11, seed) | {"odd": region_without_slump()}
        odd = [*list(sound)[:2], "odd"]
        for name, true, faulty in [
            ("Sound", sound, []),
            ("Three heap", sound, odd),
            ("One slumps", sound | {"odd": own_slump}, []),
            ("One slumps and two heap", sound | {"odd": own_slump}, odd[:2]),
        ]:
            women = heaping_in(survey(true, 24_000, seed), faulty, seed)
            rows = answers(women)["estimates"].filter(pl.col("first_year") >= FIRST_YEAR, years=1)
            by_parity = rows.filter(measure="tfr", dimension="region").join(truth(true), on=ROW)
            errors = [
                by_parity.filter(pl.col("group").is_in(odd) == side).select(summary()["rms"]).item()
                for side in (True, False)
            ]
            kept = depth(by_parity.filter(group="odd"), "estimate", 2011) / depth(
                by_parity.filter(group="odd"), "truth", 2011
            )
            results.setdefault(name, []).append(
                [*errors, kept if "slumps" in name else np.nan, furthest_from_all(rows, women)]
            )
    lines = [
        [
            name,
            *(f"{error:.3f}" for error in np.sqrt(np.mean(np.square(rows), axis=0))[:2]),
            f"{np.mean(rows, axis=0)[2]:.0%}".replace("nan%", ""),
            f"{np.max(rows, axis=0)[3]:.3f}",
        ]
        for name, rows in results.items()
    ]
    yield aligned(["Regions", "Error in those three", "In the others", "Depth kept", "From all women"], lines, left=[0])


@cache
def region_without_slump() -> Region:
    return region(declining(0), REGION_WOMEN, 34)


def furthest_from_all(rows: pl.DataFrame, women: pl.DataFrame) -> float:
    by_age = rows.filter(measure="tfr_by_age")
    weighted = (
        by_age.join(women.group_by(group="region").len(), on="group")
        .group_by("first_year")
        .agg(mean=(pl.col("estimate") * pl.col("len")).sum() / pl.sum("len"))
    )
    return float(
        weighted.join(by_age.filter(group="all"), on="first_year")
        .select((pl.col("mean") - pl.col("estimate")).abs().max())
        .item()
    )


def depth(yearly: pl.DataFrame, value: str, first: int) -> float:
    """Of a two-year slump, from the two years on either side."""
    around, inside = (yearly.filter((pl.col("first_year") - first).is_in(years)) for years in ([-2, -1, 2, 3], [0, 1]))
    return float(np.mean(around[value].to_numpy()) - np.mean(inside[value].to_numpy()))


def pair_of_rounds(seed: int) -> float:
    """The latest five years of a pool of sound rounds 25 years apart, less those of the later round alone."""
    rounds = surveys(_long_decline(), [25, 0], [Fault()] * 2, 2000, seed)
    pooled, alone = (answers(one, by="all", se="none")["estimates"] for one in (rounds, rounds["2020"]))
    return float(np.subtract(*(rows.filter(measure="tfr", years=5)["estimate"][-1] for rows in (pooled, alone))))


@cache
def _long_decline() -> pl.DataFrame:
    def rates(year: float) -> Rates:
        done = float(np.interp(year, [1990, 2015], [0, 1]))
        return Rates(21 + 4 * done, 30 + 6 * done, 0.04 + 0.75 * done)

    return population(rates, 120_000, 35, growth=0)


def long_gap(samples: int) -> Iterator[str]:
    gaps = np.array([pair_of_rounds(seed) for seed in range(100)])
    yield f"In 100 pairs 25 years apart, the pool less the later round is {gaps.min():+.2f} to {gaps.max():+.2f}."


def slump(samples: int) -> Iterator[str]:
    lines = []
    for first in (2008, 2014, 2015, 2018):
        scenario = with_slump(SCENARIOS["stopping"], range(first, first + 2), 0.4)
        whole = {"country": region(scenario, 2 * REGION_WOMEN, first)}
        drawn = (survey(whole, WOMEN, seed) for seed in range(samples))
        yearly = YEARS == 1, pl.col("group") == "all", pl.col("measure") == "parity_open"
        kept = [
            depth(estimates(women, ["smoothed"], by="all", se="none").filter(*yearly), "value", first)
            for women in drawn
        ]
        lines.append(
            [f"{first}-{first + 1}", f"{np.mean(kept) / depth(truth(whole).filter(*yearly), 'truth', first):.0%}"]
        )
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
    famine = both.filter(pl.col("first_year").is_between(1958, 1963), group="all", measure="parity_open")
    lines = [
        [str(year), f"{one:.2f}", f"{other:.2f}"]
        for year, one, other in famine["first_year", "corrected", "smoothed"].rows()
    ]
    yield aligned(["Famine years", "Corrected", "Smoothed"], lines, left=[0])


def unlike(samples: int) -> Iterator[str]:
    urban = region(lambda year: Rates(first_birth_age=26, interval_months=36, stopping=0.75), REGION_WOMEN, 31)
    rural = region(lambda year: Rates(first_birth_age=20, stopping=0.04, level=1.1), REGION_WOMEN, 32)
    rows = pl.concat(beside_truth({"urban": urban, "rural": rural}, seed) for seed in range(samples))
    means = (
        rows.filter(YEARS == 1, basis="smoothed", measure="parity_open")
        .group_by("group")
        .agg(pl.mean("value", "truth"))
    )
    smoothed, true = np.subtract(*(means.filter(group=name).row(0)[1:] for name in ("rural", "urban")))
    yield f"Urban and rural women differ by {true:.2f} births, and the smoothed series keep {smoothed / true:.0%}."

    capital = region(lambda year: Rates(first_birth_age=28, interval_months=38, stopping=1.0), REGION_WOMEN, 33)
    rows = pl.concat(beside_truth(country(11, seed) | {"odd": capital}, seed) for seed in range(samples // 2))
    rows = rows.filter(YEARS == 1, group="odd", measure="parity_open", basis="smoothed")
    true, error, covered = rows.select(pl.mean("truth"), mean=SUMMARY["mean"], covered=SUMMARY["covered"]).row(0)
    yield f"One region in 12 with a TFR of {true:.2f} is off by {error:+.2f}, and covered {covered:.0%} of the time."


def trends(samples: int) -> Iterator[str]:
    """Half of the women keep their fertility, while that of the other half changes."""
    steady = region(lambda year: Rates(first_birth_age=20, stopping=0.05), 2 * REGION_WOMEN, 41)
    changes = {name: SCENARIOS[name] for name in ("stopping", "spacing", "postponement", "older women first")}
    lines = []
    for number, (name, scenario) in enumerate((changes | {"a fast fall": falling_fast}).items(), start=42):
        both = {"changing": region(scenario, 2 * REGION_WOMEN, number), "steady": steady}
        rows = pl.concat(beside_truth(both, seed) for seed in range(samples)).filter(YEARS == 5, measure="parity_open")
        line = [name]
        for group in both:
            smoothed = rows.filter(group=group, basis="smoothed")
            change = smoothed.group_by("first_year").agg(pl.mean("truth", "value")).sort("first_year")
            line += [f"{change[column][-1] - change[column][0]:+z.2f}" for column in ("truth", "value")]
            line.append(f"{smoothed.select(SUMMARY['covered']).item():.0%}")
        lines.append(line)
    yield "The change in the TFR from 2005-09 to 2015-19, and the coverage of the three periods' intervals"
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


if __name__ == "__main__":
    main(__doc__, regions, slump, demo, unlike, trends, own_faults, long_gap, real_women, sets, samples=16)
