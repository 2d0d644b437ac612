"""A series' events and exposure by group, and tables made from arrays of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.summaries import Array
from parityflow.models.variance import Floats, Matrix, dense_rows, summing
from parityflow.transforms.groups import Grouping
from parityflow.transforms.series import Series, Tally, as_matrix

Table = tuple[str, pl.DataFrame]
AMOUNTS = ("weight", "women", "unasked")
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Totals:
    series: Series
    groups: int
    amounts: Mapping[str, Sequence[Matrix]]
    """For each layer, a sparse matrix with a row for each group. An amount that is all zero may be left out."""

    def array(self, amount: str, groups: slice) -> Floats:
        """[group, layer, row, events or exposure, segment]"""
        series = self.series
        found = np.zeros((series.layers, groups.stop - groups.start, series.width))
        for layer, matrix in enumerate(self.amounts.get(amount, ())):
            dense_rows(matrix, groups.start, groups.stop, found[layer])
        return found.reshape(series.layers, -1, series.rows, 2, series.segments).swapaxes(0, 1)

    def slices(self) -> list[slice]:
        """Few enough groups at a time that their arrays stay small."""
        step = max(_NUMBERS_AT_ONCE // (self.series.layers * self.series.width), 1)
        return [slice(start, min(start + step, self.groups)) for start in range(0, self.groups, step)]


class Adding:
    """Adds the parts' tallies by cell up to the totals of the groups that share an all-women factor."""

    def __init__(self, cells_of_parts: Sequence[Array], grouping: Grouping, factor: str | None) -> None:
        own = grouping.members.filter(pl.col("factor").eq_missing(factor))
        where = own["place"].to_numpy().astype(np.int32), own["cell"].to_numpy()
        self._in_groups = sparse.csr_array(
            (np.ones(own.height), where), (grouping.groups.height, grouping.cells.height)
        )
        self._in_cells = summing(np.concatenate(cells_of_parts), grouping.cells.height)
        # Merging a cell's rows before they are spread pays only where cells recur from part to part.
        if self._in_cells.nnz < 2 * grouping.cells.height:
            self._in_groups, self._in_cells = self._in_groups @ self._in_cells, None

    def totals(self, tallies: Sequence[Tally], spreading: Matrix) -> dict[str, Matrix]:
        """Of each amount, from each part's tally of one layer of one source."""

        def by_group(amounts: Sequence[Array]) -> Matrix:
            first, *others = (as_matrix(*part, spreading.shape[0]) for part in zip(tallies, amounts, strict=True))
            rows = sparse.vstack([first, *others], format="csr") if others else first
            return self._in_groups @ ((rows if self._in_cells is None else self._in_cells @ rows) @ spreading)

        # A sparse product spends its time on places, not values. As one complex number, two amounts share that.
        both = by_group([tally["weight"] + 1j * tally["women"] for tally in tallies])
        found = {"weight": both.real, "women": both.imag}
        if "unasked" in tallies[0]:
            found["unasked"] = by_group([tally["unasked"] for tally in tallies])
        return found


def long(axes: Sequence[pl.DataFrame], keep: Any = None, **values: Any) -> pl.DataFrame:
    """A table from arrays. Each axis has a frame of its labels, and NaN becomes null.

    The labels take a quarter of the memory that they will when `widened`.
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


def widened(table: pl.DataFrame) -> pl.LazyFrame:
    return table.lazy().cast({pl.Categorical: pl.String, pl.Int16: pl.Int64})


def axis(name: str, values: Any) -> pl.DataFrame:
    return pl.DataFrame({name: list(values)}, {name: pl.Int64})
