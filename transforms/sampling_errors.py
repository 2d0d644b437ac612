"""The sampling errors of every measure: each part of the clusters is measured against the whole survey."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.terms import ContrastedTerms
from parityflow.transforms.domains import Domains
from parityflow.transforms.measures import derived_of, measures_of
from parityflow.transforms.measures.measure import Key
from parityflow.transforms.measures.totals import ByCluster, ByGroup
from parityflow.transforms.variance import covariances, design, scores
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


@dataclass(frozen=True)
class Spread:
    """What some of the clusters add to every variance, and to the covariances that the contrasts need."""

    squares: dict[Key, design.Squares]
    products: covariances.Products | None


def spread(clusters: Clusters, fits: Fits, analysis: Analysis) -> Spread:
    jackknife, contrasted = analysis.settings.se == "jackknife", ContrastedTerms(analysis)
    found: dict[Key, list[design.Squares]] = {}
    for key, domains, own in terms(clusters, fits, analysis):
        found.setdefault(key, []).append(domains.strata.squares(own, jackknife))
        contrasted.keep(key, domains, own)
    return Spread({key: design.added(by_dimension) for key, by_dimension in found.items()}, contrasted.products())


def added(parts: Iterable[Spread]) -> Spread:
    whole = Spread({}, None)
    for part in parts:
        if whole.squares:
            squares = {key: design.added([whole.squares[key], own]) for key, own in part.squares.items()}
            part = Spread(
                squares, whole.products and part.products and covariances.added([whole.products, part.products])
            )
        whole = part
    return whole


def standard_errors(whole: Spread, analysis: Analysis) -> dict[str, Floats]:
    """For each measure, [group, progression, row and estimate]."""
    errors: dict[str, list[Floats]] = {}
    for (name, _), own in whole.squares.items():
        error = design.standard_errors(own, analysis.stratum_sizes, analysis.settings.se == "jackknife")
        errors.setdefault(name, []).append(error)
    return {name: np.stack(by_progression, axis=1) for name, by_progression in errors.items()}
