"""What a finding says in place of a fact, where births may be misreported."""

import polars as pl

from parityflow.publish.findings.claims import Row, when, with_interval
from parityflow.publish.views import Views, suspects
from parityflow.publish.views.suspects import Suspect
from parityflow.schemas.survey import TOTAL


class Doubt:
    """For one group, which takes the doubts of its survey."""

    def __init__(self, views: Views, dimension: str, group: str) -> None:
        survey = next((label for _, label in views.wholes if f"{group} + ".startswith(f"{label} + ")), TOTAL)
        self._steps = suspects.steps(views.manifest, None if views.wholes[0][0] == TOTAL else survey)
        self._smoothed = views.smoothed_tfr.filter(dimension=dimension, group=group).drop_nulls("value")
        self._series = "the smoothed series, which allows for displaced births but not for omitted ones,"
        if "omission" in views.manifest.get("smoothing_allows_for", []):
            self._series = "the smoothed series, which takes each survey's misreporting out,"

    def crossed(self, contrast: Row) -> Suspect | None:
        return suspects.crossed(self._steps, contrast["versus_first_year"], contrast["last_year"])

    def about(self, contrast: Row) -> str:
        """The rest of a sentence on this change, or nothing if it crosses no suspect step."""
        if not (step := self.crossed(contrast)):
            return ""
        said = f"but misreporting may make or hide such a change, since {suspects.described(step)}"
        then, now = (self._smoothed_in(contrast, period) for period in (contrast["versus_period"], contrast["period"]))
        if not (then and now):
            return said
        return f"{said}; {self._series} goes from {then['value']:.2f} to {now['value']:.2f}"

    def about_level(self, row: Row) -> list[str]:
        """For the latest period, if it lies past a suspect step."""
        if not (step := suspects.crossed(self._steps, row["first_year"], row["last_year"])):
            return []
        said = f"Misreporting may have moved that figure, since {suspects.described(step)}"
        if row["smoothed"] or not (smoothed := self._smoothed_in(row, row["period"])):
            return [f"{said}."]
        return [f"{said}; for {when(row['period'])} {self._series} gives {with_interval(smoothed)}."]

    def _smoothed_in(self, row: Row, period: str) -> Row | None:
        rows = self._smoothed.filter(pl.col("period") == period, code=row["code"]).to_dicts()
        return rows[0] if rows else None
