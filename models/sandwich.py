"""Design-based covariance of estimates that set a weighted sum of scores to zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parityflow.models.arrays import Floats, Indices


@dataclass(frozen=True)
class Design:
    """The whole survey's clusters, numbered from 0. A group is a domain, so those that it misses still count."""

    stratum_of_cluster: Indices

    @cached_property
    def clusters_in_stratum(self) -> Indices:
        return np.bincount(self.stratum_of_cluster)

    def covariance(self, scores: Floats, cluster: Indices, information: Floats) -> Floats:
        """`scores` is weighted, with a row per woman of the domain and a column per parameter."""
        clusters, by_cluster = _totals(scores, cluster)
        stratum = self.stratum_of_cluster[clusters]
        strata, by_stratum = _totals(by_cluster, stratum)
        # A lone cluster is centred on the overall mean, which is zero at the estimate.
        n = self.clusters_in_stratum[stratum]
        squares = (by_cluster.T * (n / np.maximum(n - 1, 1))) @ by_cluster
        n = self.clusters_in_stratum[strata]
        centring = (by_stratum.T * ((n > 1) / np.maximum(n - 1, 1))) @ by_stratum
        bread = np.linalg.inv(information)
        return np.asarray(bread @ (squares - centring) @ bread, dtype=np.float64)


def _totals(rows: Floats, keys: Indices) -> tuple[Indices, Floats]:
    distinct, position = np.unique(keys, return_inverse=True)
    return distinct, np.column_stack([np.bincount(position, column) for column in rows.T]).astype(np.float64)
