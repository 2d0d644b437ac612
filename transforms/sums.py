"""Sums by whole-number keys. Keys here span few values, so a table of all their crosses beats hashing or sorting."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Indices = NDArray[np.intp]
_SPARSEST = 16


class _Packed(NamedTuple):
    code: Indices
    lows: list[int]
    sizes: list[int]


def _packed(keys: Sequence[Any]) -> _Packed | None:
    """Each row's place in the table of all crosses. None if that table would be mostly empty."""
    rows = len(keys[0])
    lows = [int(key.min()) if rows else 0 for key in keys]
    sizes = [int(key.max()) - low + 1 if rows else 1 for key, low in zip(keys, lows, strict=True)]
    if math.prod(sizes) > min(_SPARSEST * rows + 100_000, 2**31 - 1):
        return None
    code = np.zeros(rows, np.int32)
    for key, low, size in zip(keys, lows, sizes, strict=True):
        if size > 1:
            code *= size
            np.add(code, key, out=code, casting="unsafe")
            code -= low
    return _Packed(code.astype(np.intp), lows, sizes)


def numbered(keys: Sequence[Any]) -> tuple[Indices, Indices]:
    """The number of each row's cross of keys, in their sorted order, and the place of one row for each number."""
    if (packed := _packed(keys)) is None:
        # Numbering the first keys closes their gaps, and so shrinks the table.
        first = numbered(keys[:-1])[0] if keys[1:] else 0
        last = keys[-1].astype(np.int64) - keys[-1].min()
        _, example, number = np.unique(first * (last.max() + 1) + last, return_index=True, return_inverse=True)
        return number, example
    table = np.full(math.prod(packed.sizes), -1, np.intp)
    table[packed.code] = np.arange(len(packed.code))
    occurring = np.flatnonzero(table >= 0)
    example = table[occurring]
    table[occurring] = np.arange(len(occurring))
    return table.take(packed.code), example


def sum_by(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """One row per cross of keys, with the sums of the other columns and the number of `rows`."""
    amounts = rows.drop(keys).cast(pl.Float64)
    if (packed := _packed([rows[key].to_numpy() for key in keys])) is None:
        return rows.with_columns(amounts).group_by(keys).agg(pl.all().sum(), rows=pl.len().cast(pl.Int64))
    counts = np.bincount(packed.code)
    occurring = np.flatnonzero(counts)
    places = zip(keys, np.unravel_index(occurring, packed.sizes), packed.lows, strict=True)
    return pl.DataFrame(
        [
            *(pl.Series(key, place + low).cast(rows.schema[key]) for key, place, low in places),
            *(pl.Series(c.name, np.bincount(packed.code, c.to_numpy())[occurring], pl.Float64) for c in amounts),
            pl.Series("rows", counts[occurring]),
        ]
    )


def known_sum(column: str) -> pl.Expr:
    """The sum, or null where the amounts are unknown: Polars would call that zero."""
    return pl.when(pl.col(column).null_count() == 0).then(pl.sum(column))
