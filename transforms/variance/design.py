"""The one stratified variance: from the clusters' terms to variances or covariances.

In a stratum of n clusters with terms t, it is n / (n - 1) times the sum of the products t t', less 1 / (n - 1) times
the product of their sums. A survey can be taken in parts, each of whole clusters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Indices
from parityflow.transforms.variance.arrays import Matrix, dense, summing

# Below this an error is rounding: no cluster differs from the rest, or only one counts.
NO_SPREAD = 1e-10


class Lines(NamedTuple):
    """A line for each group and unit that share women. A unit is a cluster or a stratum."""

    group: Indices
    unit: Indices

    def merged(self) -> tuple["Lines", Matrix]:
        """Each distinct line once, and the matrix that adds these up to them."""
        units = int(self.unit.max(initial=0)) + 1
        distinct, member = np.unique(self.group * units + self.unit, return_inverse=True)
        return Lines(*np.divmod(distinct, units)), summing(member, len(distinct))


Products = Callable[[Lines, Matrix, Floats], Floats]
"""Sums the wanted products over lines, from terms as [line, estimate] and a factor for each line."""


def squares(groups: int) -> Products:
    """For variances, as [group, estimate]."""
    return lambda lines, terms, factor: dense(summing(lines.group, groups, factor) @ (terms * terms))


@dataclass(frozen=True)
class Sums:
    """What some of the clusters add to a variance."""

    products: Floats
    """Already centred in the strata that lie wholly among these clusters."""
    split_strata: Lines
    split_sums: Floats
    """[line, estimate]: the sums of the terms in the other strata, to be centred when all the parts are known."""


class Strata:
    """The clusters of one part, with a line for each group that a cluster has women in."""

    def __init__(self, clusters: Lines, stratum: Indices, sizes: Indices) -> None:
        """`sizes` counts every cluster of each stratum, in the group or not, since a group is a domain."""
        self._clusters, self._scale = clusters, (sizes / np.maximum(sizes - 1, 1))[stratum]
        self._strata, self._in_strata = Lines(clusters.group, stratum).merged()
        here = np.bincount(stratum[np.unique(clusters.unit, return_index=True)[1]], minlength=len(sizes))
        is_whole = (here == sizes)[self._strata.unit]
        self._centring, self._split = is_whole * _centring(sizes)[self._strata.unit], np.flatnonzero(~is_whole)

    def sums(self, terms: Matrix, products: Products, jackknife: bool = False) -> Sums:
        """The jackknife has no strata, and its terms need no centring."""
        if jackknife:
            no_strata = Lines(self._split[:0], self._split[:0]), np.zeros((0, terms.shape[1]))
            return Sums(products(self._clusters, terms, np.ones_like(self._scale)), *no_strata)
        by_stratum = self._in_strata @ terms
        centred = products(self._clusters, terms, self._scale) - products(self._strata, by_stratum, self._centring)
        split = Lines(self._strata.group[self._split], self._strata.unit[self._split])
        return Sums(centred, split, dense(by_stratum[self._split]))


def added(parts: Sequence[Sums]) -> Sums:
    """The sums of other clusters or of other groups, as one."""
    lines, merging = Lines(*map(np.concatenate, zip(*(part.split_strata for part in parts), strict=True))).merged()
    products = sum((part.products for part in parts[1:]), parts[0].products)
    return Sums(products, lines, merging @ np.concatenate([part.split_sums for part in parts]))


def variance(whole: Sums, products: Products, sizes: Indices) -> Floats:
    """From the sums of all the clusters. The jackknife's is still to be multiplied by `jackknife_factor`."""
    return whole.products - products(whole.split_strata, whole.split_sums, _centring(sizes)[whole.split_strata.unit])


def jackknife_factor(clusters: Array) -> Floats:
    return np.asarray((clusters - 1) / np.maximum(clusters, 1))


def standard_error(variances: Floats, clusters: Array | int = 2) -> Floats:
    """NaN where the sample cannot give one."""
    return np.sqrt(np.where((np.asarray(clusters) > 1) & (variances > NO_SPREAD**2), variances, np.nan))


def covariance(terms: Matrix, stratum: Indices, sizes: Indices) -> Floats:
    """The sandwich's covariance matrix, from Taylor terms as [cluster, estimate]. Clusters with none may be absent."""

    def products(lines: Lines, rows: Matrix, factor: Floats) -> Floats:
        return dense(rows.T @ (summing(np.arange(len(factor)), len(factor), factor) @ rows))

    clusters = Lines(np.zeros_like(stratum), np.arange(len(stratum)))
    return variance(Strata(clusters, stratum, sizes).sums(terms, products), products, sizes)


def _centring(sizes: Indices) -> Floats:
    """A stratum's only cluster is centred on the overall mean, which is 0 for Taylor terms."""
    return np.asarray((sizes > 1) / np.maximum(sizes - 1, 1))
