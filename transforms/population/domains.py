"""Groups as domains of the sample's design."""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Indices
from parityflow.schemas.survey import Dimension
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.variance import design
from parityflow.transforms.variance.arrays import Matrix, summing


class Domains:
    """A part's clusters within the groups of one dimension. A cluster that spans groups counts in each."""

    def __init__(self, cluster_subgroups: pl.DataFrame, dimension: Dimension, analysis: Analysis) -> None:
        cluster, stratum, subgroup = (
            cluster_subgroups[name].to_numpy().astype(np.intp) for name in ("cluster", "stratum", "subgroup")
        )
        group, groups = analysis.grouping.places(dimension)[subgroup], analysis.grouping.groups.height
        _, first, member = np.unique(cluster * groups + group, return_index=True, return_inverse=True)
        self._merging = summing(member, len(first)) if len(first) < len(cluster) else None
        if self._merging is None:
            first = np.arange(len(cluster))
        self.dimension = dimension
        self.cluster: Indices = cluster[first]
        self.group: Indices = group[first]
        self.stratum: Indices = stratum[first]
        self.strata = design.Strata(design.Lines(self.group, self.cluster), self.stratum, analysis.stratum_sizes)

    def merged(self, by_cluster_subgroup: Matrix) -> Matrix:
        return by_cluster_subgroup if self._merging is None else self._merging @ by_cluster_subgroup
