"""The covariates as a matrix, with a column for every level. The fit decides which level is the reference."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl
from formulaic import model_matrix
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
    """[spell, column]. The formula has names of its own, so no text of the user's is ever evaluated."""
    data, terms = {}, []
    covariates: list[Covariate] = []
    for place, (name, column) in enumerate(columns.items()):
        values, start = spells[column], sum(len(one.columns) for one in covariates)
        if values.dtype == pl.Enum:
            levels = values.unique().sort().to_list()
            data[f"x{place}"] = values.to_physical().to_numpy()
            terms.append(f"C(x{place})")
            covariates.append(Covariate(name, list(range(start, start + len(levels))), levels, references[name]))
        else:
            numbers = values.to_numpy()
            mean, unit = float(numbers.mean()), float(numbers.std()) or 1.0
            data[f"x{place}"] = (numbers - mean) / unit
            terms.append(f"x{place}")
            covariates.append(Covariate(name, [start], [], None, mean, unit))
    if not terms:
        return sparse.csr_array((spells.height, 0)), []
    formula = " + ".join(["0", *terms])
    matrix = model_matrix(formula, pd.DataFrame(data), ensure_full_rank=False, output="sparse", na_action="ignore")
    return sparse.csr_array(matrix.__wrapped__, dtype=np.float64), covariates
