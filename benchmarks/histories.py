"""The estimates on real histories: simulated women who lived through six countries' registered rates.

The rates by year, age and parity are the Human Fertility Database's. Declines that we design ourselves are too kind.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import quick
from misreported import Fault, surveys
from parts import main
from populations import MOST_BIRTHS, WOMEN_PER_CLUSTER, as_plain_layout
from regions import ROW, WOMEN, Region, answers, summary, true_differences, truth, yearly_counts

from parityflow.schemas.arrays import Floats
from parityflow.terminal.text import aligned

RATES = Path(__file__).parents[2] / "shared" / "data" / "hfd" / "mi-six.txt"
SURVEY_YEARS = {
    "BGR": (1994, 1999, 2004, 2009),
    "CZE": (1980, 1990, 1997, 1999, 2004, 2009),
    "HUN": (1987, 1993, 1999, 2004, 2009),
    "NLD": (1999, 2004, 2009),
    "SWE": (1987, 1993, 1999, 2004, 2009),
    "USA": (1976, 1982, 1990, 1999, 2009),
}
_FIRST_AGE, _AGES, _ORDERS = 12, 44, 5


def registered(country: str, path: Path) -> tuple[int, Floats]:
    """The first year, and the rates as [year, age, parity]."""
    lines = [line.split() for line in path.read_text().splitlines() if line.startswith(country)]
    rates = [[0.0 if cell == "." else float(cell) for cell in line[3:]] for line in lines]
    return int(lines[0][1]), np.reshape(rates, (-1, _AGES, _ORDERS)).clip(max=1)


@cache
def lived(country: str, women: int = 300_000, path: Path = RATES) -> Region:
    """Each month, the births of an age and parity are shared among its women by a usual shape of intervals.

    The years before the register's first take that year's rates.
    """
    (first_year, rates), rng = registered(country, path), np.random.default_rng(list(country.encode()))
    end, earliest = 12 * (max(SURVEY_YEARS[country]) - 1900) + 3, min(SURVEY_YEARS[country]) - 20
    born = np.sort(rng.integers(12 * (earliest - 1950), end - 12 * 12, women))
    cluster = rng.integers(women // WOMEN_PER_CLUSTER, size=women)
    fecundity = rng.lognormal(0, 0.15, cluster.max() + 1)[cluster]
    months = np.arange(1, 12 * 45)
    by_duration = (0.15 + np.exp(-((np.log(months / 32) / 0.6) ** 2) / 2)) * (months > 10)
    births, parity, last = np.zeros((women, MOST_BIRTHS), np.int16), np.zeros(women, np.intp), born.copy()
    for month in range(born[0] + 12 * _FIRST_AGE, end + 1):
        own = slice(*np.searchsorted(born, [month - 12 * 50 + 1, month - 12 * _FIRST_AGE]))
        cell = ((month - born[own]) // 12 - _FIRST_AGE) * _ORDERS + np.minimum(parity[own], _ORDERS - 1)
        shape = fecundity[own] * np.where(
            parity[own] > 0, by_duration[np.minimum(month - last[own], len(months)) - 1], 1
        )
        mean_shape = np.bincount(cell, shape) / np.maximum(np.bincount(cell), 1)
        of_year = rates[max(1900 + (month - 1) // 12 - first_year, 0)].ravel()
        chance = of_year[cell] / 12 * shape / np.maximum(mean_shape[cell], 1e-9) * (parity[own] < MOST_BIRTHS)
        mothers = own.start + np.flatnonzero(rng.random(len(chance)) < chance)
        births[mothers, parity[mothers]] = last[mothers] = month
        parity[mothers] += 1
    everyone = as_plain_layout(cluster, born, births, end, 0)
    return Region(everyone, yearly_counts(everyone, earliest))


def surveyed(everyone: pl.DataFrame, year: int, women: int, seed: int, fault: Fault = Fault()) -> pl.DataFrame:  # noqa: B008
    return surveys(everyone, [2020 - year], [fault], women, seed)[str(year)]


def accusations(suspects: pl.DataFrame) -> tuple[bool, bool]:
    """Whether the survey is told flatly that births are misreported, and whether it is given both readings."""
    flat = suspects.filter((pl.col("test") != "step") | pl.col("displaced")).height > 0
    return flat, suspects.height > 0 and not flat


def _errors(tables: dict[str, pl.DataFrame], true: pl.DataFrame, year: int) -> pl.DataFrame:
    levels = tables["estimates"].filter(pl.col("first_year") >= year - 15).join(true, on=ROW)
    changes = true_differences(tables["differences"].filter(test="change"), true).rename({"difference": "estimate"})
    columns = ["dimension", "measure", "estimate", "lower", "upper", "truth", "of"]
    of_levels = pl.when(years=1).then(pl.lit("single years")).otherwise(pl.lit("five years"))
    return pl.concat(
        [levels.with_columns(of=of_levels).select(columns), changes.with_columns(of=pl.lit("changes")).select(columns)]
    )


def _table(heading: str, errors: pl.DataFrame) -> str:
    rows = errors.filter(pl.col("measure").is_in(["tfr", "tfr_by_age", "asfr_15_19", "2_to_3"]))
    lines = [
        [measure, of, f"{rms:.3f}", f"{mean:+z.3f}", f"{covered:.1%}"]
        for measure, of, rms, mean, covered in rows.group_by("measure", "of")
        .agg(**summary())
        .sort("measure", "of")
        .rows()
    ]
    return aligned([heading, "Of", "RMS error", "Mean error", "Covered"], lines, left=[0, 1])


def alone(samples: int) -> Iterator[str]:
    errors, told = [], {}
    for country, years in SURVEY_YEARS.items():
        true = truth({country: lived(country)})
        for year in years:
            for seed in range(samples):
                tables = answers(
                    surveyed(lived(country).women, year, WOMEN, 100 * year + seed), "differences", by="all"
                )
                errors.append(_errors(tables, true, year))
                told[country, year, seed] = accusations(tables["suspects"])
    yield _table(f"{len(told)} surveys of one country", pl.concat(errors))
    flat, both = np.mean(list(told.values()), axis=0)
    which = sorted({f"{country} {year}" for (country, year, _), (_, has_both) in told.items() if has_both})
    yield f"{flat:.1%} are told flatly of misreporting, and {both:.1%} get both readings: {', '.join(which)}."


def as_regions(samples: int) -> Iterator[str]:
    true = truth({country: lived(country) for country in SURVEY_YEARS})
    for women in (800, WOMEN):
        errors = []
        for year in (1999, 2004, 2009):
            for seed in range(samples):
                drawn = (
                    surveyed(lived(country).women, year, women, 100 * year + seed).with_columns(
                        pl.col("cluster") * len(SURVEY_YEARS) + number, region=pl.lit(country), stratum=number
                    )
                    for number, country in enumerate(SURVEY_YEARS)
                )
                errors.append(_errors(answers(pl.concat(drawn, how="diagonal"), "differences"), true, year))
        yield _table(f"Six regions of {women:,} women", pl.concat(errors).filter(dimension="region"))


def displacement(samples: int) -> Iterator[str]:
    lines = []
    for cut_off in (2, 3, 5):
        named = []
        for country, years in SURVEY_YEARS.items():
            for year in years:
                women = surveyed(
                    lived(country).women, year, WOMEN, year + cut_off, Fault(displaced=0.2, cut_off=cut_off)
                )
                steps = quick.estimated(women, ["quality"])["suspects"].filter("displaced", test="step")
                named.append([year - cut_off] in steps["years"].to_list())
        lines.append([str(cut_off), f"{np.mean(named):.0%}"])
    yield aligned(["A fifth displaced, at a cut-off of", f"Named, of {len(named)} surveys"], lines, left=[0])


if __name__ == "__main__":
    main(__doc__, alone, as_regions, displacement, samples=3)
