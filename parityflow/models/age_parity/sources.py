"""Tables of rates by age and parity, for the periods or cohorts asked of a run or a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.models.schedules.model import schedule_of
from parityflow.models.shared.result import opened
from parityflow.models.shared.run_choice import RunGroup, run_group
from parityflow.models.shared.year_spans import listed, span_text, years_in
from parityflow.readers.aggregates.age_parity_rates import age_parity_rates
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.aggregates.schedule_tables import ever_married
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_TABLE = "age_parity_rates"


@dataclass(frozen=True)
class Surface:
    """One period's or cohort's figures, by consecutive age and by parity from 0. NaN marks an empty cell."""

    kind: str
    """'period' or 'cohort'."""
    first_year: int | None
    last_year: int | None
    ages: Floats
    q: Floats
    women: Floats | None
    repeats: Floats | None

    @property
    def years(self) -> str:
        return "" if self.first_year is None or self.last_year is None else span_text(self.first_year, self.last_year)


def surfaces(
    source: Path, group: str | None, periods: Sequence[str] | None, cohorts: Sequence[str] | None, reading: Reading
) -> list[Surface]:
    if periods and cohorts:
        raise InputError("give --period or --cohort, not both.")
    if source.is_dir():
        return _of_run(run_group(source, group), periods, cohorts, reading)
    with opened(source, reading) as grid:
        rates = age_parity_rates(grid)
        cells = rates.cells.drop_nulls("q")
        if cells.is_empty():
            raise InputError("every rate is empty. Download or save it again.")
        last = cells.select(pl.max("parity")).item()
        if rates.open_ended:
            reading.messages.notes.append(f"Parity {last}+ is fitted as {last}, and its rates serve higher parities.")
        elif last < 6:
            reading.messages.warnings.append(f"The rates end at parity {last}, and serve higher parities in the chain.")
        weight = pl.col("women").fill_null(1)
        cells = cells.with_columns(at_risk=weight, events=weight * pl.col("q"))
        by_cohort = bool(cohorts) or (not periods and cells["year"].null_count() > 0)
        if not cohorts and by_cohort and cells["cohort"].null_count():
            return [_surface("period", None, None, cells)]
        return _pooled(cells, "cohort" if by_cohort else "period", cohorts or periods)


def _of_run(
    run: RunGroup, periods: Sequence[str] | None, cohorts: Sequence[str] | None, reading: Reading
) -> list[Surface]:
    if _TABLE not in run.result.tables:
        raise InputError(f"{run.path}: this version has no table {_TABLE}. Run the survey again.")
    cells = run.table(_TABLE)
    if cells.is_empty() or cells.filter(parity=0)["q"].null_count() or cells.filter(parity=0).is_empty():
        raise InputError(
            f"{run.path}: group '{run.group}' has no rates for childless women, since the sample holds only mothers, "
            "or only ever-married women with no all-women factor. Choose another run or --group."
        )
    reading.messages.notes.append(f"The rates come from {run.path} ({run.group}). Each cell weighs as its women do.")
    if cohorts:
        singles = cells.filter(pl.col("first_year") == pl.col("last_year"))
        if singles.is_empty():
            raise InputError(f"{run.path}: cohorts need single years. Run the survey with --period 1.")
        return _pooled(singles.with_columns(cohort=pl.col("first_year") - pl.col("age") - 1), "cohort", cohorts)
    texts = [span_text(*period) for period in run.periods()] if "all" in (periods or []) else periods
    found = []
    for period in map(run.period, texts or [""]):
        period.caution(["0_to_1", "1_to_2"], reading.messages, by_age=True)
        found.append(_surface("period", period.first_year, period.last_year, period.table(_TABLE)))
    return found


def _pooled(cells: pl.DataFrame, kind: str, wanted: Sequence[str] | None) -> list[Surface]:
    """By default the latest year, or the latest of the cohorts that have the most ages."""
    column = "year" if kind == "period" else "cohort"
    if cells[column].null_count():
        raise InputError(f"the table has no column '{column}', so --{kind} cannot choose from it. Leave that out.")
    ages = dict(cells.group_by(column).agg(pl.col("age").n_unique()).sort(column).rows())
    if wanted is None:
        latest = max(ages) if kind == "period" else max(ages, key=lambda cohort: (ages[cohort], cohort))
        spans = [(latest, latest)]
    else:
        spans = [(year, year) for year in ages] if "all" in wanted else [*map(years_in, wanted)]
    for first, last in spans:
        if lacking := set(range(first, last + 1)) - ages.keys():
            raise InputError(f"there are no rates for the {kind} {listed(lacking)}. There are for {listed(ages)}.")
    return [_surface(kind, *span, cells.filter(pl.col(column).is_between(*span))) for span in dict.fromkeys(spans)]


def _surface(kind: str, first_year: int | None, last_year: int | None, cells: pl.DataFrame) -> Surface:
    if cells.is_empty():
        raise InputError(f"no woman is of childbearing age in the {kind} from {first_year}. Choose another.")
    youngest, oldest, highest = cells.select(pl.min("age").alias("first"), pl.max("age", "parity")).row(0)

    def summed(column: str) -> Floats:
        sums = np.zeros((oldest - youngest + 1, highest + 1))
        places = cells["age"].to_numpy() - youngest, cells["parity"].to_numpy()
        np.add.at(sums, places, cells[column].fill_null(0).to_numpy())
        return sums

    def share(top: str, bottom: str) -> Floats:
        return summed(top) / np.where(summed(bottom) > 0, summed(bottom), np.nan)

    return Surface(
        kind,
        first_year,
        last_year,
        ages=np.arange(youngest, oldest + 1, dtype=np.float64),
        q=share("events", "at_risk"),
        women=None if cells["women"].null_count() else summed("women"),
        repeats=np.minimum(np.nan_to_num(share("repeats", "arrivals")), 1) if "repeats" in cells.columns else None,
    )


def shares_married(source: Path, group: str | None, surface: Surface, youngest: int, reading: Reading) -> Floats:
    """At each of the surface's ages. `youngest` is the first age that they are needed for."""
    if source.is_dir():
        if surface.kind == "cohort" or not surface.years:
            raise InputError(
                "a run gives shares ever married by period only. Give --married a table of age and married."
            )
        run = run_group(source, group).period(surface.years)
        run.caution(["birth_to_marriage"], reading.messages)
        married = np.minimum(np.cumsum(schedule_of(run.required("birth_to_marriage"))), 1)
        # Those aged x as a year begins are in interval x + 1, and are taken halfway through it.
        return np.asarray(np.interp(surface.ages + 0.5, np.arange(len(married)), married))
    with opened(source, reading) as grid:
        middles, shares, first = ever_married(grid)
        if first > youngest:
            raise InputError(f"it starts at age {first}, and the fit at {youngest}. Add the younger ages.")
    return np.asarray(np.interp(surface.ages, middles, shares))
