"""The encoding of a text file."""

import codecs
from pathlib import Path

from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def text_encoding(path: Path, stated: str | None, messages: Messages) -> str:
    """What the file's byte-order mark says, else the stated encoding, else UTF-8, else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), stated)
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if _decodes(path, known or "utf-8"):
        return known or "utf-8"
    if known is None and _decodes(path, "cp1252"):
        messages.warnings.append(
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
