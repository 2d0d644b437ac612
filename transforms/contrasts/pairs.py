"""Which estimates are set against which."""

from itertools import combinations

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Indices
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


def pairs(analysis: Analysis) -> Indices:
    """A line for each contrast: the place of its group and of its contrasted period, and then those of `versus`.

    In each group the latest period meets every earlier one. In the latest, the groups of a dimension meet each other.
    Where they are many, each meets the total instead, so that the lines grow no faster than the groups.
    """
    groups = analysis.grouping.groups.with_row_index("place")
    between: list[tuple[int, int]] = []
    for (dimension,), members in groups[1:].partition_by("dimension", as_dict=True).items():
        if members.height <= MOST_GROUPS_IN_PAIRS or dimension == SONS:
            between += [(later, earlier) for earlier, later in combinations(members["place"], 2)]
        else:
            between += [(place, 0) for place in members["place"]]
    lines = []
    for periods in contrasted_periods(analysis).with_row_index("place").partition_by("width"):
        *earlier, latest = periods.sort("first_year")["place"]
        lines += [(group, latest, group, period) for group in groups["place"] for period in earlier]
        lines += [(group, latest, versus, latest) for group, versus in between]
    return np.array(sorted(lines), np.intp).reshape(-1, 4)
