"""The tables `contrasts`, `decomposition` and `change_contrasts`. Only their errors are new estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.names import BIRTHS, GROUP, PERIOD, TFR_METHODS, WITHOUT_ERRORS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.decomposition import contributions
from parityflow.transforms.contrasts.pairs import (
    changes,
    contrasted_periods,
    every_pair,
    pairs,
    pairs_of_changes,
    with_changes,
)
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
    measures: Sequence[str]
    of_differences: Floats
    """[pair, measure]"""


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
    """`covariances` are the joint matrices of `every_pair`, with their measures."""
    labels, of_changes = _labels(analysis), _labels_of_changes(analysis)
    plain = _by_covariances(covariances, labels.height + of_changes.height)
    corrected, parts_of_corrected = _by_replicates(replicates, plain, analysis)
    contrasts, parts, between_changes = [], [], []
    for prefix, errors in [("", plain), ("corrected_", corrected)]:
        both = _side_by_side(labels, estimates(tables[f"{prefix}pprs"], tables[f"{prefix}tfr"]))
        ratios = _ratios(both, labels.height)
        of_parts = parts_of_corrected if prefix else _parts_by_covariances(covariances, ratios)
        contrasts.append(_contrasts(both, errors).with_columns(corrected=bool(prefix)))
        parts.append(_decomposition(contrasts[-1], ratios, of_parts, labels))
        between_changes.append(
            _contrasts(_changes_side_by_side(of_changes, contrasts[-1]), errors).with_columns(corrected=bool(prefix))
        )
    measures = dict.fromkeys([*analysis.survey.progression_names, *TFR_METHODS])
    in_order = ["place", pl.col("measure").cast(pl.Enum(list(measures))), "corrected", "pair"]
    return {
        "contrasts": pl.concat(contrasts).sort(in_order),
        "decomposition": pl.concat(parts).sort("place", "corrected", "pair", maintain_order=True),
        "change_contrasts": pl.concat(between_changes).sort(in_order),
    }


def _labels(analysis: Analysis) -> pl.DataFrame:
    group, period, versus_group, versus_period = pairs(analysis).T
    return _named(group, period, versus_group, versus_period, analysis)


def _labels_of_changes(analysis: Analysis) -> pl.DataFrame:
    """Their numbers go on from those of the other pairs."""
    group, change, versus_group, _ = pairs_of_changes(analysis).T
    latest, earlier = changes(analysis)[change].T
    return _named(group, latest, versus_group, earlier, analysis).with_columns(pl.col("pair") + len(pairs(analysis)))


def _named(
    group: Indices, period: Indices, versus_group: Indices, versus_period: Indices, analysis: Analysis
) -> pl.DataFrame:
    """One row per pair, with the keys of both its sides."""
    groups, periods = analysis.grouping.groups.cast(pl.String), contrasted_periods(analysis).select(PERIOD)
    versus = pl.concat([groups[versus_group], periods[versus_period]], how="horizontal")
    sides: list[pl.DataFrame] = [
        groups[group],
        periods[period],
        versus.rename({"dimension": "versus_dimension", **_VERSUS}),
    ]
    return pl.concat(sides, how="horizontal").with_columns(place=group, pair=pl.int_range(pl.len()))


def _changes_side_by_side(labels: pl.DataFrame, contrasts: pl.DataFrame) -> pl.DataFrame:
    """As `_side_by_side`, where each side's estimate is its group's own change."""
    years = [*PERIOD, "versus_first_year", "versus_last_year"]
    over_time = contrasts.filter(pl.col("last_year") != pl.col("versus_last_year"))
    sides = over_time.select(*GROUP, *years, "measure", "se", *_FLAGS, estimate="difference")
    versus = sides.rename({"dimension": "versus_dimension", "group": "versus_group"})
    return labels.join(sides, on=[*GROUP, *years]).join(
        versus, on=["versus_dimension", "versus_group", *years, "measure"]
    )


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


def _by_covariances(covariances: tuple[Sequence[str], Floats] | None, pair_count: int) -> Errors:
    if covariances is None:
        return Errors([], np.zeros((pair_count, 0)))
    measures, joint = covariances
    first, versus = np.split(np.arange(2 * len(measures)), 2)
    variances = joint[:, first, first] + joint[:, versus, versus] - 2 * joint[:, first, versus]
    return Errors(measures, design.standard_error(variances))


def _parts_by_covariances(covariances: tuple[Sequence[str], Floats] | None, ratios: Floats) -> Floats:
    """[pair, progression]: the errors of the parts of each difference in the parity TFR."""
    if covariances is None or not set(BIRTHS) <= set(covariances[0]):
        return np.full((len(ratios), len(BIRTHS)), np.nan)
    measures, joint = covariances
    places = [side + measures.index(name) for side in (0, len(measures)) for name in BIRTHS]
    derivatives = slopes(contributions, ratios)
    # A ratio that the jackknife loses with its only cluster has no covariance, and adds nothing.
    of_ratios = np.nan_to_num(joint[: len(ratios), places][:, :, places])
    return design.standard_error(np.einsum("pik,pij,pjk->pk", derivatives, of_ratios, derivatives, optimize=True))


def _by_replicates(replicates: Replicates, plain: Errors, analysis: Analysis) -> tuple[Errors, Floats]:
    """The errors of the corrected differences, and then of their parts."""
    rows = contrasted_periods(analysis)["row"].to_numpy()
    corrected, shifts = (with_changes(both[:, rows], analysis) for both in (replicates.corrected, replicates.plain))
    differences = replace(replicates, corrected=corrected, plain=shifts).differences(*every_pair(analysis).T)
    plain_errors = in_order_of_measures(plain.of_differences, plain.measures)

    group, period, versus_group, versus_period = pairs(analysis).T
    births = [CORRECTED_MEASURES.index(name) for name in BIRTHS]
    sides = corrected[group, period][:, births], corrected[versus_group, versus_period][:, births]
    parts = contributions(np.concatenate(sides, axis=1).swapaxes(1, 2)).swapaxes(1, 2)
    # A progression's part moves with the difference in its own ratio, and so takes that one's calibration.
    calibration = differences.calibration(plain_errors)[: len(group), births]
    of_parts = standard_error(parts, differences.in_sets[: len(group), None]) * calibration
    return Errors(CORRECTED_MEASURES, differences.errors(plain_errors)), of_parts


def _contrasts(both: pl.DataFrame, errors: Errors) -> pl.DataFrame:
    names = pl.DataFrame({"measure": errors.measures}, {"measure": pl.String})
    numbers = pl.int_range(len(errors.of_differences), dtype=pl.Int32, eager=True).to_frame("pair")
    of_pairs = widened(long([numbers, names], error=errors.of_differences))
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


def _decomposition(contrasts: pl.DataFrame, ratios: Floats, of_parts: Floats, labels: pl.DataFrame) -> pl.DataFrame:
    axes = [labels.select(pl.col("pair").cast(pl.Int32)), axis("progression", BIRTHS)]
    parts = widened(long(axes, contribution=contributions(ratios), error=of_parts)).collect()
    of_totals = contrasts.filter(measure="parity").select(*labels.columns, "corrected", "small", "truncated")
    of_ratios = contrasts.select("pair", "se", progression="measure", ratio_is_small="small")
    return (
        parts.join(of_totals, on="pair", maintain_order="left")
        .join(of_ratios, on=["pair", "progression"], maintain_order="left")
        .with_columns(
            se=pl.when(pl.col("se").is_not_null()).then("error"), small=pl.any_horizontal("small", "ratio_is_small")
        )
    )
