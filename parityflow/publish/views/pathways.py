"""Rows of the parts of each group's change in the TFR."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish.legend import flagged
from parityflow.publish.views.rows import worded
from parityflow.publish.words import listed
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import GROUP, PERIOD
from parityflow.schemas.survey import TOTAL

CHANGE = [*GROUP, *PERIOD, "versus_first_year", "versus_last_year"]
_SINCE = pl.col("versus_last_year")


def with_changes(table: pl.DataFrame, differences: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """Each change in `tfr` after its four parts. `names` has each group's `label`."""
    changes = differences.filter(code="tfr", test="change", basis="smoothed").drop("label")
    changes = changes.join(names, on=GROUP, maintain_order="left").with_row_index("change")
    about = ["change", *CHANGE, "label", "basis", "kind", "width", "period", "versus_period"]
    parts = table.rename({"part": "code", "contribution": "value"}).join(
        changes.select(about), on=CHANGE, maintain_order="left"
    )
    parts = flagged(worded(parts, str.capitalize))
    totals = changes.join(parts, on="change", how="semi").with_columns(series=pl.lit("Change in TFR"))
    return pl.concat([parts, totals.select(parts.columns)]).sort("change", maintain_order=True)


def in_order_of_change(rows: pl.DataFrame) -> pl.DataFrame:
    """The whole first, and then from the greatest rise to the greatest fall."""
    change = pl.col("value").filter(pl.col("code") == "tfr").first().over("label")
    return rows.sort(pl.col("dimension") != TOTAL, -change, maintain_order=True)


def over_the_longest_span(rows: pl.DataFrame) -> pl.DataFrame:
    """For each width, since the earliest period from which the first group's change is sound, or is at least whole."""
    first = rows.filter(pl.col("dimension") == pl.first("dimension"), code="tfr")
    doubts = [pl.col("caveat").is_in(["partial", "truncated"]).fill_null(False), pl.col("caution") != ""]
    chosen = first.sort(*doubts, _SINCE).unique("width", keep="first")
    span = (pl.col("last_year") - _SINCE).alias("span")
    return rows.with_columns(span).join(
        chosen.select("width", span), on=["width", "span"], how="semi", maintain_order="left"
    )


def between(rows: pl.DataFrame, years: Sequence[int]) -> pl.DataFrame:
    """The changes since the period that ends in the first of `years`. A second can only be the latest."""
    first, *last = sorted(years)
    chosen = rows.filter(first == _SINCE, *(pl.col("last_year") == year for year in last))
    if chosen.is_empty() and rows.height:
        held = listed([str(year) for year in rows["versus_last_year"].unique().sort()])
        raise InputError(f"the parts run to the latest period. Give --year the last year of an earlier one: {held}.")
    return chosen
