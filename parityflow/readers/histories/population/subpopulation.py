"""--subpop: the women who are estimated, within a design that keeps every cluster."""

from collections.abc import Collection, Sequence
from typing import Any

import polars as pl

from parityflow.readers.formats.source import Column, Table
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.columns.recoding import Recoder
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import selection
from parityflow.readers.layouts.requested import Condition
from parityflow.schemas.errors import InputError, suggestion

_MOST_LISTED = 20


def is_member(recoder: Recoder, conditions: Sequence[Condition]) -> pl.Expr:
    return pl.all_horizontal(
        _is_recoded_as(recoder, one) if one.recodes else _has_one_of(recoder.table, one.column, one.values)
        for one in conditions
    )


def _has_one_of(table: Table, column: Column, written: str) -> pl.Expr:
    named = labels(table, column)
    known = {token(cell) for pair in named.items() for cell in pair}
    tokens = _wanted(written, known, named.values(), f"column '{column.name}'")
    by_label = [value for value, label in named.items() if token(label) in tokens]
    return selection.fitting(table, column, tokens.__contains__) | pl.col(column.key).is_in(by_label).fill_null(False)


def _is_recoded_as(recoder: Recoder, condition: Condition) -> pl.Expr:
    """A category that was recoded answers to its new label alone."""
    column, written, recodes = condition
    named, renamed = recoder.labels(column, recodes)
    by_code = {token(value): label for value, label in named.items() if value is not None and value not in renamed}
    known = by_code | {token(label): label for label in named.values()}
    tokens = _wanted(written, known, named.values(), f"column '{column.name}' after [recode.{recodes[-1].name}]")
    chosen = {token(known[one]) for one in tokens}
    return recoder.group(column, recodes).is_in([label for label in set(named.values()) if token(label) in chosen])


def _wanted(written: str, known: Collection[Any], named: Collection[str], place: str) -> set[Any]:
    # A label may have a comma of its own.
    wanted = [written] if token(written) in known else [value.strip() for value in written.split(",")]
    for value in wanted:
        if token(value) not in known:
            # The values of a column with many are respondents' own.
            groups = list(dict.fromkeys(named)) if len(set(named)) <= _MOST_LISTED else []
            hint = suggestion(value, groups) or (f" It holds {', '.join(groups)}." if groups else "")
            raise InputError(f"--subpop: no woman has '{value}' in {place}.{hint}")
    return set(map(token, wanted))
