"""Every published table: its columns, what each means, and the rules within it."""

import pandera.polars as pa
import polars as pl

from parityflow.schemas import age_tables, interval_tables, parity_tables, quality_table
from parityflow.schemas.columns import GROUP, PERIOD
from parityflow.schemas.parity_tables import TFR_METHODS
from parityflow.schemas.quality_table import CHECKS

__all__ = ["CHECKS", "GROUP", "PERIOD", "TABLES", "TFR_METHODS", "column_types"]

TABLES: dict[str, pa.DataFrameSchema] = {
    schema.name: schema
    for subject in (parity_tables, age_tables, interval_tables, quality_table)
    for schema in subject.SCHEMAS
}


def column_types(name: str) -> dict[str, pl.DataType]:
    return {column: rules.dtype.type for column, rules in TABLES[name].columns.items()}
