"""Rows of the birth-order components of total fertility."""

import polars as pl

from parityflow.publish import words
from parityflow.publish.views.estimates import ROW, estimates, worded
from parityflow.publish.views.fertility import Fertility
from parityflow.schemas.names import BIRTHS

_NO_INTERVAL = {name: pl.lit(None, pl.Float64) for name in ("lower", "upper")}


def by_order(views: Fertility) -> pl.DataFrame:
    """The table has no flags. A product takes those of its ratios, and a sum those of the TFR it is part of."""
    table = views.table("components").drop("partial", strict=False).rename({"order": "code"})
    table = worded(table, lambda order: f"{words.ordinal(order)} births").rename({"series": "panel"})
    table = table.join(views.periods.select(*ROW, "early"), on=ROW, how="left", maintain_order="left")
    chain = views.plain_pprs.filter(pl.col("code").is_in(BIRTHS)).with_columns(
        code=pl.col("code").replace_strict(BIRTHS, range(1, 9), default=None, return_dtype=pl.Int64)
    )
    chain = chain.select(*ROW, "code", "truncated", pl.col("small").cum_max().over(ROW, order_by="code"))
    sums = views.plain_tfr.filter(code="age_cohort_period").select(*ROW, "small", "truncated", "partial", "to_age")
    parts = [
        table.join(flags, on=keys, maintain_order="left").with_columns(
            series=pl.lit(name.title()), value=name, **_NO_INTERVAL
        )
        for name, flags, keys in [("multiplicative", chain, [*ROW, "code"]), ("additive", sums, ROW)]
    ]
    return pl.concat(estimates(part, views.settings, "panel") for part in parts)
