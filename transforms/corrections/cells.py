"""What the rule works on: one group's spells and women, summed into cells.

A cell is all the spells, or all the women, that agree in their keys. Its weight in each replicate is all that the rule
ever takes of them, so a survey of any size comes down to some thousands of cells.

    keys of both     survey_number         which survey of a pool
                     from_year, to_year    the first and last year in which she counts
    of a woman       born_month            her birth, on the run's clock
    of a spell       progression           its place in CHAINED
                     cohort, age_group     her year of birth, and her five-year age group at the interview
                     year_a, age_at_a      the year of A, and her age then
                     year_b, had_b         the year of B, and whether it happened. A date that is lost leaves a null
                     usable                no date is lost
                     enters                it counts in a risk set. A premarital first birth is usable, yet does not
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import CHAINED
from parityflow.transforms.variance.arrays import adding

# In every array too, a progression is its place in CHAINED: marriage, the first birth in it, 0_to_1, 1_to_2 and so on.
MARRIAGE, FIRST_IN_MARRIAGE, FIRST_BIRTH = map(CHAINED.index, ("birth_to_marriage", "marriage_to_1", "0_to_1"))
FROM_OWN_BIRTH = [MARRIAGE, FIRST_BIRTH]
FROM_A_BIRTH = slice(CHAINED.index("1_to_2"), None)


@dataclass(frozen=True)
class Cells:
    keys: pl.DataFrame
    weights: Floats
    """[cell, replicate]"""

    @property
    def numbered(self) -> pl.DataFrame:
        return self.keys.with_row_index("cell")

    @property
    def total(self) -> Floats:
        """[replicate]"""
        return np.asarray(self.weights.sum(axis=0))

    def where(self, fits: pl.Expr) -> "Cells":
        kept = self.keys.select(fits.fill_null(False)).to_series()
        return self if kept.all() else Cells(self.keys.filter(kept), self.weights[kept.to_numpy()])

    def summed(self, rows: pl.DataFrame, axes: Mapping[str, range]) -> Floats:
        """[*axes, replicate]: each row adds the weight of its `cell` at the place that its other columns name."""
        shape = tuple(map(len, axes.values()))
        places = np.ravel_multi_index(
            [rows[name].to_numpy().astype(np.intp) - axes[name].start for name in axes], shape
        )
        sums = adding(rows["cell"].to_numpy(), np.asarray(places), len(self.weights), math.prod(shape)) @ self.weights
        return np.asarray(sums).reshape(*shape, self.weights.shape[1])


class GroupCells(NamedTuple):
    spells: Cells
    women: Cells
    """With the never-married whom an all-women factor implies."""
    respondents: Cells
    """Those who were asked, each counted as one."""
    respondents_weights: Cells
    """The same women, each counted by her weight."""
    squared_weights: Cells

    def of_survey(self, number: int) -> "GroupCells":
        return GroupCells(*(cells.where(pl.col("survey_number") == number) for cells in self))

    def without_replicates(self) -> "GroupCells":
        return GroupCells(*(Cells(cells.keys, cells.weights[:, :1].copy()) for cells in self))

    @property
    def mean_weight(self) -> Floats:
        """[replicate]. Weights are divided by it wherever they stand for a number of women or events."""
        count = self.respondents.total
        return np.where(count > 0, quotient(self.respondents_weights.total, count), 1)

    @property
    def weight_per_woman(self) -> float:
        """The sum of the squared weights over their sum. Amounts divided by it vary as counts do (Kish 1965)."""
        weights = self.respondents_weights.total[0]
        return float(self.squared_weights.total[0] / weights) if weights else 1.0

    @property
    def in_sets(self) -> Mask:
        """Which sets of clusters hold any of the women."""
        count = self.respondents.total
        return np.asarray(count[1:] < count[0])


def quotient(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))
