"""The smoothed figures and their differences, and the tables `smoothed_pprs`, `smoothed_tfr` and `misreporting`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import AGE_RATES, CHAINED, GROUP, LAST_AGE, PERIOD, SMOOTHED_METHODS
from parityflow.schemas.options import Clock
from parityflow.schemas.outputs import OUTPUTS, Need
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.pairs import groups_compared
from parityflow.transforms.corrections import tables as correction
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.order import widened
from parityflow.transforms.parity.flags import SMALL_EXPOSURE, capped
from parityflow.transforms.population.coverage import is_partial, meeting, too_old_to_be_seen
from parityflow.transforms.smoothing import differences, misreporting
from parityflow.transforms.smoothing.cells import BY_AGE, Cells, Standard
from parityflow.transforms.smoothing.effects import Effect
from parityflow.transforms.smoothing.estimates import Schedule, schedules
from parityflow.transforms.smoothing.linear import Linear
from parityflow.transforms.smoothing.model import GroupEstimates, National
from parityflow.transforms.variance.design import standard_error
from parityflow.transforms.variance.intervals import Z, bounds, p_value

_ROW = [*GROUP, *PERIOD]
_METHOD = pl.col("method")
# A figure borrows most from this many years on either side of its own.
_NEAR = 2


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


class Smoothed(NamedTuple):
    figures: pl.DataFrame
    """One row for each group, `method` and period that has an estimate."""
    comparisons: pl.DataFrame
    misreporting: pl.DataFrame | None


def _needs(method: str) -> list[Need]:
    """--methods is left to the tables, since `estimates` names its measures otherwise."""
    output = OUTPUTS["smoothed_pprs" if method in CHAINED else "smoothed_tfr"]
    like = method if method in output.measures else "age" if method in AGE_RATES else "parity"
    return [*output.needs, *output.measures[like].needs]


def _is_wanted(schedule: Schedule, analysis: Analysis) -> bool:
    tables = [("smoothed_pprs" if method in CHAINED else "smoothed_tfr", method) for method in schedule.measures]
    if "estimates" in analysis.wanted:
        return any(not analysis.first_unmet(_needs(method)) for method in schedule.measures)
    return any(analysis.makes(*one) for one in tables) or (
        "age" in schedule.measures and analysis.makes("misreporting")
    )


def smoothed(
    to_smooth: ToSmooth, fieldwork: Sequence[Fieldwork], coverage: pl.DataFrame, analysis: Analysis
) -> Smoothed | None:
    """`coverage` is by group and by each of the timeline's `every_period`."""
    every_period = analysis.timeline.every_period
    years_of = in_periods(every_period, to_smooth.years)
    fits = years_of.sum(axis=1) == (every_period["last_year"] - every_period["first_year"] + 1).to_numpy()
    periods, years_of = every_period.filter(fits).select(PERIOD), years_of[fits]
    coverage = coverage.filter(np.tile(fits, analysis.grouping.groups.height))
    flags = correction.flags(coverage, analysis)
    compared = differences.Periods.among(flags[: periods.height], analysis.settings.period, analysis.timeline.last_year)
    effects = to_smooth.misreporting(fieldwork, analysis.settings.clock)
    figures, comparisons, reported = [], [], None
    for name, schedule in schedules(to_smooth.standards, analysis.settings.to_age).items():
        if not _is_wanted(schedule, analysis):
            continue
        national = National(to_smooth.cells[0][name], to_smooth.standards[name], schedule, effects, years_of)
        given = np.stack([meeting(_needs(method), coverage, analysis) for method in schedule.measures], axis=-1)
        tabulated = _Tabulated(given, compared, analysis)
        everyone = to_smooth.cells[0][name].woman_years
        for place, estimates in _of_each_group(national, to_smooth, name, analysis):
            own = to_smooth.cells[place][name].woman_years
            tabulated.add(place, estimates, _is_small(own, everyone, years_of) @ schedule.rests_on > 0)
        methods = axis("method", schedule.measures)
        figures.append(tabulated.figures([analysis.grouping.groups, periods, methods]))
        comparisons.append(_comparisons(tabulated.compared, periods[compared.rows], methods, analysis))
        if name == BY_AGE and analysis.makes("misreporting"):
            reported = _misreporting(national, to_smooth, fieldwork, analysis)
    if not figures:
        return None
    return Smoothed(_flagged(pl.concat(figures), coverage, flags, analysis), pl.concat(comparisons), reported)


def _of_each_group(
    national: National, to_smooth: ToSmooth, schedule: str, analysis: Analysis
) -> Iterator[tuple[int, GroupEstimates]]:
    yield 0, national.of_all_women()
    for dimension in analysis.grouping.groups.with_row_index("place")[1:].partition_by("dimension"):
        if places := [place for place in dimension["place"] if place in to_smooth.cells]:
            yield from zip(places, national.of_groups([to_smooth.cells[one][schedule] for one in places]), strict=True)


def _is_small(own: Floats, everyone: Floats, in_periods: Floats) -> Mask:
    """[period, series]: the group has few woman-years in all, or all women have few in and near the period."""
    years = np.arange(in_periods.shape[1])
    near = in_periods @ (abs(years - years[:, None]) <= _NEAR) > 0
    return np.asarray((own.sum(axis=1) < SMALL_EXPOSURE) | (near @ everyone.T < SMALL_EXPOSURE))


class _Tabulated:
    """One schedule's results, group by group. A group's slopes are kept only until its last comparison is made."""

    def __init__(self, given: Mask, periods: differences.Periods, analysis: Analysis) -> None:
        """`given` is [group, period, measure]."""
        self._given, self._periods, self._analysis = given, periods, analysis
        self._columns = {name: np.full(given.shape, np.nan) for name in ("estimate", "se", "own_share", "adjustment")}
        self._small = np.zeros(given.shape, bool)
        self._versus: dict[int, list[int]] = {}
        for group, versus in groups_compared(analysis):
            self._versus.setdefault(group, []).append(versus)
        self._needed = {versus for others in self._versus.values() for versus in others}
        self._kept: dict[int, Linear] = {}
        self.compared: list[differences.Compared] = []

    def add(self, place: int, estimates: GroupEstimates, small: Mask) -> None:
        linear = Linear(np.where(self._given[place], estimates.linear.values, np.nan), estimates.linear.slopes)
        of_group = {
            "estimate": linear.values,
            "se": standard_error(linear.variance()) if self._analysis.has_errors else np.nan,
            "own_share": linear.own_share(),
            "adjustment": linear.values - estimates.as_reported,
        }
        for name, values in of_group.items():
            self._columns[name][place] = values
        self._small[place] = small
        if "differences" in self._analysis.wanted:
            self._compare(place, linear[self._periods.rows])

    def _compare(self, place: int, linear: Linear) -> None:
        if place in self._needed or not place:
            self._kept[place] = linear
        everyone = self._kept[0].observed
        self.compared.append(differences.changes(place, linear, self._periods))
        for versus in (one for one in self._versus.get(place, []) if one in self._kept):
            self.compared.append(differences.gaps(place, versus, linear - self._kept[versus], self._periods, everyone))

    def figures(self, axes: Sequence[pl.DataFrame]) -> pl.DataFrame:
        return widened(long(axes, ~np.isnan(self._columns["estimate"]), **self._columns, small=self._small)).collect()


def _flagged(figures: pl.DataFrame, coverage: pl.DataFrame, flags: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """With their intervals, and with `truncated` and `partial`."""
    ages = widened(coverage).select(*_ROW, "oldest_age", "youngest_age", "selected", "age_group").collect()
    rows = figures.join(flags, on=_ROW).join(ages, on=_ROW)
    rows = rows.filter(~_METHOD.is_in(CHAINED) | _METHOD.is_in(analysis.survey.progression_names))
    age = _METHOD.str.extract(r"^asfr_(\d+)").cast(pl.Int64)
    to_age, is_ratio = analysis.settings.to_age, _METHOD.is_in(CHAINED)
    rows = rows.with_columns(
        truncated=pl.col("truncated") | too_old_to_be_seen(age).fill_null(False),
        partial=pl.when(is_ratio)
        .then(is_partial(_METHOD))
        .when(age.is_not_null())
        .then((pl.col("youngest_age") > age) | (age + 5 > to_age))
        .otherwise(pl.col("partial") | ((_METHOD == "age") & (to_age <= LAST_AGE))),
    )
    ratios, others = rows.filter(is_ratio), rows.filter(~is_ratio)
    return pl.concat([ratios.with_columns(bounds("estimate", "logit")), others.with_columns(bounds("estimate", "log"))])


def _comparisons(
    compared: Sequence[differences.Compared], periods: pl.DataFrame, methods: pl.DataFrame, analysis: Analysis
) -> pl.DataFrame:
    lines = [
        (one.group, one.versus_group, each.period, each.versus_period, each.test, each.is_earlier)
        for one in compared
        for each in one.comparisons
    ]
    types = dict.fromkeys(["place", "versus", "now", "then"], pl.Int64) | {"test": pl.String, "is_earlier": pl.Boolean}
    places, groups = pl.DataFrame(lines, types, orient="row"), analysis.grouping.groups.cast(pl.String)
    sides = [
        groups[places["place"]],
        periods[places["now"]],
        groups[places["versus"]].select(versus_group="group"),
        periods[places["then"]].select(pl.all().name.prefix("versus_")),
        places.select("test", "is_earlier"),
    ]

    def stacked(field: str) -> Floats:
        return np.concatenate([np.zeros((0, methods.height)), *(getattr(one, field) for one in compared)])

    se = standard_error(stacked("variance")) if analysis.has_errors else np.nan
    values = {"difference": stacked("difference"), "se": se, "borrowed": stacked("borrowed") > 0}
    rows = widened(long([pl.concat(sides, how="horizontal"), methods], ~np.isnan(values["difference"]), **values))
    difference, error = pl.col("difference"), pl.col("se")
    return rows.with_columns(
        lower=difference - Z * error, upper=difference + Z * error, p=p_value(difference / error)
    ).collect()


def smoothed_tables(result: Smoothed | None, flags: pl.DataFrame, analysis: Analysis) -> dict[str, pl.DataFrame]:
    """They have the run's own periods, and a null for what is withheld. `flags` are by group and those periods."""
    if not analysis.wanted & {"smoothed_pprs", "smoothed_tfr"}:
        return {}
    progressions = [name for name in analysis.survey.progression_names if name in CHAINED]
    rows = flags.join(axis("method", [*progressions, *SMOOTHED_METHODS]), how="cross")
    values = ["estimate", "se", "lower", "upper", "own_share"]
    if result:
        figures = result.figures.select(*_ROW, "method", *values, own_flag="partial")
        rows = rows.join(figures, on=[*_ROW, "method"], how="left").with_columns(
            partial=pl.coalesce("own_flag", "partial")
        )
    else:
        rows = rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in values)
    pprs = rows.filter(_METHOD.is_in(progressions)).rename({"method": "progression", "estimate": "ppr"})
    tfr = (
        rows.filter(_METHOD.is_in(SMOOTHED_METHODS))
        .rename({"estimate": "tfr"})
        .join(capped(pprs), on=_ROW, how="left")
        .with_columns(
            partial=pl.col("partial") | ((_METHOD == "age") & (analysis.settings.to_age <= LAST_AGE)),
            capped=pl.col("capped").fill_null(False) & (_METHOD == "parity"),
        )
    )
    tables = {"smoothed_pprs": pprs, "smoothed_tfr": tfr}
    return tables | ({"misreporting": result.misreporting} if result and result.misreporting is not None else {})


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
