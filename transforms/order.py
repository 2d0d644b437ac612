"""The order of rows and columns in a published table."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.tables import CHECKS, GROUP, TABLES, TFR_METHODS


def groups(table: pl.DataFrame) -> pl.DataFrame:
    """One row per group: the total first, then each dimension's groups in the order of their codes."""
    return table.select(GROUP).unique(maintain_order=True)


def in_order(name: str, table: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str]) -> pl.DataFrame:
    """Each series runs forward in time, single years before longer periods."""
    sort_keys = {
        "progression": pl.col("progression").cast(pl.Enum(progressions)),
        "method": pl.col("method").cast(pl.Enum(TFR_METHODS)),
        "check": pl.col("check").cast(pl.Enum(list(CHECKS))),
        "first_year": pl.col("last_year") - pl.col("first_year"),
    }
    schema = TABLES[name]
    keys = [sort_keys.get(key, pl.col(key)) for key in schema.unique or [] if key not in (*GROUP, "detail")]
    ranked = table.join(groups.with_row_index("rank"), on=GROUP, how="left", maintain_order="left")
    return ranked.sort("rank", *keys, maintain_order=True).select(list(schema.columns))
