"""The covariates as a matrix, with a column for every level. The fit decides which level is the reference."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.transforms.variance.arrays import Matrix


@dataclass(frozen=True)
class Covariate:
    name: str
    columns: list[int]
    levels: list[str]
    """One for each column, or none for a number."""
    reference: str | None = None
    mean: float = 0.0
    unit: float = 1.0
    """A number is centred on its mean and divided by this, which keeps the fit's arithmetic well conditioned."""


def design(
    spells: pl.DataFrame, columns: Mapping[str, str], references: Mapping[str, str]
) -> tuple[Matrix, list[Covariate]]:
    """[spell, column], and which columns each covariate has."""
    blocks = [sparse.csr_array((spells.height, 0))]
    covariates: list[Covariate] = []
    for name, column in columns.items():
        values, start = spells[column], sum(len(one.columns) for one in covariates)
        if values.dtype == pl.Enum:
            levels = values.unique().sort().to_list()
            level = values.to_physical().rank("dense").to_numpy() - 1
            blocks.append(sparse.eye_array(len(levels), format="csr")[level])
            covariates.append(Covariate(name, list(range(start, start + len(levels))), levels, references[name]))
        else:
            numbers = values.to_numpy()
            mean, unit = float(numbers.mean()), float(numbers.std()) or 1.0
            blocks.append(sparse.csr_array((numbers[:, None] - mean) / unit))
            covariates.append(Covariate(name, [start], [], None, mean, unit))
    return sparse.hstack(blocks, format="csr", dtype=np.float64), covariates
