"""Picking rows by their codes or labels: a survey file's filter, and the surveys of a file that holds several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from parityflow.readers.formats.source import BLANKS, Column, Table
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.dates.spellings import token
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.survey import NO_GROUP

MAX_SURVEYS = 500


class SurveyRows(NamedTuple):
    label: str | None
    table: Table


def fitting(table: Table, column: Column, fits: Callable[[Any], bool]) -> pl.Expr:
    """True where the token of a cell, or of its label, fits. Blank cells never do."""
    named = table.labels.get(column, {})
    values = [
        value
        for value in table.counts(column)
        if token(value) not in BLANKS and (fits(token(value)) or (value in named and fits(token(named[value]))))
    ]
    return pl.col(column.key).is_in(values).fill_null(False) if values else pl.col(column.key).is_null() & False


def filled(table: Table, column: Column) -> pl.Expr:
    return fitting(table, column, lambda _: True)


def fitting_all(table: Table, where: Mapping[Column, Sequence[Any]]) -> pl.Expr:
    return pl.all_horizontal(fitting(table, c, set(map(token, codes)).__contains__) for c, codes in where.items())


def with_labels(table: Table, given: Mapping[Column, Mapping[str, str]]) -> Table:
    """A layout's labels serve for the codes that the file itself does not label."""
    named = dict(table.labels)
    for column, by_code in given.items():
        by_token = {token(code): label for code, label in by_code.items()}
        added = {value: by_token[token(value)] for value in table.counts(column) if token(value) in by_token}
        named[column] = added | named.get(column, {})
    return replace(table, labels=named)


def filtered(table: Table, where: Mapping[Column, Sequence[Any]]) -> Table:
    for column, codes in where.items():
        table = table.where(fitting(table, column, set(map(token, codes)).__contains__))
        if table.rows.head(1).collect().is_empty():
            wanted = " or ".join(map(str, codes))
            raise InputError(f"no row has {wanted} in column '{column.name}'. Correct `where` in a survey file.")
    return table


def imputed(table: Table, column: Column, reported: Sequence[Any]) -> pl.Expr:
    """True where a flag is filled, and is none of the codes for a reported date. A label may go on past its code."""
    codes = set(map(token, reported))
    words = tuple(code for code in codes if isinstance(code, str))
    as_reported = fitting(table, column, lambda cell: cell in codes or str(cell).startswith(words))
    return filled(table, column) & ~as_reported


def surveys(table: Table, column: Column | None, wanted: str | int | None) -> list[SurveyRows]:
    """The rows of each survey, or of the one that is wanted."""
    if column is None:
        if wanted is not None:
            raise InputError("--survey needs a column of surveys. Name it as `survey` under [columns].")
        return [SurveyRows(None, table)]
    values: dict[str, list[Any]] = {}
    spelling: dict[str, str] = {}
    for value, label in labels(table, column).items():
        if label != NO_GROUP:
            values.setdefault(spelling.setdefault(label.upper(), label), []).append(value)
    if len(values) > MAX_SURVEYS:
        raise InputError(f"column '{column.name}' names {len(values):,} surveys, and the limit is {MAX_SURVEYS}.")
    cell = pl.col(column.key)
    parts = [SurveyRows(label, table.where(cell.is_in(codes))) for label, codes in values.items()]
    if len(parts) > 1:
        known = [code for codes in values.values() for code in codes]
        table.refuse(column, ~cell.is_in(known).fill_null(False), "the row belongs to no survey. Fill in the cell.")
    else:
        parts = [SurveyRows(next(iter(values), None), table)]
    if wanted is None:
        return parts
    for part in parts:
        if part.label and token(wanted) in map(token, [part.label, *values[part.label]]):
            return [part]
    hint = suggestion(str(wanted), values) or f" It holds {', '.join(list(values)[:20])}."
    raise InputError(f"column '{column.name}' has no survey '{wanted}'.{hint}")
