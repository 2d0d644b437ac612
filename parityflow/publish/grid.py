"""What a table's layout is, and how it places a view's rows. report/page/tables.js places them by the same rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import polars as pl

from parityflow.publish import labels, words
from parityflow.schemas.options import Settings


@dataclass(frozen=True)
class Column:
    heading: str
    field: str = "value"
    kind: Literal["estimate", "flagged", "number", "text", "p"] = "estimate"
    """An estimate has marks and an interval, a flagged figure has marks only, and a number has neither."""
    digits: int = 3
    scale: int = 1
    """A TFR is never scaled, and has its own digits, so that it can stand among ratios."""
    signed: bool = False

    @property
    def prefix(self) -> str:
        """That of the fields which hold its `lower`, its `upper` and any `marks` of its own."""
        return "" if self.field == "value" else f"{self.field}_"


@dataclass(frozen=True)
class Layout:
    title: str
    views: tuple[str, ...]
    """The views whose rows it shows."""
    stub: str
    """The heading of the first column."""
    down: str
    """The field that names each line."""
    columns: tuple[Column, ...]
    across: str | None = None
    """The columns are repeated for each value of this field, which takes the place of the first one's heading."""
    headings: Mapping[Any, str] = field(default_factory=dict)
    """For the values of `across`, in their order. Any other follows them, under the name of its series."""
    without: Sequence[str] = ()
    """Codes that are left out."""
    note: str = ""
    """It can name a setting in braces."""
    tables: tuple[str, ...] = ()
    """For a table that `parityflow table` writes: the published tables of which it needs one."""

    def noted(self, settings: Settings) -> str:
        return self.note.format_map(dict(settings))


class Heading(NamedTuple):
    text: str
    column: Column
    of: Any
    """Its value of the layout's `across`, if there is one."""
    has_interval: bool


class Entry(NamedTuple):
    value: float | None
    digits: int
    marks: str = ""
    lower: float | None = None
    upper: float | None = None


def headings(layout: Layout, rows: pl.DataFrame) -> list[Heading]:
    """Those of the columns after the first. A column that is repeated is left out wherever it has no figure."""

    def heading(text: str, column: Column, of: Any, shown: pl.DataFrame) -> Heading:
        return Heading(text, column, of, column.kind == "estimate" and shown[f"{column.prefix}lower"].count() > 0)

    if not layout.across:
        return [heading(column.heading, column, None, rows) for column in layout.columns]
    parts = {of: part for (of,), part in rows.partition_by(layout.across, as_dict=True).items()}
    return [
        heading(column.heading or layout.headings.get(of) or parts[of]["series"][0], column, of, parts[of])
        for of in dict.fromkeys([*layout.headings, *parts])
        for column in layout.columns
        if of in parts and parts[of][column.field].count()
    ]


def lines(layout: Layout, rows: pl.DataFrame, columns: Sequence[Heading]) -> Iterator[tuple[str, list[Entry | str]]]:
    """Each line's name, and its cells."""
    if not layout.across:
        for row in rows.to_dicts():
            yield row[layout.down], [_cell(one.column, row) for one in columns]
        return
    for (name,), line in rows.partition_by(layout.down, as_dict=True).items():
        if line["value"].count():
            placed = {row[layout.across]: row for row in line.to_dicts()}
            yield name, [_cell(one.column, placed.get(one.of, {})) for one in columns]


def _cell(column: Column, row: Mapping[str, Any]) -> Entry | str:
    value = row.get(column.field)
    if column.kind in ("text", "p"):
        return words.p_value(value) if column.kind == "p" else value or ""
    scale, digits = (1, labels.DIGITS["tfr"]) if row.get("kind") == "tfr" else (column.scale, column.digits)
    if value is None or column.kind == "number":
        return Entry(value and scale * value, digits)
    marks = row.get(f"{column.prefix}marks", row["marks"])
    if column.kind == "flagged" or row[f"{column.prefix}lower"] is None:
        return Entry(scale * value, digits, marks)
    return Entry(scale * value, digits, marks, *(scale * row[column.prefix + end] for end in ("lower", "upper")))
