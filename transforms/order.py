"""The order and the types of a published table's rows and columns."""

import polars as pl
import polars.selectors as cs

from parityflow.schemas.names import CHECKS, GROUP, TFR_METHODS
from parityflow.schemas.tables import TABLES, column_types
from parityflow.transforms.analysis import Analysis


def in_order(name: str, table: pl.DataFrame, analysis: Analysis) -> pl.LazyFrame:
    """Each series runs forward in time, single years before longer periods."""
    sort_keys = {
        "progression": pl.col("progression").cast(analysis.progression_type),
        "method": pl.col("method").cast(pl.Enum(TFR_METHODS)),
        "check": pl.col("check").cast(pl.Enum(list(CHECKS))),
        "first_year": pl.col("last_year") - pl.col("first_year"),
    }
    keys = [sort_keys.get(key, pl.col(key)) for key in TABLES[name].unique if key not in (*GROUP, "detail")]
    ranks = analysis.grouping.groups.cast({key: table.schema[key] for key in GROUP}).with_row_index("rank")
    ranked = table.join(ranks, on=GROUP, how="left", maintain_order="left")
    return as_published(name, ranked.sort("rank", *keys, maintain_order=True))


def as_published(name: str, table: pl.DataFrame | None) -> pl.LazyFrame:
    """For a table whose rows are in order. One that the survey cannot give is empty."""
    if table is None:
        return pl.LazyFrame(schema=column_types(name))
    return widened(table).select(list(TABLES[name].columns))


def widened(table: pl.DataFrame) -> pl.LazyFrame:
    """Labels as text and whole numbers as Int64."""
    return table.lazy().cast({cs.categorical() | cs.enum(): pl.String, cs.integer(): pl.Int64})
