"""The encoding of a text file."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass, field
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


def code_page(declared: str) -> str | None:
    """Python's name for an encoding as a .cpg file or an SPSS file spells it.

    >>> code_page("ANSI 1251"), code_page("88595"), code_page("65001"), code_page("System")
    ('cp1251', 'iso8859-5', 'utf-8', None)
    """
    name = re.sub(r"^(ansi|oem|windows|ibm)[ _-]*(?=\d)", "", declared.strip().lower())
    name = re.sub(r"^(?:iso[ _-]?)?8859[ _-]?(\d+)$", r"iso8859-\1", name)
    try:
        found = codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
        b"a ".decode(found)
    except (LookupError, ValueError):
        return None
    return found


@dataclass
class Decoder:
    """Decodes a file's texts one by one, so that a bad byte in one leaves the others whole."""

    declared: str | None
    guessed: list[str] = field(default_factory=list)
    """The texts that fit neither the declared encoding nor UTF-8, and were read as Windows-1252."""
    damaged: int = 0

    def text(self, raw: bytes) -> str:
        # Programs declare Windows-1252 whatever they hold, and text in it is hardly ever good UTF-8.
        own = [] if self.declared in (None, "cp1252", "iso8859-1", "ascii") else [str(self.declared)]
        for encoding in [*own, "utf-8", *filter(None, [self.declared])]:
            with suppress(UnicodeError):
                return raw.decode(encoding)
        # A label that was cut to length can end inside a character.
        with suppress(UnicodeError):
            start = codecs.getincrementaldecoder(own[0] if own else "utf-8")().decode(raw)
            if not start.isascii():
                return start
        if own and (own != ["utf-8"] or not raw.decode("utf-8", "ignore").isascii()):
            self.damaged += 1
            return raw.decode(own[0], "replace")
        self.guessed.append(raw.decode("cp1252", "replace"))
        return self.guessed[-1]

    def report(self, messages: Messages, fix: str) -> None:
        if self.damaged:
            said = f"{self.damaged:,} label(s) or text(s) have bytes that are not {self.declared}."
            messages.warn(fault, "stray_bytes", f"{said} If a group's label looks wrong, {fix}.")
        # Western words have an accent here and there. Other alphabets come out as nothing else.
        if any(re.search(r"[^\0-\x7f]{3}", text) for text in self.guessed):
            said = "Some labels are not UTF-8, and look garbled as Windows-1252, which they were read as."
            messages.warn(caution, "encoding_guessed", f"{said} To mend them, {fix}.")


NAME_IT = 'name the encoding in a survey file, such as encoding = "cp1251"'


def open_text(path: Path, encoding: str, newline: str | None = None) -> TextIO:
    """For the encoding that `text_encoding` gave, which allows for a few stray bytes."""
    return path.open(encoding=encoding, errors=_STRAY_BYTES, newline=newline)


def labels_text(path: Path, stated: str | None, messages: Messages) -> str:
    """The text of a dictionary, line by line in UTF-8 or else in the stated encoding."""
    raw = path.read_bytes()
    if b"\0" in raw:
        return whole_text(path)
    decoder = Decoder(None)

    def decoded(line: bytes) -> str:
        with suppress(UnicodeError):
            return line.decode("utf-8")
        return line.decode(stated, "replace") if stated else decoder.text(line)

    text = "\n".join(map(decoded, raw.removeprefix(codecs.BOM_UTF8).splitlines()))
    decoder.report(messages, NAME_IT)
    return text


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
