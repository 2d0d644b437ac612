"""--where COLUMN=VALUE[,VALUE], on a published table."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.errors import InputError, one_of


def filtered(table: pl.DataFrame, conditions: Sequence[str]) -> pl.DataFrame:
    """A label that the column never holds is a slip, and is refused."""
    kept = table
    for condition in conditions:
        name, equals, typed = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition}: write it as COLUMN=VALUE, such as group=rural.")
        column = table[one_of(name.strip(), table.columns, "column")]
        values = _values(column, typed)
        kept = kept.filter(pl.col(column.name).is_in(values.implode()))
    return kept


def _values(column: pl.Series, typed: str) -> pl.Series:
    words = [word.strip() for word in typed.split(",")]
    if column.dtype == pl.Boolean:
        return pl.Series([one_of(word.lower(), ["true", "false"], "flag") == "true" for word in words])
    if column.dtype == pl.String:
        known = column.drop_nulls().unique(maintain_order=True).to_list()
        # A label can have a comma of its own.
        return pl.Series([typed] if typed in known or not known else [one_of(w, known, column.name) for w in words])
    numbers = pl.Series(words).cast(column.dtype, strict=False)
    if numbers.null_count():
        kind = "whole numbers" if column.dtype.is_integer() else "numbers"
        raise InputError(f"--where {column.name}={typed}: that column holds {kind}.")
    return numbers
