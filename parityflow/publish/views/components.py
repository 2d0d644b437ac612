"""Rows of the birth-order components of total fertility."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.legend import flagged
from parityflow.publish.views.contents import Contents
from parityflow.publish.views.rows import ROW, dated, in_stretches, worded
from parityflow.schemas.names import BIRTHS

_NO_INTERVAL = {name: pl.lit(None, pl.Float64) for name in ("lower", "upper")}


def by_order(version: Contents) -> pl.DataFrame:
    """The table has no flags. A product takes those of its ratios, and a sum those of the TFR it is part of."""
    table = version.table("components").drop("partial", strict=False).rename({"order": "code"})
    table = worded(table, lambda order: f"{labels.ordinal(order)} births", "panel")
    table = table.join(version.periods.select(*ROW, "early"), on=ROW, how="left", maintain_order="left")
    order = pl.col("progression").replace_strict(BIRTHS, range(1, 9), default=None, return_dtype=pl.Int64)
    chain = version.table("pprs").with_columns(code=order).drop_nulls("code")
    chain = chain.select(*ROW, "code", "truncated", pl.col("small").cum_max().over(ROW, order_by="code"))
    sums = version.table("tfr").filter(method="age_cohort_period").select(*ROW, "^(small|fragile|truncated|partial)$")
    parts = [
        table.join(flags, on=keys, maintain_order="left").with_columns(
            series=pl.lit(name.title()), value=name, **_NO_INTERVAL
        )
        for name, flags, keys in [("multiplicative", chain, [*ROW, "code"]), ("additive", sums, ROW)]
    ]
    return in_stretches(dated(flagged(pl.concat(parts, how="diagonal")), version.described), "code", "series")
