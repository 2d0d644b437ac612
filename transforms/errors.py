"""Sampling errors: each part of the clusters gives its squares, and their sum gives the variances."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import polars as pl

from parityflow.models import summaries, variance
from parityflow.models.variance import Floats, Indices, Matrix, Squares, Strata
from parityflow.schemas.survey import Dimension, Survey
from parityflow.transforms.groups import Grouping
from parityflow.transforms.ratios import CHAINED
from parityflow.transforms.series import Series

PARITY_TFR = "parity_tfr"
Z = NormalDist().inv_cdf(0.975)
# Below this an error is rounding: no cluster differs from the rest, or only one counts.
_NO_SPREAD = 1e-10


@dataclass(frozen=True)
class Layer:
    """One layer of a series: the totals of some units, and what they are measured against, by [group, row]."""

    series: Series
    number: int
    by_unit: Matrix
    totals: Floats
    gradient: Floats | None = None


def fitted(series: Series, weight: Matrix, method: str) -> dict[str, Floats]:
    """The last arrays of a `Layer`, from its weighted totals by group."""
    assert series.summary
    whole = variance.dense(weight).reshape(-1, series.rows, 2, series.segments)
    if method == "jackknife":
        return {"totals": whole}
    return {"totals": whole, "gradient": variance.gradient(series.summary, whole)}


class _Clusters:
    """A part's clusters within the groups of one dimension. A cluster that spans groups counts in each."""

    def __init__(self, units: pl.DataFrame, dimension: Dimension, grouping: Grouping) -> None:
        sizes = np.array(grouping.survey.design.clusters_by_stratum)
        cluster, stratum, cell = (units[name].to_numpy().astype(np.intp) for name in ("cluster", "stratum", "cell"))
        group, groups = grouping.places(dimension)[cell], grouping.groups.height
        _, first, member = np.unique(cluster * groups + group, return_index=True, return_inverse=True)
        self._merging = variance.summing(member, len(first)) if len(first) < len(cluster) else None
        if self._merging is None:
            first = np.arange(len(cluster))
        self.group: Indices = group[first]
        self.count = np.bincount(self.group, minlength=groups)
        here = np.bincount(stratum[np.unique(cluster, return_index=True)[1]], minlength=len(sizes))
        self.strata = Strata(self.group, stratum[first], groups, sizes, here == sizes)

    def merged(self, by_unit: Matrix) -> Matrix:
        return by_unit if self._merging is None else self._merging @ by_unit


def squares(
    units: pl.DataFrame, layers: Callable[[str | None], Iterable[Layer]], grouping: Grouping, method: str
) -> dict[str, np.ndarray]:
    """For the units of some whole clusters: the arrays that `standard_errors` adds up. `layers` takes a factor."""
    survey = grouping.survey
    clusters = {dimension: _Clusters(units, dimension, grouping) for dimension in survey.dimensions}
    found: dict[str, list[Squares]] = {}
    for factor in survey.factors:
        own = [one for dimension, one in clusters.items() if dimension.factor == factor]
        for name, one, terms in _terms(layers(factor), own, survey, method == "jackknife"):
            adding = one.strata.jackknife if method == "jackknife" else one.strata.linearised
            found.setdefault(name, []).append(adding(terms))
    in_order = sorted(clusters.items(), key=lambda item: survey.factors.index(item[0].factor))
    arrays = {
        "clusters": sum(one.count for one in clusters.values()),
        "pairs": np.concatenate([one.strata.pending for _, one in in_order]),
    }
    for name, parts in found.items():
        arrays[f"{name} settled"] = sum(part.settled for part in parts)
        arrays[f"{name} pending"] = np.concatenate([part.pending for part in parts])
    return {name: np.asarray(array) for name, array in arrays.items()}


def _terms(
    layers: Iterable[Layer], dimensions: Sequence[_Clusters], survey: Survey, jackknife: bool
) -> Iterator[tuple[str, _Clusters, Matrix]]:
    """For every layer and dimension, each cluster's Taylor term or the shift from dropping it."""
    ratios: dict[str, Floats] = {}
    ratio_terms: dict[_Clusters, dict[str, Matrix]] = {one: {} for one in dimensions}
    for layer in layers:
        series, summary = layer.series, layer.series.summary
        assert summary
        name = survey.progressions[series.progressions[layer.number]].name if series.progressions else ""
        chained = summary is summaries.progression_ratio and name in CHAINED
        if chained:
            ratios[name] = summary(variance.rates(layer.totals))[..., 0]
        for one in dimensions:
            if layer.gradient is None:
                terms = variance.shifts(one.merged(layer.by_unit), one.group, layer.totals, summary)
            else:
                terms = variance.scores(one.merged(layer.by_unit), one.group, layer.gradient)
            if chained:
                ratio_terms[one][name] = terms
            yield f"{series.name} {layer.number}", one, terms
    if "0_to_1" in ratios:
        whole = np.stack([ratios.get(name, ratios["0_to_1"] * np.nan) for name in CHAINED], axis=-1)
        for one, terms_by_name in ratio_terms.items():
            yield f"{PARITY_TFR} 0", one, _chained(whole, terms_by_name, one.group, jackknife)


def _chained(ratios: Floats, terms: Mapping[str, Matrix], group: Indices, jackknife: bool) -> Matrix:
    if jackknife:
        without = ratios[group]
        for name, shift in terms.items():
            without[..., CHAINED.index(name)] += shift
        return (summaries.parity_totals(without) - summaries.parity_totals(ratios)[group]).reshape(len(group), -1)
    slopes = variance.slopes(summaries.parity_totals, ratios)
    chained = np.zeros((len(group), *slopes.shape[1::2]))
    for name, own in terms.items():
        chained += variance.dense(own)[..., None] * slopes[:, :, CHAINED.index(name)][group]
    return chained.reshape(len(group), -1)


def standard_errors(parts: Sequence[Mapping[str, np.ndarray]], survey: Survey, method: str) -> dict[str, Floats]:
    """For each series and the parity TFRs, errors as [group, layer, row and estimate]. NaN where there is none."""
    clusters = np.sum([part["clusters"] for part in parts], axis=0)[:, None]
    pairs, sizes = np.concatenate([part["pairs"] for part in parts]), np.array(survey.design.clusters_by_stratum)
    layers: dict[str, list[Floats]] = {}
    for key in (key.removesuffix(" settled") for key in parts[0] if key.endswith(" settled")):
        settled = sum((part[f"{key} settled"] for part in parts[1:]), parts[0][f"{key} settled"])
        if method == "jackknife":
            spread = settled * (clusters - 1) / clusters
        else:
            spread = variance.variance(
                settled, np.concatenate([part[f"{key} pending"] for part in parts]), pairs, sizes
            )
        error = np.sqrt(spread)
        layers.setdefault(key.split()[0], []).append(np.where((clusters > 1) & (error > _NO_SPREAD), error, np.nan))
    return {name: np.stack(errors, axis=1) for name, errors in layers.items()}


def bounds(estimate: str, scale: Literal["logit", "log", "plain"], prefix: str = "") -> list[pl.Expr]:
    """The columns se, lower and upper, from a column of errors that is dropped where the estimate is at a bound."""
    value = pl.col(estimate)
    se = pl.when(value > 0, (value < 1) | (scale != "logit")).then(f"{prefix}se")

    def end(sign: int) -> pl.Expr:
        if scale == "logit":
            return 1 / (1 + (1 - value) / value * (-sign * Z * se / (value * (1 - value))).exp())
        if scale == "log":
            return value * (sign * Z * se / value).clip(upper_bound=50).exp()
        return (value + sign * Z * se).clip(lower_bound=0)

    return [se.alias(f"{prefix}se"), end(-1).alias(f"{prefix}lower"), end(1).alias(f"{prefix}upper")]
