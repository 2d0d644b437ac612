"""A few operations on sparse matrices."""

from typing import Any

import numpy as np
from scipy import sparse

from parityflow.schemas.arrays import Array, Floats

Matrix = Any
"""A NumPy array or a SciPy sparse one."""


def summing(target: Array, targets: int, scale: Floats | None = None) -> Matrix:
    """The matrix that adds row i of another into row `target[i]`."""
    values = np.ones(len(target)) if scale is None else scale
    places = target.astype(np.int32), np.arange(len(target), dtype=np.int32)
    return sparse.csr_array((values, places), shape=(targets, len(target)))


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def rows_of(matrix: Matrix, start: int, stop: int) -> Matrix:
    """Some rows of a sparse matrix. Slicing would check and copy every entry."""
    stored = slice(matrix.indptr[start], matrix.indptr[stop])
    entries = matrix.data[stored], matrix.indices[stored], matrix.indptr[start : stop + 1] - stored.start
    return sparse.csr_array(entries, shape=(stop - start, matrix.shape[1]))


def adding(source: Array, target: Array, sources: int, targets: int) -> Matrix:
    """The matrix that adds row `source[i]` of another into row `target[i]`, for every i."""
    return sparse.coo_array((np.ones(len(source)), (target, source)), shape=(targets, sources))
