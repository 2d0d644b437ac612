"""A series' events and exposure by group, and tables made from arrays of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.models.variance import Floats, Indices, Matrix
from parityflow.transforms.groups import Grouping
from parityflow.transforms.series import Series, Source, spreading
from parityflow.transforms.sums import numbered

AMOUNTS = ("weight", "women", "unasked")
_NUMBERS_AT_ONCE = 5_000_000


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


class Spreading(NamedTuple):
    """All the kinds of one source's records in a survey, and what each adds."""

    kinds: pl.DataFrame
    matrix: Matrix

    def places(self, rows: pl.DataFrame) -> Indices:
        both = pl.concat([self.kinds, rows.select(self.kinds.columns)])
        return numbered([column.to_numpy() for column in both])[0][self.kinds.height :]


def spread_of(series: Series, source: Source, tallies: Sequence[pl.DataFrame]) -> Spreading:
    rows = pl.concat(tally.select(source.kind) for tally in tallies)
    kinds = rows[numbered([column.to_numpy() for column in rows])[1]]
    return Spreading(kinds, spreading(series, source, kinds))


def totals(
    series: Series,
    tallies: Sequence[Mapping[str | None, pl.DataFrame]],
    spreads: Sequence[Spreading],
    grouping: Grouping,
) -> Totals:
    """`tallies` holds, for each source and all-women factor, the sums by cell and kind."""
    height = grouping.groups.height * series.layers
    amounts: dict[str, Matrix] = dict.fromkeys(AMOUNTS, sparse.csr_array((height, series.rows * 2 * series.segments)))
    for by_factor, spread in zip(tallies, spreads, strict=True):
        for factor, tally in by_factor.items():
            # From cells to groups, within each layer.
            own = grouping.members.filter(pl.col("factor").eq_missing(factor))
            ones = np.ones(own.height), (own["place"].to_numpy(), own["cell"].to_numpy())
            members = sparse.csr_array(ones, shape=(grouping.groups.height, grouping.cells.height))
            adding = sparse.kron(members, sparse.eye_array(series.layers), format="csr")
            where = tally["cell"].to_numpy() * series.layers + tally["layer"].to_numpy(), spread.places(tally)
            for amount in AMOUNTS if factor else AMOUNTS[:2]:
                by_cell = sparse.csr_array((tally[amount].to_numpy(), where), (adding.shape[1], spread.kinds.height))
                amounts[amount] = amounts[amount] + adding @ by_cell @ spread.matrix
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
