"""A version's estimates and differences as rows to show, and the periods and measures that lead."""

from collections.abc import Callable, Sequence
from functools import cached_property

import polars as pl

from parityflow.publish import words
from parityflow.publish.described import Described
from parityflow.publish.legend import flagged
from parityflow.publish.views import differences, reasons
from parityflow.publish.views.contents import DERIVED, Contents
from parityflow.publish.views.rows import dated, in_stretches, measured
from parityflow.schemas.names import BASES, BIRTH_TO_BIRTH, GROUP, PERIOD, TFR_METHODS, TOTALS, USUAL_YEARS, Basis
from parityflow.schemas.plan import Group
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.answers import choice, stored

_TREND_FROM = 3
_CODE, _WIDTH = pl.col("code"), pl.col("width")


class Answers(Contents):
    """Each series takes the best of these `bases` that has it. With all three, it is the table `estimates`."""

    def __init__(
        self, read: Callable[[str], pl.DataFrame], described: Described, bases: Sequence[Basis], asked_for: str | None
    ) -> None:
        super().__init__(read, described, asked_for)
        self.bases = tuple(bases)

    @cached_property
    def figures(self) -> pl.DataFrame:
        """Those of every basis."""
        return stored.every_figure(self.table, self.misreporting_found)

    @cached_property
    def every_period(self) -> pl.DataFrame:
        """The estimates, with the other methods of the TFR."""
        chosen = choice.best(self.figures.filter(pl.col("basis").is_in(self.bases)))
        rows = dated(chosen.rename({"measure": "code", "estimate": "value"}), self.described, self.last_year)
        rows = flagged(measured(self.groups.join(rows, on=GROUP, maintain_order="left_right"), self.described))
        return rows.with_columns(early=pl.col("caveat").eq_missing("truncated"))

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """Periods that overlap are shown only if --rolling asked for them."""
        return in_stretches(self.every_period.filter(~pl.col("rolling") | (pl.col("step") == 1)), "code")

    @cached_property
    def last_year(self) -> int | None:
        last_year: int | None = self.figures.select(pl.max("last_year")).item()
        return last_year

    @cached_property
    def comparisons(self) -> pl.DataFrame:
        """Every difference between those estimates, with the changes between earlier periods."""
        rows = stored.comparisons(self.table, self.figures, self.bases)
        return differences.named(
            self.groups.join(rows, on=GROUP, maintain_order="left_right"), self.figures, self.described
        )

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Those that end in the period to lead with."""
        if self.estimates.is_empty():
            return self.comparisons
        ends = self.latest.select(*GROUP, *PERIOD).unique()
        return self.comparisons.join(ends, on=[*GROUP, *PERIOD], how="semi", maintain_order="left")

    @cached_property
    def totals(self) -> list[str]:
        """The TFRs to lead with: one by parity and one by age, as far as there are any."""
        series = self.estimates.filter(pl.col("dimension").is_in(self.dimensions[:1]), ~pl.col("rolling"))
        periods = dict(series.group_by("code").len().rows())
        rank = {code: BASES.index(basis) for code, basis in series.select("code", "basis").unique().rows()}
        # The plain TFR with every birth is withheld where the older women are lacking, and release 0.4 corrected none.
        stops_at_eight = "parity" in rank and (
            rank["parity"] < rank.get("tfr", len(BASES))
            or (self.bases == ("plain",) and periods["parity"] > periods["tfr"])
        )
        usual = [code for code in ("parity" if stops_at_eight else "tfr", "tfr_by_age") if code in rank]
        return usual or [code for code in self.settings.methods or () if code in rank][:2]

    @cached_property
    def lead(self) -> str | None:
        """The measure of the headline: a TFR, or else the first ratio between births."""
        codes = self.estimates["code"].unique(maintain_order=True)
        return next((code for code in [*self.totals, *BIRTH_TO_BIRTH, *codes] if code in codes), None)

    @cached_property
    def _headlines(self) -> pl.DataFrame:
        return self.estimates.filter(_CODE.eq_missing(self.lead), pl.col("dimension").is_in(self.dimensions[:1]))

    @cached_property
    def widths(self) -> list[int]:
        return sorted({*self.estimates["width"], *self.periods["width"]}) or list(self.settings.period)

    @cached_property
    def main_width(self) -> int:
        """That of the figures to quote: the run's widest period that has an earlier one, or else five years."""
        rows = self._headlines if self._headlines.height else self.periods
        counts = dict(rows.filter(~pl.col("rolling")).group_by("width").agg(pl.len() / pl.n_unique("group")).rows())
        own = [width for width in sorted(self.settings.period, reverse=True) if width in counts]
        repeated = [width for width in own if width > 1 and counts[width] > 1]
        return int(next(iter([*repeated, *({USUAL_YEARS} & counts.keys()), *own]), self.widths[-1]))

    @cached_property
    def trend_width(self) -> int:
        """That of a chart over time. Direct figures for single years are mostly noise."""
        if self.settings.rolling in self.widths:
            return int(self.settings.rolling or 1)
        is_line = self._headlines.filter(width=self.main_width).height >= _TREND_FROM
        return self.main_width if is_line and "smoothed" not in self._headlines["basis"] else self.widths[0]

    @cached_property
    def up_to_latest(self) -> pl.DataFrame:
        """The estimates up to the period to lead with. A sample of older women lacks the young of its last years."""
        rows = self.estimates.filter(~pl.col("rolling"))
        is_whole = pl.col("caveat").ne_missing("partial")
        ends = self._headlines.filter(~pl.col("rolling"), is_whole).group_by("width").agg(end=pl.max("last_year"))
        rows = rows.join(ends, on="width", how="left", maintain_order="left")
        return rows.filter((pl.col("last_year") <= pl.col("end")).fill_null(True)).drop("end")

    @cached_property
    def latest(self) -> pl.DataFrame:
        """Each group's last period of each width."""
        last = self.up_to_latest.filter(pl.col("last_year") == pl.max("last_year").over(*GROUP, "width"))
        name = pl.when(pl.col("dimension") == TOTAL).then(pl.lit(words.group(TOTAL, TOTAL, self.described)))
        # Surveys in one file end in different years, as may a pool's regions, which a comparison must not hide.
        differs = pl.col("last_year").n_unique().over("width") > 1
        when = pl.when(differs).then(" (" + pl.col("period") + ")").otherwise(pl.lit(""))
        return last.with_columns(label=name.otherwise("group") + when)

    @cached_property
    def tfr(self) -> pl.DataFrame:
        order = pl.Enum(list(dict.fromkeys(["tfr", "parity", *TOTALS, *TFR_METHODS])))
        return self.estimates.filter(kind="tfr").sort(_CODE.cast(order), maintain_order=True)

    @cached_property
    def pprs(self) -> pl.DataFrame:
        return self.estimates.filter(kind="ppr")

    @cached_property
    def asfr(self) -> pl.DataFrame:
        return self.estimates.filter(kind="asfr").with_columns(pl.col("series").str.strip_prefix("Rate at "))

    def basis(self, rows: pl.DataFrame) -> str:
        """A sentence on how these rows were estimated. A reader who chose the plain ones needs no reason."""
        return reasons.basis(self.plan, rows, explained=self.bases != ("plain",))

    def why_absent(self, tables: Sequence[str], measures: Sequence[str] = (), group: Group | None = None) -> str:
        """Why these tables give nothing. With one basis, it is that basis's own tables that count."""
        if len(self.bases) == 1 and self.bases != ("plain",) and tables[0] in ("estimates", "differences"):
            kinds = [kind for kind in ("tfr", "pprs") if kind in tables] or ["tfr", "pprs"]
            own = reasons.why_absent(self.plan, [f"{self.bases[0]}_{kind}" for kind in kinds], measures, group)
            return own or f"It has no such {self.bases[0]} estimates."
        return reasons.why_absent(self.plan, [name for name in tables if name not in DERIVED], measures, group)
