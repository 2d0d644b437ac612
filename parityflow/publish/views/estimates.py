"""Rows of estimates, in the one shape that every chart, table and sentence takes.

A row has `code` and `series` (what is estimated, as in the tables and in words), `value`, `lower` and `upper`, and its
flags twice: `caution` for a legend and `marks` for a table.
"""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from parityflow.publish.legend import flagged
from parityflow.schemas.names import GROUP, LAST_AGE, PERIOD

ROW = [*GROUP, *PERIOD]
_BESIDE = {
    "value": "plain",
    **{name: f"plain_{name}" for name in ("lower", "upper", "caution", "marks", "ends")},
}


def worded(table: pl.DataFrame, word: Callable[[Any], str]) -> pl.DataFrame:
    known = {code: word(code) for code in table["code"].unique()}
    series = pl.col("code").replace_strict(known, return_dtype=pl.String) if known else pl.lit(None, pl.String)
    return table.with_columns(series=series)


def period(prefix: str = "") -> pl.Expr:
    first, last = (pl.col(prefix + end) for end in PERIOD)
    between = pl.when(first < 0).then(pl.lit(" to ")).otherwise(pl.lit("\N{EN DASH}"))
    return pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.concat_str(first, between, last))


def dated(table: pl.DataFrame, settings: Mapping[str, Any]) -> pl.DataFrame:
    """`step` is the years from one period of a series to the next, and `rolling` marks those that --rolling added."""
    first, last = map(pl.col, PERIOD)
    width = last - first + 1
    overlaps = width == (settings.get("rolling") or 0)
    ordinary = width.is_in(settings["period"]) & ((last.max().over(GROUP) - last) % width == 0)
    return table.with_columns(
        width=width,
        year=(first + last) / 2,
        period=period(),
        step=pl.when(overlaps).then(1).otherwise(width),
        rolling=overlaps & ~ordinary,
    )


def estimates(table: pl.DataFrame, settings: Mapping[str, Any], *kept: str) -> pl.DataFrame:
    if "to_age" not in table:
        table = table.with_columns(to_age=pl.lit(None, pl.Int64))
    first, last = map(pl.col, PERIOD)
    return dated(flagged(table), settings).select(
        *ROW,
        *kept,
        *("code", "series", "value", "lower", "upper", "small", "truncated", "partial", "capped", "smoothed"),
        *("to_age", "early"),
        *("width", "year", "period", "step", "rolling", "caution", "marks"),
        ends=pl.when(pl.col("partial"), pl.col("to_age") <= LAST_AGE).then(pl.format("to age {}", "to_age")),
        # Lines join the periods of one stretch, and so break at years that no survey of a pool covers.
        stretch=(first > last.shift() + 1).fill_null(False).cum_sum().over(*GROUP, "code", "width", order_by=first),
    )


def leading(plain: pl.DataFrame, corrected: pl.DataFrame) -> pl.DataFrame:
    """The corrected rows, each with the plain estimate beside it.

    A series with no corrected estimate at all gives its plain rows instead, so that no trend mixes the two.
    """
    keys = [*ROW, "code"]
    usable = corrected.filter(pl.col("value").is_not_null().any().over(*GROUP, "code"))
    numbered = plain.with_row_index("place")
    both = usable.join(
        numbered.select(*keys, "place", **{new: old for old, new in _BESIDE.items()}), on=keys, how="left"
    )
    alone = numbered.join(usable, on=keys, how="anti")
    rows = pl.concat([both.with_columns(corrected=True), alone.with_columns(corrected=False)], how="diagonal")
    return rows.sort("place", nulls_last=True, maintain_order=True).drop("place")
