"""Some groups' totals as arrays, and tables made from arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import PERIOD
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures.measure import Measure
from parityflow.transforms.variance.arrays import Matrix, dense, rows_of
from parityflow.transforms.variance.scores import evaluated

Table = tuple[str, pl.DataFrame]


class Amounts(NamedTuple):
    """A measure's totals as [group, progression, row, events or exposure, segment], counted three ways."""

    weight: Floats
    women: Floats
    """Unweighted."""
    all_women: Floats
    """Unweighted, with the never-married women whom an all-women factor implies."""


@dataclass(frozen=True)
class Batch:
    """Few enough groups that their arrays stay small."""

    analysis: Analysis
    groups: slice
    measures: Mapping[str, Measure]
    totals: Mapping[str, Mapping[str, Matrix]]
    """By measure and amount, with a row for each group and progression."""
    errors: Mapping[str, Floats]
    """By measure, as [group, progression, row and estimate]."""
    coverage: pl.DataFrame
    """The ages of every group's women, by period."""

    @property
    def labels(self) -> pl.DataFrame:
        return self.analysis.grouping.groups[self.groups]

    @property
    def periods(self) -> pl.DataFrame:
        return self.analysis.timeline.periods

    @property
    def axes(self) -> list[pl.DataFrame]:
        return [self.labels, self.periods.select(PERIOD)]

    @property
    def lacks_factor(self) -> Array:
        return self.analysis.grouping.lacks_factor[self.groups]

    def array(self, name: str, amount: str = "weight") -> Floats:
        measure = self.measures[name]
        rows = rows_of(self.totals[name][amount], measure.tables * self.groups.start, measure.tables * self.groups.stop)
        return dense(rows).reshape(-1, *measure.shape)

    def amounts(self, name: str) -> Amounts:
        women = self.array(name, "women")
        implied = self.array(name, "implied") if "implied" in self.totals[name] else 0
        return Amounts(self.array(name), women, women + implied)

    def estimates(self, name: str) -> Floats:
        """[group, progression, row, estimate], by the measure's own formula."""
        formula = self.measures[name].formula
        assert formula
        return evaluated(formula, self.array(name))

    def by_group_and_period(self, of_coverage: pl.Expr) -> Array:
        return self.coverage.select(of_coverage).to_numpy().reshape(-1, self.periods.height)[self.groups]

    def se(self, name: str, *shape: int) -> Floats:
        """The errors, with this shape for each group. They are NaN if none were asked for."""
        if name not in self.errors:
            return np.full((self.labels.height, *shape), np.nan)
        return self.errors[name][self.groups].reshape(-1, *shape)


def long(axes: Sequence[pl.DataFrame], keep: Any = None, **values: Any) -> pl.DataFrame:
    """A table from arrays. Each axis has a frame of its labels, and NaN becomes null.

    The labels are held in narrow types, which take a quarter of the memory of the published ones.
    """
    shape = tuple(axis.height for axis in axes)
    kept = np.flatnonzero(np.broadcast_to(True if keep is None else keep, shape))
    columns, rest = [], kept.astype(np.uint32)
    for position, labels in enumerate(axes):
        stride = math.prod(shape[position + 1 :])
        place = rest // stride
        rest -= place * stride
        columns += labels.cast({pl.String: pl.Categorical, pl.Int64: pl.Int16})[pl.Series(place)].get_columns()
    for name, value in values.items():
        columns.append(pl.Series(name, np.broadcast_to(value, shape).take(kept), nan_to_null=True))
    return pl.DataFrame(columns)


def axis(name: str, values: Any) -> pl.DataFrame:
    return pl.DataFrame({name: list(values)})
