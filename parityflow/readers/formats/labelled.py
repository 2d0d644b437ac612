"""Stata, SPSS and SAS files, with their value labels and their own kinds of missing value."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl
import pyreadstat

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
    _, header = _read(path, suffix, encoding, metadataonly=True)
    if suffix == ".xpt" and path.stat().st_size % 80:
        raise InputError("not a whole SAS transport file. Download or save it again.")
    options: dict[str, Any] = {} if suffix == ".xpt" else {"user_missing": True}

    def read(columns: Sequence[Column]) -> Table:
        data, meta = _read(path, suffix, encoding, usecols=[column.name for column in columns], **options)
        series, labels, declared = [], {}, {}
        for column in columns:
            values = data.pop(column.name)
            labels[column] = meta.variable_value_labels.get(column.name, {})
            if unit := _unit_of_time(meta.original_variable_types[column.name] or "", LABELLED[suffix][0]):
                values = [_counted_date(value, unit) for value in values]
            if tags := meta.missing_user_values.get(column.name):
                values = [None if value is None else _as_text(value, tags) for value in values]
                labels[column] = {_as_text(code, tags): label for code, label in labels[column].items()}
                declared[column] = [_as_text(tag, tags) for tag in tags]
            elif ranges := meta.missing_ranges.get(column.name):
                present = set(values) - {None}
                bounds = [(r["lo"], r["hi"]) for r in ranges]
                if unit:
                    bounds = [(_counted_date(low, unit), _counted_date(high, unit)) for low, high in bounds]
                declared[column] = [v for v in present if any(low <= v <= high for low, high in bounds)]
            series.append(pl.Series(column.key, values, strict=False))
        rows = pl.LazyFrame(series).with_columns(
            pl.selectors.by_dtype(pl.Null).cast(pl.String), pl.selectors.datetime().dt.date()
        )
        if series[0].is_empty():
            raise InputError(NO_ROWS)
        return Table(rows.with_row_index(ROW, offset=1), labels=labels, declared_missing=declared)

    return DataFile(header.column_names, read)


def _read(path: Path, suffix: str, encoding: str | None, **options: Any) -> tuple[Any, Any]:
    program, reader = LABELLED[suffix]
    # One label in a legacy code page must not stop the run, and Latin-1 decodes any byte.
    for attempt in [encoding] if encoding else [None, "latin1"]:
        try:
            data, meta = reader(path, encoding=attempt, output_format="dict", **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError):
            continue
        return data, meta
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
