"""Opening a download with the reader for its format. One download can hold several tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from pathlib import Path, PurePath
from typing import NamedTuple

from parityflow.readers.formats import archives, dictionaries
from parityflow.readers.formats.cells import known_names
from parityflow.readers.formats.delimited import open_delimited
from parityflow.readers.formats.encodings import whole_text
from parityflow.readers.formats.endings import (
    COMPRESSED,
    DBASE,
    DELIMITED,
    EXCEL,
    FIXED,
    FORMATS,
    PARQUET,
    R_DATA,
    described_by,
)
from parityflow.readers.formats.fixed_width import open_fixed_width
from parityflow.readers.formats.labelled import LABELLED, open_labelled
from parityflow.readers.formats.parquet import open_parquet
from parityflow.readers.formats.source import DataFile, Messages
from parityflow.schemas.errors import InputError, about

_DEEPEST = 3


class Described(NamedTuple):
    """A dictionary, with the name that users know it by, and any program that adds value labels to it."""

    name: str
    path: Path
    labels: Path | None = None


@dataclass
class Member:
    """One table of a download: a file of an archive, a sheet of a workbook or a data frame."""

    within: tuple[str, ...]
    """Its name at each level inside the download. Empty if it is the whole download."""
    _open: Callable[[], DataFile]
    messages: Messages = field(default_factory=Messages)

    @property
    def name(self) -> str:
        return "/".join(self.within)

    @cached_property
    def source(self) -> DataFile:
        with about(self.name):
            return self._open()

    def through(self, change: Callable[[DataFile, Messages], DataFile]) -> "Member":
        return Member(self.within, lambda: change(self._open(), self.messages), self.messages)


def members(
    path: Path, expected: set[str], encoding: str | None, dictionary: Described | None, scratch: Path
) -> list[Member]:
    """`expected` holds column names that would mark the header of a text file or a sheet."""
    opener = _Opener(expected, encoding, scratch, archives.Unpacker(path, scratch))
    return list(opener.members(path, path.name, (), dictionary, 0))


def open_source(path: Path, expected: set[str], encoding: str | None, scratch: Path, messages: Messages) -> DataFile:
    """The table of a download that has most of the expected names."""
    beside, _ = described_by(path)
    found = members(path, expected, encoding, Described(beside.name, beside) if beside else None, scratch)
    scores = [known_names(member.source.names, expected) for member in found]
    best = [member for member, score in zip(found, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and max(scores):
        raise InputError(f"it holds several such tables: {listed(best)}. Save the one you want as a file of its own.")
    messages.extend(best[0].messages)
    return best[0].source


def listed(found: Sequence[Member]) -> str:
    return ", ".join(member.name for member in found[:10]) + (", ..." if len(found) > 10 else "")


@dataclass(frozen=True)
class _Opener:
    expected: set[str]
    encoding: str | None
    scratch: Path
    unpacker: archives.Unpacker

    def members(
        self, path: Path, name: str, within: tuple[str, ...], dictionary: Described | None, depth: int
    ) -> Iterator[Member]:
        """`name` says what format the file at `path` has."""
        if path.stat().st_size == 0:
            raise InputError("the file is empty. Download or save it again.")
        if depth > _DEEPEST:
            raise InputError("it holds archives within archives. Unpack it and name the data file.")
        # A browser may unpack a download and leave its ending.
        while PurePath(name).suffix.lower() in COMPRESSED:
            name = PurePath(name).stem
        suffix = PurePath(name).suffix.lower()
        if archives.is_compressed(path):
            yield from self.members(self.unpacker.decompressed(path), name, within, dictionary, depth + 1)
            return
        inside = self.unpacker.names(path) if archives.is_zip(path) or suffix == ".zip" else None
        is_workbook = inside is not None and (suffix in EXCEL or "[Content_Types].xml" in inside)
        if is_workbook or archives.starts_with(path, b"\xd0\xcf\x11\xe0") or suffix == ".xlsx":
            from parityflow.readers.formats.excel import sheets

            for sheet, opener in sheets(path, self.expected).items():
                messages = Messages()
                yield Member((*within, sheet), partial(opener, messages), messages)
        elif inside is not None:
            yield from self._in_zip(path, inside, within, dictionary, depth)
        elif suffix in R_DATA:
            from parityflow.readers.formats.r_data import data_frames

            yield from _named(within, data_frames(path, self.encoding))
        else:
            messages = Messages()
            yield Member(within, partial(self._open, path, suffix, dictionary, messages), messages)

    def _in_zip(
        self, path: Path, names: list[str], within: tuple[str, ...], dictionary: Described | None, depth: int
    ) -> Iterator[Member]:
        data = [name for name in names if name.lower().endswith((*FORMATS, *COMPRESSED, ".zip"))]
        if not data:
            raise InputError(f"the archive holds no data file. The endings that are read are {' '.join(FORMATS)}.")
        extracted = cache(partial(self.unpacker.extracted, path))
        for name in data:
            own, labels = dictionaries.belonging_to(name, names, extracted)
            beside = Described(own, extracted(own), extracted(labels) if labels else None) if own else None
            copy = extracted(name)
            try:
                yield from list(self.members(copy, name, (*within, name), dictionary or beside, depth + 1))
            except InputError as error:
                # A damaged read-me must not stop the run, so the error waits until this member is wanted.
                yield Member((*within, name), partial(_raise, error))

    def _open(self, path: Path, suffix: str, dictionary: Described | None, messages: Messages) -> DataFile:
        if suffix in PARQUET:
            return open_parquet(path)
        if suffix in LABELLED:
            return open_labelled(path, suffix, self.encoding, self.scratch, messages)
        if suffix in DBASE:
            from parityflow.readers.formats.dbase import open_dbase

            page = whole_text(dictionary.path) if dictionary and dictionary.name.lower().endswith(".cpg") else ""
            return open_dbase(path, self.encoding, page, self.scratch, messages)
        if suffix in dictionaries.DESCRIPTIONS:
            raise InputError("this is a dictionary. Name the data file that it describes.")
        if dictionary and suffix not in DELIMITED:
            with about(f"its dictionary {dictionary.name}"):
                fields = dictionaries.read(dictionary.path, dictionary.labels, self.encoding, messages)
            return open_fixed_width(path, fields, self.encoding, self.scratch, messages)
        # Many programs export text under the ending .xls.
        if suffix not in (*DELIMITED, *FIXED, ".xls"):
            raise InputError(
                f"cannot read a '{suffix}' file. The endings that are read are {' '.join(FORMATS)}, "
                "also inside .zip or .gz. For fixed-width data, give --dictionary."
            )
        source = open_delimited(path, self.expected, self.encoding, self.scratch, messages)
        if not source.names and suffix in FIXED and suffix != ".txt":
            raise InputError(
                "it has no header that names known columns. If it is fixed width, put its .dct, .xml, .do or .sps "
                "file beside it or name that with --dictionary (--births-dictionary for a file of births)."
            )
        return source


def _named(within: tuple[str, ...], tables: dict[str, Callable[[], DataFile]]) -> Iterator[Member]:
    return (Member((*within, name) if name else within, opener) for name, opener in tables.items())


def _raise(error: InputError) -> DataFile:
    raise error
