"""The rows that charts, printed tables and findings draw on, made from whichever tables a version holds."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.legend import flagged
from parityflow.publish.views import cohorts, differences, earlier, reasons, smoothed, suspects
from parityflow.publish.views.estimates import ROW, dated, estimates, leading, worded
from parityflow.schemas.names import BIRTHS, CHECKS, GROUP
from parityflow.schemas.notices import Notice
from parityflow.schemas.outputs import NOT_ASKED, OUTPUTS
from parityflow.schemas.plan import Plan, Withheld
from parityflow.schemas.survey import TOTAL

THIN_CELL = 25
FROM_OWN_BIRTH = ["birth_to_marriage", "0_to_1"]

_NO_INTERVAL = {name: pl.lit(None, pl.Float64) for name in ("lower", "upper")}
_MOSTLY_SOLID = 0.25
_TREND_FROM, _MISREPORTED_YEARS = 3, 12
_MOST_NAMED = 6
_WITH_PERIODS = [
    "pprs",
    "tfr",
    "corrected_pprs",
    "corrected_tfr",
    "smoothed_pprs",
    "smoothed_tfr",
    "asfr",
    "contrasts",
    "rates",
    "components",
]


class Views:
    """`read` gives a table by name. A view is empty where the version lacks its table or the table has no rows.

    With `corrected`, the ratios, TFRs and contrasts are the corrected ones wherever there are any. `regions` is the
    version's map. Groups of a few women are left out, unless one is `asked_for` by name. Without
    `smoothed_line`, a trend has the direct estimates alone.
    """

    def __init__(
        self,
        read: Callable[[str], pl.DataFrame],
        manifest: Mapping[str, Any],
        corrected: bool = True,
        regions: Mapping[str, Any] | None = None,
        asked_for: str | None = None,
        smoothed_line: bool = True,
    ) -> None:
        self._smoothed_line = smoothed_line
        self._read, self.manifest, self.corrected, self.regions = read, manifest, corrected, regions
        self.settings: Mapping[str, Any] = manifest["settings"]
        self.held = [resource["name"] for resource in manifest["resources"]]
        tiny = [tuple(one) for one in manifest.get("tiny_groups", []) if asked_for not in (one[1], "=".join(one))]
        self.left_out = pl.DataFrame(tiny, dict.fromkeys(GROUP, pl.String), orient="row")
        self._tables: dict[str, pl.DataFrame] = {}

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            table = self._read(name) if name in self.held else _empty(name)
            for side in {"group", "versus_group"} & {*table.columns} if self.left_out.height else ():
                table = table.join(
                    self.left_out, left_on=["dimension", side], right_on=GROUP, how="anti", maintain_order="left"
                )
            self._tables[name] = table
        return self._tables[name]

    @cached_property
    def plan(self) -> Plan:
        """What the run withheld, and then any table that its release did not have."""
        release = self.manifest["product"]["version"]
        absent = (
            Withheld(table=name, code=NOT_ASKED.code, reason=NOT_ASKED.reason)
            if self.settings.get("tables")
            else Withheld(table=name, code=earlier.CODE, reason=f"Release {release} had no table '{name}'.")
            for name in OUTPUTS
            if name not in self.held
        )
        return Plan([*earlier.withheld(self.manifest, self.table), *absent])

    @cached_property
    def notices(self) -> list[Notice]:
        return earlier.notices(self.manifest)

    def basis(self, rows: pl.DataFrame) -> str:
        """A sentence on whether these estimates are corrected. A reader who chose the plain ones needs no reason."""
        return reasons.basis(self.plan if self.corrected else Plan(), rows)

    def caveat(self, rows: pl.DataFrame) -> str:
        """A sentence, if these rows show a change over time and births may be misreported."""
        between_periods = "between" in rows and (rows["between"] != "groups").any()
        over_time = between_periods or ("between" not in rows and "period" in rows and rows["period"].n_unique() > 1)
        return suspects.caveat(suspects.steps(self.manifest)) if over_time else ""

    def note_left_out(self, rows: pl.DataFrame) -> list[str]:
        """A sentence, if the groupings of these rows have groups that are not shown."""
        hidden = self.left_out.join(rows, on="dimension", how="semi") if "dimension" in rows else self.left_out.clear()
        names = "; ".join(f"{dimension} “{group}”" for dimension, group in hidden.head(_MOST_NAMED).rows())
        more = f"; and {hidden.height - _MOST_NAMED:,} more" * (hidden.height > _MOST_NAMED)
        return [f"Groups of very few women count in the total, and are not shown: {names}{more}."] * bool(names)

    @cached_property
    def groups(self) -> pl.DataFrame:
        tables = (self.table(name) for name in [*_WITH_PERIODS, *self.held] if name in self.held)
        first = next((table for table in tables if table.height), None)
        return (_empty("pprs") if first is None else first).select(GROUP).unique(maintain_order=True)

    @cached_property
    def wholes(self) -> list[tuple[str, str]]:
        """The total, or each survey of a file that has none."""
        return self.groups.filter(pl.col("dimension") == pl.first("dimension")).rows()

    @cached_property
    def dimensions(self) -> list[str]:
        return self.groups["dimension"].unique(maintain_order=True).to_list()

    @cached_property
    def periods(self) -> pl.DataFrame:
        """Each group's. `early` marks those whose plain ratios are truncated."""
        held = (self.table(name) for name in _WITH_PERIODS if name in self.held)
        table = next((table for table in held if table.height), self.table("pprs"))
        early = pl.col("truncated").any() if "pprs" in self.held and self.table("pprs").height else pl.lit(False)
        return dated(table.group_by(ROW, maintain_order=True).agg(early=early), self.settings)

    @cached_property
    def widths(self) -> list[int]:
        return sorted(self.periods["width"].unique()) or list(self.settings["period"])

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

    def _ratios(self, table: pl.DataFrame) -> pl.DataFrame:
        table = table.rename({"ppr": "value", "progression": "code"})
        return estimates(worded(table, words.progression).with_columns(early="truncated"), self.settings)

    def _totals(self, table: pl.DataFrame) -> pl.DataFrame:
        table = table.rename({"tfr": "value", "method": "code"})
        return estimates(worded(table, lambda name: words.method(name, self.settings.get("to_age"))), self.settings)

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

    def _adjusted_totals(self, table: pl.DataFrame) -> pl.DataFrame:
        ends = pl.when(method="age").then(pl.lit(self.settings["to_age"], pl.Int64))
        return self._totals(table.with_columns(early="truncated", to_age=ends))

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

    def _smoothed(self, name: str) -> pl.DataFrame:
        if not (self.corrected and name in self.held):
            return self.plain_pprs.clear()
        table = self.table(name).with_columns(smoothed=True)
        return self._ratios(table) if "ppr" in table else self._adjusted_totals(table)

    @cached_property
    def quoted_pprs(self) -> pl.DataFrame:
        return smoothed.quoted(self.pprs, self.smoothed_pprs)

    @cached_property
    def quoted_tfr(self) -> pl.DataFrame:
        return smoothed.quoted(self.tfr, self.smoothed_tfr)

    @cached_property
    def pprs_trend(self) -> pl.DataFrame:
        return smoothed.trend(self.pprs, self.smoothed_pprs) if self._smoothed_line else self.pprs

    @cached_property
    def tfr_trend(self) -> pl.DataFrame:
        return smoothed.trend(self.tfr, self.smoothed_tfr) if self._smoothed_line else self.tfr

    @cached_property
    def surveys_trend(self) -> pl.DataFrame:
        """For a pool: each survey's own yearly TFRs, and then the smoothed line through them."""
        alone = self.table("tfr_by_survey").rename({"method": "code", "tfr": "value"})
        alone = worded(alone, lambda name: words.method(name, self.settings.get("to_age")))
        alone = alone.with_columns(pl.col("year").cast(pl.Float64), period=pl.col("year").cast(pl.String))
        return smoothed.trend(alone.with_columns(early=False), self.smoothed_tfr.join(alone, on=GROUP, how="semi"))

    @cached_property
    def misreporting(self) -> pl.DataFrame:
        table = (
            self.table("misreporting").rename({"factor": "value"}).filter(pl.col("years_before") <= _MISREPORTED_YEARS)
        )
        return (
            flagged(table)
            .with_columns(series="survey", before=pl.col("years_before").cast(pl.String))
            .drop("year")
            .sort("years_before", maintain_order=True)
        )

    @cached_property
    def methods(self) -> list[str]:
        """The TFRs to lead with, of those that have an estimate. Dates without months give no `age`.

        If the parity TFR of any group or period leaves out many births, all lead with the one that counts them.
        """
        totals = self.quoted_tfr.drop_nulls("value")
        known, shown = set(totals["code"]), totals.filter(width=self.main_width)
        wholes = shown.filter(pl.col("dimension").is_in(self.dimensions[:1]))["code"].to_list()
        counts_all = self.corrected and shown["capped"].any() and wholes.count("parity_open") >= wholes.count("parity")
        leading = "parity_open" if counts_all else "parity", "age" if "age" in known else "age_cohort_period"
        return [code for code in leading if code in known]

    @cached_property
    def components(self) -> pl.DataFrame:
        """The table has no flags. A product takes those of its ratios, and a sum those of the TFR it is part of."""
        table = self.table("components").drop("partial", strict=False).rename({"order": "code"})
        table = worded(table, lambda order: f"{words.ordinal(order)} births").rename({"series": "panel"})
        table = table.join(self.periods.select(*ROW, "early"), on=ROW, how="left", maintain_order="left")
        chain = self.plain_pprs.filter(pl.col("code").is_in(BIRTHS)).with_columns(
            code=pl.col("code").replace_strict(BIRTHS, range(1, 9), default=None, return_dtype=pl.Int64)
        )
        chain = chain.select(*ROW, "code", "truncated", pl.col("small").cum_max().over(ROW, order_by="code"))
        sums = self.plain_tfr.filter(code="age_cohort_period").select(*ROW, "small", "truncated", "partial", "to_age")
        parts = [
            table.join(flags, on=keys, maintain_order="left").with_columns(
                series=pl.lit(name.title()), value=name, **_NO_INTERVAL
            )
            for name, flags, keys in [("multiplicative", chain, [*ROW, "code"]), ("additive", sums, ROW)]
        ]
        return pl.concat(estimates(part, self.settings, "panel") for part in parts)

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

    @cached_property
    def mapped(self) -> pl.DataFrame:
        return self.latest.filter(dimension=self.regions["dimension"]) if self.regions else self.latest.clear()

    @cached_property
    def contrasts(self) -> pl.DataFrame:
        plain, corrected = [self.plain_tfr, self.plain_pprs], [self._corrected_tfr, self._corrected_pprs]
        levels = pl.concat(pl.concat(rows).with_columns(corrected=rows is corrected) for rows in (plain, corrected))
        return differences.contrasts(self.table("contrasts"), levels, self.manifest, self.corrected)

    @cached_property
    def change_contrasts(self) -> pl.DataFrame:
        return differences.of_changes(self.table("change_contrasts"), self.contrasts, self.manifest, self.corrected)

    @cached_property
    def decomposition(self) -> pl.DataFrame:
        return differences.decomposition(self.table("decomposition"), self.contrasts)

    @cached_property
    def asfr(self) -> pl.DataFrame:
        table = dated(flagged(self.table("asfr").rename({"asfr": "value"})), self.settings)
        return table.with_columns(
            code="age", series=pl.concat_str("age", pl.col("to_age") - 1, separator="\N{EN DASH}")
        )

    @cached_property
    def rates(self) -> pl.DataFrame:
        table = self.table("rates").rename({"q": "value", "progression": "code"}).drop_nulls("value")
        # No one gives birth or marries in her first ten years, and the rows would take a fifth of the map.
        table = table.filter(~pl.col("code").is_in(FROM_OWN_BIRTH) | (pl.col("interval") >= 10))
        return table.join(self.periods, on=ROW, maintain_order="left").select(
            *GROUP, "code", "width", "period", "last_year", "interval", "value", "women", "early"
        )

    @cached_property
    def intervals(self) -> pl.DataFrame:
        """The default selection's summaries, one to a row."""
        table = self.table("intervals").filter(cohort=TOTAL).rename({"progression": "code"})
        return flagged(worded(table, words.progression))

    @cached_property
    def birth_function(self) -> pl.DataFrame:
        table = self.table("birth_function").filter(cohort=TOTAL).rename({"progression": "code"})
        flags = self.intervals.select(*GROUP, "code", "series", "caution")
        return table.join(flags, on=[*GROUP, "code"], maintain_order="left").drop("cohort")

    @cached_property
    def cohorts(self) -> pl.DataFrame:
        return flagged(self.table("cohorts")).with_columns(series=cohorts.ages_and_births(self.manifest))

    @cached_property
    def cohort_pprs(self) -> pl.DataFrame:
        table = self.table("cohort_pprs").rename({"progression": "code", "ppr": "value"})
        return flagged(worded(table, words.progression))

    @cached_property
    def cohort_lines(self) -> pl.DataFrame:
        return cohorts.lines(self.cohort_pprs, self.manifest)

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
            table.rename({"order": "code", "adjusted": "value"}), lambda n: words.ordinal(n) + " or later" * (n == last)
        )
        return dated(flagged(table), self.settings)

    @cached_property
    def overlap(self) -> pl.DataFrame:
        """Each pair of surveys over all the years that they share."""
        years = pl.col("last_year") - pl.col("first_year")
        table = self.table("overlap").filter(years == years.max().over("earlier", "later"))
        table = worded(table.rename({"measure": "code", "difference": "value"}), words.measure)
        table = table.with_columns(surveys=pl.format("{}, {}", "earlier", "later"))
        return dated(flagged(table), self.settings).rename({"width": "years"})

    @cached_property
    def edits(self) -> pl.DataFrame:
        women = {f"status_{code}": pl.col("women").filter(status=code).sum() for code in words.STATUSES}
        table = self.table("edits").group_by(*GROUP, code="progression", maintain_order=True).agg(**women)
        return worded(table, words.progression)

    @cached_property
    def quality(self) -> pl.DataFrame:
        """The checks that found anything, and the indices."""
        table = worded(self.table("quality").rename({"detail": "code"}), words.detail)
        checks = pl.col("check").replace({name: check.words for name, check in CHECKS.items()})
        detail = pl.when(pl.col("code") == TOTAL).then(pl.lit("")).otherwise(": " + pl.col("series"))
        counted = pl.col("unit") != "index"
        table = table.filter(pl.col("unit") != "ratio", pl.when(counted).then("count").otherwise("value") > 0)
        return table.with_columns(
            series=checks + detail,
            found=pl.when(counted).then("count"),
            out_of=pl.when(counted).then("out_of"),
            share=pl.when(counted, pl.col("out_of") > 0).then(pl.col("count") / pl.col("out_of")),
            index=pl.when(~counted).then("value"),
        )

    @cached_property
    def sex_ratios(self) -> pl.DataFrame:
        boys, girls = pl.col("count"), pl.col("out_of") - pl.col("count")
        # The log of boys over girls is close to normal.
        spread = pl.when(boys > 0, girls > 0).then((1.96 * (1 / boys + 1 / girls).sqrt()).exp())
        table = self.table("quality").filter(unit="ratio").drop_nulls("value")
        return flagged(table).with_columns(
            series=pl.col("detail").replace(TOTAL, "all births"),
            lower=100 * boys / girls / spread,
            upper=100 * boys / girls * spread,
        )


def _empty(name: str) -> pl.DataFrame:
    # Only a version that lacks a table has to wait for pandera.
    from parityflow.schemas.tables import column_types

    return pl.DataFrame(schema=column_types(name))
