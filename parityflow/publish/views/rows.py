"""Rows in the one shape that every chart, table and sentence takes.

A row has `code` and `series` (what is estimated, as in the tables and in words), `value`, `lower` and `upper`, and its
caveat twice: `caution` for a legend and `marks` for a table.
"""

from collections.abc import Callable
from typing import Any

import polars as pl

from parityflow.publish import labels
from parityflow.publish.described import Described
from parityflow.schemas.names import BASES, GROUP, LAST_AGE, PERIOD, REPLACEMENT, USUAL_YEARS
from parityflow.schemas.survey import TOTAL

ROW = [*GROUP, *PERIOD]


def worded(table: pl.DataFrame, word: Callable[[Any], str], column: str = "series") -> pl.DataFrame:
    known = {code: word(code) for code in table["code"].unique()}
    words = pl.col("code").replace_strict(known, return_dtype=pl.String) if known else pl.lit(None, pl.String)
    return table.with_columns(words.alias(column))


def measured(table: pl.DataFrame, described: Described) -> pl.DataFrame:
    """With the `series` and the `kind` of the measure that each `code` names."""
    table = worded(table, lambda code: labels.of(code, described.settings.to_age).heading)
    return worded(table, lambda code: labels.of(code).kind, "kind")


def period(prefix: str = "") -> pl.Expr:
    first, last = (pl.col(prefix + end) for end in PERIOD)
    between = pl.when(first < 0).then(pl.lit(" to ")).otherwise(pl.lit("\N{EN DASH}"))
    return pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.concat_str(first, between, last))


def dated(table: pl.DataFrame, described: Described, last_year: int | None = None) -> pl.DataFrame:
    """`rolling` marks the periods that overlap those counted back from the last year. `step` is to the next period."""
    first, last = map(pl.col, PERIOD)
    width, settings = last - first + 1, described.settings
    end = last.max().over(GROUP) if described.surveys_stand_alone else last.max() if last_year is None else last_year
    ordinary = width.is_in([1, USUAL_YEARS, *settings.period]) & ((end - last) % width == 0)
    return table.with_columns(
        width=width,
        year=(first + last) / 2,
        period=period(),
        step=pl.when(width == (settings.rolling or 0)).then(1).otherwise(width),
        rolling=~ordinary,
    )


def in_stretches(table: pl.DataFrame, *series: str) -> pl.DataFrame:
    """Lines join the periods of one stretch, and so break at years that no survey of a pool covers."""
    first, last = map(pl.col, PERIOD)
    breaks = (first > last.shift() + 1).fill_null(False)
    return table.with_columns(stretch=breaks.cum_sum().over(*GROUP, *series, "width", order_by=first))


def of_one_basis(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that can share a column, and the others. Each measure keeps the basis of most of its groups."""
    if "basis" not in rows or rows["basis"].drop_nulls().n_unique() < 2:
        return rows, rows.clear()
    # The total gives way to its groups, and of two bases with as many groups the better stays.
    basis = pl.col("basis")
    votes = pl.struct(GROUP).n_unique() - (pl.col("dimension") == TOTAL).any() / 2
    ranked = rows.with_columns(votes=votes.over("code", "basis"), rank=basis.cast(pl.Enum(BASES)))
    best = basis.sort_by("votes", "rank", descending=[True, False]).drop_nulls().first().over("code")
    kept = ranked.select((basis == best).fill_null(True)).to_series()
    return rows.filter(kept), rows.filter(~kept)


def to_rank(rows: pl.DataFrame, described: Described) -> pl.DataFrame:
    """With `whole`, and with `replacement` for the level of a TFR that has all of a population's ages."""
    is_cut = (described.settings.to_age or LAST_AGE + 1) <= LAST_AGE
    totals = ["tfr", "parity", *([] if is_cut else ["tfr_by_age"])]
    applies = pl.col("code").is_in([] if "test" in rows else totals) & pl.col("caveat").ne_missing("partial")
    return rows.with_columns(whole=pl.col("dimension") == TOTAL, replacement=pl.when(applies).then(REPLACEMENT))


def with_line(direct: pl.DataFrame, smoothed: pl.DataFrame) -> pl.DataFrame:
    """The direct rows, and then the smoothed ones of the narrowest period, whose figures are in columns of their own.

    These have no `width`, since the line is the same whichever width of direct estimates is drawn with it.
    """
    line = smoothed.filter(pl.col("width") == pl.min("width")).select(
        *GROUP,
        *("code", "series", "kind", "period", "year", "stretch"),
        line="value",
        line_lower="lower",
        line_upper="upper",
        caution=pl.lit(""),
        marks=pl.lit(""),
    )
    return pl.concat([direct, line], how="diagonal") if line.height else direct
