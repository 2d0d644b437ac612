"""Tables whose columns are set off by spaces, as the Human Fertility Database writes them."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise
from pathlib import Path

import polars as pl

from parityflow.readers.formats.cells import HEADER_WITHIN, known_names, refuse_unfinished_line
from parityflow.readers.formats.encodings import open_text, text_encoding, whole_text
from parityflow.readers.formats.source import ROW, Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError

_TEXT = ("", ".txt", ".dat", ".prn", ".csv", ".tsv", ".tab")
_DELIMITER = re.compile(r"[,;|\t]")


def open_spaced(path: Path, expected: set[str]) -> DataFile | None:
    """None if the file is not of this kind."""
    if path.suffix.lower() not in _TEXT:
        return None
    encoding = text_encoding(path, None, Messages())
    with open_text(path, encoding) as file:
        start = list(islice(file, HEADER_WITHIN))
    header = _header(start, expected)
    if header is None:
        return None
    names = start[header].split()

    def read(columns: Sequence[Column]) -> Table:
        lines = whole_text(path).split("\n")
        records = []
        for number, line in enumerate(lines[header + 1 :], start=header + 2):
            cells = line.replace("\x1a", "").split()
            if not cells or cells == names or (len(cells) != len(names) and is_footnote(line)):
                continue
            if len(cells) != len(names):
                raise InputError(
                    f"line {number:,} has {len(cells)} cells and the header has {len(names)}. Write a missing "
                    "value as '.', and no space inside a number. If the file is cut off, download it again."
                )
            records.append((number, *(cells[column.position] for column in columns)))
        # The database's lines are all of one width, which shows up a download cut off inside its last number.
        widths = {len(line) for line in lines[header + 1 : -1]}
        if len(widths) == 1 and len(records) > 3 and lines[-1].strip("\x1a ") and len(lines[-1]) < min(widths):
            refuse_unfinished_line(path, len(lines))
        schema = pl.Schema({ROW: pl.Int64(), **{column.key: pl.String() for column in columns}})
        return Table(pl.LazyFrame(records, schema=schema, orient="row"), row_word="line")

    return DataFile(names, read)


def is_footnote(text: str) -> bool:
    """A line such as "Source: ..." under a table."""
    return bool(re.match(r"\s*([#*]|[^\W\d]+( [^\W\d]+)*:|[^\W\d]+( [^\W\d]+){2})", text))


def _header(lines: list[str], expected: set[str]) -> int | None:
    """The line that gives more expected names when split at spaces than any line does at a delimiter."""

    def known(cells: list[str]) -> int:
        return known_names((cell.strip().strip('"') for cell in cells), expected)

    filled = [place for place, line in enumerate(lines) if line.strip()]
    best, most = None, max([1, *(known(_DELIMITER.split(line)) for line in lines)])
    for place, following in pairwise(filled):
        names, cells = lines[place].split(), lines[following].split()
        if known(names) > most and len(cells) == len(names) and not re.search("[,;|]", lines[place]):
            best, most = place, known(names)
    return best
