"""Draws from the joint distribution of the smoothed estimates' errors."""

import zlib

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.smoothing.linear import GroupErrors, Linear


def drawn(estimates: Linear, count: int, schedule: str, group: str) -> Floats:
    """[period, measure, draw], normal on the log scale as the intervals are.

    Each source of error has a stream of its own, seeded by its name. So the draws of one number share the national
    error and the clusters' across groups, and a group's draws do not depend on which other groups there are.
    """
    error = np.zeros((*estimates.values.shape, count))
    for fit, slopes in estimates.slopes.items():
        variances, directions = np.linalg.eigh(fit.covariance)
        # The symmetric root does not depend on the signs that the eigenvectors happen to get.
        root = directions * np.sqrt(variances.clip(min=0)) @ directions.T
        source = f"{schedule}: {group}" if isinstance(fit, GroupErrors) else schedule
        error += slopes @ root @ _normal(source, len(root), count)
        error += slopes @ fit.by_set @ _normal("sets of clusters", fit.by_set.shape[1], count)
    values = estimates.values[..., None]
    return np.asarray(values * np.exp(error / np.where(values > 0, values, np.inf)))


def _normal(source: str, size: int, count: int) -> Floats:
    # This generator's stream never changes, and the first draws are the same however many are asked for.
    return np.asarray(np.random.RandomState(zlib.crc32(source.encode())).standard_normal((count, size)).T)
