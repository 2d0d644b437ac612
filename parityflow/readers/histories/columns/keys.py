"""Identifiers, as one program writes them and another reads them: padded, or as floats."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from parityflow.readers.formats.source import BLANKS, Column, Table
from parityflow.schemas.errors import InputError

KEY = "key"
"""The column by which a woman's rows in two tables are matched."""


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


def matching(women: Table, own: Sequence[Column], other: Table, hers: Sequence[Column]) -> tuple[Table, Table]:
    """Both tables with a column KEY. A spreadsheet drops the zeros of 007, so they count only where they must."""
    distinct = women.rows.select(a=key(women, own).n_unique(), b=key(women, own, keep_zeros=False).n_unique())
    keep_zeros = len(set(distinct.collect().row(0))) > 1

    def with_key(table: Table, columns: Sequence[Column]) -> Table:
        return replace(table, rows=table.rows.with_columns(key(table, columns, keep_zeros=keep_zeros).alias(KEY)))

    return with_key(women, own), with_key(other, hers)


def refuse_unlike(own: Sequence[Column], hers: Sequence[Column]) -> None:
    if len(hers) != len(own):
        raise InputError(f"its id has {len(hers)} column(s) and the women's has {len(own)}. Name the same in both.")
