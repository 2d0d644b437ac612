"""The rows that charts, printed tables and findings draw on, made from whichever tables a version holds."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import polars as pl

from parityflow.publish import labels, words
from parityflow.publish.described import Described
from parityflow.publish.legend import flagged
from parityflow.publish.maps.classes import classed
from parityflow.publish.maps.interiors import furnished
from parityflow.publish.views import cohorts, components, differences, pathways, quality
from parityflow.publish.views.answers import Answers
from parityflow.publish.views.rows import ROW, dated, to_rank, with_line, worded
from parityflow.schemas.names import BASES, GROUP, Basis
from parityflow.schemas.survey import TOTAL

_FROM_OWN_BIRTH = ["birth_to_marriage", "0_to_1"]


class Views(Answers):
    """Every view, under the name by which a chart or a layout asks for it. `regions` is the version's map.

    A view is empty where the version lacks its table or the table has no rows.
    """

    def __init__(
        self,
        read: Callable[[str], pl.DataFrame],
        described: Described,
        bases: Sequence[Basis] = BASES,
        regions: Mapping[str, Any] | None = None,
        asked_for: str | None = None,
    ) -> None:
        super().__init__(read, described, bases, asked_for)
        self.regions = regions
        self._of_other_bases: dict[tuple[Basis, ...], Views] = {}

    def of_bases(self, *bases: Basis) -> "Views":
        """The same version from other bases. Its tables are not read again."""
        if bases not in self._of_other_bases:
            other = self._of_other_bases[bases] = Views(self.table, self.described, bases, self.regions)
            other.left_out, other.figures, other.plan = self.left_out, self.figures, self.plan
        return self._of_other_bases[bases]

    @cached_property
    def surveys_trend(self) -> pl.DataFrame:
        """For a pool: each survey's own yearly TFRs, and then the smoothed line through them."""
        alone = self.table("tfr_by_survey").rename({"tfr": "value"})
        alone = alone.join(self.tfr.select("method", "code", "series").unique(), on="method", maintain_order="left")
        alone = alone.with_columns(pl.col("year").cast(pl.Float64), period=pl.col("year").cast(pl.String))
        line = (
            self.of_bases("smoothed")
            .tfr.drop("code")
            .join(alone.select(*GROUP, "method", "code").unique(), on=[*GROUP, "method"])
        )
        return with_line(alone, line.sort("year"))

    @cached_property
    def misreporting(self) -> pl.DataFrame:
        return quality.misreporting(self.table("misreporting"))

    @cached_property
    def components(self) -> pl.DataFrame:
        return components.by_order(self)

    @cached_property
    def mapped(self) -> pl.DataFrame:
        return classed(self.latest.filter(dimension=self.regions["dimension"]) if self.regions else self.latest.clear())

    @cached_property
    def shapes(self) -> dict[str, Any] | None:
        """The map, with what is drawn inside its shapes."""
        return furnished(self.regions) if self.regions else None

    @cached_property
    def ranked(self) -> pl.DataFrame:
        return to_rank(self.latest if set(self.dimensions) - {TOTAL} else self.latest.clear(), self.described)

    @cached_property
    def contrasts(self) -> pl.DataFrame:
        return self.differences.filter(pl.col("test") != "change_gap")

    @cached_property
    def change_contrasts(self) -> pl.DataFrame:
        return self.differences.filter(test="change_gap")

    @cached_property
    def every_pathway(self) -> pl.DataFrame:
        names = self.latest.filter(width=self.main_width).select(*GROUP, "label").unique(GROUP, maintain_order=True)
        return pathways.with_changes(self.table("pathways"), self.differences, names)

    @cached_property
    def pathways(self) -> pl.DataFrame:
        return pathways.over_the_longest_span(self.every_pathway)

    @cached_property
    def decomposition(self) -> pl.DataFrame:
        """Only the direct differences are split by progression."""
        direct = self.of_bases(*(basis for basis in self.bases if basis != "smoothed"))
        return differences.decomposition(self.table("decomposition"), direct.differences)

    @cached_property
    def rates(self) -> pl.DataFrame:
        table = self.table("rates").rename({"q": "value", "progression": "code"}).drop_nulls("value")
        # No one gives birth or marries in her first ten years, and the rows would take a fifth of the map.
        table = table.filter(~pl.col("code").is_in(_FROM_OWN_BIRTH) | (pl.col("interval") >= 10))
        return table.join(self.periods, on=ROW, maintain_order="left").select(
            *GROUP, "code", "width", "period", "last_year", "interval", "value", "women", "early"
        )

    @cached_property
    def intervals(self) -> pl.DataFrame:
        """The default selection's summaries, one to a row."""
        table = self.table("intervals").filter(cohort=TOTAL).rename({"progression": "code"})
        return flagged(worded(table, labels.heading))

    @cached_property
    def birth_function(self) -> pl.DataFrame:
        table = self.table("birth_function").filter(cohort=TOTAL).rename({"progression": "code"})
        flags = self.intervals.select(*GROUP, "code", "series", "caution")
        return table.join(flags, on=[*GROUP, "code"], maintain_order="left").drop("cohort")

    @cached_property
    def cohorts(self) -> pl.DataFrame:
        return flagged(self.table("cohorts")).with_columns(series=cohorts.ages_and_births(self.described))

    @cached_property
    def cohort_pprs(self) -> pl.DataFrame:
        table = self.table("cohort_pprs").rename({"progression": "code", "ppr": "value"})
        return flagged(worded(table, labels.heading))

    @cached_property
    def cohort_lines(self) -> pl.DataFrame:
        return cohorts.lines(self.cohort_pprs, self.described)

    @cached_property
    def cohorts_and_periods(self) -> pl.DataFrame:
        return cohorts.against_periods(self.cohort_pprs, self.pprs, self.table("mean_ages"))

    @cached_property
    def medians(self) -> pl.DataFrame:
        table = self.table("medians").rename({"measure": "code", "median": "value"})
        return flagged(worded(table, words.MEDIANS.__getitem__))

    @cached_property
    def tempo(self) -> pl.DataFrame:
        """Each group's latest period of each width."""
        table = self.table("tempo").filter(pl.col("last_year") == pl.max("last_year").over(GROUP))
        last = table["order"].max()
        table = worded(
            table.rename({"order": "code", "adjusted": "value"}),
            lambda n: labels.ordinal(n) + (" or later" if n == last else ""),
        )
        return dated(flagged(table), self.described)

    @cached_property
    def overlap(self) -> pl.DataFrame:
        """Each pair of surveys over all the years that they share."""
        years = pl.col("last_year") - pl.col("first_year")
        table = self.table("overlap").filter(years == years.max().over("earlier", "later"))
        table = worded(table.rename({"measure": "code", "difference": "value"}), labels.heading)
        table = table.with_columns(surveys=pl.format("{}, {}", "earlier", "later"))
        return dated(flagged(table), self.described).rename({"width": "years"})

    @cached_property
    def edits(self) -> pl.DataFrame:
        return quality.edits(self.table("edits"))

    @cached_property
    def quality(self) -> pl.DataFrame:
        return quality.checks(self.table("quality"))

    @cached_property
    def sex_ratios(self) -> pl.DataFrame:
        return quality.sex_ratios(self.table("quality"))
