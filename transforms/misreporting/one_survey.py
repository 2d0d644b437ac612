"""The tests of one survey. Each asks whether a pattern of misreporting stands out from the survey's own yearly births.

The births of a year, over those expected of its women's ages, follow a smooth trend, real swings from year to year, and
Poisson error. The sizes of the first two are estimated from the survey, so a country whose fertility does swing needs
a larger step before it is suspected.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.misreporting.births import History
from parityflow.transforms.smoothing.design import Design, Effect
from parityflow.transforms.smoothing.effects import SMOOTH_YEARS, matern
from parityflow.transforms.smoothing.fit import Group, fit
from parityflow.transforms.variance.intervals import Z

USUAL_CUT_OFF = 5
"""The health questions are usually asked of the births since January, this many years before the survey."""
# Several years and patterns are tried, so each must stand this many errors from zero, and be this large.
LEAST_Z, LEAST_SIZE = 3.0, 0.1
# The step has passed its own test, and this only says which kind it is. A true fall goes on, which puts it below zero.
_DISPLACED_Z = 1
_EARLIEST_CUT_OFF, _LATEST_CUT_OFF = 6, 2
_YEARS_BEFORE_CUT_OFF, _FEWEST_BIRTHS = 5, 100
_TREND_SD, _SWING_SD = 0.2, 0.03


class Factor(NamedTuple):
    """The births reported over those that the trend implies, with its 95% interval."""

    factor: float
    lower: float
    upper: float


class Step(NamedTuple):
    cut_off: int
    before: Factor
    at: Factor
    after: Factor
    """Of the year before the cut-off, of its own year, and of the later ones."""
    z: float
    """The stronger evidence of the two: for displacement alone, or for a step alone."""
    displacement_z: float
    """For displacement, given any step."""

    def is_suspect(self, least_z: float) -> bool:
        return self.z > least_z and self.at.factor / self.before.factor < 1 - LEAST_SIZE

    @property
    def is_displacement(self) -> bool:
        """The births turn up in the year before. Without that, they were left out or were never born."""
        return self.displacement_z > _DISPLACED_Z


class Heaping(NamedTuple):
    years: list[int]
    excess: Factor
    """Of those years, over the years beside them."""
    z: float

    def is_suspect(self, least_z: float) -> bool:
        return self.z > least_z and self.excess.factor > 1 + LEAST_SIZE


def displacement(years: Array, cut_off: int) -> Floats:
    """The year before the cut-off gains what the year of the cut-off loses."""
    return np.select([years == cut_off - 1, years == cut_off], [1.0, -1.0])


def omission(years: Array, cut_off: int) -> Floats:
    return -np.asarray(years >= cut_off, np.float64)


def step_and_heaping(history: History) -> tuple[Step, Heaping] | None:
    """The likeliest of each. None if the survey has too few births or years to be tested."""
    first, last = history.interview_years[0] - _EARLIEST_CUT_OFF, history.survey_year - _LATEST_CUT_OFF
    cut_offs = range(max(first, history.years.start + _YEARS_BEFORE_CUT_OFF), min(last, history.years.stop - 1) + 1)
    if history.births.sum() < _FEWEST_BIRTHS or not cut_offs:
        return None
    step = max((_step(history, year) for year in cut_offs), key=lambda step: step.z)
    heaping = _likeliest_heaping(history, step.cut_off)
    if heaping.is_suspect(LEAST_Z):
        # Heaps would otherwise count as real swings, and hide a step.
        heaps = _heaps(np.isin(history.years, heaping.years))
        step = max((_step(history, year, heaps) for year in cut_offs), key=lambda step: step.z)
    return step, heaping


def excess_before(history: History, cut_off: int) -> float:
    """The log of the births of the year before the cut-off, over the trend of the years before that."""
    years = np.array(history.years)
    if history.births.sum() < _FEWEST_BIRTHS or cut_off - 1 not in history.years[_YEARS_BEFORE_CUT_OFF - 1 :]:
        return 0.0
    sizes, _ = _fitted(history, [np.asarray(years == year, np.float64) for year in years[years >= cut_off - 1]])
    return float(sizes[0])


def _step(history: History, cut_off: int, *allowing_for: Floats) -> Step:
    years = np.array(history.years)
    sizes, covariance = _fitted(history, [displacement(years, cut_off), omission(years, cut_off), *allowing_for])
    sizes, covariance = sizes[:2], covariance[:2, :2]
    precision = np.linalg.inv(covariance)
    each_alone = precision @ sizes / np.sqrt(precision.diagonal())
    before, at, after = (_factor(np.array(signs), sizes, covariance) for signs in [(1, 0), (-1, -1), (0, -1)])
    return Step(cut_off, before, at, after, float(each_alone.max()), float(sizes[0] / np.sqrt(covariance[0, 0])))


def _likeliest_heaping(history: History, cut_off: int) -> Heaping:
    """Mothers round to years that end in 0 or 5, and to even ages or those of 5, 10 and 15.

    A child said to be 10 is put down as born 10 or 11 years before the survey, as the interviewers were told.
    """
    years = np.array(history.years)
    ages = [history.survey_year - years, history.survey_year - years - 1]
    heaps = [years % 5 == 0, *(fits for age in ages for fits in (age % 5 == 0, age == 10, age % 2 == 0))]
    at_the_cut_off = [displacement(years, cut_off), omission(years, cut_off)]
    tried = []
    for is_heap in (fits & (years < history.years[-1]) for fits in heaps):
        pattern = _heaps(is_heap)
        sizes, covariance = _fitted(history, [pattern, *at_the_cut_off])
        gap = 1 - pattern.min()
        excess = _factor(np.array([gap, 0, 0]), sizes, covariance)
        tried.append(Heaping(years[is_heap].tolist(), excess, float(sizes[0] / np.sqrt(covariance[0, 0]))))
    return max(tried, key=lambda heaping: heaping.z)


def _heaps(is_heap: Array) -> Floats:
    """Each takes its births from the years on either side."""
    return np.asarray(np.convolve(is_heap, [-0.5, 1, -0.5], "same"), np.float64)


def _fitted(history: History, patterns: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The size of each pattern, on the log scale, and their covariance matrix."""
    standard = quotient(history.births.sum(axis=0), history.women.sum(axis=0))
    births, expected, years = history.births.sum(axis=1), history.women @ standard, len(history.years)
    one_row = np.ones((1, 1))
    effects = [
        Effect.of_known_sd("patterns and level", one_row, np.column_stack([*patterns, np.ones(years)])),
        Effect("trend", one_row, matern(years, SMOOTH_YEARS), _TREND_SD),
        Effect("swings", one_row, np.eye(years), _SWING_SD),
    ]
    posterior = fit(Design(effects), [Group(births[:, None], expected[:, None])]).posterior(0)
    tested = slice(len(patterns))
    return posterior.mean[tested], posterior.covariance[tested, tested]


def _factor(signs: Array, sizes: Floats, covariance: Floats) -> Factor:
    estimate, se = signs @ sizes, np.sqrt(signs @ covariance @ signs)
    return Factor(*np.exp([estimate, estimate - Z * se, estimate + Z * se]).tolist())
