"""CSV and its relatives, as people save them. Every cell stays text, so 007 keeps its zeros."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from parityflow.readers.formats.cells import HEADER_WITHIN, known_names, refuse_unfinished_line, spooled
from parityflow.readers.formats.encodings import open_text, text_encoding
from parityflow.readers.formats.source import Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError

_DELIMITERS = ",;\t| "


def open_delimited(path: Path, expected: set[str], encoding: str | None, scratch: Path, messages: Messages) -> DataFile:
    encoding = text_encoding(path, encoding, messages)
    with open_text(path, encoding) as file:
        header_line, delimiter, names = _header(list(islice(file, HEADER_WITHIN)), expected)

    def read(columns: Sequence[Column]) -> Table:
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
                if not "".join(cells).strip(" \t\xa0\x1a") or cells == names:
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
