"""--subpop: the women who are estimated, within a design that keeps every cluster."""

from collections.abc import Sequence

import polars as pl

from parityflow.readers.formats.source import Column, Table
from parityflow.readers.histories import selection
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.groups import labels
from parityflow.schemas.errors import InputError, suggestion

_MOST_LISTED = 20


def is_member(table: Table, conditions: Sequence[tuple[Column, str]]) -> pl.Expr:
    """Each condition is a column, and the codes or labels that it may hold, with commas between them."""
    return pl.all_horizontal(_has_one_of(table, column, written) for column, written in conditions)


def _has_one_of(table: Table, column: Column, written: str) -> pl.Expr:
    named = labels(table, column)
    known = {token(cell) for pair in named.items() for cell in pair}
    # A label may have a comma of its own.
    wanted = [written] if token(written) in known else [value.strip() for value in written.split(",")]
    for value in wanted:
        if token(value) not in known:
            # The values of a column with many are respondents' own.
            groups = list(dict.fromkeys(named.values())) if len(named) <= _MOST_LISTED else []
            hint = suggestion(value, groups) or (f" It holds {', '.join(groups)}." if groups else "")
            raise InputError(f"--subpop: no woman has '{value}' in column '{column.name}'.{hint}")
    tokens = set(map(token, wanted))
    by_label = [value for value, label in named.items() if token(label) in tokens]
    return selection.fitting(table, column, tokens.__contains__) | pl.col(column.key).is_in(by_label).fill_null(False)
