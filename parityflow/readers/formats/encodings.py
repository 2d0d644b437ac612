"""The encoding of a text file."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution, fault

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_STRAY_BYTES = "parityflow-stray-bytes"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def open_text(path: Path, encoding: str, newline: str | None = None) -> TextIO:
    """For the encoding that `text_encoding` gave, which allows for a few stray bytes."""
    return path.open(encoding=encoding, errors=_STRAY_BYTES, newline=newline)


def whole_text(path: Path) -> str:
    """A small file that must open whatever its encoding."""
    try:
        encoding = text_encoding(path, None, Messages())
    except InputError:
        encoding = "latin1"
    with open_text(path, encoding) as file:
        return file.read()


def text_encoding(path: Path, stated: str | None, messages: Messages) -> str:
    """What the file's byte-order mark says, else the stated encoding, else UTF-8, else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), stated)
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if _decodes(path, known or "utf-8"):
        return known or "utf-8"
    if codecs.lookup(known or "utf-8").name.startswith("utf-8") and (lines := _lines_with_stray_bytes(path)):
        more = f" and {len(lines) - 1:,} more" if lines[1:] else ""
        messages.warn(
            fault,
            "stray_bytes",
            f"The file is UTF-8 but for line {lines[0]:,}{more}, where stray bytes were read as Windows-1252. "
            "If a group's label looks wrong, type it again there.",
        )
        return known or "utf-8"
    if known is None and _decodes(path, "cp1252"):
        messages.warn(
            caution,
            "encoding_guessed",
            "The file is not UTF-8 and was read as Windows-1252. If group labels look wrong, "
            'name its encoding in a survey file, such as encoding = "cp1251".',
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


def _lines_with_stray_bytes(path: Path) -> list[int]:
    """Empty unless most lines beyond ASCII are good UTF-8, which text in another encoding hardly ever is."""
    good, bad = 0, []
    with path.open(encoding="utf-8", errors="surrogateescape") as file:
        for number, line in enumerate(file, start=1):
            if line.isascii():
                continue
            if re.search("[\udc80-\udcff]", line):
                bad.append(number)
            else:
                good += 1
    return bad if good >= len(bad) else []
