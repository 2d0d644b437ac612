"""Stata, SPSS and SAS files, with their value labels and their own kinds of missing value."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyreadstat

from parityflow.readers.formats import stata
from parityflow.readers.formats.cells import NO_ROWS
from parityflow.readers.formats.source import ROW, Column, DataFile, Table
from parityflow.schemas.errors import InputError

LABELLED: dict[str, tuple[str, Any]] = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".zsav": ("SPSS", pyreadstat.read_sav),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS transport", pyreadstat.read_xport),
}
# Display formats of dates, with any width. The library turns only the commonest of them into dates itself.
_SAS_DAYS = re.compile(
    r"(DATE|MONYY|YYMON|(YYMM|MMYY|YYMMDD|DDMMYY|MMDDYY|YYQR?)[BCDNPS]?|(WORD|WEEK)DAT[EX]|JULIAN|NLDATE\w*"
    r"|[BE]8601DA|EURDF(DD|DE|MY))\d*\.?\d*"
)
_SPSS_SECONDS = re.compile(r"(MOYR|QYR|WKYR|[AEJS]?DATE)\d*\.?\d*")


def open_labelled(path: Path, suffix: str, encoding: str | None) -> DataFile:
    options: dict[str, Any] = {} if suffix == ".xpt" else {"user_missing": True}
    _, header, decoded_as = _read(path, suffix, encoding, metadataonly=True, **options)
    if suffix == ".xpt" and path.stat().st_size % 80:
        raise InputError("not a whole SAS transport file. Download or save it again.")

    def read(columns: Sequence[Column]) -> Table:
        found: dict[Column, _Read] = {}
        if suffix == ".dta" and (records := stata.records(path)):
            # The library knows the clock times of %tc, and names other encodings in its own way.
            simple = [c for c in columns if not re.match("%-?t[cC]", header.original_variable_types[c.name] or "")]
            cells = records.read([c.position for c in simple], None if encoding else decoded_as or records.encoding)
            found = {c: _from_cells(cells.pop(c.position), c.name, header) for c in simple if c.position in cells}
        if rest := [column for column in columns if column not in found]:
            data, meta, _ = _read(path, suffix, encoding, usecols=[column.name for column in rest], **options)
            for column in rest:
                tags = meta.missing_user_values.get(column.name)
                found[column] = _from_list(data.pop(column.name), tags, column.name, meta, LABELLED[suffix][0])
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

    return DataFile(header.column_names, read)


class _Read(NamedTuple):
    values: pl.Series
    labels: dict[Any, str]
    declared: list[Any]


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


def _read(path: Path, suffix: str, encoding: str | None, **options: Any) -> tuple[Any, Any, str | None]:
    """The data, what the file says of them, and the encoding that served. None is the file's own."""
    program, reader = LABELLED[suffix]
    # One label in a legacy code page must not stop the run, and Latin-1 decodes any byte.
    for attempt in [encoding] if encoding else [None, "latin1"]:
        try:
            data, meta = reader(path, encoding=attempt, output_format="dict", **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError):
            continue
        return data, meta, attempt
    check_encoding = ", or correct `encoding` in the survey file" if encoding else ""
    raise InputError(f"not a whole {program} file. Download or save it again{check_encoding}.")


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
