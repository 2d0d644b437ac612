"""Families of rates, each defined by how one record of a history adds to events and exposure.

Records of one kind, such as second births in 2003 after 27 months, all add the same. So records are tallied by
kind, for cells and for clusters, and one sparse product spreads those tallies over rows and segments.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.summaries import Array
from parityflow.models.variance import Matrix, Summary
from parityflow.transforms.histories import Histories
from parityflow.transforms.records import Records
from parityflow.transforms.sums import Span, packed, unpacked
from parityflow.transforms.timeline import Timeline


class Key(NamedTuple):
    """A whole number that is part of a record's kind. A value beyond `low` or `high` counts as that end."""

    of: Callable[[Records], Array]
    low: int
    high: int


def in_rounds(timeline: Timeline, **keys: Key) -> dict[str, Key]:
    """These keys after `round`, since the surveys of a pool cover different years."""
    return {"round": Key(lambda records: records["round"], 0, timeline.rounds.height - 1), **keys}


@dataclass(frozen=True)
class Source:
    records: Callable[[Histories], Iterable[Records]]
    """Those of each layer."""
    keys: Mapping[str, Key]
    spread: Callable[[pl.LazyFrame], pl.LazyFrame]
    """From `kind` and the keys to `kind`, `row`, `segment`, `events` and `exposure`."""

    @property
    def spans(self) -> list[Span]:
        return [Span(key.low, key.high) for key in self.keys.values()]

    @property
    def kinds(self) -> int:
        return math.prod(span.size for span in self.spans)

    def kind(self, records: Records) -> Array:
        keys = [key for key in self.keys.values() if key.high > key.low]
        values = [key.of(records).clip(key.low, key.high) for key in keys]
        return packed(values, [Span(key.low, key.high) for key in keys]) if keys else np.zeros(records.size, np.int32)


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

    @property
    def width(self) -> int:
        return self.rows * 2 * self.segments


Tally = dict[str, Array]
"""A sparse table of cells or units by kinds: the `kind` of each entry, where each row `starts`, and the amounts."""


def tallies(
    source: Source, histories: Histories, sizes: Mapping[str, int], unasked: bool
) -> Iterator[dict[str, Tally]]:
    """For each layer, a tally by each column in `sizes`. The women are in the order of all of those.

    One by `cell` has `weight`, and counts of `women` and of any `unasked`. One by `unit` has `weight` alone.
    """
    for records in source.records(histories):
        kind, weight = source.kind(records), {"weight": records["weight"]}
        counts = {"women": records["unasked"] == 0, "unasked": records["unasked"]} if unasked else {"women": None}
        yield {
            by: _tally(records[by], size, kind, source.kinds, weight | (counts if by == "cell" else {}))
            for by, size in sizes.items()
        }


def _tally(row: Array, rows: int, kind: Array, kinds: int, amounts: Mapping[str, Array | None]) -> Tally:
    """An amount of None counts the records."""
    if rows * kinds > 2 * len(kind):
        # Few entries would merge, and a product adds those that repeat anyway.
        ones = np.ones(len(kind), np.int8)
        found = {name: ones if amount is None else amount for name, amount in amounts.items()}
        return {"kind": kind, "starts": np.searchsorted(row, np.arange(rows + 1, dtype=row.dtype)), **found}
    place = (row * kinds + kind).astype(np.intp)
    sums = {name: np.bincount(place, amount) for name, amount in amounts.items()}
    occurring = np.flatnonzero(sums["weight"] > 0)
    starts = np.searchsorted(occurring, np.arange(rows + 1) * kinds)
    found = {name: amount[occurring] for name, amount in sums.items()}
    return {"kind": (occurring % kinds).astype(np.int32), "starts": starts, **found}


def as_matrix(tally: Tally, amount: Array, kinds: int) -> Matrix:
    starts = tally["starts"].astype(np.int32)
    return sparse.csr_array((amount, tally["kind"], starts), (len(starts) - 1, kinds))


def spreading(series: Series, source: Source, occurring: Array) -> Matrix:
    """The matrix from kinds to totals as [row, events or exposure, segment]. Only the occurring kinds are filled."""
    kinds = pl.LazyFrame({"kind": occurring, **dict(zip(source.keys, unpacked(occurring, source.spans), strict=True))})
    spread = source.spread(kinds).select("kind", "row", "segment", "events", "exposure").collect()
    kind, row, segment, events, exposure = (column.to_numpy() for column in spread)
    place = row.astype(np.int32) * 2 * series.segments + segment.astype(np.int32)
    amounts = np.concatenate([events, exposure], dtype=np.float64)
    some = np.flatnonzero(amounts)
    where = np.tile(kind.astype(np.int32), 2)[some], np.concatenate([place, place + series.segments])[some]
    return sparse.csr_array((amounts[some], where), shape=(source.kinds, series.width))
