"""CSV and its relatives, as people save them. Every cell stays text, so 007 keeps its zeros."""

import codecs
import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from parityflow.readers import parquet
from parityflow.readers.source import ROW, Column, Remarks, Source, Table, plain_name
from parityflow.schemas.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
# Larger batches of Python lists fall out of the processor's cache, and keep the garbage collector busy.
_BATCH = 250
_BATCHES_PER_GROUP = 400
# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def open_delimited(path: Path, expected: set[str], encoding: str | None, scratch: Path, remarks: Remarks) -> Source:
    encoding = text_encoding(path, encoding, remarks)
    with path.open(encoding=encoding) as file:
        header_line, delimiter, names = _header(list(islice(file, _HEADER_WITHIN)), expected)

    def read(columns: Sequence[Column]) -> Table:
        records = _records(path, encoding, delimiter, header_line, names)
        copy = scratch / "text.parquet"
        schema = pa.schema([(ROW, pa.int64()), *((column.key, pa.string()) for column in columns)])
        with pq.ParquetWriter(copy, schema, compression="lz4") as writer:
            batches = _batches(records, columns, schema)
            while row_group := list(islice(batches, _BATCHES_PER_GROUP)):
                writer.write_table(pa.Table.from_batches(row_group))
        rows = parquet.scan(copy)
        if not rows.select(pl.len()).collect().item():
            raise InputError("the file has a header and no women. Download or save it again.")
        return Table(rows, row_word="line", delimiter=delimiter)

    return Source(names, read)


def _batches(records: Iterator[tuple[int, list[str]]], columns: Sequence[Column], schema: Any) -> Iterator[Any]:
    while batch := list(islice(records, _BATCH)):
        lines, rows = zip(*batch, strict=True)
        cells = list(zip(*rows, strict=False))
        yield pa.record_batch([lines, *(cells[column.position] for column in columns)], schema=schema)


def text_encoding(path: Path, stated: str | None, remarks: Remarks) -> str:
    """What the file's byte-order mark says, else the stated encoding, else UTF-8, else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), stated)
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if _decodes(path, known or "utf-8"):
        return known or "utf-8"
    if known is None and _decodes(path, "cp1252"):
        remarks.warnings.append(
            "The file is not UTF-8 and was read as Windows-1252. If group labels look wrong, "
            'name its encoding in a survey file, such as encoding = "cp1251".'
        )
        return "cp1252"
    raise InputError(
        f"the file is not {known or 'UTF-8'} text. Save it as UTF-8, or name its `encoding` in a survey file."
    )


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as file:
            while file.read(1 << 20):
                pass
    except UnicodeError:
        return False
    return True


def _header(lines: list[str], expected: set[str]) -> tuple[int, str, list[str]]:
    """The line and delimiter that give most of the expected names. Titles above it are passed over."""
    candidates = []
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            names = [cell.strip() for cell in cells]
            if found := len(expected & set(map(plain_name, names))):
                candidates.append((found, number, delimiter, names))
    if not candidates:
        # With no known name the first line may be a respondent, and must not be quoted as a header.
        return 1, ",", []
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _records(
    path: Path, encoding: str, delimiter: str, header_line: int, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number, padded to the header's width."""
    width = len(names)
    named = max(position for position, name in enumerate(names) if name) + 1
    short_rows, line, last_is_short = 0, header_line, False
    with path.open(encoding=encoding, newline="") as file:
        reader = csv.reader(islice(file, header_line, None), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                line = header_line + reader.line_num
                if not "".join(cells).strip(" \t\xa0\x1a") or cells == names:
                    continue
                if len(cells) > width and "".join(cells[width:]).strip():
                    raise InputError(
                        f"line {line:,} has {len(cells)} cells and the header has {width}. "
                        f"Put quotes around any cell that holds {delimiter!r}."
                    )
                last_is_short = len(cells) < named
                short_rows += last_is_short
                yield line, cells + [""] * (width - len(cells))
        except csv.Error:
            raise InputError(
                f"a quotation mark after line {line:,} is not closed where its cell ends. "
                "Mend that line or, if the file is cut off, download it again."
            ) from None
    # People leave off empty cells as they type, but one short row at the very end is a broken download.
    if last_is_short and short_rows == 1 and not _ends_a_line(path):
        raise InputError(
            f"the file stops in the middle of line {line:,}. Download it again or, if that line is whole, "
            "end it with a line break."
        )


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
