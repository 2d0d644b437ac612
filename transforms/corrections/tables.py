"""The tables `corrected_pprs` and `corrected_tfr`, and what the correction says of the plain rows."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import CHAINED, CORRECTED_METHODS, FIRST_AGE, GROUP, LAST_AGE, PERIOD
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.estimates import MEASURES, NULL_BELOW_AGE, Corrected
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import capped
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.replicates import standard_error

TRUNCATED_BELOW_AGE = 33
# No correction restores ages that the survey never saw. Past this one they add under 1% to a TFR.
SURVEY_TO_AGE = 44
MOVED_BY = 0.03

_ROW = [*GROUP, *PERIOD]


def wanted_groups(coverage: pl.DataFrame, analysis: Analysis) -> Mask:
    """The groups that can be corrected. The plain flags need the total, even if no corrected table is wanted."""
    wanted = np.asarray(_correctable(coverage, analysis).any(axis=1))
    wanted[1:] &= analysis.wants_corrected
    return wanted


def _correctable(coverage: pl.DataFrame, analysis: Analysis) -> Mask:
    """[group, period]"""
    fits = coverage.select(
        (pl.col("oldest_age") >= NULL_BELOW_AGE) & ~pl.any_horizontal("age_group", "selected")
    ).to_numpy()
    has_women = ~(analysis.grouping.lacks_factor | analysis.grouping.by_sons)[:, None]
    return np.asarray(fits.reshape(len(has_women), -1) & has_women & analysis.can_be_corrected)


def with_moved(coverage: pl.DataFrame, found: Mapping[int, Corrected], analysis: Analysis) -> pl.DataFrame:
    """The plain parity rows are also `truncated` where the stand-ins move all women's parity TFR by over 3%."""
    if 0 not in found or analysis.settings.max_entry_age:
        return coverage
    moved = np.tile(abs(found[0].moved) > MOVED_BY, analysis.grouping.groups.height)
    return coverage.with_columns(pl.col("truncated") | pl.Series(moved))


def replicates(found: Mapping[int, Corrected], coverage: pl.DataFrame, analysis: Analysis) -> tuple[Floats, Mask]:
    """The estimates as [group, period, measure, replicate], NaN where there is no correction; and each group's sets."""
    correctable = _correctable(coverage, analysis)
    estimates = np.full((*correctable.shape, len(MEASURES), analysis.set_count + 1), np.nan)
    in_sets = np.zeros((len(correctable), analysis.set_count), bool)
    for place, own in found.items():
        estimates[place, correctable[place]], in_sets[place] = own.estimates[correctable[place]], own.in_sets
    if analysis.settings.max_entry_age:
        estimates[:, :, : MEASURES.index("age")] = np.nan
    return estimates, in_sets


def corrected_tables(
    found: Mapping[int, Corrected], coverage: pl.DataFrame, plain: Mapping[str, pl.DataFrame], analysis: Analysis
) -> dict[str, pl.DataFrame]:
    """Each has the rows of its `plain` table, and takes `small` from there."""
    estimates, in_sets = replicates(found, coverage, analysis)
    borrowed = np.zeros(estimates.shape[:-1])
    for place, own in found.items():
        borrowed[place] = own.borrowed
    axes = [analysis.grouping.groups, analysis.timeline.periods[PERIOD], axis("measure", MEASURES)]
    values = {
        "estimate": estimates[..., 0],
        "se": standard_error(estimates, in_sets[:, None, None]),
        "borrowed": np.where(np.isnan(estimates[..., 0]), np.nan, borrowed),
    }
    rows = widened(long(axes, **values)).collect()

    too_young = min(own.oldest for own in analysis.survey.rounds or [analysis.survey]) < SURVEY_TO_AGE
    flags = (
        widened(coverage)
        .collect()
        .select(
            *_ROW,
            truncated=(pl.col("oldest_age") < TRUNCATED_BELOW_AGE) | pl.col("age_group") | too_young,
            partial=(pl.col("youngest_age") > FIRST_AGE) | pl.col("selected"),
        )
    )
    pprs = (
        plain["pprs"]
        .select(*_ROW, "progression", "small")
        .join(rows.rename({"measure": "progression", "estimate": "ppr"}), on=[*_ROW, "progression"], how="left")
        .join(flags, on=_ROW)
    )
    by_age = pl.col("method") == "age"
    tfr = (
        plain["tfr"]
        .filter(method="parity")
        .select(*_ROW, small=pl.col("small") | pl.col("fragile"))
        .join(rows.filter(pl.col("measure").is_in(CORRECTED_METHODS)), on=_ROW)
        .rename({"measure": "method", "estimate": "tfr"})
        .join(flags, on=_ROW)
        .join(capped(pprs.filter(pl.col("progression").is_in(CHAINED))), on=_ROW, how="left")
        .with_columns(
            partial=pl.col("partial") | (by_age & (analysis.settings.to_age <= LAST_AGE)),
            capped=pl.col("capped") & ~by_age,
        )
    )
    return {
        "corrected_pprs": pprs.with_columns(bounds("ppr", "logit")),
        "corrected_tfr": tfr.with_columns(bounds("tfr", "plain")),
    }
