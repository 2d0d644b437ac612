"""Columns of numbers, which text files write with either decimal mark."""

import polars as pl

from parityflow.readers.formats.source import BLANKS, UNKNOWNS, Column, Table
from parityflow.schemas.errors import InputError


def number(table: Table, column: Column, decimal: str | None) -> pl.Expr:
    """The column as Float64, null where it is blank or not stated."""
    cell = pl.col(column.key)
    if declared := table.declared_missing.get(column):
        cell = pl.when(~cell.is_in(declared)).then(cell)
    dtype = table.rows.collect_schema()[column.key]
    if dtype.is_numeric() or dtype == pl.Boolean:
        return cell.cast(pl.Float64).fill_nan(None)

    if decimal != "," and dtype == pl.String and _is_plain(table, cell):
        return cell.cast(pl.Float64, strict=False)

    text = cell.cast(pl.String).str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    text = pl.when(~text.is_in([*BLANKS, *UNKNOWNS])).then(text)
    text = text.str.replace_all("[\\s'\u2019]", "").str.replace("\u2212", "-")
    by_point, by_comma = _with_mark(text, ".", ","), _with_mark(text, ",", ".")
    if decimal is None:
        point, comma, differ = (
            table.rows.select(point=by_point.count(), comma=by_comma.count(), differ=(by_point != by_comma).any())
            .collect(engine="streaming")
            .row(0)
        )
        decimal = _likely_mark(table, column, text) if point == comma and differ else "," if comma > point else "."
    value = by_point if decimal == "." else by_comma
    table.refuse(column, text.is_not_null() & value.is_null(), "not a number. Correct it, or leave the cell empty.")
    return value


def _is_plain(table: Table, cell: pl.Expr) -> bool:
    """Whether every cell is a number as programs write it, with some point that cannot set off thousands."""
    plain = cell.str.contains(r"^(-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?|NA|)$").all()
    decimals = cell.str.contains(r"^0\.|\.[0-9]{1,2}$|\.[0-9]{4}").any()
    return bool(table.rows.select(plain & decimals).collect(engine="streaming").item())


def _with_mark(text: pl.Expr, mark: str, thousands: str) -> pl.Expr:
    shape = rf"^[+-]?((\d*|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)([{mark}]\d*)?(e[+-]?\d+)?|inf(inity)?)$"
    digits = text.str.replace_all(thousands, "", literal=True).str.replace(mark, ".", literal=True)
    return pl.when(text.str.contains(shape)).then(digits.cast(pl.Float64, strict=False))


def _likely_mark(table: Table, column: Column, text: pl.Expr) -> str:
    """For a column such as 1.250 and 1.375 throughout. Semicolons go with decimal commas."""
    mark = "," if table.delimiter == ";" else "."
    other = text.str.contains("." if mark == "," else ",", literal=True).any()
    if table.rows.select(other).collect(engine="streaming").item():
        raise InputError(
            f"column '{column.name}' has numbers like 1,234 or 1.234, whose mark may set off decimals or thousands. "
            'Name the decimal mark in a survey file: decimal = "." or decimal = ",".'
        )
    return mark
