"""Opening a data file with the reader for its format."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.readers import parquet
from parityflow.readers.delimited import open_delimited
from parityflow.readers.labelled import open_labelled
from parityflow.readers.source import ROW, Column, Remarks, Source, Table
from parityflow.schemas.errors import InputError

_TEXT = (".csv", ".tsv", ".tab", ".txt")


def open_source(path: Path, expected: set[str], encoding: str | None, scratch: Path, remarks: Remarks) -> Source:
    """`expected` holds column names that would mark a text file's header."""
    if path.stat().st_size == 0:
        raise InputError("the file is empty. Download or save it again.")
    suffix = path.suffix.lower()
    if suffix in (".parquet", ".pq"):
        return _open_parquet(path)
    if suffix in (".dta", ".sav"):
        return open_labelled(path, encoding)
    if suffix in _TEXT:
        return open_delimited(path, expected, encoding, scratch, remarks)
    raise InputError(
        f"cannot read a '{suffix}' file. Unpack it, or save it as Stata (.dta), SPSS (.sav), "
        f"Parquet (.parquet) or text ({', '.join(_TEXT)})."
    )


def _open_parquet(path: Path) -> Source:
    damaged = InputError("not a whole Parquet file. Download or save it again.")
    try:
        rows = parquet.scan(path)
        names = rows.collect_schema().names()
    except pl.exceptions.PolarsError:
        raise damaged from None

    def read(columns: Sequence[Column]) -> Table:
        chosen = rows.select(pl.nth(column.position).alias(column.key) for column in columns)
        try:
            # Damage inside a column shows only when its pages are decoded.
            chosen.select(pl.all().hash().max()).collect(engine="streaming")
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise damaged from None
        for column, dtype in zip(columns, chosen.collect_schema().dtypes(), strict=True):
            if dtype.is_nested() or dtype in (pl.Binary, pl.Time, pl.Duration):
                raise InputError(f"column '{column.name}' holds {dtype} values. Store it as numbers or text.")
        simple = chosen.with_columns(
            pl.selectors.by_dtype(pl.Categorical, pl.Enum, pl.Null).cast(pl.String),
            pl.selectors.datetime().dt.date(),
            (pl.selectors.float() | pl.selectors.decimal()).cast(pl.Float64).fill_nan(None),
        )
        return Table(simple.with_row_index(ROW, offset=1))

    return Source(names, read)
