"""One schedule's results, gathered group by group. A group's slopes are kept only until its last comparison is made."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.names import PATHWAYS, TOTALS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.contrasts.pairs import groups_compared
from parityflow.transforms.measures.batch import axis, long
from parityflow.transforms.order import widened
from parityflow.transforms.smoothing import differences, draws, pathways
from parityflow.transforms.smoothing.linear import Linear
from parityflow.transforms.smoothing.model import GroupEstimates
from parityflow.transforms.variance.design import standard_error
from parityflow.transforms.variance.intervals import Z, p_value


class Collector:
    def __init__(
        self,
        schedule: str,
        measures: list[str],
        periods: pl.DataFrame,
        compared: differences.Periods,
        analysis: Analysis,
    ) -> None:
        self._schedule, self._measures, self._periods, self._analysis = schedule, measures, periods, analysis
        self._compared, self._groups = compared, analysis.grouping.with_empty_areas
        shape = self._groups.height, periods.height, len(measures)
        self._columns = {name: np.full(shape, np.nan) for name in ("estimate", "se", "own_share", "adjustment")}
        self._small = np.zeros(shape, bool)
        self._versus: dict[int, list[int]] = {}
        for group, versus in groups_compared(self._groups):
            self._versus.setdefault(group, []).append(versus)
        self._needed = {0, *(versus for others in self._versus.values() for versus in others)}
        self._kept: dict[int, Linear] = {}
        self._differences: list[differences.Compared] = []
        self._parts: list[differences.Compared] = []
        self.draws: list[pl.DataFrame] = []

    def add(self, place: int, estimates: GroupEstimates, given: Mask, small: Mask) -> None:
        """All women come first. The masks are [period, measure]."""
        linear = Linear(np.where(given, estimates.linear.values, np.nan), estimates.linear.slopes)
        self._columns["estimate"][place], self._small[place] = linear.values, small
        self._columns["adjustment"][place] = linear.values - estimates.as_reported
        self._columns["own_share"][place] = linear.own_share()
        if self._analysis.has_errors:
            self._columns["se"][place] = standard_error(linear.variance())
        if "differences" in self._analysis.wanted:
            self._compare(place, linear[self._compared.rows])
        if self._analysis.makes("draws"):
            self._draw(place, linear)

    def _compare(self, place: int, linear: Linear) -> None:
        if place in self._needed:
            self._kept[place] = linear
        self._differences.append(changes := differences.changes(place, linear, self._compared))
        for versus in (one for one in self._versus.get(place, []) if one in self._kept):
            gap = linear - self._kept[versus]
            self._differences.append(differences.gaps(place, versus, gap, self._compared, self._kept[0].observed))
        latest = [one for one in changes.comparisons if one.test == "change" and not one.is_earlier]
        if latest and self._analysis.makes("pathways") and pathways.INPUTS[-1] in self._measures:
            inputs = linear.of_measures([*map(self._measures.index, pathways.INPUTS)])
            parts = pathways.of_changes(inputs, [one.period for one in latest], [one.versus_period for one in latest])
            self._parts.append(
                differences.Compared(
                    place, place, latest, parts.values, parts.variance(), np.zeros(parts.values.shape, bool)
                )
            )

    def _draw(self, place: int, linear: Linear) -> None:
        methods = [method for method in TOTALS.values() if method in self._measures]
        yearly = np.flatnonzero(self._periods["first_year"] == self._periods["last_year"]).tolist()
        count, group = self._analysis.settings.draws or 0, self._groups[place]
        if methods:
            estimates = linear[yearly].of_measures([*map(self._measures.index, methods)])
            values = draws.drawn(estimates, count, self._schedule, "=".join(group.row(0)))
            years = self._periods[yearly].select(year="last_year")
            axes = [group, years, axis("method", methods), axis("draw", range(1, count + 1))]
            self.draws.append(widened(long(axes, ~np.isnan(values), value=values)).collect())

    def figures(self) -> pl.DataFrame:
        axes = [self._groups, self._periods, axis("method", self._measures)]
        return widened(long(axes, ~np.isnan(self._columns["estimate"]), **self._columns, small=self._small)).collect()

    def comparisons(self) -> pl.DataFrame:
        rows = self._as_rows(self._differences, axis("method", self._measures))
        return rows.with_columns(p=p_value(pl.col("difference") / pl.col("se")))

    @property
    def pathways(self) -> list[pl.DataFrame]:
        return (
            [self._as_rows(self._parts, axis("part", PATHWAYS)).rename({"difference": "contribution"})]
            if self._parts
            else []
        )

    def _as_rows(self, compared: Sequence[differences.Compared], measures: pl.DataFrame) -> pl.DataFrame:
        lines = [
            (one.group, one.versus_group, each.period, each.versus_period, each.test, each.is_earlier)
            for one in compared
            for each in one.comparisons
        ]
        types = dict.fromkeys(["place", "versus", "now", "then"], pl.Int64) | {
            "test": pl.String,
            "is_earlier": pl.Boolean,
        }
        places, periods = pl.DataFrame(lines, types, orient="row"), self._periods[self._compared.rows]
        sides = [
            self._groups[places["place"]],
            periods[places["now"]],
            self._groups[places["versus"]].select(versus_group="group"),
            periods[places["then"]].select(pl.all().name.prefix("versus_")),
            places.select("test", "is_earlier"),
        ]

        def stacked(field: str) -> Floats:
            return np.concatenate([np.zeros((0, measures.height)), *(getattr(one, field) for one in compared)])

        se = standard_error(stacked("variance")) if self._analysis.has_errors else np.nan
        values = {"difference": stacked("difference"), "se": se, "borrowed": stacked("borrowed") > 0}
        rows = long([pl.concat(sides, how="horizontal"), measures], ~np.isnan(stacked("difference")), **values)
        difference, error = pl.col("difference"), pl.col("se")
        return widened(rows).with_columns(lower=difference - Z * error, upper=difference + Z * error).collect()
