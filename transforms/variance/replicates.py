"""Errors from replicates, for estimates that are no simple function of rates. Each replicate drops one set of clusters.

Arrays have the replicates on their last axis. Place 0 is the whole sample, and place 1 + s lacks set s.
"""

from collections.abc import Sequence

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.transforms.variance import design

MOST_SETS = 100


def sets_of(clusters_by_stratum: Sequence[int]) -> Array:
    """The set of each cluster. Within a stratum they are shuffled and dealt out in turn, which balances the sets."""
    stratum = np.repeat(np.arange(len(clusters_by_stratum)), clusters_by_stratum)
    # Clusters in the file's order could be balanced on what is measured. This generator's stream never changes.
    dealt = np.argsort(stratum + np.random.RandomState(0).random_sample(len(stratum)))
    sets = np.empty(len(stratum), np.int8)
    sets[dealt] = np.arange(len(stratum)) % MOST_SETS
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
