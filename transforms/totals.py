"""A series' events and exposure by group, and tables made from arrays of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.variance import Floats, Matrix
from parityflow.transforms.groups import Grouping
from parityflow.transforms.histories import Histories
from parityflow.transforms.series import Series, Source, records, spreading

AMOUNTS = ("weight", "women", "all_women")
_NUMBERS_AT_ONCE = 5_000_000


def by_kind(series: Series, source: Source, histories: Histories) -> pl.LazyFrame:
    """One row per unit and kind of record. Those of a file's parts can be added."""
    count = pl.col("count")
    sums = {"weight": pl.sum("weight"), "women": count.clip(0).sum(), "all_women": count.abs().sum()}
    return records(series, source, histories).group_by("unit", "round", "layer", *source.keys).agg(**sums)


@dataclass(frozen=True)
class Totals:
    """Each amount is sparse, with a row for each group and layer."""

    series: Series
    amounts: Mapping[str, Matrix]

    @property
    def groups(self) -> int:
        return int(self.amounts["weight"].shape[0]) // self.series.layers

    def array(self, amount: str, groups: slice) -> Floats:
        """[group, layer, row, events or exposure, segment]"""
        layers = self.series.layers
        rows = self.amounts[amount][groups.start * layers : groups.stop * layers]
        return np.asarray(rows.toarray().reshape(-1, layers, self.series.rows, 2, self.series.segments))

    def slices(self) -> Iterator[slice]:
        """Few enough groups at a time that their arrays stay small."""
        step = max(_NUMBERS_AT_ONCE // (self.series.layers * self.amounts["weight"].shape[1]), 1)
        return (slice(start, min(start + step, self.groups)) for start in range(0, self.groups, step))


def totals(series: Series, tallies: Mapping[str | None, Sequence[pl.DataFrame]], grouping: Grouping) -> Totals:
    """`tallies` holds, for each all-women factor, the sums by kind of each of the series' sources."""
    shape = grouping.groups.height * series.layers, series.rows * 2 * series.segments
    amounts: dict[str, Matrix] = {amount: sparse.csr_array(shape) for amount in AMOUNTS}
    for factor, by_source in tallies.items():
        places = [grouping.places(dimension) for dimension in grouping.survey.dimensions if dimension.factor == factor]
        for source, tally in zip(series.sources, by_source, strict=True):
            kind, matrix = spreading(series, source, tally)
            unit, layer = tally["unit"].to_numpy(), tally["layer"].to_numpy()
            for amount in AMOUNTS if factor else AMOUNTS[:2]:
                values, size = tally[amount].to_numpy(), (shape[0], matrix.shape[0])
                parts = [sparse.csr_array((values, (of[unit] * series.layers + layer, kind)), size) for of in places]
                spread = sum(parts[1:], parts[0]) @ matrix
                for name in [amount, "all_women"] if amount == "women" and not factor else [amount]:
                    amounts[name] = amounts[name] + spread
    return Totals(series, amounts)


def long(axes: Sequence[pl.DataFrame], keep: Any = None, **values: Any) -> pl.DataFrame:
    """A table from arrays. Each axis has a frame of its labels, and NaN becomes null."""
    shape = tuple(axis.height for axis in axes)
    places = np.nonzero(np.broadcast_to(True if keep is None else keep, shape))
    columns = [column for axis, place in zip(axes, places, strict=True) for column in axis[place]]
    for name, value in values.items():
        columns.append(pl.Series(name, np.broadcast_to(value, shape)[places], nan_to_null=True))
    return pl.DataFrame(columns)


def axis(name: str, values: Any) -> pl.DataFrame:
    return pl.DataFrame({name: list(values)}, {name: pl.Int64})
