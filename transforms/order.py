"""The order of rows and columns in a published table."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.names import CHECKS, GROUP, TFR_METHODS
from parityflow.schemas.tables import TABLES, column_types
from parityflow.transforms.totals import widened

BY_AGE = ("asfr", "gfr", "age_order_rates", "mean_ages", "age_parity_rates", "age_parity_duration_rates")


def in_order(name: str, table: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str]) -> pl.LazyFrame:
    """Each series runs forward in time, single years before longer periods."""
    sort_keys = {
        "progression": pl.col("progression").cast(pl.Enum(progressions)),
        "method": pl.col("method").cast(pl.Enum(TFR_METHODS)),
        "check": pl.col("check").cast(pl.Enum(list(CHECKS))),
        "first_year": pl.col("last_year") - pl.col("first_year"),
    }
    keys = [sort_keys.get(key, pl.col(key)) for key in TABLES[name].unique or [] if key not in (*GROUP, "detail")]
    ranks = groups.cast({name: table.schema[name] for name in GROUP}).with_row_index("rank")
    ranked = table.join(ranks, on=GROUP, how="left", maintain_order="left")
    return as_published(name, ranked.sort("rank", *keys, maintain_order=True))


def as_published(name: str, table: pl.DataFrame | None) -> pl.LazyFrame:
    """For a table whose rows are in order. One that the survey cannot give is empty."""
    return (
        pl.LazyFrame(schema=column_types(name)) if table is None else widened(table).select(list(TABLES[name].columns))
    )
