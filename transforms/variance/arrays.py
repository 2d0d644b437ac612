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


class Rows:
    """The row and column of some records. Any amount that they carry then gives a sparse matrix.

    Records in one place stay apart: a product or a sum adds them anyway, and sorting them would cost more.
    """

    def __init__(self, row: Array, column: Array, shape: tuple[int, int]) -> None:
        self._order = np.argsort(row, kind="stable") if (row[1:] < row[:-1]).any() else slice(None)
        self._columns, self._shape = column[self._order], shape
        self._starts = np.searchsorted(row[self._order], np.arange(shape[0] + 1, dtype=row.dtype)).astype(np.int32)

    def matrix(self, amount: Array) -> Matrix:
        entries = np.ascontiguousarray(amount[self._order], np.float64), self._columns, self._starts
        return sparse.csr_array(entries, shape=self._shape)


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
