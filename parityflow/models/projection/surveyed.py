"""The past births that a projection starts from, as a run has counted them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.models.schedules.model import SEX_RATIO, Schedules, mothers_per_birth
from parityflow.models.schedules.options import ScheduleOptions
from parityflow.models.schedules.registered import regrouped
from parityflow.models.shared.result import progression
from parityflow.models.shared.run_choice import RunGroup
from parityflow.publish.result import described_in
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_ORDERS = [*map(progression, range(1, 8)), "8plus_to_next"]
"""A birth is an entry to the progression that starts with it."""
_YOUNGEST_MOTHER = 20


class Past(NamedTuple):
    by_order: Floats
    born: Floats
    """All births of each year. In a survey they are more than those by order, whose mothers it interviewed."""
    base_year: int


def counted_births(run: RunGroup, schedules: Schedules, options: ScheduleOptions, messages: Messages) -> Past:
    """Earlier births are the respondents' own, with their brothers, and later ones are their children."""
    entries = _entries(run)
    years = np.arange(entries["year"].to_numpy().min(), run.period(None).last_year + 1)
    base_year = int(years[-1]) if options.year is None else options.year
    if not run.periods()[0][0] <= base_year <= years[-1]:
        raise InputError(f"{run.path}: --year must be from {run.periods()[0][0]} to {years[-1]}, the run's years.")

    def by_year(name: str) -> Floats:
        rows = entries.filter(pl.col("year") <= years[-1], progression=name)
        return np.bincount(rows["year"].to_numpy() - years[0], rows["weight"].to_numpy(), len(years)).astype(float)

    women, by_order = by_year("0_to_1"), np.column_stack([by_year(name) for name in _ORDERS])
    # Only some of the youngest cohort were old enough for the interview.
    children_from = int(years[np.flatnonzero(women)[-1]])
    if years[-1] - children_from > _YOUNGEST_MOTHER:
        raise InputError(f"{run.path}: the survey has no young women, so it lacks recent births. Give births by order.")
    oldest = years - years[np.flatnonzero(women)[0]]
    sex_ratio = SEX_RATIO if options.sex_ratio is None else options.sex_ratio
    born = women / mothers_per_birth(sex_ratio, 1 if options.survival is None else options.survival)
    later = years >= children_from
    born[later] = by_order.sum(axis=1)[later] / _share_of_births_by(oldest[later], run)
    messages.notes.append(
        f"Births are on the scale of the survey's weights. Those before {children_from} are counted from the women "
        "born then, and later ones from their children, raised for mothers too old to be interviewed. The rates are "
        "the plain ones, so they differ from the run's smoothed estimates."
    )
    kept = years <= base_year
    return Past(regrouped(by_order[kept], True, schedules), born[kept], base_year)


def _entries(run: RunGroup) -> pl.DataFrame:
    described = described_in(run.result)
    lacks = {
        "it pools surveys, whose births overlap. Project its latest survey, or give": described.is_pool,
        "it follows women for part of their lives. Give": described.survey.observation is not None,
        "--max-entry-age left births out of it. Give": described.settings.max_entry_age is not None,
    }
    for reason in (reason for reason, holds in lacks.items() if holds):
        raise InputError(f"{run.path}: {reason} a file of births by order after the run.")
    entries = run.table("entries").filter(pl.col("progression").is_in(["0_to_1", *_ORDERS]))
    if entries["weight"].null_count() or entries.filter(progression="0_to_1").is_empty():
        raise InputError(f"{run.path}: it withholds some of this group's entries. Give a file of births by order.")
    return entries


def _share_of_births_by(ages: Floats, run: RunGroup) -> Floats:
    """Of the latest period's births, those to women under each of these exact ages."""
    rows = run.period(None).table("asfr").drop_nulls("births").sort("age")
    if not rows["births"].sum() > 0:
        raise InputError(f"{run.path}: it has no births by age in its latest period. Give a file of births by order.")
    ends, births = [rows["age"][0], *rows["to_age"]], np.append(0, rows["births"].cum_sum())
    return np.asarray(np.interp(ages, ends, births / births[-1]))
