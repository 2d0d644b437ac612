"""Events and exposure by cluster.

Many records share a pattern, and add the same to every total. So the records are counted by pattern, each pattern's
events and exposure are worked out once, and the product of those two sparse matrices gives the totals.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.schemas.arrays import Array
from parityflow.transforms.variance.arrays import Matrix, rows_of

_LARGEST_TABLE = 20_000_000


@dataclass(frozen=True)
class ClusterTotals:
    """Totals with a row for each owner, such as a cluster. They are kept as two factors, which are far smaller."""

    counts: Matrix
    """[owner, pattern]"""
    per_pattern: Matrix
    """[pattern, total]. The totals are laid out as [row, events or exposure, segment]."""

    def of_owners(self, start: int, stop: int) -> Matrix:
        return rows_of(self.counts, start, stop) @ self.per_pattern

    def added_by(self, summing: Matrix) -> Matrix:
        return (summing @ self.counts) @ self.per_pattern


class PatternCounts:
    """Records sorted into patterns. Any amount that they carry, such as a weight, then gives totals."""

    def __init__(
        self,
        fields: pl.DataFrame,
        owner: Array,
        events_and_exposure: Callable[[pl.LazyFrame], pl.LazyFrame],
        shape: tuple[int, int, int],
    ) -> None:
        """`fields` holds each record's pattern as whole numbers, and `shape` counts the owners, rows and segments.

        `events_and_exposure` takes one line for each `pattern`, with its fields. It gives a line for each `row` and
        `segment` to which the pattern adds `events` or `exposure`.
        """
        owners, rows, segments = shape
        pattern, patterns = _numbered(fields)
        self._order = np.argsort(owner, kind="stable") if (owner[1:] < owner[:-1]).any() else slice(None)
        self._pattern = pattern[self._order]
        self._starts = np.searchsorted(owner[self._order], np.arange(owners + 1, dtype=owner.dtype)).astype(np.int32)
        self._per_pattern = _as_matrix(events_and_exposure(patterns.lazy()), patterns.height, rows, segments)

    def totals(self, amount: Array) -> ClusterTotals:
        entries = np.ascontiguousarray(amount[self._order], np.float64), self._pattern, self._starts
        counts = sparse.csr_array(entries, shape=(len(self._starts) - 1, self._per_pattern.shape[0]))
        # A product adds an owner's records of one pattern anyway, so they are summed first only where they are many.
        is_crowded = counts.nnz > math.prod(counts.shape)
        return ClusterTotals(sparse.csr_array(counts.toarray()) if is_crowded else counts, self._per_pattern)


def _numbered(fields: pl.DataFrame) -> tuple[Array, pl.DataFrame]:
    """Each record's pattern as a number from 0, and one line for each `pattern`."""
    ranges = [(column, int(column.min()), int(column.max())) for column in fields if len(column)]  # type: ignore[arg-type]
    size = math.prod(high - low + 1 for _, low, high in ranges)
    if size > _LARGEST_TABLE:
        patterns = fields.unique(maintain_order=True).with_row_index("pattern").cast({"pattern": pl.Int32})
        return fields.join(patterns, on=fields.columns, maintain_order="left")["pattern"].to_numpy(), patterns
    # The fields span few values, so a table of all their crosses is quicker than hashing.
    place = np.zeros(fields.height, np.int32)
    for column, low, high in ranges:
        if high > low:
            place *= high - low + 1
            place += column.to_numpy().astype(np.int32, copy=False) - low
    table, where = np.full(size, -1, np.int32), place.astype(np.intp)
    table[where] = np.arange(fields.height, dtype=np.int32)
    occurring = np.flatnonzero(table >= 0)
    patterns = fields[pl.Series(table[occurring])].with_row_index("pattern")
    table[occurring] = np.arange(len(occurring))
    return table.take(where), patterns


def _as_matrix(lines: pl.LazyFrame, patterns: int, rows: int, segments: int) -> Matrix:
    collected = lines.select("pattern", "row", "segment", "events", "exposure").collect(engine="in-memory")
    pattern, row, segment, events, exposure = (column.to_numpy() for column in collected)
    place = row.astype(np.int32) * 2 * segments + segment.astype(np.int32)
    amounts = np.concatenate([events, exposure], dtype=np.float64)
    some = np.flatnonzero(amounts)
    where = np.tile(pattern.astype(np.int32), 2)[some], np.concatenate([place, place + segments])[some]
    return sparse.csr_array((amounts[some], where), shape=(patterns, rows * 2 * segments))
