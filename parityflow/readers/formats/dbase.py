"""dBase and FoxPro tables, as some statistical offices publish. Cells become text, as in a CSV file."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from dbfread import DBF, FieldParser
from dbfread.codepages import codepages

from parityflow.readers.formats.cells import spooled
from parityflow.readers.formats.encodings import NAME_IT, Decoder, code_page
from parityflow.readers.formats.source import Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError

_DAMAGED = "not a whole dBase file. Download or save it again."
# The language drivers that the library lacks.
_LATER_DRIVERS = {108: "cp863", 134: "cp737", 135: "cp852", 136: "cp857", 204: "cp1257"}
_REMEMBERED = 1 << 16


def declared_encoding(header: bytes, cpg: str) -> str | None:
    """What a .cpg file says, or else the language driver in the table's header."""
    driver = header[29] if header[29:] else 0
    # 87 is "the writer's own Windows code page", and 0 is none.
    named = None if driver in (0, 87) else _LATER_DRIVERS.get(driver) or codepages.get(driver, ("",))[0]
    return code_page(cpg) or code_page(named or "")


def open_dbase(path: Path, encoding: str | None, cpg: str, scratch: Path, messages: Messages) -> DataFile:
    with path.open("rb") as file:
        decoder = Decoder(code_page(encoding or "") or declared_encoding(file.read(32), cpg))
    text = lru_cache(_REMEMBERED)(decoder.text)
    with _whole():
        table = DBF(path, "latin1", ignorecase=False, raw=True, recfactory=list, ignore_missing_memofile=True)
    if path.stat().st_size < table.header.headerlen + table.header.numrecords * table.header.recordlen:
        raise InputError(_DAMAGED)
    parser = FieldParser(table)

    def cell(column: Column, number: int, raw: bytes) -> str:
        field = table.fields[column.position]
        if field.type == "C":
            return text(raw.rstrip(b"\0 "))
        try:
            value = parser.parse(field, raw)
        except (ValueError, struct.error):
            raise InputError(f"column '{column.name}', row {number:,}: not a number or a date. Correct it.") from None
        return "" if value is None else str(value)

    def read(columns: Sequence[Column]) -> Table:
        def cells(number: int, record: list[Any]) -> tuple[int, list[str]]:
            return number, [cell(column, number, record[column.position][1]) for column in columns]

        rows = spooled((cells(*numbered) for numbered in enumerate(table, start=1)), columns, scratch)
        decoder.report(messages, NAME_IT)
        return Table(rows)

    return DataFile([text(name.encode("latin1")) for name in table.field_names], read)


@contextmanager
def _whole() -> Iterator[None]:
    try:
        yield
    except (ValueError, struct.error):
        raise InputError(_DAMAGED) from None
