"""The tables `contrasts` and `decomposition`. Their estimates are the published ones; only the errors are new."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import BIRTHS, GROUP, PERIOD, TFR_METHODS, WITHOUT_ERRORS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.decomposition import contributions
from parityflow.transforms.contrasts.pairs import contrasted_periods, pairs
from parityflow.transforms.corrections.errors import CORRECTED_MEASURES, Replicates, in_order_of_measures
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.order import widened
from parityflow.transforms.variance import design
from parityflow.transforms.variance.intervals import Z, p_value
from parityflow.transforms.variance.replicates import standard_error
from parityflow.transforms.variance.scores import slopes

_VERSUS = {name: f"versus_{name}" for name in ("group", *PERIOD)}
_FLAGS = ["small", "truncated", "partial"]


@dataclass(frozen=True)
class Errors:
    """Of each pair's differences, and of the parts of its difference in the parity TFR."""

    measures: Sequence[str]
    of_differences: Floats
    """[pair, measure]"""
    of_parts: Floats
    """[pair, progression]"""


def estimates(pprs: pl.DataFrame, tfr: pl.DataFrame) -> pl.DataFrame:
    """Ratios and TFRs under one name, `measure`. A user's progression that has a method's name is left out."""
    pprs = pprs.filter(~pl.col("progression").cast(pl.String).is_in(TFR_METHODS))
    keys = [*GROUP, *PERIOD, "se", "truncated"]
    small = pl.any_horizontal(pl.col("^(small|fragile)$"))
    return pl.concat(
        [
            widened(pprs).select(*keys, small=small, partial=False, measure="progression", estimate="ppr"),
            widened(tfr).select(*keys, small=small, partial="partial", measure="method", estimate="tfr"),
        ]
    ).collect()


def contrast_tables(
    tables: Mapping[str, pl.DataFrame],
    covariances: tuple[Sequence[str], Floats] | None,
    replicates: Replicates,
    analysis: Analysis,
) -> dict[str, pl.DataFrame]:
    """`covariances` are each pair's joint matrix, with its measures. `replicates` are the corrected estimates'."""
    labels = _labels(analysis)
    contrasts, parts = [], []
    errors: list[Errors] = []
    for corrected, prefix in [(False, ""), (True, "corrected_")]:
        both = _side_by_side(labels, estimates(tables[f"{prefix}pprs"], tables[f"{prefix}tfr"]))
        ratios = _ratios(both, labels.height)
        errors.append(
            _by_replicates(replicates, errors[0], analysis) if corrected else _by_covariances(covariances, ratios)
        )
        contrasts.append(_contrasts(both, errors[-1], labels).with_columns(corrected=corrected))
        parts.append(_decomposition(contrasts[-1], ratios, errors[-1], labels))
    measures = dict.fromkeys([*analysis.survey.progression_names, *TFR_METHODS])
    measure = pl.col("measure").cast(pl.Enum(list(measures)))
    return {
        "contrasts": pl.concat(contrasts).sort("place", measure, "corrected", "pair"),
        "decomposition": pl.concat(parts).sort("place", "corrected", "pair", maintain_order=True),
    }


def _labels(analysis: Analysis) -> pl.DataFrame:
    """One row per pair, with the keys of both its sides."""
    group, period, versus_group, versus_period = pairs(analysis).T
    groups, periods = analysis.grouping.groups.cast(pl.String), contrasted_periods(analysis).select(PERIOD)
    versus = pl.concat([groups[versus_group], periods[versus_period]], how="horizontal")
    sides: list[pl.DataFrame] = [
        groups[group],
        periods[period],
        versus.rename({"dimension": "versus_dimension", **_VERSUS}),
    ]
    return pl.concat(sides, how="horizontal").with_columns(place=group, pair=pl.int_range(pl.len()))


def _side_by_side(labels: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    """One row per pair and measure. The columns of `versus` end in _right."""
    estimates = estimates.filter(~pl.col("measure").is_in(WITHOUT_ERRORS))
    versus = estimates.rename({"dimension": "versus_dimension", **_VERSUS})
    first = labels.join(estimates, on=[*GROUP, *PERIOD])
    return first.join(versus, on=["versus_dimension", *_VERSUS.values(), "measure"])


def _ratios(both: pl.DataFrame, pair_count: int) -> Floats:
    """[pair, the ratios 0_to_1 to 7_to_8, and then those of `versus`]"""
    ratios = np.full((pair_count, 2, len(BIRTHS)), np.nan)
    for place, name in enumerate(BIRTHS):
        rows = both.filter(measure=name)
        ratios[rows["pair"].to_numpy(), :, place] = rows.select("estimate", "estimate_right").to_numpy()
    return ratios.reshape(pair_count, 2 * len(BIRTHS))


def _by_covariances(covariances: tuple[Sequence[str], Floats] | None, ratios: Floats) -> Errors:
    of_parts = np.full((len(ratios), len(BIRTHS)), np.nan)
    if covariances is None:
        return Errors([], of_parts[:, :0], of_parts)
    measures, joint = covariances
    first, versus = np.split(np.arange(2 * len(measures)), 2)
    variances = joint[:, first, first] + joint[:, versus, versus] - 2 * joint[:, first, versus]
    if BIRTHS[0] in measures:
        places = [side[measures.index(name)] for side in (first, versus) for name in BIRTHS]
        derivatives = slopes(contributions, ratios)
        # A ratio that the jackknife loses with its only cluster has no covariance, and adds nothing.
        of_ratios = np.nan_to_num(joint[:, places][:, :, places])
        of_parts = design.standard_error(
            np.einsum("pik,pij,pjk->pk", derivatives, of_ratios, derivatives, optimize=True)
        )
    return Errors(measures, design.standard_error(variances), of_parts)


def _by_replicates(replicates: Replicates, plain: Errors, analysis: Analysis) -> Errors:
    group, period, versus_group, versus_period = pairs(analysis).T
    row = contrasted_periods(analysis)["row"].to_numpy()
    differences = replicates.differences(group, row[period], versus_group, row[versus_period])
    plain_errors = in_order_of_measures(plain.of_differences, plain.measures)
    births = [CORRECTED_MEASURES.index(name) for name in BIRTHS]
    sides = replicates.corrected[group, row[period]], replicates.corrected[versus_group, row[versus_period]]
    parts = contributions(np.concatenate([side[:, births] for side in sides], axis=1).swapaxes(1, 2)).swapaxes(1, 2)
    # A progression's part moves with the difference in its own ratio, and so shares that one's luck.
    of_parts = standard_error(parts, differences.in_sets[:, None]) * differences.luck(plain_errors)[:, births]
    return Errors(CORRECTED_MEASURES, differences.errors(plain_errors), of_parts)


def _contrasts(both: pl.DataFrame, errors: Errors, labels: pl.DataFrame) -> pl.DataFrame:
    names = pl.DataFrame({"measure": errors.measures}, {"measure": pl.String})
    of_pairs = widened(long([labels.select(pl.col("pair").cast(pl.Int32)), names], error=errors.of_differences))
    difference, se = pl.col("difference"), pl.col("se")
    return (
        both.join(of_pairs.collect(), on=["pair", "measure"], how="left")
        .with_columns(
            *(pl.col(flag) | pl.col(f"{flag}_right") for flag in _FLAGS),
            difference=pl.col("estimate") - pl.col("estimate_right"),
            # A ratio of exactly 0 or 1 has no error, so the difference's would be too small.
            se=pl.when(se.is_not_null(), pl.col("se_right").is_not_null()).then("error"),
        )
        .with_columns(lower=difference - Z * se, upper=difference + Z * se, p=p_value(difference / se))
    )


def _decomposition(contrasts: pl.DataFrame, ratios: Floats, errors: Errors, labels: pl.DataFrame) -> pl.DataFrame:
    axes = [labels.select(pl.col("pair").cast(pl.Int32)), axis("progression", BIRTHS)]
    parts = widened(long(axes, contribution=contributions(ratios), error=errors.of_parts)).collect()
    of_totals = contrasts.filter(measure="parity").select(*labels.columns, "corrected", "small", "truncated")
    of_ratios = contrasts.select("pair", "se", progression="measure", ratio_is_small="small")
    return (
        parts.join(of_totals, on="pair", maintain_order="left")
        .join(of_ratios, on=["pair", "progression"], maintain_order="left")
        .with_columns(
            se=pl.when(pl.col("se").is_not_null()).then("error"), small=pl.any_horizontal("small", "ratio_is_small")
        )
    )
