"""The covariates as a matrix, with a column for every level. The fit decides which level is the reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.variance.arrays import Matrix

Pair = tuple[str, str]
"""The names of two covariates that interact."""


@dataclass(frozen=True)
class Covariate:
    name: str
    columns: list[int]
    levels: list[str]
    """One for each column, or none for a number."""
    place: Indices
    """For each spell, which of the columns is hers."""
    value: Floats
    """What she has in that column: 1, or her number."""
    reference: str | None = None
    mean: float = 0.0
    unit: float = 1.0
    """A number is centred on its mean and divided by this, which keeps the fit's arithmetic well conditioned."""

    @property
    def width(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class Interaction:
    """A column for each pair of levels or, with a number, for its slope at each level."""

    first: Covariate
    second: Covariate
    start: int

    @property
    def name(self) -> str:
        return f"{self.first.name}:{self.second.name}"

    @property
    def columns(self) -> list[int]:
        return list(range(self.start, self.start + self.first.width * self.second.width))

    @property
    def has_cells(self) -> bool:
        return bool(self.first.levels and self.second.levels)

    @property
    def cells(self) -> dict[int, dict[str, int]]:
        """For each column, the place of its level in each covariate of categories."""
        parts = [part for part in (self.first, self.second) if part.levels]
        places = product(*(range(part.width) for part in parts))
        names = [part.name for part in parts]
        return {column: dict(zip(names, own, strict=True)) for column, own in zip(self.columns, places, strict=True)}

    def entries(self, given: Mapping[str, int]) -> tuple[Indices, Floats]:
        """Each spell's column and its value there, if everyone had the levels at the `given` places."""
        one, other = (given.get(part.name, part.place) for part in (self.first, self.second))
        value = self.first.value * self.second.value
        return np.broadcast_to(self.start + one * self.second.width + other, value.shape), value


@dataclass(frozen=True)
class Design:
    x: Matrix
    """[spell, column]"""
    covariates: dict[str, Covariate]
    interactions: list[Interaction]

    def levels(self, places: Mapping[str, int]) -> list[str]:
        return [self.covariates[name].levels[place] for name, place in places.items()]

    def is_base(self, places: Mapping[str, int]) -> bool:
        """At a reference level, an interaction adds nothing to the other covariate's own effect."""
        return any(
            self.covariates[name].reference == one for name, one in zip(places, self.levels(places), strict=True)
        )

    def changed_by(self, given: Mapping[str, int]) -> tuple[list[int], Matrix]:
        """The columns that change if everyone has the levels at these places, and x in those columns alone."""
        crossed = [one for one in self.interactions if {one.first.name, one.second.name} & given.keys()]
        own = [self.covariates[name] for name in given]
        entries = [(np.broadcast_to(one.columns[given[one.name]], one.value.shape), one.value) for one in own]
        entries += [one.entries(given) for one in crossed]
        columns = [column for one in own for column in one.columns]
        return columns + [column for one in crossed for column in one.columns], _matrix(entries, self.x.shape)


def design(
    spells: pl.DataFrame, columns: Mapping[str, str], references: Mapping[str, str], pairs: Sequence[Pair] = ()
) -> Design:
    covariates: dict[str, Covariate] = {}
    start = 0
    for name, column in columns.items():
        values = spells[column]
        if values.dtype == pl.Enum:
            levels = values.unique().sort().to_list()
            place = values.to_physical().rank("dense").to_numpy().astype(np.intp) - 1
            own = list(range(start, start + len(levels)))
            covariates[name] = Covariate(name, own, levels, place, np.broadcast_to(1.0, len(values)), references[name])
        else:
            numbers = values.to_numpy()
            mean, unit = float(numbers.mean()), float(numbers.std()) or 1.0
            place = np.broadcast_to(0, len(values))
            covariates[name] = Covariate(name, [start], [], place, (numbers - mean) / unit, None, mean, unit)
        start += covariates[name].width
    interactions = []
    for first, second in pairs:
        if first in covariates and second in covariates:
            interactions.append(Interaction(covariates[first], covariates[second], start))
            start += len(interactions[-1].columns)
    entries = [(one.columns[0] + one.place, one.value) for one in covariates.values()]
    entries += [one.entries({}) for one in interactions]
    return Design(_matrix(entries, (spells.height, start)), covariates, interactions)


def _matrix(entries: Sequence[tuple[Indices, Floats]], shape: tuple[int, int]) -> Matrix:
    """From a column and a value for each spell, for each of several terms."""
    if not entries:
        return sparse.csr_array(shape)
    columns, values = (np.column_stack(part).ravel() for part in zip(*entries, strict=True))
    return sparse.csr_array((values, columns, np.arange(shape[0] + 1) * len(entries)), shape=shape)
