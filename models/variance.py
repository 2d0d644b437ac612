"""Design-based variances of any smooth function of rates, from totals by cluster.

Totals have the shape [..., row, 2, segment]: events, then exposure. A summary turns a row's rates into one or
more estimates, so that one code serves ratios, fertility rates and life tables.
"""

from collections.abc import Callable
from dataclasses import dataclass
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
_BLOCK = 100_000


def rates(totals: Floats) -> Floats:
    events, exposure = totals[..., 0, :], totals[..., 1, :]
    return np.asarray(np.divide(events, exposure, out=np.full(events.shape, np.nan), where=exposure > 0))


def slopes(summary: Summary, at: Floats) -> Floats:
    """Derivatives as [..., segment, estimate], and 0 where undefined. A complex step makes them exact."""
    columns = []
    for segment in range(at.shape[-1]):
        nudged = at.astype(np.complex128)
        nudged[..., segment] += _STEP * 1j
        with np.errstate(invalid="ignore"):
            columns.append(summary(nudged).imag / _STEP)
    return np.asarray(np.nan_to_num(np.stack(columns, axis=-2) * ~np.isnan(at)[..., None], posinf=0, neginf=0))


def gradient(summary: Summary, whole: Floats) -> Floats:
    """Derivatives with respect to the totals, as [group, row, events and exposure by segment, estimate]."""
    rate, exposure = rates(whole), whole[..., 1, :]
    by_events = slopes(summary, rate) / np.where(exposure > 0, exposure, 1)[..., None]
    return np.concatenate([by_events, -np.nan_to_num(rate)[..., None] * by_events], axis=-2)


def scores(amounts: Matrix, group: Indices, derivatives: Floats) -> Matrix:
    """Each cluster's Taylor terms, from [cluster, row and input] and [group, row, input, estimate]."""
    groups, rows, inputs, estimates = derivatives.shape
    if isinstance(amounts, np.ndarray):
        result = np.zeros((rows, len(group), estimates))
        by_row = amounts.reshape(len(group), rows, inputs).transpose(1, 0, 2)
        for one in np.unique(group):
            members = _members(group, one)
            result[:, members] = by_row[:, members] @ derivatives[one]
        return result.transpose(1, 0, 2).reshape(len(group), -1)
    # With each group's columns set apart, one product serves them all.
    width = rows * inputs
    shifted = amounts.indices + np.repeat(group * width, np.diff(amounts.indptr))
    apart = sparse.csr_array((amounts.data, shifted, amounts.indptr), shape=(len(group), groups * width))
    place, estimate = np.nonzero(flat := derivatives.reshape(-1, estimates))
    column = place // inputs % rows * estimates + estimate
    return apart @ sparse.csr_array((flat[place, estimate], (place, column)), shape=(len(flat), rows * estimates))


def _members(group: Indices, one: int) -> slice | Indices:
    """A slice where they lie together, which spares a copy."""
    members = np.flatnonzero(group == one)
    return slice(members[0], members[-1] + 1) if members[-1] - members[0] < len(members) else members


def shifts(totals: Matrix, group: Indices, whole: Floats, summary: Summary) -> Floats:
    """How far each estimate moves when a cluster is dropped, as [cluster, row and estimate]. NaN if it is lost."""
    _, rows, _, segments = whole.shape
    estimate = summary(rates(whole))
    by_row = totals.reshape(len(group) * rows, 2 * segments)
    by_row = by_row if isinstance(by_row, np.ndarray) else by_row.tocsr()
    touched = np.flatnonzero(by_row.any(axis=1) if isinstance(by_row, np.ndarray) else np.diff(by_row.indptr))
    touched = touched[~np.isnan(estimate).all(axis=-1)[group[touched // rows], touched % rows]]
    result = np.zeros((len(group) * rows, estimate.shape[-1]))
    step = max(_BLOCK // segments, 1)
    for start in range(0, len(touched), step):
        block = touched[start : start + step]
        place = group[block // rows], block % rows
        everyone = whole[place]
        rest = everyone - dense(by_row[block]).reshape(everyone.shape)
        rest *= rest > _DUST * everyone
        result[block] = summary(rates(rest)) - estimate[place]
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
    return sparse.csr_array((values, (target, np.arange(len(target)))), shape=(targets, len(target)))


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
