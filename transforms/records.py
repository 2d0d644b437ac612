"""Rows of arrays that copy nothing until it is read."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from parityflow.models.summaries import Array

NEVER = 999_912
"""Stands for a null. As the date of an event that did not happen, it follows every other on either clock."""


class Records:
    """Columns of one length. Any that they lack is taken on first use from where the rows came from."""

    def __init__(self, size: int, inherit: Callable[[str], Array], **columns: Array) -> None:
        self.size, self._inherit, self._columns = size, inherit, columns

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = self._inherit(name)
        return self._columns[name]

    def with_columns(self, **columns: Array) -> "Records":
        return Records(self.size, self.__getitem__, **columns)

    def take(self, rows: Array) -> "Records":
        # `clip` skips the check of bounds, which costs as much as the copy.
        return Records(len(rows), lambda name: self[name].take(rows, mode="clip"))

    def where(self, fits: Array) -> "Records":
        return self if fits.all() else self.take(np.flatnonzero(fits))


def as_records(table: pl.DataFrame) -> Records:
    def column(name: str) -> Array:
        return (table[name].fill_null(NEVER) if table[name].has_nulls() else table[name]).to_numpy()

    return Records(table.height, column)


def stacked(parts: Sequence[Records]) -> Records:
    """One below the other."""
    if len(parts) == 1:
        return parts[0]
    return Records(sum(part.size for part in parts), lambda name: np.concatenate([part[name] for part in parts]))
