"""A small table of aggregate figures, held whole: births by order, schedules or rates."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn, Self, TypeVar

import numpy as np
import polars as pl

from parityflow.readers import cache
from parityflow.readers.aggregates.classes import TOTALS, is_total, words
from parityflow.readers.formats.files import open_source
from parityflow.readers.formats.source import ROW, Column, Messages, Table, plain_name
from parityflow.readers.formats.spaced import is_footnote, open_spaced
from parityflow.readers.histories.columns.numbers import number
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError, suggestion

T = TypeVar("T")

# The names that a column may have for each role, the likeliest first.
ROLES = {
    "country": ("code", "country", "country code", "iso3", "geo", "country or area", "area", "region"),
    "year": ("year", "years", "yr", "calendar year", "year of birth", "birth year", "period", "time", "time period"),
    "cohort": ("cohort", "birth cohort"),
    "age": ("age", "x", "age group", "ages", "age of mother", "mother's age", "mother age", "maternal age"),
    "order": ("order", "birth order", "birthorder", "live birth order", "order of birth", "ord brth", "parity"),
    "births": ("births", "live births", "number of births", "count", "number", "n", "value", "obs value"),
    "total": (*TOTALS, "total live births", "births", "live births"),
    "parity": ("parity", "progression"),
    "duration": ("duration", "dip", "duration in parity"),
    "psi": ("psi", "ψ"),
    "phi": ("phi", "φ", "net maternity"),
    "women": ("women", "obid", "count", "number", "n"),
    "q": ("q", "probability", "rate", "b", "value"),
    "ratio": ("ratio", "ppr", "p0", "p 0", "p", "multiplicative"),
    "married": ("married", "ever married", "share married", "proportion married", "proportion ever married", "share"),
}
_EXPECTED = {plain_name(name) for names in ROLES.values() for name in names} | {"b1", "b2", "m1x", "q1x", "1", "2"}


@dataclass(frozen=True)
class Reading:
    """The user's choices, and what the reader has to tell them."""

    messages: Messages
    country: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Grid:
    columns: list[Column]
    table: Table
    reading: Reading

    def find(self, role: str) -> Column | None:
        for name in ROLES[role]:
            found = [column for column in self.columns if words(column.name).replace("-", " ") == name]
            if len(found) > 1:
                raise InputError(f"columns '{found[0].name}' and '{found[1].name}' share a name. Rename one.")
            if found:
                return found[0]
        return None

    def require(self, role: str, layout: str) -> Column:
        if column := self.find(role):
            return column
        hint = suggestion(role, [column.name for column in self.columns])
        raise InputError(f"there is no column '{role}'.{hint} The table needs {layout}.")

    def check_country(self) -> None:
        if self.reading.country and not self.find("country"):
            self.reading.messages.warnings.append(
                f"The table names no country, so nothing confirms that its figures are for {self.reading.country}."
            )

    def text(self, column: Column) -> list[str]:
        cells = pl.col(column.key).cast(pl.String).fill_null("").str.normalize("NFKC").str.strip_chars()
        return self.table.rows.select(cells).collect().to_series().to_list()

    def keep(self, rows: Iterable[bool]) -> Self:
        kept = self.table.rows.collect().filter(pl.Series(list(rows), dtype=pl.Boolean))
        if kept.is_empty():
            raise InputError("the table has no rows of figures. Download or save it again.")
        return replace(self, table=replace(self.table, rows=kept.lazy()))

    def without_totals(self, *columns: Column | None) -> Self:
        labels = zip(*(self.text(column) for column in columns if column), strict=True)
        return self.keep(not any(map(is_total, row)) for row in labels)

    def refuse(self, column: Column, row: int, problem: str) -> NoReturn:
        """These are published figures and no one's record, so the cell may be quoted."""
        place = self.table.rows.select(ROW).collect().item(int(row), 0)
        cell = repr(self.text(column)[row][:40]) if self.text(column)[row] else "an empty cell"
        raise InputError(f"column '{column.name}', {self.table.row_word} {place:,}: {cell} {problem}")

    def labels(self, column: Column, parse: Callable[[str], T | None], kind: str) -> list[T]:
        cells = self.text(column)
        known = {}
        for cell in dict.fromkeys(cells):
            if (value := parse(cell)) is None:
                self.refuse(column, cells.index(cell), f"is not {kind}. Correct it, or remove the row.")
            known[cell] = value
        return [known[cell] for cell in cells]

    def each_once(self, column: Column, keys: Iterable[Hashable], key: str) -> None:
        seen = set()
        for row, value in enumerate(keys):
            if value in seen:
                self.refuse(column, row, f"is there twice. Keep one row for each {key}, of one population.")
            seen.add(value)

    def numbers(self, columns: Sequence[Column], counts: bool = False, most: float = np.inf) -> Floats:
        """By row and column, with NaN for an empty cell. One decimal mark holds for them all."""
        readings = {}
        for mark in self.reading.decimal or ".,":
            with suppress(InputError):
                readings[mark] = self._numbers(columns, mark)
        if not readings:
            self._refuse_numbers(columns)
        values = readings[self._mark(readings, counts)]
        for row, place in np.argwhere((values < 0) | (values > most) | np.isinf(values)):
            bounds = "a number of 0 or more." if np.isinf(most) else f"between 0 and {most:g}."
            self.refuse(columns[place], row, f"is not {bounds} Give {'counts' if counts else 'proportions'}.")
        return values

    def filled(self, column: Column, counts: bool = False, most: float = np.inf) -> Floats:
        values = self.numbers([column], counts, most)[:, 0]
        for row in np.flatnonzero(np.isnan(values)):
            self.refuse(column, int(row), "is not a number. Fill it in, with 0 if that is meant.")
        return values

    def _numbers(self, columns: Sequence[Column], mark: str) -> Floats:
        values = self.table.rows.select(number(self.table, column, mark).alias(column.key) for column in columns)
        return np.array(values.collect().to_numpy(), dtype=np.float64)

    def _refuse_numbers(self, columns: Sequence[Column]) -> NoReturn:
        for column in columns:
            number(self.table, column, self.reading.decimal or self._commoner_mark(columns))
        raise InputError("the numbers are written with both decimal marks. Use one throughout.")

    def _commoner_mark(self, columns: Sequence[Column]) -> str:
        marks = re.findall(r"([.,])(?:\d{1,2}|\d{4,})\b", " ".join(" ".join(self.text(one)) for one in columns))
        return max(".,", key=marks.count)

    def _mark(self, readings: dict[str, Floats], counts: bool) -> str:
        first, *other = readings.values()
        if not other or np.array_equal(first, other[0], equal_nan=True):
            return next(iter(readings))
        # Every mark has three digits after it. Semicolons go with decimal commas.
        usual, unusual = (",", ".") if self.table.delimiter == ";" else (".", ",")
        as_thousands = readings[usual] > readings[unusual]
        as_decimals = readings[usual] < readings[unusual]
        if (as_decimals if counts else as_thousands).any():
            raise InputError(
                "it has numbers like 1,234 or 1.234, whose mark may set off decimals or thousands. "
                "Name the decimal mark: --decimal . or --decimal ,"
            )
        return usual


def read_grid(path: Path, reading: Reading) -> Grid:
    """The rows of one country, without footnotes."""
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*")]
        missing = f"no such file.{suggestion(path.name, beside) or ' Check the path.'}"
        raise InputError("this is a folder. Name the table in it." if path.is_dir() else missing)
    messages = Messages()
    with cache.scratch() as scratch:
        source = open_spaced(path, _EXPECTED) or open_source(path, _EXPECTED, None, scratch, messages)
        columns = [Column(name, position) for position, name in enumerate(source.names)]
        if not any(plain_name(column.name) in _EXPECTED for column in columns):
            raise InputError("no header with a known column name, such as year, age or parity, was found. Add one.")
        table = source.read(columns)
        table = replace(table, rows=table.rows.collect().lazy())
    # Advice on survey files is of no use here, and an encoding cannot change a figure.
    reading.messages.warnings += [notice.text for notice in messages.notices if notice.code != "encoding_guessed"]
    grid = Grid(columns, table, reading)
    rows = zip(*map(grid.text, columns), strict=True)
    return _one_country(grid.keep(any(row[1:]) or (bool(row[0]) and not is_footnote(row[0])) for row in rows))


def _one_country(grid: Grid) -> Grid:
    column, wanted = grid.find("country"), grid.reading.country
    if column is None:
        return grid
    cells = grid.text(column)
    # A row of totals may leave the country blank, or write its label there.
    totals = [any(map(is_total, row)) for row in zip(*map(grid.text, grid.columns), strict=True)]
    found = {cell.casefold(): cell for cell, total in zip(cells, totals, strict=True) if not total}
    if "" in found and len(found) > 1:
        grid.refuse(column, cells.index(""), "names no country. Fill it in on every row.")
    if wanted is None and len(found) <= 1:
        return grid.keep(not found or cell.casefold() in found for cell in cells)
    codes = ", ".join(sorted(found.values()))
    if wanted is None:
        raise InputError(f"it holds several countries. Choose one with --country: {codes}.")
    if words(wanted) not in map(words, cells):
        raise InputError(f"there is no country '{wanted}'. Give --country one of: {codes}.")
    return grid.keep(words(cell) == words(wanted) for cell in cells)
