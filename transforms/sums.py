"""Sums by whole-number keys. Keys here span few values, so a table of all their crosses beats hashing or sorting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from parityflow.models.variance import Indices

_SPARSEST = 16


def numbered(keys: Sequence[Any]) -> tuple[Indices, Indices]:
    """The number of each row's cross of keys, in their sorted order, and the place of one row for each number."""
    rows = len(keys[0])
    spans = [(key, int(key.min()), int(key.max())) for key in keys] if rows else []
    spans = [(key, low, high - low + 1) for key, low, high in spans if high > low]
    space = int(np.prod([size for _, _, size in spans], dtype=object))
    code = np.zeros(rows, np.int32 if space < 2**31 else np.int64)
    for key, low, size in spans:
        code *= size
        np.add(code, key - low, out=code, casting="unsafe")
    if space > _SPARSEST * rows + 100_000:
        _, example, number = np.unique(code, return_index=True, return_inverse=True)
        return number, example
    code = code.astype(np.intp)
    table = np.full(space, -1, np.int32)
    table[code] = np.arange(rows, dtype=np.int32)
    occurring = np.flatnonzero(table >= 0)
    example = table[occurring].astype(np.intp)
    table[occurring] = np.arange(len(occurring), dtype=np.int32)
    return table.take(code).astype(np.intp), example


def sum_by(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """One row per cross of keys, with the sums of the other columns and the number of `rows`."""
    number, example = numbered([rows[key].to_numpy() for key in keys])
    sums = {c.name: np.bincount(number, c.to_numpy(), len(example)).astype(float) for c in rows.drop(keys)}
    return rows.select(keys)[example].with_columns(**sums, rows=np.bincount(number, minlength=len(example)))
