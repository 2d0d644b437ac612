"""Simulated marriage and birth histories whose period parity progression ratios are known.

Year by year, each duration cell gets a binomial number of events at the q that its ratio calls for. Age and
cluster decide only which women of the cell have them, so they leave the expected ratio exact.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parityflow.schemas.arrays import Floats, Indices

Integers = NDArray[np.int32]

NO_EVENT = 0
MOST_BIRTHS = 30
LAST_FERTILE_AGE = 49
_SHORTEST_GAP = 9  # months between deliveries
_LAST_INTERVAL = 35

# How a progression's cumulative hazard is spread over intervals 0, 1, 2 and so on.
_ages = np.arange(_LAST_INTERVAL + 1) - 15.0
_TO_MARRIAGE = np.where(_ages > 0, _ages**2 * np.exp(-_ages / 4.5), 0)
_TO_FIRST_BIRTH = np.array([3, 22, 20, 15, 11, 8, 6, 5, 4, 3, 3.0])
_TO_NEXT_BIRTH = np.array([0, 6, 19, 21, 16, 12, 9, 6, 5, 3, 3.0])


@dataclass(frozen=True)
class Regime:
    ratios: Floats
    """By population, year and progression: birth to marriage, marriage to first birth, first to second birth
    and so on. The first and last years, and the last progression, also serve for those beyond them."""
    first_year: int
    twins: float
    by_quota: bool = False
    """Give each cell the events that its q calls for, rounded at random, with no binomial noise."""

    def rates(self, year: int) -> Floats:
        """q by population, events so far and interval, such that 1 - product(1 - q) is the ratio."""
        _, years, progressions = self.ratios.shape
        states = np.minimum(np.arange(MOST_BIRTHS + 2), progressions - 1)
        ratio = self.ratios[:, min(max(year - self.first_year, 0), years - 1), states]
        shares = np.zeros((len(states), _LAST_INTERVAL + 1))
        for state, shape in enumerate([_TO_MARRIAGE, _TO_FIRST_BIRTH, _TO_NEXT_BIRTH]):
            shares[state, : len(shape)] = shape / shape.sum()
        shares[3:] = shares[2]
        # Twins are a progression with an interval of zero, and use up their part of the ratio.
        twins = np.where(np.arange(len(states)) >= 2, np.minimum(self.twins, ratio), 0)
        q = 1 - ((1 - ratio) / (1 - twins))[:, :, None] ** shares
        q[:, 2:, 0] = twins[:, 2:]
        q[:, -1] = 0
        return np.asarray(q)


def histories(
    born: Integers, population: Integers, frailty: Floats, last_year: int, regime: Regime, rng: np.random.Generator
) -> Integers:
    """Century-month codes by woman and event: her marriage, then her births. NO_EVENT where there was none."""
    events = np.full((len(born), MOST_BIRTHS + 1), NO_EVENT, dtype=np.int32)
    state = np.zeros(len(born), dtype=np.int32)
    latest = born.copy()
    birth_year = year_of(born)

    for year in range(int(birth_year.min()), last_year + 1):
        q = regime.rates(year)
        interval = year - year_of(latest)
        at_risk = np.flatnonzero((interval > 0) & (interval <= _LAST_INTERVAL))
        # After the first round, only those who have just moved are at risk: of q_E.
        while at_risk.size:
            durations = year - year_of(latest[at_risk])
            cells = np.ravel_multi_index((population[at_risk], state[at_risk], durations), q.shape)
            possible = q.ravel()[cells] > 0
            at_risk, cells = at_risk[possible], cells[possible]
            chance = frailty[at_risk] * _fecundity(year - birth_year[at_risk])
            sizes = np.bincount(cells, minlength=q.size)
            if regime.by_quota:
                wanted = (sizes * q.ravel() + rng.random(q.size)).astype(np.int64)
            else:
                wanted = rng.binomial(sizes, q.ravel())
            movers = at_risk[_draw(cells, wanted, chance, rng)]
            latest[movers] = _month_in(year, latest[movers], state[movers], rng)
            events[movers, state[movers]] = latest[movers]
            state[movers] += 1
            at_risk = movers
    return events


def year_of(cmc: Integers) -> Integers:
    return 1900 + (cmc - 1) // 12


def _fecundity(age: Integers) -> Floats:
    """Flat to age 30, then falling to nothing."""
    return np.asarray(np.clip((LAST_FERTILE_AGE + 1 - age) / 20, 0, 1) ** 2)


def _draw(cells: Indices, wanted: NDArray[np.int64], chance: Floats, rng: np.random.Generator) -> Indices:
    """The positions of the women who have an event: in each cell, the winners of a race weighted by `chance`."""
    able = np.flatnonzero(chance > 0)
    time = rng.exponential(size=able.size) / chance[able]
    # One float sorts by cell and then by time, several times faster than a sort on two keys.
    ranked = able[np.argsort(cells[able] + 0.5 * time / (1 + time), kind="stable")]
    sizes = np.bincount(cells[able], minlength=wanted.size)
    rank = np.arange(able.size) - (np.cumsum(sizes) - sizes)[cells[ranked]]
    return np.asarray(ranked[rank < wanted[cells[ranked]]])


def _month_in(year: int, previous: Integers, state: Integers, rng: np.random.Generator) -> Integers:
    january = (year - 1900) * 12 + 1
    same_year = previous >= january
    earliest = np.where(same_year, previous, np.maximum(january, previous + _SHORTEST_GAP))
    return np.where(same_year & (state >= 2), previous, rng.integers(earliest, january + 12)).astype(np.int32)
