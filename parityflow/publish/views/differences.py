"""Rows of contrasts and of their parts, with both sides named and valued."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.legend import flagged
from parityflow.publish.views.estimates import dated, period, worded
from parityflow.schemas.names import GROUP, PERIOD, TFR_METHODS
from parityflow.schemas.survey import TOTAL

PAIR = [*GROUP, *PERIOD, "versus_group", "versus_first_year", "versus_last_year", "corrected"]
WHOLE_CHANGE = "Total fertility"
_Z = 1.959963984540054


def contrasts(table: pl.DataFrame, levels: pl.DataFrame, manifest: Mapping[str, Any], corrected: bool) -> pl.DataFrame:
    """`own` and `versus` are the two estimates, from `levels`. As in a trend, plain rows stand in for a null series."""
    has_corrected = (pl.col("corrected") & pl.col("difference").is_not_null()).any()
    table = table.filter(pl.col("corrected") == (has_corrected.over(*GROUP, "versus_group", "measure") & corrected))
    table = dated(table, manifest["settings"]).rename({"measure": "code", "difference": "value"})
    keys = [*GROUP, *PERIOD, "code", "corrected"]
    wholes = levels.filter(pl.col("dimension") == pl.first("dimension"))
    versus = {name: f"versus_{name}" for name in ("group", *PERIOD)}
    other = ["versus_group", "versus_first_year", "versus_last_year", "code", "corrected"]
    itself = pl.col("group") == pl.col("versus_group")
    everyone = pl.lit("the total")
    against = pl.when(pl.col("versus_group") == TOTAL).then(everyone).otherwise("versus_group")
    rows = (
        table.join(levels.select(*keys, own="value", capped_own="capped"), on=keys, how="left", maintain_order="left")
        .join(
            levels.select(*keys, versus="value", capped_versus="capped").rename(versus),
            on=["dimension", *other],
            how="left",
            maintain_order="left",
        )
        .join(
            wholes.select(*keys[1:], whole="value", capped_whole="capped").rename(versus),
            on=other,
            how="left",
            maintain_order="left",
        )
        .with_columns(
            versus=pl.coalesce("versus", "whole"),
            capped=pl.any_horizontal(pl.col("^capped_.*$")).fill_null(False),
            versus_period=period("versus_"),
            between=pl.when(itself).then(pl.lit("periods")).otherwise(pl.lit("groups")),
            kind=pl.when(pl.col("code").is_in(TFR_METHODS)).then(pl.lit("tfr")).otherwise(pl.lit("ppr")),
            label=pl.when(itself)
            .then(pl.concat_str("period", period("versus_"), separator=" against "))
            .otherwise(pl.concat_str("group", against, separator=" against ")),
        )
    )
    return worded(
        flagged(rows.drop("whole", "^capped_.*$")), lambda code: words.measure(code, manifest["settings"].get("to_age"))
    )


def of_changes(
    table: pl.DataFrame, contrasts: pl.DataFrame, manifest: Mapping[str, Any], corrected: bool
) -> pl.DataFrame:
    """`own` and `versus` are the two groups' changes, from `contrasts`."""
    has_corrected = (pl.col("corrected") & pl.col("difference").is_not_null()).any()
    table = table.filter(pl.col("corrected") == (has_corrected.over(*GROUP, "versus_group", "measure") & corrected))
    table = dated(flagged(table), manifest["settings"]).rename({"measure": "code", "difference": "value"})
    keys = ["code", "corrected", *PERIOD, "versus_first_year", "versus_last_year"]
    changes = contrasts.filter(between="periods")
    versus = changes.select(*keys, versus_dimension="dimension", versus_group="group", versus="value")
    is_whole = pl.col("versus_group").is_in(
        changes.filter(pl.col("dimension") == pl.first("dimension"))["group"].implode()
    )
    against = pl.when(pl.col("versus_group") == TOTAL).then(pl.lit("the total")).otherwise("versus_group")
    return (
        table.join(
            changes.select(*GROUP, *keys, "series", "kind", "versus_period", own="value"),
            on=[*GROUP, *keys],
            maintain_order="left",
        )
        .with_columns(
            versus_dimension=pl.when(is_whole)
            .then(pl.lit(changes["dimension"].first(), pl.String))
            .otherwise("dimension")
        )
        .join(versus, on=["versus_dimension", "versus_group", *keys], how="left", maintain_order="left")
        .with_columns(
            between=pl.lit("changes"), label=pl.format("{} against {}, since {}", "group", against, "versus_period")
        )
    )


def decomposition(table: pl.DataFrame, contrasts: pl.DataFrame) -> pl.DataFrame:
    """Each difference in the parity TFR, as the code `parity`, after its eight parts."""
    totals = contrasts.filter(code="parity").drop_nulls("value").with_row_index("pair")
    about = ["pair", *PAIR, "label", "between", "width", "period", "versus_period"]
    value, se = pl.col("value"), pl.col("se")
    parts = table.rename({"progression": "code", "contribution": "value"}).join(
        totals.select(*about, "partial"), on=PAIR, maintain_order="left"
    )
    parts = worded(flagged(parts), words.progression).with_columns(lower=value - _Z * se, upper=value + _Z * se)
    columns = [*about, "code", "series", "value", "lower", "upper", "small", "truncated", "partial", "caution", "marks"]
    totals = totals.with_columns(series=pl.lit(WHOLE_CHANGE)).join(parts, on="pair", how="semi")
    return pl.concat([parts.select(columns), totals.select(columns)]).sort("pair", maintain_order=True)
