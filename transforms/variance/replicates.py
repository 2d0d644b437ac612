"""Errors from replicates, for estimates that are no simple function of rates. Each replicate drops one set of clusters.

Arrays have the replicates on their last axis. Place 0 is the whole sample, and place 1 + s lacks set s.
"""

from collections.abc import Sequence

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.transforms.variance import design

MOST_SETS = 100


def sets_of(clusters_by_stratum: Sequence[int], fingerprints: Array) -> Array:
    """The set of each cluster. Within a stratum they are shuffled and dealt out in turn, which balances the sets.

    `fingerprints` are [kind, cluster], the most telling first. Clusters and strata are put in their order before the
    shuffle, so the deal does not depend on how they are numbered, or on the order of the file.
    """
    stratum = np.repeat(np.arange(len(clusters_by_stratum)), clusters_by_stratum)
    in_order = np.lexsort(fingerprints[::-1])
    # A stratum takes its place from the first of its clusters.
    _, place_of_stratum = np.unique(stratum[in_order], return_index=True)
    # This generator's stream never changes.
    shuffled = np.argsort(place_of_stratum[stratum[in_order]] + np.random.RandomState(0).random_sample(len(stratum)))
    sets = np.empty(len(stratum), np.int8)
    sets[in_order[shuffled]] = np.arange(len(stratum)) % MOST_SETS
    return sets


def replicated(by_set: Floats) -> Floats:
    """From sums as [..., set] to sums as [..., replicate]."""
    sums = np.empty((*by_set.shape[:-1], by_set.shape[-1] + 1))
    sums[..., 0] = by_set.sum(axis=-1)
    np.subtract(sums[..., :1], by_set, out=sums[..., 1:])
    return sums


def standard_error(estimates: Floats, in_sets: Mask) -> Floats:
    """The jackknife, over the sets that hold any of the women. NaN if a replicate loses the estimate."""
    sets = in_sets.sum(axis=-1)
    squares = ((estimates[..., 1:] - estimates[..., :1]) ** 2).sum(axis=-1)
    return design.standard_error(squares * design.jackknife_factor(sets), sets)
