"""Which estimates are set against which."""

from itertools import combinations

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.survey import SONS
from parityflow.transforms.analysis import Analysis

MOST_GROUPS_IN_PAIRS = 12


def contrasted_periods(analysis: Analysis) -> pl.DataFrame:
    """The periods wider than a year, or else the single years, each with its `row` in the timeline."""
    width = pl.col("width")
    periods = analysis.timeline.periods.with_row_index("row").with_columns(
        width=pl.col("last_year") - pl.col("first_year")
    )
    if "rolling" in periods:
        periods = periods.filter(~pl.col("rolling"))
    return periods.filter((width > 0) | (width.max() == 0))


def changes(analysis: Analysis) -> Indices:
    """A line for each change over time: the places of the latest contrasted period and of an earlier one."""
    lines = []
    for periods in contrasted_periods(analysis).with_row_index("place").partition_by("width"):
        *earlier, latest = periods.sort("first_year")["place"]
        lines += [(latest, period) for period in earlier]
    return np.array(lines, np.intp).reshape(-1, 2)


def pairs(analysis: Analysis) -> Indices:
    """A line for each contrast: the place of its group and of its contrasted period, and then those of `versus`.

    In each group the latest period meets every earlier one. In the latest, the groups of a dimension meet each other.
    """
    groups, periods = range(analysis.grouping.groups.height), contrasted_periods(analysis).with_row_index("place")
    latest = periods.filter(pl.col("last_year") == pl.max("last_year").over("width"))["place"]
    lines = [(group, last, group, earlier) for last, earlier in changes(analysis).tolist() for group in groups]
    lines += [
        (group, last, versus, last) for group, versus in groups_compared(analysis.grouping.groups) for last in latest
    ]
    return np.array(sorted(lines), np.intp).reshape(-1, 4)


def pairs_of_changes(analysis: Analysis) -> Indices:
    """The same for the contrasts of two groups' changes, with the place of a change where `pairs` has a period."""
    count = len(changes(analysis))
    lines = [
        (group, change, versus, change)
        for group, versus in groups_compared(analysis.grouping.groups)
        for change in range(count)
    ]
    return np.array(sorted(lines), np.intp).reshape(-1, 4)


def with_changes(by_period: Floats, analysis: Analysis) -> Floats:
    """From [any, contrasted period, ...] to the same with the changes after the periods."""
    latest, earlier = changes(analysis).T
    return np.concatenate([by_period, by_period[:, latest] - by_period[:, earlier]], axis=1)


def every_pair(analysis: Analysis) -> Indices:
    """The `pairs`, and then the `pairs_of_changes`, with places as `with_changes` has them."""
    periods = contrasted_periods(analysis).height
    return np.vstack([pairs(analysis), pairs_of_changes(analysis) + np.array([0, periods, 0, periods])])


def groups_compared(groups: pl.DataFrame) -> list[tuple[int, int]]:
    """Where a dimension has many groups, each meets the total, so that the pairs grow no faster than the groups."""
    compared = []
    groups = groups.with_row_index("place")
    for (dimension,), members in groups[1:].partition_by("dimension", as_dict=True).items():
        if members.height <= MOST_GROUPS_IN_PAIRS or dimension == SONS:
            compared += [(later, earlier) for earlier, later in combinations(members["place"], 2)]
        else:
            compared += [(place, 0) for place in members["place"]]
    return compared
