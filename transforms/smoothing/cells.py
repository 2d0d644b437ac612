"""Steps 1 and 2: the standard hazards of all women, and each group's cells.

A schedule is a set of series that are smoothed together: the progressions to each birth, the two through marriage, or
the age groups. A cell is one survey's series, band of intervals and year. All that the model needs of a cell is its
events, and the events that the standard expects of its exposure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import BIRTHS, CHAINED, FIRST_AGE
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, quotient
from parityflow.transforms.corrections.counts import Counts
from parityflow.transforms.corrections.standard import shrunk

BY_BIRTH, BY_MARRIAGE, BY_AGE = "by birth", "through marriage", "by age"
PROGRESSIONS = {BY_BIRTH: [*BIRTHS, "8plus_to_next"], BY_MARRIAGE: ["birth_to_marriage", "marriage_to_1"]}
BANDS = 3
# As in the correction, each of these is a number of events that count for the prior value.
_LEVEL_EVENTS, _CELL_EVENTS = 1, 5


class SurveyCounts(NamedTuple):
    """One group's events and exposure in one survey. They are corrected wherever the run can be."""

    years: range
    by_interval: Counts
    by_age: Counts
    weight_per_woman: float


@dataclass(frozen=True)
class Standard:
    """One schedule's hazards over all years, as [series, interval]. An age group has one interval."""

    hazard: Floats
    in_band: Floats
    """[series, band, interval]: 1 where the band holds the interval."""
    unexposed: Floats
    """The part of its year for which an event is not exposed."""
    cumulated: Floats
    """[series, band]: the hazard of a lifetime at the standard. NaN for a series in which no one was at risk."""


@dataclass(frozen=True)
class Cells:
    """One group's, as [survey, series, band, year], counted in women."""

    events: Floats
    expected: Floats
    shifts: NDArray[np.float32]
    """[events or expected, survey, series, band, year, set]: what each of the group's sets of clusters adds to them."""
    sets: Mask
    """Which sets those are."""
    woman_years: Floats
    """[series, year]"""


def standards(surveys: Sequence[SurveyCounts], ages: Array) -> dict[str, Standard]:
    """Step 2, from the counts of all women. `ages` are the exact ages that bound the age groups."""

    def over_all_years(counts: Sequence[Counts]) -> tuple[Floats, Floats]:
        events, exposure = np.sum(
            [
                np.stack([one.events[..., 0], one.exposure[..., 0]]).sum(axis=-1) / survey.weight_per_woman
                for one, survey in zip(counts, surveys, strict=True)
            ],
            axis=0,
        )
        return events, exposure

    events, at_risk = over_all_years([survey.by_interval for survey in surveys])
    # Half a year is near enough to find out how early in its year the average event comes.
    unexposed = 1 / 2 + _hazards(events, at_risk - events / 2) / 12
    hazard = _hazards(events, at_risk - unexposed * events)
    by_schedule = {}
    for schedule, names in PROGRESSIONS.items():
        places = [CHAINED.index(name) for name in names]
        in_band = _bands(hazard[places])
        cumulated = np.where(
            at_risk[places].any(axis=1, keepdims=True), (in_band @ hazard[places, :, None])[..., 0], np.nan
        )
        by_schedule[schedule] = Standard(hazard[places], in_band, unexposed[places], cumulated)

    births, woman_years = over_all_years([_in_age_groups(survey.by_age, ages) for survey in surveys])
    rate = quotient(births, woman_years)
    cumulated = np.where(woman_years > 0, rate * np.diff(ages)[:, None], np.nan)
    return by_schedule | {BY_AGE: Standard(rate, np.ones((len(rate), 1, 1)), np.zeros_like(rate), cumulated)}


def _hazards(events: Floats, exposure: Floats) -> Floats:
    """The higher birth orders have few events, so each is drawn towards the pattern of them all at its own level."""
    hazard = quotient(events, exposure)
    events, exposure = events[FROM_A_BIRTH], exposure[FROM_A_BIRTH]
    pattern = quotient(events.sum(axis=0), exposure.sum(axis=0))
    prior = pattern * shrunk(events.sum(axis=1), exposure @ pattern, _LEVEL_EVENTS)[:, None]
    hazard[FROM_A_BIRTH] = prior * shrunk(events, exposure * prior, _CELL_EVENTS)
    return hazard


def _bands(hazard: Floats) -> Floats:
    """The early, middle and late intervals, each with about a third of the hazard of a lifetime."""
    middle = quotient(hazard.cumsum(axis=1) - hazard / 2, hazard.sum(axis=1, keepdims=True))
    band = np.minimum((BANDS * middle).astype(int), BANDS - 1)
    return np.asarray(band[:, None] == np.arange(BANDS)[:, None], np.float64)


def _in_age_groups(by_age: Counts, ages: Array) -> Counts:
    amounts = (amount[: ages[-1] - FIRST_AGE] for amount in (by_age.events, by_age.exposure))
    return Counts(*(np.add.reduceat(amount, ages[:-1] - FIRST_AGE)[:, None] for amount in amounts))


def cells(
    surveys: Sequence[SurveyCounts], standards: Mapping[str, Standard], years: range, ages: Array, in_sets: Mask
) -> dict[str, Cells]:
    """Step 1, for one group and each schedule. `in_sets` says which sets of clusters hold any of its women."""
    replicates = np.flatnonzero(np.append(True, in_sets))
    by_schedule = {}
    for schedule, standard in standards.items():
        amounts = np.zeros((2, len(surveys), *standard.cumulated.shape, len(years), len(replicates)))
        woman_years = np.zeros((len(standard.hazard), len(years)))
        for place, survey in enumerate(surveys):
            counted = slice(years.index(survey.years[0]), years.index(survey.years[-1]) + 1)
            counts = _of_schedule(schedule, survey, ages)
            woman_years[:, counted] += counts.exposure[..., 0].sum(axis=1) / survey.weight_per_woman
            in_bands = _in_bands(counts, standard)
            amounts[:, place, :, :, counted] = in_bands[..., replicates] / survey.weight_per_woman
        shifts = (amounts[..., :1] - amounts[..., 1:]).astype(np.float32)
        by_schedule[schedule] = Cells(
            amounts[0, ..., 0].copy(), amounts[1, ..., 0].copy(), shifts, in_sets, woman_years
        )
    return by_schedule


def _of_schedule(schedule: str, survey: SurveyCounts, ages: Array) -> Counts:
    if schedule == BY_AGE:
        return _in_age_groups(survey.by_age, ages)
    first = CHAINED.index(PROGRESSIONS[schedule][0])
    return survey.by_interval[first : first + len(PROGRESSIONS[schedule])]


def _in_bands(counts: Counts, standard: Standard) -> Floats:
    """[events or expected, series, band, year, replicate]. Those who have an event are exposed for part of its year."""

    def summed(amount: Floats, factor: Floats) -> Floats:
        sums = (standard.in_band * factor[:, None]) @ amount.reshape(*amount.shape[:2], -1)
        return sums.reshape(*sums.shape[:2], *amount.shape[2:])

    hazard = standard.hazard
    expected = summed(counts.exposure, hazard) - summed(counts.events, standard.unexposed * hazard)
    return np.stack([summed(counts.events, np.ones_like(hazard)), expected])
