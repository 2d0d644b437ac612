"""The validation of `differences` and `pathways`, in docs/differences.md and docs/pathways.md."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
from parts import main
from populations import Rates
from regions import (
    REGION_WOMEN,
    WOMEN,
    Region,
    Scenario,
    answers,
    country,
    region,
    summary,
    survey,
    true_differences,
    truth,
)

from parityflow.publish.findings.pathways import causes
from parityflow.schemas.names import PATHWAYS
from parityflow.terminal.text import aligned
from parityflow.transforms.smoothing import pathways as split

IS_SOUND = pl.col("caveat").is_null() | (pl.col("caveat") == "restored")
FELL = (IS_SOUND & (pl.col("upper") < 0)).fill_null(False)


def _between(first: int, last: int, year: float) -> float:
    return float(np.interp(year, [first, last], [0, 1]))


def falling(until: int, level: float = 1) -> Scenario:
    """By about half a birth in five years, from 1995."""
    return lambda year: Rates(21, 30, 0.04 * np.exp(0.085 * (min(max(year, 1995), until) - 1995)), level=level)


def _done(year: float) -> float:
    return _between(2003, 2020, year)


# Each moves the TFR by over half a birth from 2005-09 to 2015-19.
CAUSES: dict[str, Scenario] = {
    "nothing": lambda year: Rates(),
    "stopping": lambda year: Rates(stopping=0.06 + 0.22 * _done(year)),
    "spacing": lambda year: Rates(interval_months=28 + 22 * _done(year), level=1.2 - 0.5 * _done(year)),
    "starting": lambda year: Rates(first_birth_age=20 + 11 * _done(year)),
}


@cache
def simulated(name: str) -> Region:
    scenarios = {
        **CAUSES,
        "steady": lambda year: Rates(21, 30, 0.12),
        "stalled": falling(2012),
        **{f"falling {number}": falling(2020, 0.9 + 0.05 * number) for number in range(5)},
    }
    # The true mean age at last birth takes many women to pin down.
    return region(scenarios[name], (8 if name in CAUSES else 2) * REGION_WOMEN, 50 + list(scenarios).index(name))


def coverage(samples: int) -> Iterator[str]:
    rows = []
    for seed in range(samples):
        regions = country(12, seed)
        rows.append(
            true_differences(answers(survey(regions, WOMEN, seed), "differences")["differences"], truth(regions))
        )
    chosen = pl.concat(rows).filter(pl.col("measure").is_in(["tfr", "tfr_by_age"]))
    errors = (
        chosen.group_by("measure", "dimension", "test")
        .agg(**summary("difference"))
        .sort("measure", "dimension", "test")
    )
    lines = [[*row[:3], f"{row[3]:.2f}", f"{row[4]:+z.2f}", f"{row[5]:.1%}"] for row in errors.rows()]
    yield aligned(
        [f"{samples} surveys of 12 regions", "Of", "Test", "RMS error", "Mean error", "Covered"], lines, left=[0, 1, 2]
    )


def among_falling(odd: str, seed: int, women: int = WOMEN) -> pl.DataFrame:
    """The differences in the TFR of one region, and of 11 that all fall alike."""
    regions = {f"region {number}": simulated(f"falling {number % 5}") for number in range(11)} | {odd: simulated(odd)}
    rows = answers(survey(regions, women, seed), "differences")["differences"].filter(measure="tfr")
    return true_differences(rows, truth(regions))


def steady_region(samples: int) -> Iterator[str]:
    rows = pl.concat(among_falling("steady", seed) for seed in range(samples)).filter(test="change", dimension="region")
    by_kind = rows.group_by(steady=pl.col("group") == "steady", years=pl.col("last_year") - pl.col("versus_last_year"))
    lines = [
        ["Steady" if steady else "Falling", str(years), f"{true:+z.2f}", f"{below:.0%}", f"{fell:.0%}"]
        for steady, years, true, below, fell in by_kind.agg(
            pl.mean("truth"), below=(pl.col("upper") < 0).mean(), fell=FELL.mean()
        )
        .sort("steady", "years")
        .rows()
    ]
    yield aligned(
        ["Region", "Over years", "True change", "Interval below zero", "Said to have fallen"], lines, left=[0]
    )


def stall(samples: int) -> Iterator[str]:
    lines = []
    for name in ("stalled", "falling 2"):
        whole = {"country": simulated(name)}
        for women in (WOMEN, 3 * WOMEN):
            drawn = (
                answers(survey(whole, women, seed), "differences", by="all")["differences"] for seed in range(samples)
            )
            lines.append(
                [f"A country that is {name.split()[0]}", f"{women:,}", true_differences(pl.concat(drawn), truth(whole))]
            )
    lines.append(
        [
            "A stalled region among 11 falling",
            f"{WOMEN:,}",
            pl.concat(among_falling("stalled", seed) for seed in range(samples)).filter(group="stalled"),
        ]
    )
    seen = (IS_SOUND & (pl.col("lower") > 0)).fill_null(False).mean()
    figures = [
        (*line[:2], *line[2].filter(test="slowing", measure="tfr").select(pl.mean("truth"), seen).row(0))
        for line in lines
    ]
    yield aligned(
        ["Slowing", "Women", "True", "Seen"],
        [[name, women, f"{true:+z.2f}", f"{share:.0%}"] for name, women, true, share in figures],
        left=[0],
    )


def true_parts(true: pl.DataFrame) -> dict[str, float]:
    """From 2005-09 to 2015-19."""
    values = [
        true.filter(group="all", measure=measure, first_year=first, last_year=first + 4)["truth"].item()
        for first in (2005, 2015)
        for measure in split.INPUTS
    ]
    return dict(zip(PATHWAYS, split.parts(np.array(values)), strict=True))


def parts_of(cause: str, seed: int) -> pl.DataFrame:
    """Over ten years, with the true parts and the change that they add up to."""
    whole = {"country": simulated(cause)}
    tables = answers(survey(whole, WOMEN, seed), "differences", "pathways", by="all")
    [change] = tables["differences"].filter(measure="tfr", test="change", versus_first_year=2005).to_dicts()
    parts = tables["pathways"].filter(versus_first_year=2005).rename({"part": "code", "contribution": "value"})
    said = causes(
        change | {"value": change["difference"], "caution": change["caveat"] or "", "versus_period": "2005"}, parts
    )
    return parts.with_columns(
        truth=pl.col("code").replace_strict(true_parts(truth(whole))), seed=seed, has_finding=bool(said)
    )


def pathways(samples: int) -> Iterator[str]:
    lines = []
    for cause in CAUSES:
        rows = pl.concat(parts_of(cause, seed) for seed in range(samples))
        largest = rows.group_by("seed").agg(pl.col("code").get(pl.col("value").abs().arg_max()))["code"]
        by_part = rows.group_by("code", maintain_order=True).agg(pl.mean("truth"), **summary("value"))
        lines.append(
            [
                cause,
                f"{by_part['truth'].sum():+z.2f}",
                *(f"{true:+z.2f} ({mean:+z.2f}, {covered:.0%})" for _, true, _, mean, covered in by_part.rows()),
                f"{(largest == cause).mean():.0%}" if cause in PATHWAYS else "",
                f"{rows['has_finding'].mean():.0%}",
            ]
        )
    yield f"The true parts of the change over ten years (mean error, coverage), in {samples} surveys each"
    yield aligned(["What changed", "TFR", *PATHWAYS, "Largest", "Finding"], lines, left=[0])


if __name__ == "__main__":
    main(__doc__, coverage, steady_region, stall, pathways, samples=40)
