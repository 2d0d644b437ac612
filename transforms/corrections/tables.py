"""The tables `corrected_pprs` and `corrected_tfr`, and what the correction says of the plain rows."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import CHAINED, CORRECTED_METHODS, FIRST_AGE, GROUP, LAST_AGE, PERIOD
from parityflow.schemas.outputs import OUTPUTS, TO_CORRECT
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.estimates import CORRECTED_MEASURES, Corrected
from parityflow.transforms.coverage import meeting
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
    wanted = np.asarray(meeting(TO_CORRECT, coverage, analysis).any(axis=1))
    wanted[1:] &= analysis.makes("corrected_pprs") or analysis.makes("corrected_tfr")
    return wanted


def with_moved(coverage: pl.DataFrame, by_group: Mapping[int, Corrected], analysis: Analysis) -> pl.DataFrame:
    """The plain parity rows are also `truncated` where the stand-ins move all women's parity TFR by over 3%."""
    if 0 not in by_group or analysis.settings.max_entry_age:
        return coverage
    moved = np.tile(abs(by_group[0].moved) > MOVED_BY, analysis.grouping.groups.height)
    return coverage.with_columns(pl.col("truncated") | pl.Series(moved))


def replicates(by_group: Mapping[int, Corrected], coverage: pl.DataFrame, analysis: Analysis) -> tuple[Floats, Mask]:
    """The estimates as [group, period, measure, replicate], NaN where there is no correction; and each group's sets."""
    groups, periods = analysis.grouping.groups.height, analysis.timeline.periods.height
    estimates = np.full((groups, periods, len(CORRECTED_MEASURES), analysis.set_count + 1), np.nan)
    in_sets = np.zeros((groups, analysis.set_count), bool)
    for place, group in by_group.items():
        estimates[place], in_sets[place] = group.estimates, group.in_sets
    for place, measure in enumerate(CORRECTED_MEASURES):
        needs = OUTPUTS["corrected_pprs" if measure in CHAINED else "corrected_tfr"].needs_of(measure)
        estimates[~meeting(needs, coverage, analysis), place] = np.nan
    return estimates, in_sets


def recounted_rates(by_group: Mapping[int, Corrected], coverage: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The risk sets that the correction started from. They are not published, but must equal the table `rates`."""
    is_corrected, periods = meeting(TO_CORRECT, coverage, analysis), analysis.timeline.periods[PERIOD]
    tables = []
    for place, group in by_group.items():
        events, at_risk = group.uncorrected.events[..., 0], group.uncorrected.exposure[..., 0]
        axes = [analysis.grouping.groups[place], axis("progression", CHAINED), axis("interval", range(events.shape[1]))]
        tables.append(long([*axes, periods], (at_risk > 0) & is_corrected[place], events=events, at_risk=at_risk))
    return pl.concat(tables) if tables else pl.DataFrame()


def corrected_tables(
    by_group: Mapping[int, Corrected], coverage: pl.DataFrame, plain: Mapping[str, pl.DataFrame], analysis: Analysis
) -> dict[str, pl.DataFrame]:
    """Each has the rows of its `plain` table, and takes `small` from there."""
    estimates, in_sets = replicates(by_group, coverage, analysis)
    borrowed = np.zeros(estimates.shape[:-1])
    for place, group in by_group.items():
        borrowed[place] = group.borrowed
    axes = [analysis.grouping.groups, analysis.timeline.periods[PERIOD], axis("measure", CORRECTED_MEASURES)]
    values = {
        "estimate": estimates[..., 0],
        "se": standard_error(estimates, in_sets[:, None, None]),
        "borrowed": np.where(np.isnan(estimates[..., 0]), np.nan, borrowed),
    }
    rows = widened(long(axes, **values)).collect()

    lacks_oldest = analysis.survey.oldest < SURVEY_TO_AGE
    flags = (
        widened(coverage)
        .collect()
        .select(
            *_ROW,
            truncated=(pl.col("oldest_age") < TRUNCATED_BELOW_AGE) | pl.col("age_group") | lacks_oldest,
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
