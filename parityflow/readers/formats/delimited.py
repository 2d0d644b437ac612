"""CSV and its relatives, as people save them. A cell stays text unless its number says as much, so 007 keeps its zeros.

Files that programs wrote are parsed in bulk. Any other, and any fault, goes line by line through Python's parser.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import polars as pl

from parityflow.readers.cache import new_file
from parityflow.readers.formats import parquet
from parityflow.readers.formats.cells import HEADER_WITHIN, known_names, refuse_unfinished_line, spooled
from parityflow.readers.formats.encodings import open_text, text_encoding
from parityflow.readers.formats.source import ROW, Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError

_DELIMITERS = ",;\t| "
_SPACES = " \t\xa0\x1a"
_BLOCK, _BLOCKS_IN_MEMORY = 1 << 24, 8


def open_delimited(path: Path, expected: set[str], encoding: str | None, scratch: Path, messages: Messages) -> DataFile:
    encoding = text_encoding(path, encoding, messages)
    with open_text(path, encoding) as file:
        header_line, delimiter, names = _header(list(islice(file, HEADER_WITHIN)), expected)

    def read(columns: Sequence[Column]) -> Table:
        with open_text(path, encoding, newline="") as file:
            list(islice(file, header_line))
            if table := _in_bulk(file, header_line + 1, delimiter, len(names), columns, scratch):
                return table
        records = _records(path, encoding, delimiter, header_line, names)
        positions = [column.position for column in columns]
        chosen = ((line, [cells[position] for position in positions]) for line, cells in records)
        return Table(spooled(chosen, columns, scratch), row_word="line", delimiter=delimiter)

    return DataFile(names, read)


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
            if found := known_names(names, expected):
                candidates.append((found, number, delimiter, names))
    if not candidates:
        return 1, ",", []
    # The words of a title can be names too, so spaces divide cells only if nothing else does.
    candidates = [one for one in candidates if one[2] != " " and len(one[3]) > 1] or candidates
    _, number, delimiter, names = max(candidates, key=lambda candidate: candidate[0])
    return number, delimiter, [""] * _has_row_names(lines[number:], delimiter, len(names)) + names


def _has_row_names(lines: list[str], delimiter: str, width: int) -> bool:
    """R's write.table starts each row with its number in quotes, and gives that column no name."""
    if not lines or not all(re.match(f'"[0-9]+"{re.escape(delimiter)}', line) for line in lines):
        return False
    with suppress(csv.Error):
        rows = list(csv.reader(lines, delimiter=delimiter))
        return all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    return False


def _in_bulk(
    file: TextIO, line: int, delimiter: str, width: int, columns: Sequence[Column], scratch: Path
) -> Table | None:
    """The rest of the file, from this line on. None unless every line is one row of the header's width."""
    blocks: list[pl.LazyFrame] = []
    blank = ""
    while text := file.read(_BLOCK) + file.readline():
        if not blocks:
            blank = next((word for word in ("NA", ".") if f"{delimiter}{word}{delimiter}" in text[:10_000]), "")
        # Only the last block is short, and only it may end in empty lines.
        text = text if len(text) >= _BLOCK else text.rstrip("\r\n")
        if (cells := _block(text, delimiter, blank, width, columns)) is None:
            return None
        cells = cells.with_row_index(ROW, line)
        line += cells.height
        if len(blocks) < _BLOCKS_IN_MEMORY:
            blocks.append(cells.lazy())
        else:
            cells.write_parquet(copy := new_file(scratch), compression="lz4")
            blocks.append(parquet.scan(copy))
    if not blocks:
        return None
    rows = pl.concat(blocks, how="vertical_relaxed").with_columns(pl.selectors.string().fill_null(blank))
    rows = rows.collect().lazy() if len(blocks) <= _BLOCKS_IN_MEMORY else rows
    return Table(rows, row_word="line", delimiter=delimiter, blank=blank)


def _block(text: str, delimiter: str, blank: str, width: int, columns: Sequence[Column]) -> pl.DataFrame | None:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    mark = f"\\x{ord(delimiter):02x}"
    cell = f'("([^"\r\n]|"")*"|[^"{mark}\r\n]*)'
    if delimiter == " " or ('"' in text and not pl.Series([text]).str.contains(f"^{cell}([{mark}\r\n]{cell})*$")[0]):
        return None
    keys = [column.key for column in columns]
    names = [Column("", position).key for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK // 4 + 1_000_000),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                include_columns=keys,
                column_types=dict.fromkeys(keys, pa.string()),
                null_values=[blank],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    cells = pl.DataFrame({key: _typed(table[key]) for key in keys})
    if not any(column.dtype.is_integer() and not column.has_nulls() for column in cells):
        texts = {column: pl.col(column.key).cast(pl.String).fill_null(blank) for column in columns}
        empty = pl.all_horizontal(text.str.strip_chars(_SPACES) == "" for text in texts.values())
        header_again = pl.all_horizontal(text == column.name for column, text in texts.items())
        if cells.select((empty | header_again).any()).item():
            return None
    return cells


def _typed(cells: Any) -> pl.Series:
    """Whole numbers, which are far quicker to look up, if every cell is one in its shortest spelling."""
    import pyarrow as pa
    from pyarrow import compute

    with suppress(pa.ArrowInvalid):
        # A failure is slow to report over a whole column.
        cells[:100].cast(pa.int32())
        numbers = pl.Series(cells.cast(pa.int32()))
        size = numbers.drop_nulls().cast(pl.Int64).abs()
        digits = len(size) + sum((size >= 10**power).sum() for power in range(1, len(str(size.max() or 0))))
        if digits + (numbers < 0).sum() == (compute.sum(compute.binary_length(cells)).as_py() or 0):
            return numbers
    return pl.Series(cells).str.strip_chars_start(" ")


def _records(
    path: Path, encoding: str, delimiter: str, header_line: int, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number, padded to the header's width."""
    width = len(names)
    named = max(position for position, name in enumerate(names) if name) + 1
    short_rows, line, last_is_short = 0, header_line, False
    with open_text(path, encoding, newline="") as file:
        reader = csv.reader(islice(file, header_line, None), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                line = header_line + reader.line_num
                if not "".join(cells).strip(_SPACES) or cells == names:
                    continue
                if len(cells) > width and "".join(cells[width:]).strip():
                    raise InputError(
                        f"line {line:,} has {len(cells)} cells and the header has {width}. "
                        f"Put quotes around any cell that holds {delimiter!r}."
                    )
                last_is_short = len(cells) < named
                if last_is_short and delimiter == " ":
                    raise InputError(
                        f"line {line:,} has fewer cells than the header, and spaces do not show which are empty. "
                        "Write NA in empty cells, or save the file with commas."
                    )
                short_rows += last_is_short
                yield line, cells + [""] * (width - len(cells))
        except csv.Error:
            raise InputError(
                f"a quotation mark after line {line:,} is not closed where its cell ends. "
                "Correct that line or, if the file is cut off, download it again."
            ) from None
    # People leave off empty cells as they type, but one short row at the very end is a broken download.
    if last_is_short and short_rows == 1:
        refuse_unfinished_line(path, line)
