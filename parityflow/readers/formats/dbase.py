"""dBase and FoxPro tables, as some statistical offices publish. Cells become text, as in a CSV file."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dbfread import DBF, FieldParser

from parityflow.readers.formats.cells import spooled
from parityflow.readers.formats.source import Column, DataFile, Table
from parityflow.schemas.errors import InputError

_DAMAGED = "not a whole dBase file. Download or save it again."


def open_dbase(path: Path, encoding: str | None, scratch: Path) -> DataFile:
    with _whole():
        table = DBF(path, encoding, ignorecase=False, raw=True, recfactory=list, ignore_missing_memofile=True)
    if path.stat().st_size < table.header.headerlen + table.header.numrecords * table.header.recordlen:
        raise InputError(_DAMAGED)
    parser = FieldParser(table)

    def cell(column: Column, number: int, raw: bytes) -> str:
        field = table.fields[column.position]
        if field.type == "C":
            return _text(raw.rstrip(b"\0 "), table.encoding)
        try:
            value = parser.parse(field, raw)
        except (ValueError, struct.error):
            raise InputError(f"column '{column.name}', row {number:,}: not a number or a date. Correct it.") from None
        return "" if value is None else str(value)

    def read(columns: Sequence[Column]) -> Table:
        def cells(number: int, record: list[Any]) -> tuple[int, list[str]]:
            return number, [cell(column, number, record[column.position][1]) for column in columns]

        return Table(spooled((cells(*numbered) for numbered in enumerate(table, start=1)), columns, scratch))

    return DataFile(table.field_names, read)


def _text(raw: bytes, encoding: str) -> str:
    """A header that names no code page comes as ASCII, and the text is then UTF-8 or Windows-1252."""
    try:
        return raw.decode("utf-8" if encoding == "ascii" else encoding)
    except UnicodeError:
        return raw.decode("cp1252", errors="replace")


@contextmanager
def _whole() -> Iterator[None]:
    try:
        yield
    except (ValueError, struct.error):
        raise InputError(_DAMAGED) from None
