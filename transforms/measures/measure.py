"""What a measure is: rates of events over exposure, and a formula that makes estimates of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.transforms.variance.scores import Formula

Key = tuple[str, str]
"""A measure and one of its progressions, or "" if it has none."""


@dataclass(frozen=True)
class Contribution:
    """How some of the spells add to a measure's events and exposure."""

    spells: pl.Expr
    """Picks them."""
    pattern: Sequence[pl.Expr]
    """The whole numbers that decide what a spell adds, such as its year and its length."""
    events_and_exposure: Callable[[pl.LazyFrame], pl.LazyFrame]
    """From one line for each `pattern`, with those numbers and its years `from_year` and `to_year`, to a line for
    each `row` and `segment` in which it has `events` or `exposure`."""


@dataclass(frozen=True)
class Measure:
    """Each group has a table of rates, whose rows are usually the periods and whose segments are ages or durations."""

    name: str
    rows: int
    segments: int
    contributions: Sequence[Contribution]
    formula: Formula | None = None
    """From a row's rates to the estimates that get sampling errors."""
    progressions: Sequence[str] = ()
    """Where given, each of these has a table of its own."""
    contrasted: Sequence[str] = ()
    """The names under which its last estimates enter the contrasts. "" stands for the progression's."""
    periods: Sequence[int] | None = None
    """Where its rows are only some of the periods: the place of each in the timeline."""

    @property
    def tables(self) -> int:
        return len(self.progressions) or 1

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Of a group's totals: [progression, row, events or exposure, segment]."""
        return self.tables, self.rows, 2, self.segments


@dataclass(frozen=True)
class Derived:
    """Estimates that are a function of other estimates of the same row, and take their errors from those."""

    name: str
    inputs: Sequence[Key]
    """For each: a measure with one estimate to a row, and its progression. One that the survey lacks is NaN."""
    formula: Formula
    contrasted: Sequence[str] = ()


def or_zero(rates: Array) -> Array:
    return np.where(np.isnan(rates), 0, rates)


def unless_empty(rates: Array, estimate: Array) -> Array:
    return np.where(np.isnan(rates).all(axis=-1), np.nan, estimate)[..., None]


def total(rates: Array, widths: Array | float = 1.0) -> Array:
    """The formula for a sum of rates. A segment with no exposure adds nothing."""
    return unless_empty(rates, (or_zero(rates) * widths).sum(axis=-1))
