"""Steps 1 to 3: the rates of the survey's oldest cohorts, as a standard pattern times a level for each year."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.at_risk import years_at_risk
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, FROM_OWN_BIRTH, Cells, quotient
from parityflow.transforms.corrections.window import PROJECTED_AGES, Window
from parityflow.transforms.variance.arrays import summing

# More rounds move no TFR of the last 15 years by much over half a percent.
ROUNDS = 5
SPACINGS = (3, 5)
"""Intervals are short below the first of these, and long from the second. Each kind has a level of its own."""
# Each of these is a number of events. A ratio that rests on as many moves halfway from its prior value.
LEVEL_EVENTS, MARGIN_EVENTS, CELL_EVENTS = 20, 10, 5


class StandardAndLevel(NamedTuple):
    """Those of by_age.py have neither progressions nor intervals."""

    standard: Floats
    """[progression, interval, age, replicate]"""
    level: Floats
    """[progression, spacing, year, replicate], for the window's `level_years`."""


def spacing_of(interval: Array) -> Array:
    return np.digitize(interval, SPACINGS)


def shrunk(observed: Floats, expected: Floats, events: float, towards: Floats | float = 1.0) -> Floats:
    """Observed over expected events, drawn towards a prior value as if `events` more had been seen at it."""
    return np.asarray((observed + events * towards) / (expected + events))


def standard_and_level(spells: Cells, window: Window, national_standard: Floats | None) -> StandardAndLevel:
    """Step 3: fit q = standard x level by turns. The respondents' weights must be scaled to a mean of 1.

    One round would mistake the trend for the age pattern, since the standard's older ages come from later years.
    """
    events, exposure, in_standard, in_level = _oldest_cohorts(spells, window)
    standard_events, level_events = in_standard.sums(events), in_level.sums(events)
    level = np.ones_like(level_events)
    for _ in range(ROUNDS):
        standard = _standard(standard_events, in_standard.sums(exposure * in_level.values(level)), national_standard)
        level = _level(level_events, in_level.sums(exposure * in_standard.values(standard)))
    return StandardAndLevel(standard, level)


def _standard(events: Floats, exposure: Floats, national_standard: Floats | None) -> Floats:
    """Step 1: events over exposure. Each is [progression, interval, age, replicate], or p, k, a, r for short.

    Each cell is drawn towards a prior, so a cell with few events is close to it, and a cell with no exposure equals it.
    For the whole survey, the prior is the pattern by interval times the pattern by age, both taken from all the
    birth-to-birth progressions together. For a group it is the whole survey's standard, scaled to the group's events at
    each age. At an age that the cohorts have not reached, or at which none of them had an event, q is 0.
    """

    def expected_by_age(q: Floats) -> Floats:
        return np.asarray(np.einsum("pkar,pkar->par", exposure, q))

    def expected_by_interval(q: Floats) -> Floats:
        return np.asarray(np.einsum("pkar,pkar->pkr", exposure, q))

    events_by_age, events_by_interval = events.sum(axis=1), events.sum(axis=2)
    if national_standard is None:
        by_interval = quotient(_together(events_by_interval), _together(exposure.sum(axis=2)))[:, :, None]
        by_age = quotient(_together(events_by_age), _together(expected_by_age(by_interval)))[:, None]
        prior = by_interval * by_age
    else:
        by_age = shrunk(_together(events_by_age), _together(expected_by_age(national_standard)), MARGIN_EVENTS)[:, None]
        prior = national_standard * by_age
    # Each progression then departs from the others as far as its own events by interval show.
    prior *= shrunk(events_by_interval, expected_by_interval(prior), MARGIN_EVENTS)[:, :, None]
    return prior * shrunk(events, exposure * prior, CELL_EVENTS)


def _level(events: Floats, expected: Floats) -> Floats:
    """Step 2: events over those that the standard expects. Each is [progression, spacing, year, replicate].

    A birth-to-birth progression's level is drawn towards that of them all together, and any other level towards 1.
    Short, middling and long intervals then get a factor each: when births come further apart, rates fall at short
    intervals and rise at long ones, where the stand-ins mostly are.
    """
    all_events, all_expected = events.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True)
    prior = np.ones_like(all_events)
    prior[FROM_A_BIRTH] = shrunk(_together(all_events), _together(all_expected), LEVEL_EVENTS)[FROM_A_BIRTH]
    level = shrunk(all_events, all_expected, LEVEL_EVENTS, towards=prior)
    by_spacing = shrunk(_together(events), _together(expected * level), LEVEL_EVENTS)
    by_spacing[FROM_OWN_BIRTH] = 1
    return level * by_spacing


def _together(sums: Floats) -> Floats:
    """Each birth-to-birth progression gets the sum of them all. The other progressions keep their own sums."""
    pooled = sums.copy()
    pooled[FROM_A_BIRTH] = sums[FROM_A_BIRTH].sum(axis=0)
    return pooled


class _RowIndex:
    """Where each row of the oldest cohorts' table falls in an array: the standard, or the levels."""

    def __init__(self, indices: tuple[Array, ...], shape: tuple[int, ...]) -> None:
        self._shape, self._place = shape, np.asarray(np.ravel_multi_index(indices, shape))
        self._summing = summing(self._place, math.prod(shape))

    def sums(self, rows: Floats) -> Floats:
        return np.asarray(self._summing @ rows).reshape(*self._shape, rows.shape[1])

    def values(self, array: Floats) -> Floats:
        return array.reshape(-1, array.shape[-1])[self._place]


def _oldest_cohorts(spells: Cells, window: Window) -> tuple[Floats, Floats, _RowIndex, _RowIndex]:
    """Their events and exposure as [row, replicate], with a row for each progression, interval, age and year."""
    cohort, cohorts = pl.col("cohort").cast(pl.Int32), window.standard_cohorts
    at_risk = years_at_risk(
        spells.numbered.lazy().filter("enters", cohort.is_between(cohorts[0], cohorts[-1])),
        first_year=cohort + PROJECTED_AGES[0],
        last_year=pl.min_horizontal(cohort + PROJECTED_AGES[-1], "to_year", window.last_year),
    ).select(
        "cell",
        "event",
        "progression",
        interval=pl.when(pl.col("progression").is_in(FROM_OWN_BIRTH))
        .then(window.open_interval)
        .otherwise(pl.col("interval").clip(upper_bound=window.open_interval)),
        age=pl.col("year") - cohort - PROJECTED_AGES[0],
        year=pl.col("year") - window.level_years[0],
    )
    lived = at_risk.collect(engine="in-memory")
    shape = len(CHAINED), window.open_interval + 1, len(PROJECTED_AGES), len(window.level_years)
    # Most combinations of age and year belong to other cohorts, so only those that occur get a row.
    combinations = np.ravel_multi_index([column.to_numpy() for column in lived.drop("cell", "event")], shape)
    occurring, row = np.unique(combinations, return_inverse=True)
    lived, rows = lived.with_columns(row=row), {"row": range(len(occurring))}
    progression, interval, age, year = np.unravel_index(occurring, shape)
    return (
        spells.summed(lived.filter("event"), rows),
        spells.summed(lived, rows),
        _RowIndex((progression, interval, age), shape[:3]),
        _RowIndex(
            (progression, spacing_of(interval), year), (len(CHAINED), len(SPACINGS) + 1, len(window.level_years))
        ),
    )
