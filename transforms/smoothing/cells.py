"""Steps 1 and 2: the standard hazards of all women, and each group's cells.

A schedule is a set of series that are smoothed together: the progressions to each birth, the two through marriage, or
the age groups. A cell is one survey's series, band of intervals and year. All that the model needs of a cell is its
events, and the events that the standard expects of its exposure.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
BANDS = 11
# As in the correction, each of these is a number of events that count for the prior value.
_LEVEL_EVENTS, _CELL_EVENTS = 1, 5


class SurveyCounts(NamedTuple):
    """One group's events and exposure in one survey. They are corrected wherever the run can be."""

    years: range
    by_interval: Counts
    by_age: Counts
    weight_per_woman: float


@dataclass(frozen=True)
class Times:
    """A cell's time is one survey's year. Each survey's years follow those of the last."""

    windows: Sequence[range]

    @cached_property
    def years(self) -> range:
        return range(min(window.start for window in self.windows), max(window.stop for window in self.windows))

    @cached_property
    def year(self) -> Array:
        """[time]: its place among `years`."""
        return np.concatenate(self.windows) - self.years.start

    @cached_property
    def observed_years(self) -> Array:
        return np.unique(self.year)

    @cached_property
    def one_of_each_year(self) -> list[int]:
        """A time in each of the `observed_years`."""
        return list(np.unique(self.year, return_index=True)[1])

    @cached_property
    def of_year(self) -> Floats:
        """[time, observed year]: 1 where it is that year's."""
        return np.asarray(self.year[:, None] == self.observed_years, np.float64)

    @cached_property
    def of_survey(self) -> Floats:
        """[time, survey]: 1 where it is that survey's."""
        return np.repeat(np.eye(len(self.windows)), list(map(len, self.windows)), axis=0)

    @cached_property
    def linked_surveys(self) -> Mask:
        """[survey, survey]: a chain of overlapping surveys joins them."""
        overlap = self.of_survey.T @ self.of_year @ self.of_year.T @ self.of_survey > 0
        return np.asarray(np.linalg.matrix_power(overlap, len(overlap)))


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
    """One group's, counted in women. A row is a series and one of its bands."""

    events: Floats
    expected: Floats
    """[time, row]"""
    shifts: NDArray[np.float32]
    """[events or expected, set, time, row]: what each of the group's sets of clusters adds to them."""
    sets: Mask
    """Which sets those are."""
    woman_years: Floats
    """[time, series]"""
    weight_per_woman: Floats
    """[time]"""

    @classmethod
    def joined(cls, surveys: Sequence["Cells"]) -> "Cells":
        def along_time(field: str, axis: int = 0) -> Array:
            return np.concatenate([getattr(one, field) for one in surveys], axis=axis)

        by_time = {field: along_time(field) for field in ("events", "expected", "woman_years", "weight_per_woman")}
        return cls(**by_time, shifts=along_time("shifts", axis=2), sets=surveys[0].sets)

    def without_women(self) -> "Cells":
        """Those of an area in which no cluster was drawn."""
        zeros = np.zeros_like
        return Cells(
            zeros(self.events),
            zeros(self.expected),
            self.shifts[:, :0],
            zeros(self.sets),
            zeros(self.woman_years),
            self.weight_per_woman,
        )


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
    """A schedule's first series goes by age, and its bands hold equal shares of a lifetime's hazard and events.

    In the others each interval is a band. Long intervals have few events, but they move the mean interval most.
    """
    band = np.tile(np.arange(hazard.shape[1]), (len(hazard), 1))
    before, whole = hazard[0].cumsum() - hazard[0] / 2, hazard[0].sum(keepdims=True)
    band[0] = BANDS * (quotient(before, whole) + quotient(-np.expm1(-before), -np.expm1(-whole))) / 2
    return np.asarray(np.minimum(band, BANDS - 1)[:, None] == np.arange(BANDS)[:, None], np.float64)


def _in_age_groups(by_age: Counts, ages: Array) -> Counts:
    amounts = (amount[: ages[-1] - FIRST_AGE] for amount in (by_age.events, by_age.exposure))
    return Counts(*(np.add.reduceat(amount, ages[:-1] - FIRST_AGE)[:, None] for amount in amounts))


def cells(
    surveys: Iterable[SurveyCounts], standards: Mapping[str, Standard], ages: Array, in_sets: Mask
) -> dict[str, Cells]:
    """Step 1, for one group and each schedule. `in_sets` says which sets of clusters hold any of its women."""
    of_each = [
        {
            schedule: _of_one_survey(_of_schedule(schedule, survey, ages), standard, survey.weight_per_woman, in_sets)
            for schedule, standard in standards.items()
        }
        for survey in surveys
    ]
    return {schedule: Cells.joined([one[schedule] for one in of_each]) for schedule in standards}


def _of_one_survey(counts: Counts, standard: Standard, weight_per_woman: float, in_sets: Mask) -> Cells:
    in_bands = _in_bands(counts, standard)[..., np.flatnonzero(np.append(True, in_sets))] / weight_per_woman
    amounts = in_bands.reshape(2, -1, *in_bands.shape[3:]).transpose(0, 3, 2, 1)
    return Cells(
        events=amounts[0, 0].copy(),
        expected=amounts[1, 0].copy(),
        shifts=(amounts[:, :1] - amounts[:, 1:]).astype(np.float32, order="C"),
        sets=in_sets,
        woman_years=counts.exposure[..., 0].sum(axis=1).T / weight_per_woman,
        weight_per_woman=np.full(amounts.shape[2], weight_per_woman),
    )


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
