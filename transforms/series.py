"""Families of rates, each defined by how one record of a history adds to events and exposure.

Records of one kind, such as second births in 2003 after 27 months, all add the same. So records are summed by
kind, for groups and for clusters, and one sparse product spreads those sums over rows and segments.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.variance import Indices, Matrix, Summary
from parityflow.transforms.histories import Histories
from parityflow.transforms.sums import numbered, sum_by


@dataclass(frozen=True)
class Source:
    records: Callable[[Histories], pl.LazyFrame]
    keys: Mapping[str, pl.Expr]
    """Whole numbers that, with `round`, make up a record's kind."""
    spread: Callable[[pl.LazyFrame], pl.LazyFrame]
    """From `kind`, `round` and the keys to `kind`, `row`, `segment`, `events` and `exposure`."""

    @property
    def kind(self) -> list[str]:
        return ["round", *self.keys]


@dataclass(frozen=True)
class Series:
    name: str
    rows: int
    segments: int
    sources: Sequence[Source]
    summary: Summary | None = None
    """The estimates that get sampling errors."""
    progressions: Sequence[int] = ()
    """Where given, each of these has totals of its own, and they are the series' layers."""

    @property
    def layers(self) -> int:
        return len(self.progressions) or 1


@dataclass(frozen=True)
class Sums:
    """One source's records in one part of a survey."""

    kinds: pl.DataFrame
    by_cell: pl.DataFrame
    """`cell`, `layer` and the kind's keys, with `weight` and counts of `women` and of `unasked` women."""
    by_unit: Matrix | None
    """Weights, with a row for each layer and unit, and a column for each of `kinds`."""


def summed(series: Series, source: Source, histories: Histories, cell_of: Indices, by_unit: bool) -> Sums:
    """`cell_of` gives each unit's cell."""
    keys = {name: key.cast(pl.Int32) for name, key in source.keys.items()}
    carried = ["unit", "round", "weight", "^unasked$", *(["layer"] if series.progressions else [])]
    rows = source.records(histories).select(*carried, **keys).collect(engine="in-memory")
    kind, example = numbered([rows[key].to_numpy() for key in source.kind])
    kinds, unit = rows.select(source.kind)[example], rows["unit"].to_numpy()
    layer = rows["layer"].to_numpy() if series.progressions else np.zeros(rows.height, np.int16)

    amounts = rows.select("weight", "^unasked$")
    if "unasked" in amounts:
        amounts = amounts.with_columns(women=pl.col("unasked") == 0)
    cells = sum_by(amounts.with_columns(cell=cell_of.take(unit), layer=layer, kind=kind), ["cell", "layer", "kind"])
    counts = {} if "unasked" in amounts else {"women": pl.col("rows").cast(pl.Float64), "unasked": 0.0}
    by_cell = (
        cells.with_columns(**counts).select("cell", "layer", "weight", "women", "unasked").hstack(kinds[cells["kind"]])
    )
    if not by_unit:
        return Sums(kinds, by_cell, None)
    place = layer.astype(np.int32) * len(cell_of) + unit.astype(np.int32)
    return Sums(
        kinds, by_cell, _matrix(place, kind, rows["weight"].to_numpy(), series.layers * len(cell_of), kinds.height)
    )


def _matrix(row: Indices, column: Indices, values: np.ndarray, rows: int, columns: int) -> Matrix:
    if rows * columns <= 3 * len(values):
        sums = np.bincount(row * np.intp(columns) + column, values, rows * columns)
        return sparse.csr_array(sums.reshape(rows, columns))
    # Few entries repeat, and a product adds those anyway, so the sort that would merge them is skipped.
    entries = sparse.coo_array((values, (row, column.astype(np.int32))), shape=(rows, columns))
    entries.has_canonical_format = True
    return entries.tocsr()


def spreading(series: Series, source: Source, kinds: pl.DataFrame) -> Matrix:
    """The matrix from kinds to totals as [row, events or exposure, segment]."""
    numbered_kinds = kinds.lazy().with_row_index("kind")
    spread = source.spread(numbered_kinds).select("kind", "row", "segment", "events", "exposure").collect()
    kind, row, segment, events, exposure = (column.to_numpy() for column in spread)
    place = row.astype(np.int32) * 2 * series.segments + segment.astype(np.int32)
    amounts = np.concatenate([events, exposure], dtype=np.float64)
    some = np.flatnonzero(amounts)
    where = np.tile(kind.astype(np.int32), 2)[some], np.concatenate([place, place + series.segments])[some]
    return sparse.csr_array((amounts[some], where), shape=(kinds.height, series.rows * 2 * series.segments))
