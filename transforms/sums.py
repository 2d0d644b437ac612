"""Sums by whole-number keys. Keys here span few values, so a table of all their crosses beats hashing or sorting."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.models.summaries import Array

_SPARSEST = 16


class Span(NamedTuple):
    low: int
    high: int

    @property
    def size(self) -> int:
        return self.high - self.low + 1


def packed(keys: Sequence[Array], spans: Sequence[Span]) -> Array:
    """Each row's place in the table of all crosses of the keys, which lie within their spans."""
    code, offset = keys[0].astype(np.int32), spans[0].low
    for key, span in zip(keys[1:], spans[1:], strict=True):
        if span.size > 1:
            code *= span.size
            np.add(code, key, out=code, casting="unsafe")
            offset = offset * span.size + span.low
    # A sum that overflowed on the way wraps back here.
    code -= np.int64(offset).astype(np.int32)
    return code


def unpacked(codes: Array, spans: Sequence[Span]) -> list[Array]:
    places = np.unravel_index(codes, [span.size for span in spans])
    return [(place + span.low).astype(np.int32) for place, span in zip(places, spans, strict=True)]


def _spans(keys: Sequence[Array]) -> list[Span] | None:
    """None if the table of all crosses would be mostly empty."""
    rows = len(keys[0])
    spans = [Span(int(key.min()), int(key.max())) if rows else Span(0, 0) for key in keys]
    return spans if math.prod(span.size for span in spans) <= min(_SPARSEST * rows + 100_000, 2**31 - 1) else None


def numbered(keys: Sequence[Array]) -> tuple[Array, Array]:
    """The number of each row's cross of keys, in their sorted order, and the place of one row for each number."""
    if (spans := _spans(keys)) is None:
        # Numbering the first keys closes their gaps, and so shrinks the table.
        first = numbered(keys[:-1])[0].astype(np.int64) if keys[1:] else 0
        last = keys[-1].astype(np.int64) - keys[-1].min()
        _, example, number = np.unique(first * (last.max() + 1) + last, return_index=True, return_inverse=True)
        return number.astype(np.int32), example
    code = packed(keys, spans).astype(np.intp)
    table = np.full(math.prod(span.size for span in spans), -1, np.int32)
    table[code] = np.arange(len(code), dtype=np.int32)
    occurring = np.flatnonzero(table >= 0)
    one_of_each = table[occurring]
    table[occurring] = np.arange(len(occurring))
    return table.take(code), one_of_each


def sum_by(keys: Mapping[str, Array], amounts: Mapping[str, Array]) -> dict[str, Array]:
    """Each cross of keys that occurs, with the sums of the amounts and its number of `rows`."""
    columns = list(keys.values())
    spans = _spans(columns)
    code, example = (packed(columns, spans), None) if spans else numbered(columns)
    code = code.astype(np.intp)
    counts = np.bincount(code)
    occurring = np.flatnonzero(counts)
    crosses = unpacked(occurring, spans) if spans else [key[example] for key in columns]
    sums = {name: np.bincount(code, amount)[occurring].astype(np.float64) for name, amount in amounts.items()}
    return dict(zip(keys, crosses, strict=True)) | sums | {"rows": counts[occurring]}


def known_sum(column: str) -> pl.Expr:
    """The sum, or null where the amounts are unknown: Polars would call that zero."""
    return pl.when(pl.col(column).null_count() == 0).then(pl.sum(column))
