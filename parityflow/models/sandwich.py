"""Design-based variances of estimates that set a weighted sum of scores to zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.variance.arrays import summing
from parityflow.transforms.variance.design import covariance


@dataclass(frozen=True)
class Clusters:
    """The whole survey's clusters, numbered from 0. A group is a domain, so those that it misses still count."""

    stratum: Indices

    @cached_property
    def in_stratum(self) -> Indices:
        return np.bincount(self.stratum)

    def variances(self, scores: Floats, cluster: Indices, information: Floats) -> Floats:
        """`scores` is weighted, with a row per woman of the domain and a column per parameter."""
        present, member = np.unique(cluster, return_inverse=True)
        terms = summing(member, len(present)) @ scores @ np.linalg.inv(information)
        return np.diag(covariance(terms, self.stratum[present], self.in_stratum))
