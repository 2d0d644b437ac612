"""Design-based variances of any smooth function of rates, from totals by cluster.

Totals have the shape [..., row, 2, segment]: events, then exposure. A summary turns a row's rates into one or
more estimates, so that one code serves ratios, fertility rates and life tables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Summary = Callable[[NDArray[Any]], NDArray[Any]]
"""From [..., segment] to [..., estimate]. An empty segment is NaN. It must accept complex numbers."""
Matrix = Any
"""A NumPy array or a SciPy sparse one, with a row for each cluster of a group."""

_STEP = 1e-30
# What is left of a total when its only cluster is taken away.
_DUST = 1e-11
_BLOCK = 300_000
# Past this share of filled entries, dense arithmetic is the faster.
_DENSE = 0.05


def rates(totals: Floats) -> Floats:
    events, exposure = totals[..., 0, :], totals[..., 1, :]
    return np.asarray(events / np.where(exposure > 0, exposure, np.nan))


def slopes(summary: Summary, at: Floats) -> Floats:
    """Derivatives as [..., segment, estimate], and 0 where undefined. A complex step makes them exact."""
    rows = at.reshape(-1, at.shape[-1])
    estimate = summary(rows)
    known = np.flatnonzero(~np.isnan(estimate).all(axis=-1))
    result = np.zeros((*rows.shape, estimate.shape[-1]))
    steps = _STEP * 1j * np.eye(at.shape[-1])
    for block in np.array_split(known, len(known) * steps.size // (_BLOCK // 8) + 1):
        with np.errstate(invalid="ignore"):
            result[block] = summary(rows[block, None] + steps).imag / _STEP
    result[np.isnan(rows)] = 0
    return np.asarray(np.nan_to_num(result, posinf=0, neginf=0).reshape(*at.shape, -1))


def gradient(summary: Summary, whole: Floats) -> Floats:
    """Derivatives with respect to the totals, as [..., row, events and exposure by segment, estimate]."""
    rate, exposure = rates(whole), whole[..., 1, :]
    by_events = slopes(summary, rate) / np.where(exposure > 0, exposure, 1)[..., None]
    return np.concatenate([by_events, -np.nan_to_num(rate)[..., None] * by_events], axis=-2)


def scores(amounts: Matrix, group: Indices, derivatives: Floats) -> Matrix:
    """Each cluster's Taylor terms, from [cluster, row and input] and [group, row, input, estimate]."""
    groups, rows, inputs, estimates = derivatives.shape
    if amounts.nnz > _DENSE * len(group) * rows * inputs:
        result = np.empty((len(group), rows, estimates))
        order, step = np.argsort(group, kind="stable"), max(_BLOCK // (rows * inputs), 1)
        amounts = amounts[order] if (np.diff(group) < 0).any() else amounts
        # Blocks of one group each, small enough to stay in the processor's cache.
        starts = np.union1d(np.flatnonzero(np.diff(group[order])) + 1, np.arange(0, len(group), step))
        for start, stop in pairwise([*starts, len(group)]):
            by_row = dense_rows(amounts, start, stop).reshape(-1, rows, inputs).swapaxes(0, 1)
            result[order[start:stop]] = (by_row @ derivatives[group[order[start]]]).swapaxes(0, 1)
        return result.reshape(len(group), -1)
    # With each group's columns set apart, one product serves them all.
    width = rows * inputs
    shifted = amounts.indices + np.repeat(group * width, np.diff(amounts.indptr))
    apart = sparse.csr_array((amounts.data, shifted, amounts.indptr), shape=(len(group), groups * width))
    place, estimate = np.nonzero(flat := derivatives.reshape(-1, estimates))
    column = place // inputs % rows * estimates + estimate
    return apart @ sparse.csr_array((flat[place, estimate], (place, column)), shape=(len(flat), rows * estimates))


def dense_rows(matrix: Matrix, start: int, stop: int, out: Floats | None = None) -> Floats:
    """Slicing would copy the entries first."""
    own = slice(matrix.indptr[start], matrix.indptr[stop])
    entries = matrix.data[own], matrix.indices[own], matrix.indptr[start : stop + 1] - own.start
    return np.asarray(sparse.csr_array(entries, shape=(stop - start, matrix.shape[1])).toarray(out=out))


def shifts(totals: Matrix, group: Indices, whole: Floats, summary: Summary) -> Floats:
    """How far each estimate moves when a cluster is dropped, as [cluster, row and estimate]. NaN if it is lost."""
    _, rows, _, segments = whole.shape
    estimate = summary(rates(whole))
    known = np.asarray(~np.isnan(estimate).all(axis=-1))
    result = np.zeros((len(group), rows, estimate.shape[-1]))
    step = max(_BLOCK // (2 * rows * segments), 1)
    for start in range(0, len(group), step):
        own = dense_rows(totals, start, min(start + step, len(group))).reshape(-1, rows, 2, segments)
        adds = np.einsum("crak->cr", own) > 0
        cluster, row = np.nonzero(adds & known[group[start : start + step]])
        place = group[start + cluster], row
        everyone = whole[place]
        rest = everyone - own[cluster, row]
        rest *= rest > _DUST * everyone
        result[start + cluster, row] = summary(rates(rest)) - estimate[place]
    return result.reshape(len(group), -1)


@dataclass(frozen=True)
class Squares:
    """Sums over some of the clusters. Those of disjoint sets of clusters add up."""

    settled: Floats
    """[group, estimate]"""
    pending: Floats
    """[pair, estimate]: the sums of the terms of a group in a stratum whose other clusters lie elsewhere."""


class Strata:
    """The clusters of one part of a survey in the groups of one dimension, and how their terms are summed."""

    def __init__(
        self, group: Indices, stratum: Indices, groups: int, sizes: Indices, whole_here: NDArray[np.bool_]
    ) -> None:
        """`sizes` counts every cluster of a stratum, since a group is a domain. `whole_here` is by stratum too."""
        pair, member = np.unique(group * len(sizes) + stratum, return_inverse=True)
        of_group, of_stratum = np.divmod(pair, len(sizes))
        size, done = sizes[of_stratum], whole_here[of_stratum]
        self.pending = np.column_stack([of_group, of_stratum])[~done]
        self._done = done
        self._in_pairs = summing(member, len(pair))
        self._in_groups = summing(group, groups)
        # A lone cluster is centred on the overall mean, which is 0 for Taylor terms.
        self._scaled = summing(group, groups, sizes[stratum] / np.maximum(sizes[stratum] - 1, 1))
        self._centring = summing(of_group, groups, done * _centring(size))

    def linearised(self, terms: Matrix) -> Squares:
        sums = self._in_pairs @ terms
        settled = dense(self._scaled @ (terms * terms)) - dense(self._centring @ (sums * sums))
        return Squares(settled, dense(sums[np.flatnonzero(~self._done)]))

    def jackknife(self, terms: Floats) -> Squares:
        return Squares(self._in_groups @ (terms * terms), np.zeros((len(self.pending), terms.shape[1])))


def variance(settled: Floats, pending: Floats, pairs: Indices, sizes: Indices) -> Floats:
    """From the squares of all parts: `settled` added up, and `pending` stacked beside its groups and strata."""
    distinct, member = np.unique(pairs, axis=0, return_inverse=True)
    sums = summing(member.ravel(), len(distinct)) @ pending
    centring = summing(distinct[:, 0], len(settled), _centring(sizes[distinct[:, 1]]))
    return np.asarray(np.maximum(settled - centring @ (sums * sums), 0))


def _centring(size: Indices) -> Floats:
    return np.asarray((size > 1) / np.maximum(size - 1, 1))


def summing(target: Indices, targets: int, scale: Floats | None = None) -> Matrix:
    """The matrix that adds row i of another into row `target[i]`."""
    values = np.ones(len(target)) if scale is None else scale
    return sparse.csr_array(
        (values, (target.astype(np.int32), np.arange(len(target), dtype=np.int32))), shape=(targets, len(target))
    )


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
