"""The records of a Stata file, read a block at a time with NumPy. Names and labels are left to pyreadstat.

Records have one width, so a column is a stride through the block. Whatever is unusual is left to pyreadstat too: files
from before Stata 8, long strings, and bytes that Stata itself would not write.
"""

import re
import shutil
import struct
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from parityflow.readers.cache import new_file
from parityflow.schemas.errors import InputError

_WITH_ALIASES = {120: b"118", 121: b"119"}
_OLD_TYPES = {251: "i1", 252: "i2", 253: "i4", 254: "f4", 255: "f8"}
_NEW_TYPES = {65530: "i1", 65529: "i2", 65528: "i4", 65527: "f4", 65526: "f8", 32768: "V8"}
# The codes of . and of .a to .z, which are the highest values of each type.
_STEPS = np.arange(27)
_MISSING = {
    "i1": 101 + _STEPS,
    "i2": 32741 + _STEPS,
    "i4": 2147483621 + _STEPS,
    "f4": 2.0**127 * (1 + _STEPS / 4096),
    "f8": 2.0**1023 * (1 + _STEPS / 4096),
}
_BLOCK_BYTES, _FEWEST_ROWS, _MOST_BYTES = 1 << 20, 1024, 1 << 26


class Cells(NamedTuple):
    values: pl.Series
    """Null wherever a value is missing."""
    tags: pl.Series | None = None
    """The letter of each missing value from .a to .z, if the column has any."""


@dataclass(frozen=True)
class Records:
    path: Path
    start: int
    count: int
    types: list[np.dtype[Any]]

    def read(self, positions: Collection[int], decode: Callable[[bytes], str] | None) -> dict[int, Cells]:
        """Those of the columns that can be read here. Without `decode`, text can only if it is ASCII."""
        arrays = self._arrays([position for position in positions if self.types[position].kind != "V"])
        found = {}
        while arrays:
            position, array = arrays.popitem()
            found[position] = _text(array, decode) if array.dtype.kind == "S" else _numbers(array)
        return {position: cells for position, cells in found.items() if cells is not None}

    def _arrays(self, positions: list[int]) -> dict[int, NDArray[Any]]:
        *offsets, width = accumulate((dtype.itemsize for dtype in self.types), initial=0)
        # A block should stay in the processor's cache, yet have enough rows to be worth a call for each column.
        rows = max(_BLOCK_BYTES // width, min(_FEWEST_ROWS, _MOST_BYTES // width), 1)
        block = np.empty(rows * width, np.uint8)
        strided: dict[int, NDArray[Any]] = {
            p: np.ndarray(rows, self.types[p], block, offsets[p], (width,)) for p in positions
        }
        arrays = {p: np.empty(self.count, self.types[p].newbyteorder("=")) for p in positions}
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.count, rows):
                size = min(rows, self.count - first)
                if file.readinto(block[: size * width].data) < size * width:
                    return {}
                for position, array in arrays.items():
                    array[first : first + size] = strided[position][:size]
        return arrays


def readable(path: Path, scratch: Path) -> Path:
    """The file or, for Stata 18's formats, a copy that claims the earlier format whose layout they share."""
    with path.open("rb") as file:
        head = file.read(1024)
        if head[:1] in (b"\x66", b"\x67") and head[1:3] in (b"\0\1", b"\1\1", b"\2\1"):
            raise InputError(f"it has Stata's early format {head[0]}, which cannot be read. Save it again from Stata.")
        if not (found := re.match(rb"<stata_dta><header><release>(1[2-9]\d)<", head)):
            return path
        if (release := int(found[1])) not in _WITH_ALIASES:
            raise InputError(f"it has Stata's format {release}, which cannot be read. Save it with `saveold`.")
        copy = new_file(scratch)
        with copy.open("wb") as out:
            out.write(head[:28] + _WITH_ALIASES[release] + head[31:])
            shutil.copyfileobj(file, out)
    if records(copy) is None:
        raise InputError(
            f"it has Stata's format {release}, and is cut short or has alias variables, whose values are in another "
            "file. In Stata, run `frunalias` and save it again."
        )
    return copy


def records(path: Path) -> Records | None:
    """Where the records stand, by Stata's description of the .dta format, or None for a file of another kind."""
    with path.open("rb") as file:
        head = file.read(1024)
        try:
            start, count, types = _tagged(file, head) if head.startswith(b"<stata_dta>") else _old(file, head)
        except (ValueError, KeyError, OverflowError, OSError, struct.error):
            return None
    width = sum(dtype.itemsize for dtype in types)
    is_whole = width and count and start + count * width <= path.stat().st_size
    return Records(path, start, count, types) if is_whole else None


def _unpacked(file: BinaryIO, at: int, form: str) -> tuple[Any, ...]:
    file.seek(at)
    return struct.unpack(form, file.read(struct.calcsize(form)))


def _tagged(file: BinaryIO, head: bytes) -> tuple[int, int, list[np.dtype[Any]]]:
    """Stata 13 and later."""
    release, order = int(head[28:31]), {b"LSF": "<", b"MSF": ">"}[head[52:55]]
    sizes = {117: "H7xI", 118: "H7xQ", 119: "I7xQ"}[release]
    columns, count = struct.unpack_from(order + sizes, head, 70)
    places = struct.unpack_from(f"{order}14Q", head, head.index(b"</header><map>") + 14)
    types_tag, *codes = _unpacked(file, places[2], f"{order}16s{columns}H")
    if (types_tag, *_unpacked(file, places[9], "6s")) != (b"<variable_types>", b"<data>"):
        raise ValueError("the map is wrong")
    types = [np.dtype(f"S{code}" if 0 < code <= 2045 else order + _NEW_TYPES[code]) for code in codes]
    return places[9] + 6, count, types


def _old(file: BinaryIO, head: bytes) -> tuple[int, int, list[np.dtype[Any]]]:
    """Stata 8 to 12."""
    release, mark = struct.unpack_from("BB", head)
    order, format_bytes = {1: ">", 2: "<"}[mark], {113: 12, 114: 49, 115: 49}[release]
    columns, count = struct.unpack_from(f"{order}HI", head, 4)
    codes = _unpacked(file, 109, f"{columns}B")
    # Each column has a type, a name, a place in the sort order, a format, a set of labels and a label.
    start, kind = 109 + columns * (1 + 33 + 2 + format_bytes + 33 + 81) + 2, 1
    while kind:
        kind, length = _unpacked(file, start, f"{order}BI")
        start += 5 + length
    types = [np.dtype(f"S{code}" if 0 < code <= 244 else order + _OLD_TYPES[code]) for code in codes]
    return start, count, types


def _numbers(array: NDArray[Any]) -> Cells | None:
    codes = _MISSING[array.dtype.str[1:]].astype(array.dtype)
    highest, values = array.max(), pl.Series(array)
    if array.dtype.kind == "f":
        values = values.cast(pl.Float64)
    if highest < codes[0]:
        return Cells(values)
    cell = pl.first()
    present = values.to_frame().select(pl.when(cell < codes[0].item()).then(cell)).to_series()
    if highest == codes[0]:
        return Cells(present)
    if not np.isin(array[~(array < codes[0])], codes).all():
        return None
    letters = pl.Series([None, *"abcdefghijklmnopqrstuvwxyz"])
    return Cells(present, letters.gather(np.searchsorted(codes, array)))


def _text(array: NDArray[Any], decode: Callable[[bytes], str] | None) -> Cells | None:
    """A string ends at its first zero byte, which anything may follow."""
    chars = array.view(np.uint8).reshape(len(array), -1)
    zero = chars == 0
    if (zero[:, :-1] > zero[:, 1:]).any():
        chars[np.logical_or.accumulate(zero, axis=1)] = 0
    raw = pl.Series(array, dtype=pl.Binary)
    if chars.max() < 128:
        return Cells(raw.cast(pl.String).str.strip_chars_end("\0"))
    if decode is None:
        return None
    decoded = {value: decode(value.rstrip(b"\0")) for value in raw.unique()}
    return Cells(raw.replace_strict(decoded, return_dtype=pl.String))
