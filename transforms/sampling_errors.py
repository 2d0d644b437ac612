"""The sampling errors of every measure: each part of the clusters is measured against the whole survey."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Indices
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.terms import ContrastedSums, ContrastedTerms
from parityflow.transforms.measures import derived_of, measures_of
from parityflow.transforms.measures.measure import Key
from parityflow.transforms.measures.totals import ByCluster, ByGroup
from parityflow.transforms.population.domains import Domains
from parityflow.transforms.variance import design, scores
from parityflow.transforms.variance.arrays import Matrix, dense

Fits = dict[Key, scores.Fit]


@dataclass(frozen=True)
class Clusters:
    """The clusters of one part of a survey."""

    cluster_subgroups: pl.DataFrame
    """The `subgroup`, `cluster` and `stratum` of each."""
    totals: dict[str, ByCluster]


def fits(totals: Mapping[str, ByGroup], analysis: Analysis) -> Fits:
    """The whole survey's estimates, and their derivatives."""
    by_key = {}
    for name, measure in measures_of(analysis).items():
        if measure.formula:
            whole = dense(totals[name]["weight"]).reshape(-1, *measure.shape)
            for place, progression in enumerate(measure.progressions or [""]):
                of_progression = np.ascontiguousarray(whole[:, place])
                by_key[name, progression] = scores.fit(measure.formula, of_progression, analysis.jackknife)
    return by_key


def terms(
    clusters: Clusters, dimensions: Sequence[Domains], fits: Fits, analysis: Analysis
) -> Iterator[tuple[Key, Domains, Matrix]]:
    """For each measure and dimension, every cluster's Taylor terms or jackknife shifts, as [cluster, row and estimate].

    Variances and covariances are sums of their products.
    """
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
                    of_clusters = fits[key].terms(domains.merged(totals), domains.group, measure.formula)
                    if any(key in one.inputs for one in derived):
                        inputs[key, domains] = of_clusters
                    yield key, domains, of_clusters
    for one in derived:
        estimates = inputs_of(one.inputs, fits)
        for domains in dimensions:
            of_inputs = np.zeros((len(one.inputs), len(domains.group), estimates.shape[1]))
            for place, key in enumerate(one.inputs):
                if key in fits:
                    of_inputs[place] = dense(inputs[key, domains])
            of_clusters = scores.derived_terms(
                one.formula, estimates, np.moveaxis(of_inputs, 0, -1), domains.group, analysis.jackknife
            )
            yield (one.name, ""), domains, of_clusters


def inputs_of(keys: Iterable[Key], fits: Fits) -> Floats:
    """[group, row, input]"""
    estimates = [fits[key].estimates[..., 0] if key in fits else np.nan for key in keys]
    return np.stack(np.broadcast_arrays(*estimates), axis=-1)


@dataclass(frozen=True)
class Spread:
    """What some of the clusters add to every variance, and to the covariances that the contrasts need."""

    clusters: Indices
    """How many each group has among them."""
    squares: dict[Key, design.Sums]
    contrasted: ContrastedSums | None


def spread(clusters: Clusters, fits: Fits, analysis: Analysis) -> Spread:
    groups, contrasted = analysis.grouping.groups.height, ContrastedTerms(analysis)
    dimensions = [Domains(clusters.cluster_subgroups, one, analysis) for one in analysis.survey.dimensions]
    squares: dict[Key, list[design.Sums]] = {}
    for key, domains, of_clusters in terms(clusters, dimensions, fits, analysis):
        squares.setdefault(key, []).append(domains.strata.sums(of_clusters, design.squares(groups), analysis.jackknife))
        contrasted.keep(key, domains, of_clusters)
    return Spread(
        np.bincount(np.concatenate([domains.group for domains in dimensions]), minlength=groups),
        {key: design.added(by_dimension) for key, by_dimension in squares.items()},
        contrasted.sums(),
    )


def added(parts: Iterable[Spread]) -> Spread | None:
    """None if no errors were asked for."""
    whole = None
    for part in parts:
        if whole:
            squares = {key: design.added([whole.squares[key], more]) for key, more in part.squares.items()}
            contrasted = whole.contrasted and part.contrasted and whole.contrasted + part.contrasted
            part = Spread(whole.clusters + part.clusters, squares, contrasted)
        whole = part
    return whole


def standard_errors(whole: Spread, analysis: Analysis) -> dict[str, Floats]:
    """For each measure, [group, progression, row and estimate]."""
    errors: dict[str, list[Floats]] = {}
    clusters = whole.clusters[:, None]
    for (name, _), sums in whole.squares.items():
        variances = design.variance(sums, design.squares(len(clusters)), analysis.stratum_sizes)
        if analysis.jackknife:
            variances *= design.jackknife_factor(clusters)
        errors.setdefault(name, []).append(design.standard_error(variances, clusters))
    return {name: np.stack(by_progression, axis=1) for name, by_progression in errors.items()}
