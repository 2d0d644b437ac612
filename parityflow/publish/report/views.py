"""The rows that charts and the report's tables draw, made from a version's tables.

A row of estimates has `code` and `series` (what is estimated, as in the tables and in words), `value`, `lower`
and `upper`, and its flags twice: `caution` for a legend and `marks` for a table.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.schemas.names import BIRTHS, CHECKS, GROUP, PERIOD
from parityflow.schemas.survey import TOTAL

SMALL, TRUNCATED, BOTH, PARTIAL = "Few women", "Truncated", "Few women and truncated", "Lacks some ages"
THIN_CELL = 25
FROM_OWN_BIRTH = ["birth_to_marriage", "0_to_1"]

_ROW = [*GROUP, *PERIOD]
_NO_INTERVAL = {name: pl.lit(None, pl.Float64) for name in ("lower", "upper")}
_MOSTLY_SOLID = 0.25


class Views:
    """`read` gives a table by name. A view is empty where the version lacks its table or the table has no rows."""

    def __init__(self, read: Callable[[str], pl.DataFrame], manifest: Mapping[str, Any]) -> None:
        self._read, self.manifest = read, manifest
        self._held = {resource["name"] for resource in manifest["resources"]}

    @cached_property
    def groups(self) -> pl.DataFrame:
        return self.pprs.select(GROUP).unique(maintain_order=True)

    @cached_property
    def widths(self) -> list[int]:
        return sorted(self.pprs["width"].unique())

    @cached_property
    def usual_width(self) -> int:
        """The narrowest period at which the first group's ratios are mostly solid."""
        first = self.pprs.join(self.groups.head(1), on=GROUP).filter(pl.col("code").is_in(BIRTHS[:5]))
        solid = first.group_by("width").agg(pl.mean("small")).filter(pl.col("small") <= _MOSTLY_SOLID)
        return int(min(solid["width"], default=self.widths[-1]))

    @cached_property
    def pprs(self) -> pl.DataFrame:
        table = self._read("pprs").rename({"ppr": "value", "progression": "code"})
        return _estimates(_worded(table, words.progression).with_columns(early="truncated"))

    @cached_property
    def _periods(self) -> pl.DataFrame:
        return self.pprs.group_by(_ROW).agg(pl.col("early").any())

    @cached_property
    def tfr(self) -> pl.DataFrame:
        table, to_age = self._read("tfr"), self.manifest["settings"].get("to_age")
        table = table.rename({"tfr": "value", "method": "code"}).with_columns(pl.col("small") | pl.col("fragile"))
        table = table.join(self._periods, on=_ROW, how="left", maintain_order="left")
        return _estimates(_worded(table, lambda name: words.method(name, to_age)))

    @cached_property
    def components(self) -> pl.DataFrame:
        """The table has no flags. A product takes those of its ratios, and a sum those of the TFR it is part of."""
        table = _worded(
            self._read("components").drop("partial", strict=False).rename({"order": "code"}),
            lambda n: f"{words.ordinal(n)} births",
        )
        table = table.rename({"series": "panel"}).join(self._periods, on=_ROW, how="left", maintain_order="left")
        chain = self.pprs.filter(pl.col("code").is_in(BIRTHS)).with_columns(
            code=pl.col("code").replace_strict(BIRTHS, range(1, 9), default=None, return_dtype=pl.Int64)
        )
        chain = chain.select(*_ROW, "code", "truncated", pl.col("small").cum_max().over(_ROW, order_by="code"))
        sums = self.tfr.filter(code="age_cohort_period").select(*_ROW, "small", "truncated", "partial", "to_age")
        parts = [
            table.join(flags, on=keys, maintain_order="left").with_columns(
                series=pl.lit(name.title()), value=name, **_NO_INTERVAL
            )
            for name, flags, keys in [("multiplicative", chain, [*_ROW, "code"]), ("additive", sums, _ROW)]
        ]
        return pl.concat(_estimates(part, "panel") for part in parts)

    @cached_property
    def latest(self) -> pl.DataFrame:
        """Each group's last period of each width: TFRs, and then ratios."""
        both = pl.concat([self.tfr.with_columns(kind=pl.lit("tfr")), self.pprs.with_columns(kind=pl.lit("ppr"))])
        last = both.filter(pl.col("last_year") == pl.max("last_year").over(GROUP))
        name = pl.when(pl.col("dimension") == TOTAL).then(pl.lit(words.group(TOTAL, TOTAL, self.manifest)))
        # Surveys in one file end in different years, which a comparison must not hide.
        dated = pl.when(pl.col("last_year").n_unique() > 1).then(" (" + pl.col("period") + ")").otherwise(pl.lit(""))
        return last.with_columns(label=name.otherwise("group") + dated)

    @cached_property
    def rates(self) -> pl.DataFrame:
        table = self._read("rates").rename({"q": "value", "progression": "code"}).drop_nulls("value")
        # No one gives birth or marries in her first ten years, and the rows would take a fifth of the map.
        table = table.filter(~pl.col("code").is_in(FROM_OWN_BIRTH) | (pl.col("interval") >= 10))
        periods = self.pprs.select(*_ROW, "width", "period", "early").unique(_ROW)
        return table.join(periods, on=_ROW, maintain_order="left").select(
            *GROUP, "code", "width", "period", "last_year", "interval", "value", "women", "early"
        )

    @cached_property
    def intervals(self) -> pl.DataFrame:
        """The default selection's summaries, one to a row."""
        if "intervals" not in self._held:
            return self.groups.clear()
        table = _worded(self._read("intervals").filter(cohort=TOTAL).rename({"progression": "code"}), words.progression)
        return table.with_columns(**_flags(pl.lit(False)))

    @cached_property
    def birth_function(self) -> pl.DataFrame:
        if "birth_function" not in self._held:
            return self.groups.clear()
        table = self._read("birth_function").filter(cohort=TOTAL).rename({"progression": "code"})
        flags = self.intervals.select(*GROUP, "code", "series", "caution")
        return table.join(flags, on=[*GROUP, "code"], maintain_order="left").drop("cohort")

    @cached_property
    def edits(self) -> pl.DataFrame:
        return _worded(self._read("edits").rename({"progression": "code"}), words.progression)

    @cached_property
    def quality(self) -> pl.DataFrame:
        table = _worded(self._read("quality").rename({"detail": "code"}), words.detail)
        checks = pl.col("check").replace({name: check.words for name, check in CHECKS.items()})
        detail = pl.when(pl.col("code") == TOTAL).then(pl.lit("")).otherwise(": " + pl.col("series"))
        return table.with_columns(series=checks + detail)


def _worded(table: pl.DataFrame, word: Callable[[Any], str]) -> pl.DataFrame:
    known = {code: word(code) for code in table["code"].unique()}
    series = pl.col("code").replace_strict(known, return_dtype=pl.String) if known else pl.lit(None, pl.String)
    return table.with_columns(series=series)


def _flags(partial: pl.Expr) -> dict[str, pl.Expr]:
    small, truncated = (pl.col(name).fill_null(False) for name in ("small", "truncated"))
    cases = {PARTIAL: partial, BOTH: small & truncated, SMALL: small, TRUNCATED: truncated}
    marks = zip([small, truncated, partial], words.MARKS, strict=True)
    return {
        "caution": pl.coalesce(*(pl.when(case).then(pl.lit(text)) for text, case in cases.items()), pl.lit("")),
        "marks": pl.concat_str(pl.when(flag).then(pl.lit(mark)).otherwise(pl.lit("")) for flag, mark in marks),
    }


def _estimates(table: pl.DataFrame, *kept: str) -> pl.DataFrame:
    if "partial" not in table.columns:
        table = table.with_columns(partial=False, to_age=pl.lit(None, pl.Int64))
    first, last = pl.col("first_year"), pl.col("last_year")
    between = pl.when(first < 0).then(pl.lit(" to ")).otherwise(pl.lit("\N{EN DASH}"))
    return table.select(
        *_ROW,
        *kept,
        *("code", "series", "value", "lower", "upper", "small", "truncated", "partial", "to_age", "early"),
        width=last - first + 1,
        year=(first + last) / 2,
        # Lines join the periods of one stretch, and so break at years that no survey of a pool covers.
        stretch=(first != last.shift() + 1)
        .fill_null(False)
        .cum_sum()
        .over(*GROUP, "code", last - first, order_by=first),
        period=pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.concat_str(first, between, last)),
        **_flags(pl.col("partial").fill_null(False)),
    )
