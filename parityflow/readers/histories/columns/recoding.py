"""[recode]: a column's categories merged, renamed and put in order."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from parityflow.readers.formats.source import Column, Messages, Table, looked_up
from parityflow.readers.histories.columns.groups import as_enum, group, labels
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.layouts.requested import Recode, Recodes
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import Notice, caution
from parityflow.schemas.survey import NO_GROUP

Unmatched = tuple[str, str]
"""The NAME of a [recode.NAME], and one of its codes or labels as it was written."""


@dataclass
class Recoder:
    """Recodes one survey's columns, and remembers what it did not find."""

    table: Table
    messages: Messages
    unmatched_of_pool: list[Unmatched] = field(default_factory=list)
    """Another survey of the pool may have these, so it is for the pool to warn."""

    def group(self, column: Column, recodes: Recodes) -> pl.Expr:
        """The label of each woman's group, as an Enum that starts with the new labels."""
        if not recodes:
            return group(self.table, column, self.messages)
        by_value, _ = self.labels(column, recodes)
        order = [label for label in new_labels(recodes) if label in by_value.values()]
        dtype = as_enum([*order, *by_value.values()], column, self.messages)
        blank = by_value.pop(None, NO_GROUP)
        return looked_up(column, by_value, dtype).fill_null(pl.lit(blank, dtype))

    def labels(self, column: Column, recodes: Recodes) -> tuple[dict[Any, str], set[Any]]:
        """The label of each value, with None for an empty cell; and the values that now go by a new label alone."""
        by_value, renamed = labels(self.table, column), set[Any]()
        if self.table.rows.select(pl.col(column.key).has_nulls()).collect().item():
            by_value[None] = NO_GROUP
        for recode in recodes:
            moved = self._moved(column, recode, by_value, renamed)
            by_value |= moved
            renamed |= moved.keys()
        return by_value, renamed

    def _moved(self, column: Column, recode: Recode, by_value: dict[Any, str], renamed: set[Any]) -> dict[Any, str]:
        by_code: dict[Any, list[Any]] = {}
        by_label: dict[Any, list[Any]] = {}
        in_file = self.table.labels.get(column, {})
        for value, label in by_value.items():
            by_label.setdefault(token(label), []).append(value)
            if value is not None and value not in renamed:
                by_code.setdefault(token(value), []).append(value)
                # Codes that share a label are shown as `label (code)`, and answer to both.
                by_label.setdefault(token(in_file.get(value, label)), []).append(value)
        moved: dict[Any, str] = {}
        unmatched = []
        for new, listed in recode.lists.items():
            for entry in listed:
                # A number is a code, even where another code's label is that number.
                values = (isinstance(entry, str) and by_label.get(token(entry))) or by_code.get(token(entry), [])
                if not values:
                    unmatched.append((recode.name, repr(entry)))
                for value in values:
                    if moved.setdefault(value, new) != new:
                        raise InputError(
                            f"[recode.{recode.name}]: {entry!r} is under '{new}', and the same category is under "
                            f"'{moved[value]}'. Keep it in one list."
                        )
        if recode.of_pool:
            self.unmatched_of_pool += unmatched
        else:
            self.messages.add_new(Messages(notices=not_found(unmatched)))
        return moved


def new_labels(recodes: Recodes) -> list[str]:
    """In the order of their file. A pool's come before a member's."""
    return list(dict.fromkeys(label for recode in reversed(recodes) for label in recode.lists))


def not_found(unmatched: Iterable[Unmatched]) -> list[Notice]:
    by_name: dict[str, list[str]] = {}
    for name, entry in dict.fromkeys(unmatched):
        by_name.setdefault(name, []).append(entry)
    return [
        caution(
            "recode_unmatched",
            f"[recode.{name}] lists {', '.join(entries)}, which no row has. Check that against the file's codes and "
            "labels: a category that is not listed stays a group of its own.",
        )
        for name, entries in by_name.items()
    ]
