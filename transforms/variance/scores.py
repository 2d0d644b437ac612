"""What each cluster adds to an estimate: its Taylor term, or the shift from dropping it.

Totals have the shape [..., row, 2, segment]: events, then exposure. A formula turns a row's rates into one or more
estimates, and no formula needs variance code of its own. Terms have a line for each cluster of a group.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from parityflow.schemas.arrays import Array, Floats, Indices
from parityflow.transforms.variance.arrays import Matrix, dense, rows_of

Formula = Callable[[Array], Array]
"""From [..., segment] to [..., estimate]. An empty segment is NaN. It must accept complex numbers."""

_STEP = 1e-30
# What is left of a total when its only cluster is taken away.
_ROUNDING = 1e-11
_BLOCK = 300_000
# Past this share of filled entries, dense arithmetic is the faster.
_DENSE = 0.05


@dataclass(frozen=True)
class OfCounts:
    """A formula of the events themselves, such as a median. It takes no exposure, and must ignore their scale."""

    formula: Formula

    def __call__(self, counts: Array) -> Array:
        return self.formula(counts)


@dataclass(frozen=True)
class OfSums:
    """A formula of a few weighted sums of many rates. Its derivatives then take only a few steps."""

    weights: Array
    """[segment, sum]"""
    formula: Formula

    def sums(self, rates: Array) -> Array:
        return np.asarray(np.nan_to_num(rates) @ self.weights)

    def __call__(self, rates: Array) -> Array:
        return self.formula(self.sums(rates))


@dataclass(frozen=True)
class Fit:
    """What the clusters are measured against: the whole survey's totals by [group, row], and their estimates."""

    totals: Floats
    estimates: Floats
    gradient: Floats | None
    """None for the jackknife."""

    def terms(self, by_cluster: Matrix, group: Indices, formula: Formula) -> Matrix:
        """[cluster, row and estimate], from the totals of some clusters and the group of each."""
        if self.gradient is None:
            return jackknife_shifts(by_cluster, group, self.totals, self.estimates, formula)
        return taylor_terms(by_cluster, group, self.gradient)


def fit(formula: Formula, totals: Floats, jackknife: bool) -> Fit:
    return Fit(totals, evaluated(formula, totals), None if jackknife else gradient(formula, totals))


def evaluated(formula: Formula, totals: Floats) -> Floats:
    return formula(totals[..., 0, :] if isinstance(formula, OfCounts) else rates(totals))


def rates(totals: Floats) -> Floats:
    events, exposure = totals[..., 0, :], totals[..., 1, :]
    return np.asarray(events / np.where(exposure > 0, exposure, np.nan))


def slopes(formula: Formula, at: Floats) -> Floats:
    """Derivatives as [..., segment, estimate], and 0 where undefined. A complex step makes them exact."""
    if isinstance(formula, OfSums):
        return np.asarray(formula.weights @ slopes(formula.formula, formula.sums(at)) * ~np.isnan(at)[..., None])
    rows = at.reshape(-1, at.shape[-1])
    estimate = formula(rows)
    known = np.flatnonzero(~np.isnan(estimate).all(axis=-1))
    result = np.zeros((*rows.shape, estimate.shape[-1]))
    steps = _STEP * 1j * np.eye(at.shape[-1])
    for block in np.array_split(known, len(known) * steps.size // (_BLOCK // 8) + 1):
        with np.errstate(invalid="ignore"):
            result[block] = formula(rows[block, None] + steps).imag / _STEP
    result[np.isnan(rows)] = 0
    return np.asarray(np.nan_to_num(result, posinf=0, neginf=0).reshape(*at.shape, -1))


def gradient(formula: Formula, whole: Floats) -> Floats:
    """Derivatives with respect to the totals, as [..., row, events and exposure by segment, estimate]."""
    if isinstance(formula, OfCounts):
        size = whole.sum(axis=(-1, -2))[..., None]
        size = np.where(size > 0, size, np.inf)
        by_events = slopes(formula, whole[..., 0, :] / size) / size[..., None]
        return np.concatenate([by_events, np.zeros_like(by_events)], axis=-2)
    rate, exposure = rates(whole), whole[..., 1, :]
    by_events = slopes(formula, rate) / np.where(exposure > 0, exposure, 1)[..., None]
    return np.concatenate([by_events, -np.nan_to_num(rate)[..., None] * by_events], axis=-2)


def taylor_terms(amounts: Matrix, group: Indices, derivatives: Floats) -> Matrix:
    """Each cluster's Taylor terms, from [cluster, row and input] and [group, row, input, estimate]."""
    groups, rows, inputs, estimates = derivatives.shape
    if amounts.nnz > _DENSE * len(group) * rows * inputs:
        result = np.empty((len(group), rows, estimates))
        order, step = np.argsort(group, kind="stable"), max(_BLOCK // (rows * inputs), 1)
        amounts = amounts[order] if (np.diff(group) < 0).any() else amounts
        # Blocks of one group each, small enough to stay in the processor's cache.
        starts = np.union1d(np.flatnonzero(np.diff(group[order])) + 1, np.arange(0, len(group), step))
        for start, stop in pairwise([*starts, len(group)]):
            by_row = dense(rows_of(amounts, start, stop)).reshape(-1, rows, inputs).swapaxes(0, 1)
            result[order[start:stop]] = (by_row @ derivatives[group[order[start]]]).swapaxes(0, 1)
        return result.reshape(len(group), -1)
    # With each group's columns set apart, one product serves them all.
    width = rows * inputs
    shifted = amounts.indices + np.repeat(group * width, np.diff(amounts.indptr))
    apart = sparse.csr_array((amounts.data, shifted, amounts.indptr), shape=(len(group), groups * width))
    place, estimate = np.nonzero(flat := derivatives.reshape(-1, estimates))
    column = place // inputs % rows * estimates + estimate
    return apart @ sparse.csr_array((flat[place, estimate], (place, column)), shape=(len(flat), rows * estimates))


def jackknife_shifts(totals: Matrix, group: Indices, whole: Floats, estimate: Floats, formula: Formula) -> Floats:
    """How far each estimate moves when a cluster is dropped, as [cluster, row and estimate]. NaN if it is lost."""
    _, rows, _, segments = whole.shape
    known = np.asarray(~np.isnan(estimate).all(axis=-1))
    result = np.zeros((len(group), rows, estimate.shape[-1]))
    step = max(_BLOCK // (2 * rows * segments), 1)
    for start in range(0, len(group), step):
        of_clusters = dense(rows_of(totals, start, min(start + step, len(group)))).reshape(-1, rows, 2, segments)
        adds = np.einsum("crak->cr", of_clusters) > 0
        cluster, row = np.nonzero(adds & known[group[start : start + step]])
        place = group[start + cluster], row
        everyone = whole[place]
        rest = everyone - of_clusters[cluster, row]
        rest *= rest > _ROUNDING * everyone
        result[start + cluster, row] = evaluated(formula, rest) - estimate[place]
    return result.reshape(len(group), -1)


def derived_terms(formula: Formula, inputs: Floats, terms: Floats, group: Indices, jackknife: bool) -> Floats:
    """The terms of a function of other estimates, from those as [group, row, input] and [cluster, row, input]."""
    if jackknife:
        shifts = formula(inputs[group] + terms) - formula(inputs)[group]
    else:
        derivatives = slopes(formula, inputs)
        shifts = np.asarray(sum(terms[..., n, None] * derivatives[:, :, n][group] for n in range(inputs.shape[-1])))
    return np.reshape(shifts, (len(group), -1))
