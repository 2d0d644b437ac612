"""The sampling errors of every measure: each part of the clusters is measured against the whole survey."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.survey import Dimension
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import derived_of, measures_of
from parityflow.transforms.measures.totals import ByCluster, ByGroup
from parityflow.transforms.variance import design, scores
from parityflow.transforms.variance.arrays import Matrix, dense, summing

Key = tuple[str, str]
"""A measure and one of its progressions, or "" if it has none."""
Fits = dict[Key, scores.Fit]
Squares = dict[Key, design.Squares]


@dataclass(frozen=True)
class Clusters:
    """The clusters of one part of a survey."""

    cluster_subgroups: pl.DataFrame
    """The `subgroup`, `cluster` and `stratum` of each."""
    totals: dict[str, ByCluster]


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
        self.strata = design.Strata(self.cluster, stratum[first], self.group, groups, stratum_sizes(analysis))

    def merged(self, by_cluster_subgroup: Matrix) -> Matrix:
        return by_cluster_subgroup if self._merging is None else self._merging @ by_cluster_subgroup


def stratum_sizes(analysis: Analysis) -> Indices:
    return np.array(analysis.survey.design.clusters_by_stratum)


def fits(totals: Mapping[str, ByGroup], analysis: Analysis) -> Fits:
    """The whole survey's estimates, and their derivatives."""
    found = {}
    for name, measure in measures_of(analysis).items():
        if measure.formula:
            whole = dense(totals[name]["weight"]).reshape(-1, *measure.shape)
            for place, progression in enumerate(measure.progressions or [""]):
                own = np.ascontiguousarray(whole[:, place])
                found[name, progression] = scores.fit(measure.formula, own, analysis.settings.se == "jackknife")
    return found


def terms(clusters: Clusters, fits: Fits, analysis: Analysis) -> Iterator[tuple[Key, Domains, Matrix]]:
    """For each measure and dimension, every cluster's Taylor terms or jackknife shifts, as [cluster, row and estimate].

    Variances and covariances are sums of their products.
    """
    dimensions = [Domains(clusters.cluster_subgroups, one, analysis) for one in analysis.survey.dimensions]
    derived, size = derived_of(analysis), clusters.cluster_subgroups.height
    inputs: dict[tuple[Key, Domains], Matrix] = {}
    for name, measure in measures_of(analysis).items():
        if not measure.formula:
            continue
        for place, progression in enumerate(measure.progressions or [""]):
            key = name, progression
            for factor, contributions in clusters.totals[name].items():
                first, *others = (totals.of_owners(place * size, (place + 1) * size) for totals in contributions)
                totals = sum(others, first)
                for domains in (one for one in dimensions if one.dimension.factor == factor):
                    found = fits[key].terms(domains.merged(totals), domains.group, measure.formula)
                    if any(key in one.inputs for one in derived):
                        inputs[key, domains] = found
                    yield key, domains, found
    for one in derived:
        estimates = inputs_of(one.inputs, fits)
        for domains in dimensions:
            own = np.zeros((len(one.inputs), len(domains.group), estimates.shape[1]))
            for place, key in enumerate(one.inputs):
                if key in fits:
                    own[place] = dense(inputs[key, domains])
            jackknife = analysis.settings.se == "jackknife"
            found = scores.derived_terms(one.formula, estimates, np.moveaxis(own, 0, -1), domains.group, jackknife)
            yield (one.name, ""), domains, found


def inputs_of(keys: Iterable[Key], fits: Fits) -> Floats:
    """[group, row, input]"""
    found = [fits[key].estimates[..., 0] if key in fits else np.nan for key in keys]
    return np.stack(np.broadcast_arrays(*found), axis=-1)


def squares(clusters: Clusters, fits: Fits, analysis: Analysis) -> Squares:
    """What one part of the clusters adds to every variance."""
    found: dict[Key, list[design.Squares]] = {}
    for key, domains, own in terms(clusters, fits, analysis):
        found.setdefault(key, []).append(domains.strata.squares(own, analysis.settings.se == "jackknife"))
    return {key: design.added(by_dimension) for key, by_dimension in found.items()}


def standard_errors(parts: Iterable[Squares], analysis: Analysis) -> dict[str, Floats]:
    """For each measure, [group, progression, row and estimate]."""
    whole: Squares = {}
    for part in parts:
        whole = {key: design.added([whole[key], own]) if whole else own for key, own in part.items()}
    errors: dict[str, list[Floats]] = {}
    for (name, _), own in whole.items():
        error = design.standard_errors(own, stratum_sizes(analysis), analysis.settings.se == "jackknife")
        errors.setdefault(name, []).append(error)
    return {name: np.stack(by_progression, axis=1) for name, by_progression in errors.items()}
