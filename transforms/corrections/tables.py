"""The tables `corrected_pprs` and `corrected_tfr`, and what the correction says of the plain rows."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CHAINED, CORRECTED_METHODS, FIRST_AGE, GROUP, LAST_AGE, PERIOD
from parityflow.schemas.outputs import OUTPUTS, TO_CORRECT
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import by_age
from parityflow.transforms.corrections.cells import GroupCells
from parityflow.transforms.corrections.errors import CORRECTED_MEASURES, Replicates
from parityflow.transforms.corrections.estimates import Corrected
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import capped, long_tails
from parityflow.transforms.population.coverage import meeting
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.replicates import MOST_SETS

TRUNCATED_BELOW_AGE = 33
# No correction restores ages that the survey never saw. Past this one they add under 1% to a TFR.
SURVEY_TO_AGE = 44
MOVED_BY = 0.03

_ROW = [*GROUP, *PERIOD]


def flag_large_corrections(
    coverage: pl.DataFrame, by_group: Mapping[int, Corrected], analysis: Analysis
) -> pl.DataFrame:
    """The plain parity rows are also `truncated` where the stand-ins move all women's parity TFR by over 3%."""
    if 0 not in by_group or analysis.settings.max_entry_age:
        return coverage
    moved = np.tile(abs(by_group[0].moved) > MOVED_BY, analysis.grouping.groups.height)
    return coverage.with_columns(pl.col("truncated") | pl.Series(moved))


def replicates(by_group: Mapping[int, Corrected], coverage: pl.DataFrame, analysis: Analysis) -> Replicates:
    """As [group, period, measure, replicate]."""
    groups, periods = analysis.grouping.groups.height, analysis.timeline.periods.height
    estimates, plain = np.full((2, groups, periods, len(CORRECTED_MEASURES), analysis.set_count + 1), np.nan)
    in_sets = np.zeros((groups, 1, analysis.set_count), bool)
    for place, group in by_group.items():
        estimates[place], plain[place], in_sets[place] = group.estimates, group.plain_shifts, group.in_sets
    for place, measure in enumerate(CORRECTED_MEASURES):
        needs = OUTPUTS["corrected_pprs" if measure in CHAINED else "corrected_tfr"].needs_of(measure)
        estimates[~meeting(needs, coverage, analysis), place] = np.nan
    return Replicates(estimates, plain, in_sets, analysis.jackknife, analysis.stratum_sizes.sum() > MOST_SETS)


def flags(coverage: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """`truncated` and `partial` by group and period: the corrected rows', or the plain ones' where there are none."""
    lacks_oldest = analysis.survey.oldest < SURVEY_TO_AGE
    truncated = (pl.col("oldest_age") < TRUNCATED_BELOW_AGE) | pl.col("age_group") | lacks_oldest
    if analysis.first_unmet(TO_CORRECT):
        truncated |= pl.col("truncated")
    partial = (pl.col("youngest_age") > FIRST_AGE) | pl.col("selected")
    return widened(coverage).select(*_ROW, truncated=truncated, partial=partial).collect()


def recounted_rates(by_group: Mapping[int, Corrected], coverage: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The risk sets that the correction started from. They are not published, but must equal the table `rates`."""
    is_corrected, periods = meeting(TO_CORRECT, coverage, analysis), analysis.timeline.periods[PERIOD]
    tables = []
    for place, group in by_group.items():
        events, at_risk = group.plain_risk_sets.events[..., 0], group.plain_risk_sets.exposure[..., 0]
        axes = [analysis.grouping.groups[place], axis("progression", CHAINED), axis("interval", range(events.shape[1]))]
        tables.append(long([*axes, periods], (at_risk > 0) & is_corrected[place], events=events, at_risk=at_risk))
    return pl.concat(tables) if tables else pl.DataFrame()


def recounted_exposure(
    all_women: GroupCells, surveys: Sequence[Window], coverage: pl.DataFrame, analysis: Analysis
) -> pl.DataFrame:
    """Exposure by age as the correction counts it. It is not published, but must equal that of each `table`."""
    periods, is_corrected = analysis.timeline.periods[PERIOD], meeting(TO_CORRECT, coverage, analysis)[0]
    tables = []
    for table in ["age_order_rates", *(["asfr"] if analysis.survey.by_month else [])]:
        exposure = np.zeros((len(by_age.AGES), periods.height))
        for window in surveys:
            if window.survey_number not in analysis.survey.rounds_without_tfr:
                women = all_women.of_survey(window.survey_number)
                counts = by_age.observed(women.spells, women.women, window.years, by_month=table == "asfr")
                exposure += counts.exposure[..., 0] @ in_periods(periods, window.years).T
        axes = [axis("table", [table]), axis("age", by_age.AGES), periods]
        tables.append(long(axes, np.broadcast_to(is_corrected, (1, *exposure.shape)), exposure=exposure[None]))
    return pl.concat(tables).filter(pl.col("age") < analysis.settings.to_age)


def lost_dates_bias(by_group: Mapping[int, Corrected], analysis: Analysis) -> pl.DataFrame:
    """It is not published, and gives a warning its direction."""
    bias = np.reshape([group.lost_dates_bias for group in by_group.values()], (-1, len(CHAINED)))
    return long([analysis.grouping.groups[list(by_group)], axis("progression", CHAINED)], bias=bias)


def tfr_by_survey(of_all_women: Corrected, analysis: Analysis) -> pl.DataFrame:
    tables = []
    for window, estimates in of_all_women.by_survey.items():
        survey = axis("survey", [analysis.survey.rounds[window.survey_number].label])
        methods = [name for name in CORRECTED_METHODS if analysis.makes("corrected_tfr", name)]
        axes = [analysis.grouping.groups[0], survey, axis("method", methods), axis("year", window.years)]
        tables.append(long(axes, tfr=estimates[:, [CORRECTED_MEASURES.index(name) for name in methods]].T))
    return pl.concat(tables)


def corrected_tables(
    by_group: Mapping[int, Corrected],
    replicates: Replicates,
    flags: pl.DataFrame,
    plain: Mapping[str, pl.DataFrame],
    analysis: Analysis,
) -> dict[str, pl.DataFrame]:
    """Each has the rows of its `plain` table, and takes `small` from there."""
    estimate = replicates.corrected[..., 0]
    borrowed = np.zeros_like(estimate)
    for place, group in by_group.items():
        borrowed[place] = group.borrowed
    axes = [analysis.grouping.groups, analysis.timeline.periods[PERIOD], axis("measure", CORRECTED_MEASURES)]
    rows = widened(long(axes, estimate=estimate, borrowed=np.where(np.isnan(estimate), np.nan, borrowed))).collect()
    se = replicates.errors(_plain_errors(rows, plain).reshape(estimate.shape))
    # With no observed event, the replicates show only how the stand-ins vary, and the interval would be far too narrow.
    rows = rows.with_columns(se=pl.when(pl.col("borrowed") < 1).then(pl.Series(se.ravel(), nan_to_null=True)))
    pprs = (
        plain["pprs"]
        .select(*_ROW, "progression", "small", "partial")
        .join(rows.rename({"measure": "progression", "estimate": "ppr"}), on=[*_ROW, "progression"], how="left")
        .join(flags.drop("partial"), on=_ROW)
    )
    chained, method = pprs.filter(pl.col("progression").is_in(CHAINED)), pl.col("method")
    tfr = (
        plain["tfr"]
        .filter(method="parity")
        .select(*_ROW, small=pl.col("small") | pl.col("fragile"))
        .join(rows.filter(pl.col("measure").is_in(CORRECTED_METHODS)), on=_ROW)
        .rename({"measure": "method", "estimate": "tfr"})
        .join(flags, on=_ROW)
        .join(capped(chained), on=_ROW, how="left")
        .join(long_tails(chained), on=_ROW, how="left")
        .with_columns(
            small=pl.col("small") | ((method == "parity_open") & pl.col("long_tail")),
            partial=pl.col("partial") | ((method == "age") & (analysis.settings.to_age <= LAST_AGE)),
            capped=pl.col("capped") & (method == "parity"),
        )
    )
    return {
        "corrected_pprs": pprs.with_columns(bounds("ppr", "logit")),
        "corrected_tfr": tfr.with_columns(bounds("tfr", "plain")),
    }


def _plain_errors(rows: pl.DataFrame, plain: Mapping[str, pl.DataFrame]) -> Floats:
    """For each of these rows, the error of its plain estimate."""
    ratios = plain["pprs"].filter(pl.col("progression").is_in(CHAINED)).select(*_ROW, "se", measure="progression")
    errors = pl.concat([ratios, plain["tfr"].select(*_ROW, "se", measure="method")])
    return rows.join(errors, on=[*_ROW, "measure"], how="left", maintain_order="left")["se"].to_numpy()
