"""Covariances between the estimates of two cells, each a group's row. A survey can be taken in parts.

Only the pairs of cells that are asked for are multiplied, so the work grows with those and not with the groups squared.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.variance.arrays import summing
from parityflow.transforms.variance.design import centring, scale


@dataclass(frozen=True)
class Terms:
    """A line for each group and unit that share women. A unit is a cluster or a stratum."""

    group: Indices
    unit: Indices
    values: Floats
    """[line, row, estimate]"""

    def summed_by(self, unit: Indices) -> "Terms":
        width = int(unit.max(initial=0)) + 1
        lines, member = np.unique(self.group * width + unit, return_inverse=True)
        sums = summing(member, len(lines)) @ self.values.reshape(len(unit), -1)
        return Terms(lines // width, lines % width, sums.reshape(-1, *self.values.shape[1:]))


@dataclass(frozen=True)
class Products:
    """What one part of the clusters adds to the covariances."""

    shared: Indices
    """[pair]: the clusters that have women of both groups."""
    sums: Floats
    """[pair, the first cell's estimate, the second's]"""
    by_stratum: Terms | None
    """For centring when all the parts are known. The jackknife needs none."""


def products(terms: Terms, stratum: Indices, pairs: Indices, sizes: Indices, jackknife: bool) -> Products:
    """Each line of `pairs` holds a group and a row, and then another group and row."""
    if jackknife:
        return Products(*_multiplied(terms, np.ones(len(stratum)), pairs), None)
    return Products(*_multiplied(terms, scale(sizes)[stratum], pairs), terms.summed_by(stratum))


def added(parts: Sequence[Products]) -> Products:
    by_stratum = None
    if strata := [part.by_stratum for part in parts if part.by_stratum]:
        joined = Terms(
            *(np.concatenate([getattr(own, name) for own in strata]) for name in ("group", "unit", "values"))
        )
        by_stratum = joined.summed_by(joined.unit)
    shared, sums = (np.sum([getattr(part, name) for part in parts], axis=0) for name in ("shared", "sums"))
    return Products(shared, sums, by_stratum)


def needed(pairs: Indices) -> tuple[Indices, Indices]:
    """The distinct pairs to multiply for `joint`, and for each of `pairs` the place of its three among them."""
    first, second = pairs[:, :2], pairs[:, 2:]
    distinct, place = np.unique(
        np.block([[first, first], [second, second], [first, second]]), axis=0, return_inverse=True
    )
    return distinct, place.reshape(3, -1)


def joint(whole: Products, pairs: Indices, sizes: Indices) -> Floats:
    """[pair, estimate, estimate]: the covariance matrix of the first cell's estimates followed by the second's."""
    distinct, (first, second, both) = needed(pairs)
    sums = whole.sums
    if whole.by_stratum:
        sums = sums - _multiplied(whole.by_stratum, centring(sizes)[whole.by_stratum.unit], distinct)[1]
    matrix = np.block([[sums[first], sums[both]], [sums[both].swapaxes(1, 2), sums[second]]])
    if whole.by_stratum:
        return np.asarray(matrix)
    clusters = (whole.shared[first] + whole.shared[second] - whole.shared[both])[:, None, None]
    return np.asarray(matrix * (clusters - 1) / np.maximum(clusters, 1))


def _multiplied(terms: Terms, factor: Floats, pairs: Indices) -> tuple[Indices, Floats]:
    order = np.lexsort((terms.unit, terms.group))
    starts = np.searchsorted(terms.group[order], np.arange(pairs.max(initial=0) + 2))
    units, estimates = terms.unit[order], terms.values.shape[-1]
    shared, sums = np.zeros(len(pairs), np.intp), np.zeros((len(pairs), estimates, estimates))
    for place, (group, row, other, other_row) in enumerate(pairs):
        own, others = (np.arange(starts[one], starts[one + 1]) for one in (group, other))
        if not (len(own) and len(others)):
            continue
        if group != other:
            match = starts[other] + np.searchsorted(units[starts[other] : starts[other + 1] - 1], units[own])
            in_both = units[match] == units[own]
            own, others = own[in_both], match[in_both]
        lines = order[own]
        shared[place] = len(lines)
        sums[place] = (terms.values[lines, row] * factor[lines, None]).T @ terms.values[order[others], other_row]
    return shared, sums
