"""Local Parquet files: the user's, and the product's own."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.readers.formats.source import ROW, Column, DataFile, Table
from parityflow.schemas.errors import InputError

UNDECODED = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def scan(path: Path) -> pl.LazyFrame:
    """Users' paths are literal: Polars would take `[1]` for a pattern, and a folder `a=b` for a column."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def open_parquet(path: Path) -> DataFile:
    damaged = InputError("not a whole Parquet file. Download or save it again.")
    try:
        rows = scan(path)
        names = rows.collect_schema().names()
    except pl.exceptions.PolarsError:
        raise damaged from None

    def read(columns: Sequence[Column]) -> Table:
        chosen = rows.select(pl.nth(column.position).alias(column.key) for column in columns)
        for column, dtype in zip(columns, chosen.collect_schema().dtypes(), strict=True):
            if dtype.is_nested() or dtype in (pl.Binary, pl.Time, pl.Duration):
                raise InputError(f"column '{column.name}' holds {dtype} values. Store it as numbers or text.")
        simple = chosen.with_columns(
            pl.selectors.by_dtype(pl.Categorical, pl.Null).cast(pl.String),
            pl.selectors.datetime().dt.date(),
            (pl.selectors.float() | pl.selectors.decimal()).cast(pl.Float64).fill_nan(None),
        )
        return Table(simple.with_row_index(ROW, offset=1))

    def check() -> None:
        try:
            # Damage inside a column shows only when its pages are decoded.
            rows.select(pl.all().hash().max()).collect(engine="streaming")
        except UNDECODED:
            raise damaged from None

    return DataFile(names, read, check)
