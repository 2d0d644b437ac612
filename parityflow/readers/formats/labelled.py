"""Stata, SPSS and SAS files, with their value labels and their own kinds of missing value."""

import copy
import re
import struct
from collections.abc import Sequence
from datetime import date, timedelta
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyreadstat

from parityflow.readers.formats import stata
from parityflow.readers.formats.cells import NO_ROWS
from parityflow.readers.formats.encodings import NAME_IT, Decoder, code_page
from parityflow.readers.formats.source import ROW, Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError

LABELLED: dict[str, tuple[str, Any]] = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".zsav": ("SPSS", pyreadstat.read_sav),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS transport", pyreadstat.read_xport),
}
_UNREADABLE = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError)
_LONGEST_HEADER = 1 << 26
# Display formats of dates, with any width. The library turns only the commonest of them into dates itself.
_SAS_DAYS = re.compile(
    r"(DATE|MONYY|YYMON|(YYMM|MMYY|YYMMDD|DDMMYY|MMDDYY|YYQR?)[BCDNPS]?|(WORD|WEEK)DAT[EX]|JULIAN|NLDATE\w*"
    r"|[BE]8601DA|EURDF(DD|DE|MY))\d*\.?\d*"
)
_SPSS_SECONDS = re.compile(r"(MOYR|QYR|WKYR|[AEJS]?DATE)\d*\.?\d*")


def open_labelled(path: Path, suffix: str, encoding: str | None, scratch: Path, messages: Messages) -> DataFile:
    path = stata.readable(path, scratch) if suffix == ".dta" else path
    texts = _Texts(path, suffix, encoding)
    options: dict[str, Any] = {} if suffix == ".xpt" else {"user_missing": True}
    _, header = texts.read(metadataonly=True, **options)
    names = list(map(texts.mended, header.column_names))
    titles = {place: _title(title, texts) for place, title in enumerate(header.column_labels) if title}
    if suffix == ".xpt" and path.stat().st_size % 80:
        raise InputError("not a whole SAS transport file. Download or save it again.")

    def read(columns: Sequence[Column]) -> Table:
        nonlocal header
        own = {column: header.column_names[column.position] for column in columns}
        found: dict[Column, _Read] = {}
        if suffix == ".dta" and (records := stata.records(path)):
            # The library knows the clock times of %tc, and names other encodings in its own way.
            simple = [c for c in columns if not re.match("%-?t[cC]", header.original_variable_types[own[c]] or "")]
            cells = records.read([c.position for c in simple], None if encoding else texts.decoder.text)
            found = {c: _from_cells(cells.pop(c.position), own[c], header) for c in simple if c.position in cells}
            found = {c: one._replace(labels=texts.labels(one.labels)) for c, one in found.items()}
        if rest := [column for column in columns if column not in found]:
            try:
                data, meta = texts.attempt(usecols=[own[column] for column in rest], **options)
            except _UNREADABLE:
                # The bad byte may be in the data alone. Names are then spelt byte for byte too.
                texts.fall_back()
                _, header = texts.read(metadataonly=True, **options)
                return read(columns)
            for column in rest:
                tags = meta.missing_user_values.get(own[column])
                found[column] = texts.column(
                    _from_list(data.pop(own[column]), tags, own[column], meta, LABELLED[suffix][0])
                )
        texts.decoder.report(messages, NAME_IT)
        series = [found[column].values.alias(column.key) for column in columns]
        if series[0].is_empty():
            raise InputError(NO_ROWS)
        rows = pl.DataFrame(series).with_columns(
            pl.selectors.by_dtype(pl.Null).cast(pl.String), pl.selectors.datetime().dt.date()
        )
        return Table(
            rows.with_row_index(ROW, offset=1).lazy(),
            labels={column: own.labels for column, own in found.items()},
            declared_missing={column: own.declared for column, own in found.items() if own.declared},
        )

    return DataFile(names, read, titles=titles)


class _Read(NamedTuple):
    values: pl.Series
    labels: dict[Any, str]
    declared: list[Any]


class _Texts:
    """The library gives up on a file for one bad byte. It is then read byte for byte, and decoded text by text."""

    def __init__(self, path: Path, suffix: str, encoding: str | None) -> None:
        self._path, self._suffix, self._encoding = path, suffix, encoding
        self.decoder = Decoder(_declared_encoding(path, suffix))
        # Files from before Stata 14 do not say what their encoding is.
        self._as_bytes = not encoding and suffix == ".dta" and not self.decoder.declared

    def attempt(self, **options: Any) -> tuple[Any, Any]:
        encoding = "latin1" if self._as_bytes else self._encoding
        data, meta = LABELLED[self._suffix][1](self._path, encoding=encoding, output_format="dict", **options)
        return data, meta

    def read(self, **options: Any) -> tuple[Any, Any]:
        """The data, and what the file says of them."""
        try:
            return self.attempt(**options)
        except _UNREADABLE:
            self.fall_back()
            return self.read(**options)

    def fall_back(self) -> None:
        if self._as_bytes or self._encoding:
            fix = ", or correct `encoding` in the survey file" if self._encoding else ""
            raise InputError(f"not a whole {LABELLED[self._suffix][0]} file. Download or save it again{fix}.") from None
        self._as_bytes = True

    def mended(self, value: Any) -> Any:
        is_raw = self._as_bytes and isinstance(value, str) and not value.isascii()
        return self.decoder.text(value.encode("latin1")) if is_raw else value

    def labels(self, labels: dict[Any, str]) -> dict[Any, str]:
        return {self.mended(code): self.mended(label) for code, label in labels.items()}

    def column(self, read: _Read) -> _Read:
        values = read.values
        if self._as_bytes and values.dtype == pl.String:
            values = values.replace({value: self.mended(value) for value in values.drop_nulls().unique()})
        return _Read(values, self.labels(read.labels), list(map(self.mended, read.declared)))


def _title(title: str, texts: _Texts) -> str:
    """Decoded apart, so that a label which is never shown gives no warning about the file's encoding."""
    return str(copy.deepcopy(texts).mended(title)) if not title.isascii() else title


def _declared_encoding(path: Path, suffix: str) -> str | None:
    with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        if suffix == ".dta":
            return "utf-8" if re.match(rb"<stata_dta><header><release>11[89]", content[:31]) else None
        if suffix not in (".sav", ".zsav"):
            return None
        # SPSS has a record for the encoding's name, and an older one that ends in the code page's number.
        if (at := content.find(struct.pack("<3i", 7, 20, 1), 0, _LONGEST_HEADER)) >= 0:
            return code_page(content[at + 16 : at + 16 + content[at + 12]].decode("latin1"))
        at = content.find(struct.pack("<4i", 7, 3, 4, 8), 0, _LONGEST_HEADER)
        return code_page(str(int.from_bytes(content[at + 44 : at + 48], "little"))) if at >= 0 else None


def _from_list(values: list[Any], tags: list[str] | None, name: str, meta: Any, program: str) -> _Read:
    labels, declared = meta.variable_value_labels.get(name, {}), []
    if unit := _unit_of_time(meta.original_variable_types[name] or "", program):
        values = [_counted_date(value, unit) for value in values]
    if tags:
        values = [None if value is None else _as_text(value, tags) for value in values]
        labels = {_as_text(code, tags): label for code, label in labels.items()}
        declared = [_as_text(tag, tags) for tag in tags]
    elif ranges := meta.missing_ranges.get(name):
        bounds = [(r["lo"], r["hi"]) for r in ranges]
        if unit:
            bounds = [(_counted_date(low, unit), _counted_date(high, unit)) for low, high in bounds]
        declared = [v for v in set(values) - {None} if any(low <= v <= high for low, high in bounds)]
    return _Read(pl.Series(values, strict=False), labels, declared)


def _from_cells(cells: stata.Cells, name: str, meta: Any) -> _Read:
    """A column of dates, or one with tags, has each of its distinct values converted once."""
    if cells.tags is None and not _unit_of_time(meta.original_variable_types[name] or "", "Stata"):
        return _Read(cells.values, meta.variable_value_labels.get(name, {}), [])
    distinct = cells.values.drop_nulls().unique()
    tags = [] if cells.tags is None else cells.tags.drop_nulls().unique().sort().to_list()
    converted = _from_list([*distinct, *tags], tags, name, meta, "Stata")
    places = cells.values.replace_strict(distinct, range(len(distinct)), default=None, return_dtype=pl.Int64)
    if cells.tags is not None:
        after = range(len(distinct), len(distinct) + len(tags))
        places = places.fill_null(cells.tags.replace_strict(tags, after, default=None, return_dtype=pl.Int64))
    return converted._replace(values=converted.values.gather(places))


def _unit_of_time(display: str, program: str) -> str | None:
    if program == "SPSS":
        return "seconds" if _SPSS_SECONDS.fullmatch(display) else None
    if program == "Stata":
        dated = re.match(r"%-?t?([dm])", display)
        return {"d": "days", "m": "months"}[dated[1]] if dated else None
    return "days" if _SAS_DAYS.fullmatch(display.upper()) else None


def _counted_date(value: Any, unit: str) -> Any:
    """Stata and SAS count days or months from 1960, and SPSS seconds from 1582. Small counts would pass for codes."""
    if not isinstance(value, int | float):
        return value
    try:
        if unit == "seconds":
            return date(1582, 10, 14) + timedelta(seconds=value)
        years, month = divmod(int(value), 12)
        return date(1960 + years, month + 1, 1) if unit == "months" else date(1960, 1, 1) + timedelta(days=value)
    except (ValueError, OverflowError):
        return date.max


def _as_text(value: Any, tags: list[str]) -> str:
    """A column with tags such as .a mixes numbers and letters, so all of it becomes text."""
    if value in tags:
        return f".{value}"
    return str(value).removesuffix(".0")
