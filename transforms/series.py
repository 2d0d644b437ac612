"""Families of rates, each defined by how one record of a history adds to events and exposure.

Records of one kind, such as second births in 2003 after 27 months, all add the same. So records are summed by
kind, for groups or for clusters, and one sparse product spreads those sums over rows and segments.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.variance import Indices, Matrix, Summary
from parityflow.transforms.histories import Histories


@dataclass(frozen=True)
class Source:
    records: Callable[[Histories], pl.DataFrame]
    keys: Mapping[str, pl.Expr]
    """Whole numbers that make up a record's kind."""
    spread: Callable[[pl.LazyFrame], pl.LazyFrame]
    """From `kind`, `round` and the keys to `kind`, `row`, `segment`, `events` and `exposure`."""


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


def records(series: Series, source: Source, histories: Histories) -> pl.LazyFrame:
    layer = pl.lit(0, pl.Int16)
    if series.progressions:
        places = np.zeros(max(series.progressions) + 1, np.int16)
        places[list(series.progressions)] = range(series.layers)
        layer = pl.lit(pl.Series(places)).gather(pl.col("progression"))
    keys = {name: key.cast(pl.Int32) for name, key in source.keys.items()}
    return source.records(histories).lazy().select("unit", "round", "weight", "count", layer=layer, **keys)


def spreading(series: Series, source: Source, rows: pl.DataFrame) -> tuple[Indices, Matrix]:
    """Each row's kind, and the matrix from kinds to totals as [row, events or exposure, segment]."""
    keys = ["round", *source.keys]
    code, space = np.zeros(rows.height, np.intp), 1
    for key in keys:
        values = rows[key].to_numpy()
        low, high = (int(values.min()), int(values.max())) if rows.height else (0, 0)
        if high > low:
            code *= high - low + 1
            code += values - low
            space *= high - low + 1
    # A table of all possible kinds finds the ones that occur far faster than sorting would.
    example = np.full(space, -1, np.intp)
    example[code] = np.arange(rows.height)
    occurs = example >= 0
    kinds = rows.select(keys)[example[occurs]].with_row_index("kind")

    spread = source.spread(kinds.lazy()).select("kind", "row", "segment", "events", "exposure").collect()
    kind, row, segment, events, exposure = (column.to_numpy() for column in spread)
    place = row.astype(np.intp) * 2 * series.segments + segment
    amounts = np.concatenate([events, exposure], dtype=np.float64)
    some = np.flatnonzero(amounts)
    where = np.tile(kind, 2)[some], np.concatenate([place, place + series.segments])[some]
    matrix = sparse.csr_array((amounts[some], where), shape=(kinds.height, series.rows * 2 * series.segments))
    return (np.cumsum(occurs) - 1)[code], matrix
