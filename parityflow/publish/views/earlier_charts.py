"""The rows that `Result.chart` draws unless it is given a basis: those that programs read from releases 0.3 to 0.5."""

from functools import cached_property

import polars as pl

from parityflow.publish.views import Views
from parityflow.publish.views.rows import ROW, with_line
from parityflow.schemas.names import PARITY_METHODS

PLAIN_BY_DEFAULT = ("ratios", "progressions", "tfr", "components", "groups", "rates", "asfr")
DIRECT_BY_DEFAULT = (*PLAIN_BY_DEFAULT, "pprs", "trend", "surveys", "contrasts", "decomposition", "cohorts")


class DirectViews(Views):
    """A TFR's `code` is its method, and a corrected row has its `plain` estimate beside it."""

    has_line = False
    """The smoothed series is drawn through the direct estimates."""

    @classmethod
    def of(cls, views: Views, corrected: bool, has_line: bool) -> "DirectViews":
        direct = cls(views.table, views.described, ("corrected", "plain") if corrected else ("plain",), views.regions)
        direct.left_out, direct.has_line = views.left_out, has_line
        return direct

    @cached_property
    def comparisons(self) -> pl.DataFrame:
        methods = dict(self.of_bases(*self.bases).tfr.select("code", "method").unique().rows())
        rows = self.of_bases(*self.bases).comparisons
        return rows.with_columns(pl.col("code").replace(methods), corrected=pl.col("basis") == "corrected")

    @cached_property
    def estimates(self) -> pl.DataFrame:
        plain = self.of_bases("plain").estimates.select(*ROW, "method", plain="value")
        rows = self.of_bases(*self.bases).estimates.join(plain, on=[*ROW, "method"], how="left", maintain_order="left")
        corrected = pl.col("basis") == "corrected"
        return rows.with_columns(code="method", corrected=corrected, plain=pl.when(corrected).then("plain"))

    @cached_property
    def totals(self) -> list[str]:
        codes = self.estimates["code"]
        is_capped = "corrected" in self.bases and self.estimates["capped"].any()
        by_age = "age" if "age" in codes else "age_cohort_period"
        wanted = ["parity_open", by_age, "parity"] if is_capped or "parity" not in codes else ["parity", by_age]
        return [code for code in wanted if code in codes] or [
            code for code in self.settings.methods or () if code in codes
        ]

    @cached_property
    def tfr(self) -> pl.DataFrame:
        return self._lined(
            self.estimates.filter(kind="tfr").sort(~pl.col("code").is_in(PARITY_METHODS), maintain_order=True)
        )

    @cached_property
    def pprs(self) -> pl.DataFrame:
        return self._lined(self.estimates.filter(kind="ppr"))

    @cached_property
    def asfr(self) -> pl.DataFrame:
        return self.of_bases("plain").asfr

    def _lined(self, rows: pl.DataFrame) -> pl.DataFrame:
        smoothed = (
            self.of_bases("smoothed").estimates.with_columns(code="method").filter(kind=rows["kind"].first() or "")
        )
        return with_line(rows, smoothed) if self.has_line else rows
