"""What must be known of a workbook before its cells are loaded: which are merged, and which lie far from the rest.

The workbook library lays a sheet out as one rectangle. If that does not fit in memory it ends the whole process,
with no exception to catch, and one cell at XFD1048576 is enough.
"""

import io
import re
import subprocess
import sys
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from parityflow.schemas.errors import InputError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")
_WHOLE_CELL = re.compile(_FILLED_CELL.pattern + rb".*?</(?:\w+:)?c>", re.DOTALL)
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})""")
# The library takes 32 bytes for each cell of the rectangle.
_SMALL_AREA, _LARGE_AREA = 2_000_000, 20_000_000
_SPARSE = 50
_FAR_ROWS, _FAR_COLUMNS, _MOST_STRAYS = 1000, 50, 20
_DELETE = "Delete the rows and columns beyond the table, or save the sheet as CSV."
_LOAD_ALL = """import sys, fastexcel
book = fastexcel.read_excel(open(sys.argv[1], "rb").read())
for name in book.sheet_names: book.load_sheet(name, n_rows=1)"""


class Merge(NamedTuple):
    """Cells merged down a column. All three count from 0."""

    column: int
    first_row: int
    last_row: int


@dataclass
class Shape:
    merges: list[Merge] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    """The addresses of far cells that were taken out."""
    problem: str | None = None
    """Why the sheet must not be loaded."""


def made_safe(path: Path) -> tuple[bytes, dict[str, Shape]]:
    """The workbook without its stray cells, and the shape of each sheet that can be looked into."""
    content = path.read_bytes()
    try:
        with zipfile.ZipFile(path) as book:
            shapes, trimmed = {}, {}
            for name, part in _sheet_parts(book).items():
                shapes[name], without_strays = _shape(book.read(part))
                if without_strays:
                    trimmed[part] = without_strays
            return _rewritten(book, trimmed) if trimmed else content, shapes
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError):
        _try_in_another_process(path)
        return content, {}


def _try_in_another_process(path: Path) -> None:
    """For .xls, .xlsb and .ods. Exit code 1 is an ordinary exception, which the real reading will report."""
    trial = subprocess.run([sys.executable, "-P", "-c", _LOAD_ALL, str(path)], capture_output=True, check=False)
    if trial.returncode not in (0, 1):
        raise InputError(f"a sheet is too large for memory, as it is when one cell lies far from the rest. {_DELETE}")


def _sheet_parts(book: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: str(PurePosixPath("/xl", link.attrib["Target"]))[1:] for link in links}
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        sheet.attrib["name"]: targets[link] for sheet in sheets for key, link in sheet.items() if key.endswith("}id")
    }


def _shape(xml: bytes) -> tuple[Shape, bytes | None]:
    merges = [Merge(_column(letters), int(first) - 1, int(last) - 1) for letters, first, last in _MERGE.findall(xml)]
    shape = Shape([merge for merge in merges if merge.last_row > merge.first_row])
    by_letters: Counter[bytes] = Counter()
    by_digits: Counter[bytes] = Counter()
    for cell in _FILLED_CELL.finditer(xml):
        by_letters[cell[1]] += 1
        by_digits[cell[2]] += 1
    columns = {_column(letters): cells for letters, cells in by_letters.items()}
    rows = {int(digits): cells for digits, cells in by_digits.items()}
    needed = _SPARSE * by_digits.total()
    if not rows or max(rows) * (max(columns) + 1) <= max(_SMALL_AREA, needed):
        return shape, None
    last_row, last_column = _before_strays(rows, _FAR_ROWS), _before_strays(columns, _FAR_COLUMNS)
    if last_row * (last_column + 1) > max(_LARGE_AREA, needed):
        shape.problem = f"it has cells far from its table, as far as row {max(rows):,}. {_DELETE}"
        return shape, None

    def unless_stray(cell: re.Match[bytes]) -> bytes:
        if int(cell[2]) <= last_row and _column(cell[1]) <= last_column:
            return cell[0]
        shape.strays.append((cell[1] + cell[2]).decode())
        return b""

    return shape, _WHOLE_CELL.sub(unless_stray, xml)


def _before_strays(cells_at: dict[int, int], far: int) -> int:
    """The last row or column before a wide gap that only a few cells lie beyond."""
    places, beyond = sorted(cells_at), sum(cells_at.values())
    for place, following in pairwise(places):
        beyond -= cells_at[place]
        if following - place > far and beyond <= _MOST_STRAYS:
            return place
    return places[-1]


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0) - 1


def _rewritten(book: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as out:
        for name in dict.fromkeys(book.namelist()):
            out.writestr(name, parts.get(name) or book.read(name))
    return copy.getvalue()
