"""The figures of docs/corrections.md: how close the corrected estimates come to the truth.

    python benchmarks/corrections.py [scenarios] [variants] [dates] [nsfg] [coverage]

The truth is the plain estimate from the same simulated women with their older cohorts and every date.
"""

import sys
import tempfile
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from populations import SCENARIOS, WOMEN_PER_CLUSTER, losing_dates, population, under
from quick import estimated, resampled, staged

import parityflow
from parityflow.schemas.options import Settings
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import demo_women, simulated
from parityflow.terminal.text import aligned
from parityflow.transforms.corrections import lost_dates, standard
from parityflow.transforms.estimate import estimate

WOMEN, SURVEYS, SURVEY_WOMEN = 500_000, 300, 8_000
DATA = Path(__file__).parents[2] / "shared" / "data"
YEARS_BACK = ["0-5", "5-10", "10-15", "15-20"]
LOSSES = ["at random", "by woman", "among older women", "among the earliest births"]
Trends = dict[tuple[str, str], np.ndarray]


def trends(women: pl.DataFrame, periods: int = 4) -> Trends:
    """By table and method, the TFRs of the latest five-year periods, newest first."""
    last_year = 1900 + (women["interviewed"].min() - 1) // 12 - 1
    tables = estimated(women, ["tfr", "corrected_tfr"], first_year=last_year + 1 - 5 * periods)
    return {
        (name, method): tables[name].filter(method=method)["tfr"].reverse().to_numpy()
        for name in ("tfr", "corrected_tfr")
        for method in ("parity", "age")
    }


@cache
def everyone(name: str) -> tuple[pl.DataFrame, Trends]:
    if name in SCENARIOS:
        women = population(name, WOMEN)
    else:
        women = demo_women() if name == "the demo" else simulated(Simulation(women=WOMEN, seed=1, oldest=75))
    return women, trends(women)


def errors(found: Trends, truth: Trends, table: str, method: str, against: str = "tfr") -> list[str]:
    return [
        f"{error:+.1%}" if np.isfinite(error) else "" for error in found[table, method] / truth[against, method] - 1
    ]


def scenarios() -> Iterator[str]:
    names = [*SCENARIOS, "parityflow simulate", "the demo"]
    cut = {name: trends(under(everyone(name)[0], 50)) for name in names}
    for method in ("parity", "age"):
        rows = [
            [
                name,
                *errors(cut[name], everyone(name)[1], "tfr", method),
                *errors(cut[name], everyone(name)[1], "corrected_tfr", method),
            ]
            for name in names
        ]
        yield f"Error of the {method} TFR among women under 50, by years before the survey: plain, then corrected"
        yield aligned(["population", *YEARS_BACK, *YEARS_BACK], rows, left=[0])
    whole = [everyone(name)[1] for name in SCENARIOS]
    gaps = (abs(own["corrected_tfr", m] / own["tfr", m] - 1).max() for own in whole for m in ("parity", "age"))
    yield f"With the older women, corrected and plain TFRs differ by at most {max(gaps):.3%}."


def variants() -> Iterator[str]:
    """Each refinement taken away in turn."""
    rows = []
    changes: Mapping[str, Mapping[str, object]] = {
        "the rule": {"ROUNDS": standard.ROUNDS},
        "one level for all intervals": {"SPACINGS": ()},
        "one round": {"ROUNDS": 1},
        "30 rounds": {"ROUNDS": 30},
    }
    for variant, constants in changes.items():
        with patch.multiple(standard, **constants):
            found = {
                name: trends(under(everyone(name)[0], 50))["corrected_tfr", "parity"]
                for name in [*SCENARIOS, "the demo"]
            }
        worst = np.max([abs(own / everyone(name)[1]["tfr", "parity"] - 1) for name, own in found.items()], axis=0)
        rows.append([variant, *(f"{error:.1%}" for error in worst)])
    yield "Worst error of the corrected parity TFR, over the scenarios and the demo"
    yield aligned(["variant", *YEARS_BACK], rows, left=[0])


def dates() -> Iterator[str]:
    women = under(everyone("stopping")[0], 50)
    before, rows = trends(women, 3), []
    for how in LOSSES:
        after = trends(lost := losing_dates(women, how), 3)
        with patch.object(lost_dates, "CLASSES", lost_dates.CLASSES[2:]):
            by_age_alone = trends(lost, 3)
        for method in ("parity", "age"):
            shifts = [
                errors(own, before, table, method, table)
                for own, table in [(after, "tfr"), (after, "corrected_tfr"), (by_age_alone, "corrected_tfr")]
            ]
            rows.append([how, method, *(shift for own in shifts for shift in own)])
    yield "Shift when a tenth of the dates are lost: plain; corrected; corrected without matching on the other date"
    yield aligned(["dates lost", "TFR", *YEARS_BACK[:3] * 3], rows, left=[0, 1])


def nsfg() -> Iterator[str]:
    if not (DATA / "nsfg").is_dir():
        yield "NSFG 2002 is left out: it needs the real files. See docs/validation.md."
        return
    lines = (line.split() for line in (DATA / "hfd" / "patfr.txt").read_text(encoding="utf-8").splitlines())
    registers = {int(line[1]): float(line[2]) for line in lines if line[:1] == ["USA"]}
    with tempfile.TemporaryDirectory() as out:
        files = (DATA / "nsfg" / f"2002Fem{name}.dat.gz" for name in ("Resp", "Preg"))
        result = parityflow.run(*files, by="all", clock="interview", period=5, first_year=-15, out=out, no_report=True)
        plain, corrected = (result.table(name).filter(method="parity").reverse() for name in ("tfr", "corrected_tfr"))
    # The interviews centre on autumn 2002, so the twelve months before them lie mostly in that year.
    means = [np.mean([registers[2003 + year] for year in range(first, first + 5)]) for first in plain["first_year"]]
    rows = [
        [name, *(f"{value:.2f}" for value in values)]
        for name, values in [
            ("plain", plain["tfr"]),
            ("corrected", corrected["tfr"]),
            ("its error", corrected["se"]),
            ("registers", means),
        ]
    ]
    yield "NSFG 2002: the parity TFR, by years before the interview"
    yield aligned(["", *YEARS_BACK[:3]], rows, left=[0])


def samples(women: pl.DataFrame, surveys: int, size: int, periods: int) -> dict[str, pl.DataFrame]:
    """The tables of many clustered surveys of these women. Two groups of clusters differ by chance alone."""
    whole = staged(under(women, 50).with_columns(half=pl.col("cluster") % 2), "half")
    clusters = round(size / (WOMEN_PER_CLUSTER * whole[0].height / women.height))
    settings, names = (
        Settings(period=5, first_year=2020 - 5 * periods),
        ["corrected_pprs", "corrected_tfr", "contrasts", "change_contrasts"],
    )
    found = [estimate(*resampled(*whole, clusters, seed), settings, names) for seed in range(surveys)]
    return {name: pl.concat(tables[name] for tables in found) for name in names}


def coverage() -> Iterator[str]:
    women = population("constant", 3 * WOMEN, seed=1)
    truth, found = estimated(women, ["pprs", "tfr"], first_year=2005), samples(women, SURVEYS, SURVEY_WOMEN, 3)
    rows = []
    for table, key, value, names in [
        ("tfr", "method", "tfr", ["parity", "age"]),
        ("pprs", "progression", "ppr", ["0_to_1", "2_to_3", "4_to_5"]),
    ]:
        both = found[f"corrected_{table}"].join(truth[table], on=["dimension", key, "first_year"], suffix="_true")
        for name in names:
            covered = pl.col(f"{value}_true").is_between("lower", "upper").fill_null(False).mean()
            shares = both.filter(pl.col(key) == name).group_by("first_year").agg(covered=covered).sort("first_year")
            rows.append([name, *(f"{share:.1%}" for share in shares["covered"].reverse())])
    yield (
        f"Corrected 95% intervals that cover the truth, in {SURVEYS} surveys of {SURVEY_WOMEN:,} women. "
        "Goal: 92% to 97%."
    )
    yield aligned(["measure", *YEARS_BACK[:3]], rows, left=[0])

    kinds = {
        "between groups, plain": {"corrected": False, "dimension": "half", "versus_first_year": 2015},
        "between groups, corrected": {"corrected": True, "dimension": "half", "versus_first_year": 2015},
        "between the two latest periods, corrected": {"corrected": True, "dimension": "all", "versus_first_year": 2010},
        "between the two latest periods, plain": {"corrected": False, "dimension": "all", "versus_first_year": 2010},
        "between the groups' changes, plain": {"corrected": False},
        "between the groups' changes, corrected": {"corrected": True},
    }
    measures, rows = ["parity", "age", "0_to_1", "2_to_3", "4_to_5"], []
    for kind, chosen in kinds.items():
        table = found["change_contrasts" if "changes" in kind else "contrasts"]
        own = table.filter(**chosen).drop_nulls("p").with_columns(pl.col("p") < 0.05)
        rows.append(
            [kind, *(f"{own.filter(measure=name)['p'].mean():.1%}" for name in measures), f"{own['p'].mean():.1%}"]
        )
    yield (
        "Contrasts with p under 0.05, where nothing differs. "
        "Goal: 3% to 8%, but for plain periods, which truncation biases."
    )
    yield aligned(["contrast", *measures, "all"], rows, left=[0])


if __name__ == "__main__":
    studies = {study.__name__: study for study in (scenarios, variants, dates, nsfg, coverage)}
    for chosen_study in sys.argv[1:] or studies:
        print(*studies[chosen_study](), "", sep="\n\n", flush=True)
