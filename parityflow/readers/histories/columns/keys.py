"""Identifiers, as one program writes them and another reads them: padded, or as floats."""

from collections.abc import Sequence

import polars as pl

from parityflow.readers.formats.source import BLANKS, Column, Table


def identifier(table: Table, column: Column) -> pl.Expr:
    """The column as text, null where it is blank."""
    text = pl.col(column.key).cast(pl.String)
    if table.rows.collect_schema()[column.key].is_integer():
        return text
    text = text.str.strip_chars().str.replace(r"^(-?\d+)[.,]0{1,2}$", "$1")
    return pl.when(~text.str.to_lowercase().is_in(BLANKS)).then(text)


def key(table: Table, columns: Sequence[Column], *, keep_zeros: bool = True) -> pl.Expr:
    """Null if any part is blank."""
    parts = [identifier(table, column) for column in columns]
    if not keep_zeros:
        parts = [part.str.replace(r"^0+(\d+)$", "$1") for part in parts]
    return pl.concat_str(parts, separator="\x1f")
