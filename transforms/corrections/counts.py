"""Events and exposure as arrays, and those of the spells that were observed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.at_risk import years_at_risk
from parityflow.transforms.corrections.cells import FROM_OWN_BIRTH, Cells
from parityflow.transforms.parity.ratios import LAST_INTERVAL_FROM_OWN_BIRTH


@dataclass(frozen=True)
class Counts:
    """Both are [progression, interval, year, replicate], or else [age, year, replicate].

    By interval, the exposure is the paper's: the women at risk as the year begins. By age it is in woman-years.
    """

    events: Floats
    exposure: Floats

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.events + other.events, self.exposure + other.exposure)

    def __getitem__(self, rows: slice | tuple[int, slice]) -> "Counts":
        return Counts(self.events[rows], self.exposure[rows])

    def by_period(self, in_periods: Floats) -> "Counts":
        """With periods in place of the years."""
        return Counts(in_periods @ self.events, in_periods @ self.exposure)

    def without_replicates(self) -> "Counts":
        return Counts(self.events[..., :1].copy(), self.exposure[..., :1].copy())

    def scaled_replicates(self, share: float) -> "Counts":
        """With replicates that each lack only this share of their set."""
        return Counts(*(one[..., :1] + share * (one - one[..., :1]) for one in (self.events, self.exposure)))


class BothCounts(NamedTuple):
    by_interval: Counts
    by_age: Counts

    def without_replicates(self) -> "BothCounts":
        return BothCounts(*(one.without_replicates() for one in self))

    def clear(self, progressions: Sequence[str]) -> None:
        """Sets the counts of these progressions to zero, and those by age."""
        places = [CHAINED.index(name) for name in progressions if name in CHAINED]
        self.by_interval.events[places] = self.by_interval.exposure[places] = 0
        self.by_age.events[:] = self.by_age.exposure[:] = 0


class Pooled:
    """A running sum over surveys, each of which has counts for its own range of these years."""

    def __init__(self, years: range) -> None:
        self._years, self._sums = years, list[Counts]()

    def add(self, years: range, counts: BothCounts) -> None:
        if years == self._years and not self._sums:
            self._sums = [Counts(one.events.copy(), one.exposure.copy()) for one in counts]
            return
        shapes = ((*one.events.shape[:-2], len(self._years), one.events.shape[-1]) for one in counts)
        self._sums = self._sums or [Counts(*np.zeros((2, *shape))) for shape in shapes]
        places = slice(years.start - self._years.start, years.stop - self._years.start)
        for total, one in zip(self._sums, counts, strict=True):
            total.events[..., places, :] += one.events
            total.exposure[..., places, :] += one.exposure

    @property
    def total(self) -> BothCounts:
        return BothCounts(*self._sums)


def last_intervals(max_duration: int) -> Array:
    """For each of the CHAINED progressions, the last interval in the product of equation 1."""
    last = np.full(len(CHAINED), max_duration)
    last[FROM_OWN_BIRTH] = LAST_INTERVAL_FROM_OWN_BIRTH
    return last


def observed(spells: Cells, years: range, last_interval: Array) -> Counts:
    """The risk sets of these spells, by interval."""
    longest = pl.lit(pl.Series(last_interval)).gather(pl.col("progression"))
    at_risk = years_at_risk(
        spells.numbered.lazy().filter("enters"),
        first_year=pl.max_horizontal("from_year", years[0]),
        last_year=pl.min_horizontal("to_year", years[-1], pl.col("year_a") + longest),
    ).collect(engine="in-memory")
    axes = {"progression": range(len(CHAINED)), "interval": range(last_interval.max() + 1), "year": years}
    return Counts(events=spells.summed(at_risk.filter("event"), axes), exposure=spells.summed(at_risk, axes))
