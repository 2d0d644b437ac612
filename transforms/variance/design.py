"""From the clusters' terms to variances and covariances. A survey can be taken in parts, each of whole clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.variance.arrays import Matrix, dense, summing

# Below this an error is rounding: no cluster differs from the rest, or only one counts.
NO_SPREAD = 1e-10


@dataclass(frozen=True)
class Squares:
    """What one part of the clusters adds to the variances of some groups' estimates."""

    clusters: Indices
    """How many each group has in the part."""
    whole_strata: Floats
    """[group, estimate]: the sums of squares, already centred in the strata that lie wholly in the part."""
    split_strata: Indices
    """A line for each group and stratum whose other clusters lie elsewhere."""
    split_sums: Floats
    """[that line, estimate]: the sums of the terms, for centring when all the parts are known."""


class Strata:
    """The clusters of one part, with a line for each group that a cluster has women in."""

    def __init__(self, cluster: Indices, stratum: Indices, group: Indices, groups: int, sizes: Indices) -> None:
        """`sizes` counts every cluster of each stratum, in the group or not, since a group is a domain."""
        here = np.bincount(stratum[np.unique(cluster, return_index=True)[1]], minlength=len(sizes))
        pair, member = np.unique(group * len(sizes) + stratum, return_inverse=True)
        of_group, of_stratum = np.divmod(pair, len(sizes))
        self._whole = (here == sizes)[of_stratum]
        self._split = np.column_stack([of_group, of_stratum])[~self._whole]
        self._clusters = np.bincount(group, minlength=groups)
        self._in_pairs = summing(member, len(pair))
        self._in_groups = summing(group, groups)
        self._scaled = summing(group, groups, scale(sizes)[stratum])
        self._centring = summing(of_group, groups, self._whole * centring(sizes)[of_stratum])

    def squares(self, terms: Matrix, jackknife: bool) -> Squares:
        if jackknife:
            squares = dense(self._in_groups @ (terms * terms))
            return Squares(self._clusters, squares, self._split[:0], np.zeros((0, terms.shape[1])))
        sums = self._in_pairs @ terms
        centred = dense(self._scaled @ (terms * terms)) - dense(self._centring @ (sums * sums))
        return Squares(self._clusters, centred, self._split, dense(sums[np.flatnonzero(~self._whole)]))


def added(squares: Sequence[Squares]) -> Squares:
    """The squares of other clusters or of other groups, as one."""
    return Squares(
        np.sum([one.clusters for one in squares], axis=0),
        sum((one.whole_strata for one in squares[1:]), squares[0].whole_strata),
        np.concatenate([one.split_strata for one in squares]),
        np.concatenate([one.split_sums for one in squares]),
    )


def standard_errors(squares: Squares, sizes: Indices, jackknife: bool) -> Floats:
    """[group, estimate], from the squares of all the clusters. NaN where the sample cannot give an error."""
    clusters = squares.clusters[:, None]
    if jackknife:
        variance = squares.whole_strata * (clusters - 1) / np.maximum(clusters, 1)
    else:
        distinct, member = np.unique(squares.split_strata, axis=0, return_inverse=True)
        sums = summing(member.ravel(), len(distinct)) @ squares.split_sums
        to_centre = summing(distinct[:, 0], len(clusters), centring(sizes)[distinct[:, 1]])
        variance = np.maximum(squares.whole_strata - to_centre @ (sums * sums), 0)
    error = np.sqrt(variance)
    return np.where((clusters > 1) & (error > NO_SPREAD), error, np.nan)


def covariance(terms: Matrix, stratum: Indices, sizes: Indices) -> Floats:
    """The sandwich's covariance matrix, from Taylor terms as [cluster, estimate]. Clusters with none may be absent."""

    def products(rows: Matrix, factor: Floats) -> Floats:
        return dense(rows.T @ (summing(np.arange(len(factor)), len(factor), factor) @ rows))

    return products(terms, scale(sizes)[stratum]) - products(summing(stratum, len(sizes)) @ terms, centring(sizes))


def scale(sizes: Indices) -> Floats:
    """For each stratum of n clusters, n / (n - 1)."""
    return np.asarray(sizes / np.maximum(sizes - 1, 1))


def centring(sizes: Indices) -> Floats:
    """A stratum's only cluster is centred on the overall mean, which is 0 for Taylor terms."""
    return np.asarray((sizes > 1) / np.maximum(sizes - 1, 1))
