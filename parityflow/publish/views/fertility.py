"""The ratios and TFRs, plain, corrected and smoothed, and which of them to lead with."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.views import (
    reasons,
    smoothed,
    suspects,
)
from parityflow.publish.views.contents import Contents
from parityflow.publish.views.estimates import ROW, estimates, leading, worded
from parityflow.schemas.names import BIRTHS, GROUP
from parityflow.schemas.plan import Plan
from parityflow.schemas.survey import TOTAL

_MOSTLY_SOLID, _TREND_FROM = 0.25, 3


class Fertility(Contents):
    """With `corrected`, the estimates are the corrected ones wherever there are any."""

    def __init__(
        self, read: Callable[[str], pl.DataFrame], manifest: Mapping[str, Any], corrected: bool, asked_for: str | None
    ) -> None:
        super().__init__(read, manifest, asked_for)
        self.corrected = corrected

    @cached_property
    def plain_pprs(self) -> pl.DataFrame:
        return self._ratios(self.table("pprs"))

    @cached_property
    def plain_tfr(self) -> pl.DataFrame:
        table = self.table("tfr").join(self.periods.select(*ROW, "early"), on=ROW, how="left", maintain_order="left")
        return self._totals(table)

    @cached_property
    def _corrected_pprs(self) -> pl.DataFrame:
        if self.corrected and "corrected_pprs" in self.held:
            return self._ratios(self.table("corrected_pprs"))
        return self.plain_pprs.clear()

    @cached_property
    def _corrected_tfr(self) -> pl.DataFrame:
        if not (self.corrected and "corrected_tfr" in self.held):
            return self.plain_tfr.clear()
        return self._adjusted_totals(self.table("corrected_tfr"))

    @cached_property
    def pprs(self) -> pl.DataFrame:
        return leading(self.plain_pprs, self._corrected_pprs).with_columns(kind=pl.lit("ppr"))

    @cached_property
    def tfr(self) -> pl.DataFrame:
        return leading(self.plain_tfr, self._corrected_tfr).with_columns(kind=pl.lit("tfr"))

    @cached_property
    def smoothed_pprs(self) -> pl.DataFrame:
        return self._smoothed("smoothed_pprs").with_columns(kind=pl.lit("ppr"))

    @cached_property
    def smoothed_tfr(self) -> pl.DataFrame:
        return self._smoothed("smoothed_tfr").with_columns(kind=pl.lit("tfr"))

    @cached_property
    def quoted_pprs(self) -> pl.DataFrame:
        return smoothed.quoted(self.pprs, self.smoothed_pprs)

    @cached_property
    def quoted_tfr(self) -> pl.DataFrame:
        return smoothed.quoted(self.tfr, self.smoothed_tfr)

    @cached_property
    def usual_width(self) -> int:
        """The narrowest period at which the first group's ratios are mostly solid."""
        first = self.plain_pprs.join(self.groups.head(1), on=GROUP).filter(pl.col("code").is_in(BIRTHS[:5]))
        solid = first.group_by("width").agg(pl.mean("small")).filter(pl.col("small") <= _MOSTLY_SOLID)
        return int(min(solid["width"], default=self.widths[-1]))

    @cached_property
    def main_width(self) -> int:
        """That of the figures to quote: the widest period that has an earlier one to be set against."""
        own = self.periods.filter(~pl.col("rolling")).join(self.groups.head(1), on=GROUP)["width"]
        return int(max(own.filter(own.is_duplicated() & (own > 1)), default=max(own, default=self.widths[-1])))

    @cached_property
    def trend_width(self) -> int:
        """That of a chart over time, which needs a few points."""
        if self.settings.get("rolling") in self.widths:
            return int(self.settings["rolling"])
        points = self.periods.join(self.groups.head(1), on=GROUP).filter(width=self.main_width).height
        return self.main_width if points >= _TREND_FROM else self.usual_width

    @cached_property
    def methods(self) -> list[str]:
        """The TFRs to lead with, of those that have an estimate. Dates without months give no `age`.

        If the parity TFR of any group or period leaves out many births, all lead with the one that counts them.
        """
        totals = self.quoted_tfr.drop_nulls("value")
        known, shown = set(totals["code"]), totals.filter(width=self.main_width)
        wholes = shown.filter(pl.col("dimension").is_in(self.dimensions[:1]))["code"].to_list()
        counts_all = self.corrected and shown["capped"].any() and wholes.count("parity_open") >= wholes.count("parity")
        by_parity = "parity_open" if counts_all or "parity" not in known else "parity"
        usual = [code for code in (by_parity, "age" if "age" in known else "age_cohort_period") if code in known]
        # The others lead only where --methods asks for them alone.
        return usual or [code for code in self.settings.get("methods") or () if code in known][:2]

    @cached_property
    def up_to_latest(self) -> pl.Expr:
        """The periods to lead with. A sample of older women lacks the young of its last years, and so ends earlier."""
        totals = self.quoted_tfr.filter(~pl.col("rolling"), code="parity", dimension=TOTAL, width=self.main_width)
        end = totals.filter(~pl.col("partial")).drop_nulls("value")["last_year"].max()
        return pl.col("last_year") <= end if end is not None and totals["partial"][-1] else pl.lit(True)

    @cached_property
    def latest(self) -> pl.DataFrame:
        """Each group's last period of each width: TFRs, and then ratios."""
        last = pl.concat([self.quoted_tfr, self.quoted_pprs]).filter(self.up_to_latest)
        last = last.filter(pl.col("last_year") == pl.max("last_year").over(GROUP))
        name = pl.when(pl.col("dimension") == TOTAL).then(pl.lit(words.group(TOTAL, TOTAL, self.manifest)))
        # Surveys in one file end in different years, which a comparison must not hide.
        when = pl.when(pl.col("last_year").n_unique() > 1).then(" (" + pl.col("period") + ")").otherwise(pl.lit(""))
        return last.with_columns(label=name.otherwise("group") + when)

    def basis(self, rows: pl.DataFrame) -> str:
        """A sentence on whether these estimates are corrected. A reader who chose the plain ones needs no reason."""
        return reasons.basis(self.plan if self.corrected else Plan(), rows)

    def caveat(self, rows: pl.DataFrame) -> str:
        """A sentence, if these rows show a change over time and births may be misreported."""
        between_periods = "between" in rows and (rows["between"] != "groups").any()
        over_time = between_periods or ("between" not in rows and "period" in rows and rows["period"].n_unique() > 1)
        return suspects.caveat(suspects.steps(self.manifest)) if over_time else ""

    def _ratios(self, table: pl.DataFrame) -> pl.DataFrame:
        table = table.rename({"ppr": "value", "progression": "code"})
        return estimates(worded(table, words.progression).with_columns(early="truncated"), self.settings)

    def _totals(self, table: pl.DataFrame) -> pl.DataFrame:
        table = table.rename({"tfr": "value", "method": "code"})
        return estimates(worded(table, lambda name: words.method(name, self.settings.get("to_age"))), self.settings)

    def _adjusted_totals(self, table: pl.DataFrame) -> pl.DataFrame:
        ends = pl.when(method="age").then(pl.lit(self.settings["to_age"], pl.Int64))
        return self._totals(table.with_columns(early="truncated", to_age=ends))

    def _smoothed(self, name: str) -> pl.DataFrame:
        if not (self.corrected and name in self.held):
            return self.plain_pprs.clear()
        table = self.table(name).with_columns(smoothed=True)
        return self._ratios(table) if "ppr" in table else self._adjusted_totals(table)
