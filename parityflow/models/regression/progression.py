"""One progression's regression: its fit, its errors, and its rows of the tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from parityflow.models.regression import model
from parityflow.models.regression.adjusted import adjusted
from parityflow.models.regression.at_risk import woman_years
from parityflow.models.regression.design import Covariate, design
from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.parity.flags import SMALL_EXPOSURE
from parityflow.transforms.variance.arrays import Matrix, summing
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


def standard_error(terms: Floats, stratum: Indices, sizes: Indices) -> float:
    return float(np.sqrt(max(covariance(terms[:, None], stratum, sizes)[0, 0], 0)))


def fitted(spells: pl.DataFrame, columns: Mapping[str, str], references: Mapping[str, str], sizes: Indices) -> Fitted:
    """`sizes` counts the clusters of each stratum in the whole survey. Raises NoFit."""
    lived = woman_years(spells)
    spell, interval, event = (column.to_numpy() for column in lived)
    weight = spells["weight"].to_numpy()
    years = model.Years(spell, interval, event, (weight / weight.mean())[spell])
    x, covariates = design(spells, columns, references)
    fit = model.fit(years, x, covariates)

    clusters, first, member = np.unique(spells["cluster"].to_numpy(), return_index=True, return_inverse=True)
    in_clusters, stratum = summing(member, len(clusters)), spells["stratum"].to_numpy()[first]
    errors = np.full(len(fit.free), np.nan)
    if len(clusters) > 1:
        errors[fit.free] = np.sqrt(
            np.diag(fit.bread @ covariance(in_clusters @ fit.scores, stratum, sizes) @ fit.bread).clip(0)
        )

    rows, ratios = [], {}
    for row, own, column in _coefficients(fit, errors[len(fit.intercepts) :], covariates, years, x):
        if row["level"] is not None:
            ppr, terms = adjusted(fit, years, x, own, column)
            ratios[row["covariate"], row["level"]] = ppr, (terms := in_clusters @ terms)
            if not row["separated"]:
                has_error = 1e-12 < ppr < 1 - 1e-12 and len(clusters) > 1
                row |= {
                    "adjusted_ppr": ppr,
                    "adjusted_se": standard_error(terms, stratum, sizes) if has_error else None,
                }
        rows.append(row)
    return Fitted(rows, _rates(fit, covariates, lived), clusters, ratios)


def _coefficients(
    fit: model.Fit, errors: Floats, covariates: list[Covariate], years: model.Years, x: Matrix
) -> Iterator[tuple[dict[str, Any], list[int], int | None]]:
    """A row for each column of the design, with its covariate's columns and its own."""
    of_spells = np.column_stack([np.bincount(years.spell, own, x.shape[0]) for own in (None, years.event)])
    free, in_columns = fit.free[len(fit.intercepts) :], x.T @ of_spells

    def row(name: str, level: str | None, counts: Floats) -> dict[str, Any]:
        small = bool(counts[0] < SMALL_EXPOSURE or counts[1] < SMALL_EVENTS)
        return {"covariate": name, "level": level, "events": round(counts[1]), "small": small, "separated": False}

    if not covariates:
        yield row(TOTAL, TOTAL, of_spells.sum(axis=0)), [], None
    for one in covariates:
        if not one.levels:
            estimate = {
                "coefficient": fit.coefficients[one.columns[0]] / one.unit,
                "se": errors[one.columns[0]] / one.unit,
            }
            yield row(one.name, None, of_spells.sum(axis=0)) | estimate, [], None
        by_level = dict(zip(one.levels, one.columns, strict=False))
        is_finite = {level: free[column] or fit.coefficients[column] == 0 for level, column in by_level.items()}
        for level, column in by_level.items():
            own = row(one.name, level, in_columns[column]) | {"separated": not is_finite[level]}
            # Without its reference, a covariate still has its adjusted ratios, but nothing to set a level against.
            if is_finite[level] and is_finite.get(one.reference or "") and not free[by_level[one.reference or ""]]:
                own |= {"coefficient": fit.coefficients[column], "se": errors[column]}
            yield own, one.columns, column


def _rates(fit: model.Fit, covariates: list[Covariate], lived: pl.DataFrame) -> pl.DataFrame:
    """q at the reference levels and at each number's mean. The intercept is for numbers of 0, as a GLM reports it."""
    centring = sum(fit.coefficients[one.columns[0]] * one.mean / one.unit for one in covariates if not one.levels)
    intercepts = np.where(fit.free[: len(fit.intercepts)], fit.intercepts - centring, np.nan)
    by_interval = pl.DataFrame({"intercept": intercepts, "q": model.probability(fit.intercepts)[0]}, nan_to_null=True)
    counts = lived.group_by("interval").agg(woman_years=pl.len(), events=pl.sum("event")).sort("interval")
    return pl.concat([counts.cast(pl.Int64), by_interval[counts["interval"]]], how="horizontal")
