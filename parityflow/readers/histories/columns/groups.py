"""Grouping columns to labels, in the order of their codes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import polars as pl

from parityflow.readers.formats.source import BLANKS, Column, Messages, Table, looked_up
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import fault
from parityflow.schemas.survey import NO_GROUP

MAX_GROUPS = 5_000


def check_group_count(table: Table, by: str, columns: list[pl.Expr]) -> None:
    """Too many groups would exhaust memory and, at a woman or two each, publish their records."""
    counts = table.rows.group_by(columns).len().select(groups=pl.len(), women=pl.sum("len"))
    groups, women = counts.collect(engine="streaming").row(0)
    if groups > MAX_GROUPS:
        raise InputError(f"--by {by} makes {groups:,} groups, and the limit is {MAX_GROUPS:,}. Use a coarser column.")
    if groups > 20 and groups > women / 2:
        raise InputError(
            f"--by {by} makes {groups:,} groups of {women:,} women, which would publish their records. "
            "Use a coarser column."
        )


def labels(table: Table, column: Column) -> dict[Any, str]:
    """The label of each value that occurs."""
    value_labels = table.labels.get(column, {})
    declared = table.declared_missing.get(column, [])
    values = sorted(table.counts(column), key=lambda value: natural_order(_text(value)))
    if isinstance(levels := table.rows.collect_schema()[column.key], pl.Enum):
        values.sort(key=levels.categories.to_list().index)
    labels = {value: _text(value_labels.get(value, "")) for value in values}
    for value in values:
        blank = value in declared or _text(value).casefold() in BLANKS
        labels[value] = labels[value] or (NO_GROUP if blank else _text(value))
    # Two codes with one label are still two groups.
    uses = Counter(labels.values())
    for value in values:
        if value in value_labels and uses[labels[value]] > 1 and labels[value] != NO_GROUP:
            labels[value] += f" ({_text(value)})"
    return labels


def group(table: Table, column: Column, messages: Messages) -> pl.Expr:
    """The label of each woman's group, as an Enum."""
    by_value = labels(table, column)
    dtype = as_enum(by_value.values(), column, messages)
    return looked_up(column, by_value, dtype).fill_null(pl.lit(NO_GROUP, dtype))


def as_enum(in_order: Iterable[str], column: Column, messages: Messages) -> pl.Enum:
    named = [label for label in dict.fromkeys(in_order) if label != NO_GROUP]
    if len({unicodedata.normalize("NFKC", label).casefold().rstrip(".,;") for label in named}) < len(named):
        messages.warn(
            fault,
            "near_duplicate_labels",
            f"Column '{column.name}' has labels that differ only in case or punctuation. They are separate groups.",
        )
    return pl.Enum([*named, NO_GROUP])


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return " ".join(unicodedata.normalize("NFC", str(value)).replace("\0", "").split())


def natural_order(text: str) -> tuple[list[Any], str]:
    """Region 2 comes before region 10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], text
