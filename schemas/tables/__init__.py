"""Every published table: its columns, what each means, and the rules within it."""

import pandera.polars as pa
import polars as pl

from parityflow.schemas.tables import age, cohorts, contrasts, corrected, intervals, parity, quality

TABLES: dict[str, pa.DataFrameSchema] = {
    schema.name: schema
    for subject in (parity, corrected, contrasts, age, cohorts, intervals, quality)
    for schema in subject.SCHEMAS
}


def column_types(name: str) -> dict[str, pl.DataType]:
    return {column: rules.dtype.type for column, rules in TABLES[name].columns.items()}
