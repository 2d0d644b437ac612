"""Differences between smoothed estimates. Each has the variance of the difference, never a sum of two variances."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import USUAL_YEARS
from parityflow.transforms.answers.figures import MOSTLY_OWN
from parityflow.transforms.smoothing.linear import Linear
from parityflow.transforms.variance.intervals import Z

_ONE_SIDED_Z = 1.645


class Comparison(NamedTuple):
    """Its periods are places among the compared ones."""

    test: str
    period: int
    versus_period: int
    weights: dict[int, int]
    """By period."""
    is_earlier: bool = False
    """It is a change that ends before the latest period."""


class Compared(NamedTuple):
    """One group against itself or another. The arrays are [comparison, measure]."""

    group: int
    versus_group: int
    comparisons: list[Comparison]
    difference: Floats
    variance: Floats
    borrowed: Mask


class Periods(NamedTuple):
    """The periods that are compared: those of five years, or of another of the run's widths, counted back."""

    rows: list[int]
    """Their places among all the smoothed periods."""
    series: list[list[int]]
    """For each width, the places of its periods among these, in order of time."""
    ends: list[int]
    is_whole: list[bool]
    """Whether the sample has the young women of each."""

    @classmethod
    def among(cls, periods: pl.DataFrame, widths: Sequence[int], last_year: int) -> "Periods":
        """`periods` have their bounds and `partial`. Single years are compared only if there is nothing wider."""
        width = pl.col("last_year") - pl.col("first_year") + 1
        rows = periods.with_row_index("row").with_columns(width=width)
        rows = rows.filter(
            pl.col("width").is_in([1, USUAL_YEARS, *widths]), (last_year - pl.col("last_year")) % width == 0
        )
        rows = rows.filter((width > 1) | (width.max() == 1)).with_row_index("place")
        series = [one["place"].to_list() for one in rows.partition_by("width")]
        return cls(rows["row"].to_list(), series, rows["last_year"].to_list(), (~rows["partial"]).to_list())

    def latest(self, observed: Mask) -> Iterator[list[int]]:
        """For each width, the observed periods up to the latest; and again up to the latest whole one, if it is not."""
        for series in self.series:
            places = [place for place in series if observed[place]]
            whole = [place for place in places if self.is_whole[place]]
            yield from (places[: places.index(last) + 1] for last in dict.fromkeys([*places[-1:], *whole[-1:]]))


def changes(group: int, estimates: Linear, periods: Periods) -> Compared:
    """Every change between two periods of one group, and whether the latest has slowed."""
    observed = estimates.observed
    latest = list(periods.latest(observed))
    comparisons = [
        Comparison("change", now, then, {now: 1, then: -1}, is_earlier=all(now != places[-1] for places in latest))
        for series in periods.series
        for then, now in combinations((place for place in series if observed[place]), 2)
    ]
    for first, second, third in (places[-3:] for places in latest if len(places) > 2):
        # A pool can lack the years between two of them.
        if periods.ends[third] - periods.ends[second] == periods.ends[second] - periods.ends[first]:
            comparisons.append(Comparison("slowing", third, first, {third: 1, second: -2, first: 1}))
    return _compared(group, group, estimates, comparisons)


def gaps(group: int, versus_group: int, gap: Linear, periods: Periods, everyone: Mask) -> Compared:
    """Between two groups in the latest period, and between their changes up to it. `everyone` has the run's periods."""
    comparisons = []
    for *earlier, now in periods.latest(everyone):
        comparisons.append(Comparison("gap", now, now, {now: 1}))
        comparisons += [Comparison("change_gap", now, then, {now: 1, then: -1}) for then in earlier]
    return _compared(group, versus_group, gap, comparisons)


def _compared(group: int, versus_group: int, estimates: Linear, comparisons: list[Comparison]) -> Compared:
    contrasts = np.zeros((len(comparisons), len(estimates.values)))
    for row, comparison in zip(contrasts, comparisons, strict=True):
        row[list(comparison.weights)] = list(comparison.weights.values())
    difference = contrasts @ np.nan_to_num(estimates.values)
    difference[abs(contrasts) @ np.isnan(estimates.values) > 0] = np.nan
    variance = estimates.variance(contrasts)
    is_clear = difference**2 > Z**2 * variance
    in_doubt = is_clear | (np.nan_to_num(estimates.own_share(contrasts)) < MOSTLY_OWN)
    borrowed = in_doubt & ~_own_women_show(difference, estimates, contrasts)
    return Compared(group, versus_group, comparisons, difference, variance, borrowed)


def _own_women_show(difference: Floats, estimates: Linear, contrasts: Floats) -> Mask:
    """A small group's change is mostly the nation's, so it can stand clear of zero though its own women show none.

    The direction is given, so their test is one-sided.
    """
    alone = estimates.unpooled()
    own = contrasts @ np.nan_to_num(alone.values)
    return np.asarray((own * difference > 0) & (own**2 > _ONE_SIDED_Z**2 * alone.variance(contrasts)))
