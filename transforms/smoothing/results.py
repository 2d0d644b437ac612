"""From every group's cells to the smoothed figures, their differences and their parts, as frames."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import AGE_RATES, CHAINED, GROUP, LAST_AGE, PERIOD
from parityflow.schemas.options import Clock
from parityflow.schemas.outputs import CHILDLESS_WOMEN, OBSERVED, OUTPUTS, Need
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import tables as correction
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.batch import long
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import SMALL_EXPOSURE
from parityflow.transforms.population.coverage import is_partial, meeting, too_old_to_be_seen
from parityflow.transforms.results import Each
from parityflow.transforms.smoothing import differences, neighbours
from parityflow.transforms.smoothing.cells import BY_AGE, Cells, Standard, Times
from parityflow.transforms.smoothing.collecting import Collector
from parityflow.transforms.smoothing.estimates import Schedule, schedules
from parityflow.transforms.smoothing.misreporting import Misreporting
from parityflow.transforms.smoothing.model import GroupEstimates, National
from parityflow.transforms.variance.intervals import Z, bounds

_ROW = [*GROUP, *PERIOD]
_METHOD = pl.col("method")
# A figure borrows most from this many years on either side of its own.
_NEAR = 2


@dataclass(frozen=True)
class ToSmooth:
    windows: Sequence[Window]
    standards: Mapping[str, Standard]
    """By schedule."""
    cells: Mapping[tuple[str, str], Mapping[str, Cells]]
    """By each group that is smoothed, and by schedule."""

    @cached_property
    def times(self) -> Times:
        return Times([window.years for window in self.windows])

    def misreporting(self, fieldwork: Sequence[Fieldwork], clock: Clock) -> Misreporting:
        return Misreporting(
            [fieldwork[window.survey_number] for window in self.windows] if fieldwork else [], self.times, clock
        )


class Smoothed(NamedTuple):
    figures: pl.DataFrame
    """One row for each group, `method` and period that has an estimate."""
    comparisons: pl.DataFrame
    pathways: pl.DataFrame | None
    draws: pl.DataFrame | None
    misreporting: pl.DataFrame | None


def smoothed(
    to_smooth: ToSmooth, fieldwork: Sequence[Fieldwork], coverage: pl.DataFrame, analysis: Analysis, each: Each = map
) -> Smoothed | None:
    """`coverage` is by group and by each of the timeline's `every_period`. `each` is `map`, or the same in threads."""
    times, periods = to_smooth.times, analysis.timeline.every_period.select(PERIOD)
    years_of = in_periods(periods, times.years)
    observed = np.flatnonzero(_are_observed(periods, years_of, times))
    periods, years_of = periods[observed], years_of[observed]
    coverage = _with_areas(
        widened(coverage).collect().join(periods.cast(pl.Int64), on=PERIOD, how="semi", maintain_order="left"), analysis
    )
    flags = correction.flags(coverage, analysis)
    compared = differences.Periods.among(flags[: periods.height], analysis.settings.period, analysis.timeline.last_year)
    misreporting = to_smooth.misreporting(fieldwork, analysis.settings.clock)
    on_maps = {
        one.name: neighbours.correlation(one.neighbours, _labels(one.name, analysis))
        for one in analysis.survey.dimensions
        if one.neighbours
    }
    with_tfr = [one.years for one in to_smooth.windows if one.survey_number not in analysis.survey.rounds_without_tfr]
    have_childless = years_of[:, ~np.isin(times.years, [year for years in with_tfr for year in years])].sum(axis=1) == 0
    by_name = schedules(to_smooth.standards, analysis.settings.to_age)

    def fitted(name: str) -> tuple[National, Collector]:
        schedule, everyone = by_name[name], to_smooth.cells[TOTAL, TOTAL][name]
        national = National(everyone, times, to_smooth.standards[name], schedule, misreporting, years_of)
        given = np.stack(
            [meeting(_needs(method), coverage, analysis, periods.height) for method in schedule.measures], axis=-1
        )
        given &= ~np.outer(
            ~have_childless,
            [method == "birth_to_marriage" or CHILDLESS_WOMEN in _needs(method) for method in schedule.measures],
        )
        collector = Collector(name, schedule.measures, periods, compared, analysis)
        for place, cells, estimates in _of_each_group(national, to_smooth, name, on_maps, analysis):
            small = _is_small(cells, everyone, times, years_of) @ schedule.rests_on > 0
            collector.add(place, estimates, given[place], small)
        return national, collector

    names = [name for name, schedule in by_name.items() if _is_wanted(schedule, analysis)]
    if not names:
        return None
    nationals, collectors = zip(*each(fitted, names), strict=True)
    reported = None
    if BY_AGE in names and analysis.makes("misreporting"):
        reported = _misreporting(nationals[names.index(BY_AGE)], to_smooth, fieldwork, analysis)
    figures = _flagged(pl.concat(one.figures() for one in collectors), coverage, flags, analysis)
    pathways, draws = (
        [rows for one in collectors for rows in one.pathways],
        [rows for one in collectors for rows in one.draws],
    )
    return Smoothed(
        figures,
        pl.concat(one.comparisons() for one in collectors),
        pl.concat(pathways) if pathways else None,
        pl.concat(draws) if draws else None,
        reported,
    )


def _are_observed(periods: pl.DataFrame, years_of: Floats, times: Times) -> Mask:
    widths = (periods["last_year"] - periods["first_year"] + 1).to_numpy()
    return np.asarray(years_of[:, times.observed_years].sum(axis=1) == widths)


def _labels(dimension: str, analysis: Analysis) -> list[str]:
    return analysis.grouping.with_empty_areas.filter(dimension=dimension)["group"].to_list()


def _with_areas(coverage: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """An area is a population however few its women are, so it takes the ages of all women.

    It is estimated in every year in which any area is observed, and is `unseen` in those in which it is not.
    """
    maps = [one for one in analysis.survey.dimensions if one.neighbours]
    areas = pl.DataFrame(
        [(one.name, area) for one in maps for area in one.neighbours or ()],
        dict.fromkeys(GROUP, pl.String),
        orient="row",
    )
    on_maps = coverage.join(areas, on=GROUP, how="semi")
    of_map = on_maps.group_by("dimension", *PERIOD).agg(pl.col(OBSERVED.code, "lacks_factor").all())
    everyone = coverage.filter(dimension=TOTAL).drop(*GROUP, OBSERVED.code, "lacks_factor")
    of_areas = (
        areas.join(of_map, on="dimension")
        .join(everyone, on=PERIOD)
        .join(on_maps.select(*_ROW, unseen=OBSERVED.code), on=_ROW, how="left")
        .with_columns(pl.col("unseen").fill_null(True))
    )
    rows = pl.concat([coverage.join(areas, on=GROUP, how="anti").with_columns(unseen=False), of_areas], how="diagonal")
    in_order = analysis.grouping.with_empty_areas.join(
        everyone.select(PERIOD), how="cross", maintain_order="left_right"
    )
    return in_order.join(rows, on=_ROW, how="left", maintain_order="left")


def _needs(method: str) -> list[Need]:
    """--methods is left to the tables, since `estimates` names its measures otherwise."""
    output = OUTPUTS["smoothed_pprs" if method in CHAINED else "smoothed_tfr"]
    like = method if method in output.measures else "age" if method in AGE_RATES else "parity"
    return [*output.needs, *output.measures[like].needs]


def _is_wanted(schedule: Schedule, analysis: Analysis) -> bool:
    if "estimates" in analysis.wanted:
        return any(not analysis.first_unmet(_needs(method)) for method in schedule.measures)
    tables = [("smoothed_pprs" if method in CHAINED else "smoothed_tfr", method) for method in schedule.measures]
    return any(analysis.makes(*one) for one in tables) or (
        "age" in schedule.measures and analysis.makes("misreporting")
    )


def _of_each_group(
    national: National, to_smooth: ToSmooth, schedule: str, on_maps: Mapping[str, Floats], analysis: Analysis
) -> Iterator[tuple[int, Cells, GroupEstimates]]:
    everyone = to_smooth.cells[TOTAL, TOTAL][schedule]
    yield 0, everyone, national.of_all_women()
    groups = analysis.grouping.with_empty_areas.with_row_index("place")[1:]
    for (dimension,), members in groups.partition_by("dimension", as_dict=True).items():
        own = {place: to_smooth.cells.get((dimension, label)) for place, label in members["place", "group"].rows()}
        if not any(own.values()):
            continue
        cells = {
            place: one[schedule] if one else everyone.without_women()
            for place, one in own.items()
            if one or dimension in on_maps
        }
        yield from zip(
            cells, cells.values(), national.of_groups(list(cells.values()), on_maps.get(dimension)), strict=True
        )


def _is_small(cells: Cells, everyone: Cells, times: Times, years_of: Floats) -> Mask:
    """[period, series]: all women have few woman-years in and near the period, or the group has few in all.

    A group with none at all borrows its figure, which is said instead.
    """
    near = years_of @ (abs(np.arange(len(times.years))[:, None] - times.year) <= _NEAR) > 0
    own = cells.woman_years.sum(axis=0)
    return np.asarray((near @ everyone.woman_years < SMALL_EXPOSURE) | ((own < SMALL_EXPOSURE) & own.any()))


def _flagged(figures: pl.DataFrame, coverage: pl.DataFrame, flags: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """With their intervals, and with `truncated` and `partial`."""
    ages = widened(coverage).select(*_ROW, "oldest_age", "youngest_age", "selected", "unseen").collect()
    rows = figures.join(flags, on=_ROW).join(ages, on=_ROW)
    rows = rows.filter(~_METHOD.is_in(CHAINED) | _METHOD.is_in(analysis.survey.progression_names))
    age = _METHOD.str.extract(r"^asfr_(\d+)").cast(pl.Int64)
    to_age, is_ratio = analysis.settings.to_age, _METHOD.is_in(CHAINED)
    rows = rows.with_columns(
        own_share=pl.when("unseen").then(0.0).otherwise("own_share"),
        truncated=pl.col("truncated") | too_old_to_be_seen(age).fill_null(False),
        partial=pl.when(is_ratio)
        .then(is_partial(_METHOD))
        .when(age.is_not_null())
        .then((pl.col("youngest_age") > age) | (age + 5 > to_age))
        .otherwise(pl.col("partial") | ((_METHOD == "age") & (to_age <= LAST_AGE))),
    )
    ratios, others = rows.filter(is_ratio), rows.filter(~is_ratio)
    return pl.concat([ratios.with_columns(bounds("estimate", "logit")), others.with_columns(bounds("estimate", "log"))])


def _misreporting(
    by_age: National, to_smooth: ToSmooth, fieldwork: Sequence[Fieldwork], analysis: Analysis
) -> pl.DataFrame:
    """From the fit by age, whose events are all the births."""
    log_factor, se = by_age.misreporting()
    se = np.where(analysis.has_errors, se, np.nan)
    times = [
        (
            analysis.survey.rounds[window.survey_number].label,
            year,
            int(fieldwork[window.survey_number].median_interview) - year,
        )
        for window in to_smooth.windows
        for year in window.years
    ]
    return long(
        [analysis.grouping.groups[0], pl.DataFrame(times, ["survey", "year", "years_before"], orient="row")],
        [one.survey_number not in analysis.survey.rounds_without_tfr for one in to_smooth.windows for _ in one.years],
        factor=np.exp(log_factor),
        lower=np.exp(log_factor - Z * se),
        upper=np.exp(log_factor + Z * se),
    )
