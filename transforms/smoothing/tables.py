"""The tables `smoothed_pprs` and `smoothed_tfr`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CHAINED, GROUP, LAST_AGE, PERIOD, SMOOTHED_METHODS
from parityflow.schemas.outputs import OUTPUTS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.window import in_periods
from parityflow.transforms.coverage import meeting
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import capped
from parityflow.transforms.smoothing.cells import Cells, Standard
from parityflow.transforms.smoothing.estimates import SCHEDULES
from parityflow.transforms.smoothing.model import National, Smoothed
from parityflow.transforms.variance.design import standard_error
from parityflow.transforms.variance.intervals import bounds

_MEASURES = [*CHAINED, *SMOOTHED_METHODS]
_ROW = [*GROUP, *PERIOD]


@dataclass(frozen=True)
class ToSmooth:
    years: range
    standards: Mapping[str, Standard]
    """By schedule."""
    cells: Mapping[int, Mapping[str, Cells]]
    """By the place of each group that is smoothed, and by schedule."""


def _table_of(measure: str) -> str:
    return "smoothed_pprs" if measure in CHAINED else "smoothed_tfr"


def smoothed_tables(
    to_smooth: ToSmooth | None, coverage: pl.DataFrame, flags: pl.DataFrame, analysis: Analysis
) -> dict[str, pl.DataFrame]:
    """`flags` are those of the direct estimates that the cells come from, by group and period."""
    if not analysis.wanted & {"smoothed_pprs", "smoothed_tfr"}:
        return {}
    groups, periods = analysis.grouping.groups, analysis.timeline.periods
    estimate, se, own_share = results = np.full((3, groups.height, periods.height, len(_MEASURES)), np.nan)
    if to_smooth:
        _fill(results, to_smooth, analysis)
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
    return {
        "smoothed_pprs": pprs.with_columns(bounds("ppr", "logit")),
        "smoothed_tfr": tfr.with_columns(bounds("tfr", "log")),
    }


def _fill(results: Floats, to_smooth: ToSmooth, analysis: Analysis) -> None:
    """`results` are [a field of Smoothed, group, period, measure]."""
    years_of = in_periods(analysis.timeline.periods, to_smooth.years)
    periods = np.flatnonzero(years_of.any(axis=1))
    dimensions = analysis.grouping.groups.with_row_index("place")[1:].partition_by("dimension")

    for name, standard in to_smooth.standards.items():
        schedule = SCHEDULES[name]
        if not any(analysis.makes(_table_of(measure), measure) for measure in schedule.measures):
            continue
        national = National(to_smooth.cells[0][name], standard, years_of[periods], schedule.formula)
        by_place: dict[int, Smoothed] = {0: national.of_all_women()}
        for dimension in dimensions:
            if places := [place for place in dimension["place"] if place in to_smooth.cells]:
                by_place |= zip(places, national.of_groups([to_smooth.cells[one][name] for one in places]), strict=True)
        measures = [_MEASURES.index(measure) for measure in schedule.measures]
        for place, smoothed in by_place.items():
            results[:, place, periods[:, None], measures] = smoothed
