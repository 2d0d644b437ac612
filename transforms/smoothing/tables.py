"""The tables `smoothed_pprs`, `smoothed_tfr` and `misreporting`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CHAINED, GROUP, LAST_AGE, PERIOD, SMOOTHED_METHODS
from parityflow.schemas.options import Clock
from parityflow.schemas.outputs import OUTPUTS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import capped
from parityflow.transforms.population.coverage import meeting
from parityflow.transforms.smoothing import misreporting
from parityflow.transforms.smoothing.cells import BY_AGE, Cells, Standard
from parityflow.transforms.smoothing.effects import Effect
from parityflow.transforms.smoothing.estimates import SCHEDULES
from parityflow.transforms.smoothing.model import National, Smoothed
from parityflow.transforms.variance.design import standard_error
from parityflow.transforms.variance.intervals import Z, bounds

_MEASURES = [*CHAINED, *SMOOTHED_METHODS]
_ROW = [*GROUP, *PERIOD]


@dataclass(frozen=True)
class ToSmooth:
    years: range
    windows: Sequence[Window]
    standards: Mapping[str, Standard]
    """By schedule."""
    cells: Mapping[int, Mapping[str, Cells]]
    """By the place of each group that is smoothed, and by schedule."""

    def misreporting(self, fieldwork: Sequence[Fieldwork], clock: Clock) -> list[Effect]:
        surveys = [fieldwork[window.survey_number] for window in self.windows] if fieldwork else []
        return misreporting.effects(surveys, [window.years for window in self.windows], self.years, clock)

    def allows_for(self, fieldwork: Sequence[Fieldwork], clock: Clock) -> list[str]:
        """The kinds of misreporting that are fitted."""
        return [effect.name for effect in self.misreporting(fieldwork, clock) if effect.name in misreporting.KINDS]


def _table_of(measure: str) -> str:
    return "smoothed_pprs" if measure in CHAINED else "smoothed_tfr"


def smoothed_tables(
    to_smooth: ToSmooth | None,
    fieldwork: Sequence[Fieldwork],
    coverage: pl.DataFrame,
    flags: pl.DataFrame,
    analysis: Analysis,
) -> dict[str, pl.DataFrame]:
    """`flags` are those of the direct estimates that the cells come from, by group and period."""
    if not analysis.wanted & {"smoothed_pprs", "smoothed_tfr"}:
        return {}
    groups, periods = analysis.grouping.groups, analysis.timeline.periods
    estimate, se, own_share = results = np.full((3, groups.height, periods.height, len(_MEASURES)), np.nan)
    nationals = _fitted(results, to_smooth, fieldwork, analysis) if to_smooth else {}
    for place, measure in enumerate(_MEASURES):
        estimate[~meeting(OUTPUTS[_table_of(measure)].needs_of(measure), coverage, analysis), place] = np.nan
    results[:, np.isnan(estimate)] = np.nan
    values = {
        "estimate": estimate,
        "se": standard_error(se**2) if analysis.has_errors else np.nan,
        "own_share": own_share,
    }
    rows = widened(long([groups, periods[PERIOD], axis("measure", _MEASURES)], **values)).collect().join(flags, on=_ROW)
    progressions = [name for name in analysis.survey.progression_names if name in CHAINED]
    pprs = rows.filter(pl.col("measure").is_in(progressions)).rename({"measure": "progression", "estimate": "ppr"})
    method = pl.col("method")
    tfr = (
        rows.filter(pl.col("measure").is_in(SMOOTHED_METHODS))
        .rename({"measure": "method", "estimate": "tfr"})
        .join(capped(pprs), on=_ROW, how="left")
        .with_columns(
            partial=pl.col("partial") | ((method == "age") & (analysis.settings.to_age <= LAST_AGE)),
            capped=pl.col("capped").fill_null(False) & (method == "parity"),
        )
    )
    tables = {
        "smoothed_pprs": pprs.with_columns(bounds("ppr", "logit")),
        "smoothed_tfr": tfr.with_columns(bounds("tfr", "log")),
    }
    if to_smooth and analysis.makes("misreporting"):
        tables["misreporting"] = _misreporting(nationals[BY_AGE], to_smooth, fieldwork, analysis)
    return tables


def _misreporting(
    by_age: National, to_smooth: ToSmooth, fieldwork: Sequence[Fieldwork], analysis: Analysis
) -> pl.DataFrame:
    """From the fit by age, whose events are all the births."""
    log_factor, se = by_age.misreporting()
    se = np.where(analysis.has_errors, se, np.nan)
    numbers, years = [window.survey_number for window in to_smooth.windows], np.array(to_smooth.years)
    surveys = axis("survey", [analysis.survey.rounds[number].label for number in numbers])
    return long(
        [analysis.grouping.groups[0], surveys, axis("year", years)],
        [np.isin(years, window.years) for window in to_smooth.windows],
        years_before=[int(fieldwork[number].median_interview) - years for number in numbers],
        factor=np.exp(log_factor),
        lower=np.exp(log_factor - Z * se),
        upper=np.exp(log_factor + Z * se),
    )


def _fitted(
    results: Floats, to_smooth: ToSmooth, fieldwork: Sequence[Fieldwork], analysis: Analysis
) -> dict[str, National]:
    """Each schedule's national fit. It fills in `results`, which are [a field of Smoothed, group, period, measure]."""
    years_of = in_periods(analysis.timeline.periods, to_smooth.years)
    periods = np.flatnonzero(years_of.any(axis=1))
    dimensions = analysis.grouping.groups.with_row_index("place")[1:].partition_by("dimension")
    effects = to_smooth.misreporting(fieldwork, analysis.settings.clock)
    nationals = {}
    for name, standard in to_smooth.standards.items():
        schedule = SCHEDULES[name]
        is_published = any(analysis.makes(_table_of(measure), measure) for measure in schedule.measures)
        if not (is_published or (name == BY_AGE and analysis.makes("misreporting"))):
            continue
        nationals[name] = national = National(to_smooth.cells[0][name], standard, schedule, effects, years_of[periods])
        by_place: dict[int, Smoothed] = {0: national.of_all_women()}
        for dimension in dimensions:
            if places := [place for place in dimension["place"] if place in to_smooth.cells]:
                by_place |= zip(places, national.of_groups([to_smooth.cells[one][name] for one in places]), strict=True)
        measures = [_MEASURES.index(measure) for measure in schedule.measures]
        for place, smoothed in by_place.items():
            results[:, place, periods[:, None], measures] = smoothed
    return nationals
