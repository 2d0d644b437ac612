"""The observed share who have had an event by each age, with no model."""

import numpy as np

from parityflow.models.coale_mcneil.censoring import EventAges
from parityflow.schemas.arrays import Floats

_ROUNDS, _SETTLED = 10_000, 1e-12


def kaplan_meier(women: EventAges, ages: Floats) -> Floats:
    """Weighted, with each event spread evenly between its bounds.

    Undated events are shared among the ages before the interview as the curve itself is, until that settles.
    """
    women = women.with_absent_women()
    grid = _grid(women, ages)
    dated = _events(women.where(women.dated), grid)
    waiting, undated = women.where(~women.happened), women.where(women.happened & ~women.dated)
    censored = _at(grid, waiting.lower, waiting.weight)[1:]
    known_by = _at(grid, undated.upper, undated.weight)[1:]
    shared = known_by
    for _ in range(_ROUNDS):
        events = dated + shared
        curve = 1 - np.cumprod(1 - _ratio(events, _from_end(events + censored)))
        previous, shared = shared, np.diff(curve, prepend=0) * _from_end(_ratio(known_by, curve, most=np.inf))
        if np.abs(shared - previous).sum() <= _SETTLED * events.sum():
            break
    return np.asarray(np.interp(ages, grid, np.append(0, curve)))


def reverse_kaplan_meier(women: EventAges, ages: Floats) -> Floats:
    """For women who are seen only if they have had the event: the share of those who have it by the last age."""
    women = women.where(women.dated)
    grid = _grid(women, ages)
    events = _events(women, grid)
    interviewed_younger = np.cumsum(_at(grid, women.reached, women.weight))[:-1]
    earlier = np.where(grid[1:] <= ages[-1], 1 - _ratio(events, np.cumsum(events) - interviewed_younger), 1)
    return np.asarray(np.interp(ages, grid, np.append(np.cumprod(earlier[::-1])[::-1], 1)))


def _grid(women: EventAges, ages: Floats) -> Floats:
    return np.unique(np.concatenate([[0], ages, women.lower, women.upper[women.happened], women.reached]))


def _at(grid: Floats, ages: Floats, weight: Floats) -> Floats:
    return np.bincount(np.searchsorted(grid, ages), weight, minlength=len(grid)).astype(np.float64)


def _events(women: EventAges, grid: Floats) -> Floats:
    """The weight of events in each step of the grid."""

    def open_in_step(amount: Floats) -> Floats:
        return np.cumsum(_at(grid, women.lower, amount) - _at(grid, women.upper, amount))[:-1]

    # Subtracting weights leaves rounding errors, so counts decide which steps are empty.
    occupied = open_in_step(np.ones_like(women.weight)) > 0
    return np.where(occupied, open_in_step(women.weight / (women.upper - women.lower)) * np.diff(grid), 0)


def _from_end(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1])[::-1]


def _ratio(part: Floats, whole: Floats, most: float = 1) -> Floats:
    return np.clip(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0), 0, most)
