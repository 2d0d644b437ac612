"""One progression's regression: its fit, its errors, and its rows of the tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from parityflow.models.regression import model
from parityflow.models.regression.adjusted import adjusted
from parityflow.models.regression.at_risk import woman_years
from parityflow.models.regression.design import Design, Pair, design
from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.parity.flags import SMALL_EXPOSURE
from parityflow.transforms.variance.arrays import summing
from parityflow.transforms.variance.design import covariance

SMALL_EVENTS = 10
Level = tuple[str, str]
"""A covariate and one of its levels."""


@dataclass(frozen=True)
class Fitted:
    rows: list[dict[str, Any]]
    rates: pl.DataFrame
    clusters: Indices
    ratios: dict[Level, tuple[float, Floats]]
    """Each level's adjusted ratio, and its Taylor term in each of `clusters`."""
    lacks_cells: bool
    """An interaction has cells that the fit knows nothing of, or that leave other coefficients undetermined."""


def standard_error(terms: Floats, stratum: Indices, sizes: Indices) -> float:
    return float(np.sqrt(max(covariance(terms[:, None], stratum, sizes)[0, 0], 0)))


def fitted(
    spells: pl.DataFrame,
    columns: Mapping[str, str],
    references: Mapping[str, str],
    pairs: Sequence[Pair],
    sizes: Indices,
) -> Fitted:
    """`sizes` counts the clusters of each stratum in the whole survey. Raises NoFit."""
    lived = woman_years(spells)
    spell, interval, event = (column.to_numpy() for column in lived)
    weight = spells["weight"].to_numpy()
    years = model.Years(spell, interval, event, (weight / weight.mean())[spell])
    matrix = design(spells, columns, references, pairs)
    fit = model.fit(years, matrix)

    clusters, first, member = np.unique(spells["cluster"].to_numpy(), return_index=True, return_inverse=True)
    in_clusters, stratum = summing(member, len(clusters)), spells["stratum"].to_numpy()[first]
    errors = np.full(len(fit.free), np.nan)
    if len(clusters) > 1:
        errors[fit.free] = np.sqrt(
            np.diag(fit.bread @ covariance(in_clusters @ fit.scores, stratum, sizes) @ fit.bread).clip(0)
        )

    rows, ratios = [], {}
    for row, given in _coefficients(fit, errors[len(fit.intercepts) :], matrix, years):
        if given is not None and (found := adjusted(fit, years, matrix, given)):
            ppr, terms = found
            ratios[row["covariate"], row["level"]] = ppr, (terms := in_clusters @ terms)
            if not row["separated"]:
                has_error = 1e-12 < ppr < 1 - 1e-12 and len(clusters) > 1
                row |= {
                    "adjusted_ppr": ppr,
                    "adjusted_se": standard_error(terms, stratum, sizes) if has_error else None,
                }
        rows.append(row)
    return Fitted(rows, _rates(fit, matrix, lived), clusters, ratios, bool(fit.drift.any()))


def _coefficients(
    fit: model.Fit, errors: Floats, matrix: Design, years: model.Years
) -> Iterator[tuple[dict[str, Any], dict[str, int] | None]]:
    """A row for each column of the design, with the levels that its adjusted ratio gives everyone, if it has one."""
    x, intervals = matrix.x, len(fit.intercepts)
    of_spells = np.column_stack([np.bincount(years.spell, own, x.shape[0]) for own in (None, years.event)])
    estimable, in_columns = fit.estimable[intervals:], x.T @ of_spells

    def estimate(column: int, unit: float) -> dict[str, float]:
        found = {"coefficient": fit.coefficients[column] / unit, "se": errors[column] / unit}
        return found if estimable[column] else {}

    def row(name: str, level: str | None, counts: Floats) -> dict[str, Any]:
        small = bool(counts[0] < SMALL_EXPOSURE or counts[1] < SMALL_EVENTS)
        return {"covariate": name, "level": level, "events": round(counts[1]), "small": small, "separated": False}

    def is_separated(column: int) -> bool:
        return not fit.has_years[intervals + column]

    if not matrix.covariates:
        yield row(TOTAL, TOTAL, of_spells.sum(axis=0)), {}
    for one in matrix.covariates.values():
        if not one.levels:
            yield row(one.name, None, of_spells.sum(axis=0)) | estimate(one.columns[0], one.unit), None
        by_level = dict(zip(one.levels, one.columns, strict=False))
        reference = by_level.get(one.reference or "")
        for place, (level, column) in enumerate(by_level.items()):
            own = row(one.name, level, in_columns[column]) | {"separated": is_separated(column)}
            # Without its reference, a covariate still has its adjusted ratios, but nothing to set a level against.
            if reference is not None and estimable[reference]:
                own |= estimate(column, one.unit)
            yield own, {one.name: place}
    for pair in matrix.interactions:
        place_of_spell = pair.entries({})[0] - pair.start
        counts = np.column_stack([np.bincount(place_of_spell, own, len(pair.columns)) for own in of_spells.T])
        for (column, places), in_cell in zip(pair.cells.items(), counts, strict=True):
            if in_cell[0]:
                own = row(pair.name, ", ".join(matrix.levels(places)), in_cell) | {
                    "separated": pair.has_cells and is_separated(column)
                }
                own |= {} if own["separated"] else estimate(column, pair.first.unit * pair.second.unit)
                yield own, places if pair.has_cells else None


def _rates(fit: model.Fit, matrix: Design, lived: pl.DataFrame) -> pl.DataFrame:
    """q at the reference levels and at each number's mean. The intercept is for numbers of 0, as a GLM reports it."""
    numbers, intervals = [one for one in matrix.covariates.values() if not one.levels], len(fit.intercepts)
    centring = sum(fit.coefficients[one.columns[0]] * one.mean / one.unit for one in numbers)
    intercepts = np.where(fit.estimable[:intervals], fit.intercepts - centring, np.nan)
    q = np.where(fit.drift[:intervals] == 0, model.probability(fit.intercepts)[0], np.nan)
    by_interval = pl.DataFrame({"intercept": intercepts, "q": q}, nan_to_null=True)
    counts = lived.group_by("interval").agg(woman_years=pl.len(), events=pl.sum("event")).sort("interval")
    return pl.concat([counts.cast(pl.Int64), by_interval[counts["interval"]]], how="horizontal")
