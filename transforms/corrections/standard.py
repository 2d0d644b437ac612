"""The rates of the survey's oldest cohorts, split into a standard pattern and a level for each year."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, FROM_OWN_BIRTH, Cells, quotient
from parityflow.transforms.variance.arrays import adding, summing

FIRST_AGE, LAST_AGE = 10, 55
COHORTS = 15
# More rounds move no TFR of the last 15 years by much over half a percent.
ROUNDS = 5
SPACINGS = (3, 5)
"""Intervals are short below the first of these, and long from the second. Each kind has a level of its own."""
# Each of these is a number of events. A ratio that rests on as many moves halfway from its prior value.
LEVEL_EVENTS, MARGIN_EVENTS, CELL_EVENTS = 20, 10, 5


@dataclass(frozen=True)
class Reach:
    """How far one survey sees."""

    last_missing: int
    """The youngest cohort that may have been partly too old to be asked."""
    since: int
    until: int
    """The first and last year that are corrected."""
    open_interval: int
    """In the standard this interval takes in all longer ones, and every progression from her own birth."""

    @property
    def missing(self) -> range:
        """The cohorts that need stand-ins."""
        return range(min(self.since - LAST_AGE, self.last_missing), self.last_missing + 1)

    @property
    def oldest(self) -> range:
        """The cohorts of the standard. The first two may be nearly empty, and earlier ones are stray women."""
        return range(self.last_missing - 2, self.last_missing + COHORTS - 1)

    @property
    def years(self) -> range:
        """Those that have a level: from the oldest stand-ins' childhood on."""
        return range(min(self.missing.start, self.oldest.start) + FIRST_AGE, self.until + 1)


class Standard(NamedTuple):
    q: Floats
    """[progression, interval, age, replicate]"""
    level: Floats
    """[progression, spacing, year, replicate]"""


def spacing_of(interval: Array) -> Array:
    return np.digitize(interval, SPACINGS)


def shrunk(observed: Floats, expected: Floats, events: float, towards: Floats | float = 1.0) -> Floats:
    """Observed over expected events, drawn towards a prior value as if `events` more had been seen at it."""
    return np.asarray((observed + events * towards) / (expected + events))


def standard_and_level(spells: Cells, reach: Reach, mean_weight: Floats, borrowed: Floats | None) -> Standard:
    """Fit q = standard x level by turns. A group starts from the whole survey's standard, which it has `borrowed`.

    One round would mistake the trend for the age pattern, since the standard's older ages come from later years.
    """
    shape = len(CHAINED), reach.open_interval + 1, LAST_AGE + 1 - FIRST_AGE
    lived = _years_lived(spells.keys, reach)
    progression, interval, age, year = (lived[name].to_numpy() for name in ("progression", "interval", "age", "year"))
    places = np.ravel_multi_index(
        (progression, interval, age - FIRST_AGE, year - reach.years.start), (*shape, len(reach.years))
    )
    places, place = np.unique(places, return_inverse=True)
    cell, weights = lived["cell"].to_numpy(), spells.weights / mean_weight
    exposure = adding(cell, place, len(weights), len(places)) @ weights
    exits = lived["exit"].to_numpy()
    events = adding(cell[exits], place[exits], len(weights), len(places)) @ weights

    in_standard, year = np.divmod(places, len(reach.years))
    progression, interval, _ = np.unravel_index(in_standard, shape)
    levels = len(CHAINED), len(SPACINGS) + 1, len(reach.years)
    in_level = np.ravel_multi_index((progression, spacing_of(interval), year), levels)
    by_standard, by_level = summing(in_standard, math.prod(shape)), summing(in_level, math.prod(levels))
    replicates = weights.shape[1]
    standard_events = (by_standard @ events).reshape(*shape, replicates)
    level_events = (by_level @ events).reshape(*levels, replicates)
    level = np.ones_like(level_events)
    for _ in range(ROUNDS):
        at_level = by_standard @ (exposure * level.reshape(-1, replicates)[in_level])
        q = _standard(standard_events, at_level.reshape(standard_events.shape), borrowed)
        expected = by_level @ (exposure * q.reshape(-1, replicates)[in_standard])
        level = _level(level_events, expected.reshape(level_events.shape))
    return Standard(q, level)


def _years_lived(spells: pl.DataFrame, reach: Reach) -> pl.DataFrame:
    """One row for each `cell` of the oldest cohorts and each year in which it is at risk."""
    cohort, year = pl.col("cohort").cast(pl.Int32), pl.col("year")
    first = pl.max_horizontal("year_a", cohort + FIRST_AGE)
    last = pl.min_horizontal("year_b", cohort + LAST_AGE, reach.until)
    interval = (year - pl.col("year_a")).clip(upper_bound=reach.open_interval)
    return (
        spells.with_row_index("cell")
        .filter("enters", cohort.is_between(reach.oldest.start, reach.oldest.stop, closed="left"), first <= last)
        .with_columns(year=pl.int_ranges(first, last + 1, dtype=pl.Int32))
        .explode("year")
        .with_columns(
            interval=pl.when(pl.col("progression").is_in(FROM_OWN_BIRTH)).then(reach.open_interval).otherwise(interval),
            age=year - cohort,
            exit=year.eq_missing(pl.col("year_b")),
        )
    )


def _together(sums: Floats) -> Floats:
    """Each progression from a birth gets the sum of them all. The three before them keep their own."""
    pooled = sums.copy()
    pooled[FROM_A_BIRTH] = sums[FROM_A_BIRTH].sum(axis=0)
    return pooled


def _standard(events: Floats, exposure: Floats, borrowed: Floats | None) -> Floats:
    """Events over exposure by progression, interval and age. Thin cells lean on their margins, and empty ones
    take them.

    At an age that the cohorts have not reached, or at which none of them had an event, q is 0.
    """
    by_age, by_interval = events.sum(axis=1), events.sum(axis=2)
    if borrowed is None:
        of_interval = quotient(_together(by_interval), _together(exposure.sum(axis=2)))
        of_age = quotient(_together(by_age), _together(np.einsum("pkar,pkr->par", exposure, of_interval)))
        prior = of_interval[:, :, None] * of_age[:, None]
    else:
        expected = np.einsum("pkar,pkar->par", exposure, borrowed)
        prior = borrowed * shrunk(_together(by_age), _together(expected), MARGIN_EVENTS)[:, None]
    prior *= shrunk(by_interval, np.einsum("pkar,pkar->pkr", exposure, prior), MARGIN_EVENTS)[:, :, None]
    return prior * shrunk(events, exposure * prior, CELL_EVENTS)


def _level(events: Floats, expected: Floats) -> Floats:
    """A progression's level leans on that of all those from a birth, or else on 1. Then spacing adjusts it.

    When births come further apart, rates fall at short intervals and rise at long ones, where the stand-ins mostly are.
    """
    all_events, all_expected = events.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True)
    towards = np.ones_like(all_events)
    towards[FROM_A_BIRTH] = shrunk(_together(all_events), _together(all_expected), LEVEL_EVENTS)[FROM_A_BIRTH]
    level = shrunk(all_events, all_expected, LEVEL_EVENTS, towards)
    by_spacing = shrunk(_together(events), _together(expected * level), LEVEL_EVENTS)
    by_spacing[FROM_OWN_BIRTH] = 1
    return level * by_spacing
