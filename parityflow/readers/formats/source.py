"""What every container's reader hands over, whatever the file's format."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import Notice

ROW = "row"
SECOND_ROW = "second_row"
CONSTANT = -1
BLANKS = ("", ".", "na", "n/a", "#n/a", "nan", "null")
UNKNOWNS = ("ns", "?", "unknown", "not stated")
_LONGEST_TABLE = 100_000


def plain_name(name: str) -> str:
    """A column's name without the differences that people and programs add: `B3$01 ` is `b3_01`."""
    return re.sub(r"[\s$-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


@dataclass(frozen=True)
class Column:
    name: str
    position: int
    """CONSTANT for a value that a survey file gives in place of a column. The name is then that value."""

    @property
    def key(self) -> str:
        """Its name in a frame. Polars would take a name such as `^x$` for a pattern."""
        return f"constant_{self.name}" if self.position == CONSTANT else f"column_{self.position}"


def _is_whole(value: Any) -> bool:
    return type(value) is int or (type(value) is float and value.is_integer() and abs(value) < 2**53)


def looked_up(column: Column, values: Mapping[Any, Any], dtype: pl.DataType) -> pl.Expr:
    """Each cell's entry in `values`, or null."""
    cell = pl.col(column.key)
    if not values:
        return pl.when(cell.is_not_null()).then(pl.lit(None, dtype))
    if all(map(_is_whole, values)) and max(values) - (low := int(min(values))) < _LONGEST_TABLE:
        # Looking a whole number up by its place is several times faster than hashing it.
        table = pl.Series([values.get(value) for value in range(low, int(max(values)) + 1)], dtype=dtype)
        place = cell.cast(pl.Int64, strict=False)
        if any(type(value) is float for value in values):
            place = pl.when(place == cell).then(place)
        return pl.lit(table).gather(place - low, null_on_oob=True)
    return cell.replace_strict(dict(values), default=None, return_dtype=dtype)


@dataclass
class Messages:
    """What was decided while reading, and what the user should worry about."""

    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Those of the models and their tables, which have no codes. A survey's readers give `notices`."""

    def warn(self, kind: Callable[[str, str], Notice], code: str, text: str) -> None:
        self.notices.append(kind(code, text))

    def extend(self, other: "Messages") -> None:
        self.notes += other.notes
        self.notices += other.notices
        self.warnings += other.warnings

    def add_new(self, other: "Messages") -> None:
        self.notes += [note for note in dict.fromkeys(other.notes) if note not in self.notes]
        self.notices += [notice for notice in dict.fromkeys(other.notices) if notice not in self.notices]


@dataclass(frozen=True)
class Table:
    """The needed columns as the file has them, and ROW, which locates a record for the user."""

    rows: pl.LazyFrame
    row_word: str = "row"
    labels: dict[Column, dict[Any, str]] = field(default_factory=dict)
    declared_missing: dict[Column, list[Any]] = field(default_factory=dict)
    """Values that the file itself marks as missing: Stata's .a to .z, SPSS's user-missing codes."""
    delimiter: str | None = None
    blank: str | None = None
    """How a text file spells the nulls of its columns of whole numbers."""
    from_second_file: Mapping[Column, str] = field(default_factory=dict)
    """For columns that were joined on: the words for a row of their own file, which SECOND_ROW numbers."""
    _counted: dict[Column, dict[Any, int]] = field(default_factory=dict, init=False, repr=False)

    def where(self, fits: pl.Expr) -> "Table":
        return replace(self, rows=self.rows.filter(fits))

    def counts(self, column: Column) -> dict[Any, int]:
        """How often each value occurs, nulls aside."""
        if column not in self._counted:
            counted = self.rows.group_by(column.key).len().drop_nulls().collect(engine="streaming")
            self._counted[column] = dict(counted.iter_rows())
        return self._counted[column]

    def refuse(self, column: Column, where: pl.Expr, problem: str) -> None:
        """Raise if any row fits `where`. The values are respondents' own, so only their place is given."""
        row = SECOND_ROW if column in self.from_second_file else ROW
        found = self.rows.filter(where).select(pl.len(), pl.min(row).fill_null(0)).collect(engine="streaming")
        count, first = found.row(0)
        if count:
            more = f" and {count - 1:,} more" if count > 1 else ""
            row_word = self.from_second_file.get(column, self.row_word)
            raise InputError(f"column '{column.name}', {row_word} {first:,}{more}: {problem}")


@dataclass(frozen=True)
class DataFile:
    """An open file, of which only the column names have been read."""

    names: Sequence[str]
    read: Callable[[Sequence[Column]], Table]
    check: Callable[[], None] = lambda: None
    """For a file that is read lazily: raises InputError if it is damaged."""
    weight: str | None = None
    """The column that the file's own dictionary weights by."""
    titles: Mapping[int, str] = field(default_factory=dict)
    """The variable labels that the file has, by position."""

    def table(self, columns: Sequence[Column]) -> Table:
        """These columns, each once, with any constants among them filled in."""
        columns = list(dict.fromkeys(columns))
        table = self.read([column for column in columns if column.position != CONSTANT])
        constants = [pl.lit(column.name).alias(column.key) for column in columns if column.position == CONSTANT]
        return replace(table, rows=table.rows.with_columns(constants)) if constants else table
