"""What the tables of a file hold, judged by the names of their columns."""

import os
import re
import shutil
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from pydantic import BaseModel

from parityflow.flows import remembered
from parityflow.flows.discovery.file_names import dhs_name, is_data, other_people
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.workers import Workers
from parityflow.readers import cache
from parityflow.readers.formats import archives, dictionaries, files
from parityflow.readers.formats.cells import HEADER_WITHIN, known_names
from parityflow.readers.formats.endings import DELIMITED, EXCEL, described_by
from parityflow.readers.formats.source import Messages
from parityflow.readers.identity import key
from parityflow.readers.layouts import recognition
from parityflow.readers.layouts.calendar_columns import with_gregorian_columns
from parityflow.readers.layouts.names import Names
from parityflow.readers.layouts.recognition import Holds
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout

_HUSBANDS_COLUMNS = "mv001|mv008|mv011|mv012"
_CSPRO = (".dcf", ".dic")


class Table(BaseModel, frozen=True):
    member: str = ""
    """Its name within the file, if it is not the whole."""
    layout: str | None = None
    holds: Holds | None = None
    births_of: tuple[str, ...] = ()
    """The layouts in which it could be the table of births."""
    people: str | None = None
    """Whose records it holds, if they are neither women's nor births."""
    is_for_cspro: bool = False
    error: str | None = None


class _Seen(BaseModel):
    files: dict[str, tuple[list[int], list[Table]]] = {}
    """By file: the stamps of it and of its dictionaries, and its tables."""


def tables_in(folder: Folder, labels: Collection[str], workers: Workers) -> dict[str, list[Table] | Exception]:
    """Of these files. One is opened only if it or a dictionary of its name has changed since the last refresh."""
    name = key("tables", str(folder.root.absolute()), folder.defaults.layout.written())
    before, now = remembered.recalled(name, _Seen) or _Seen(), {}
    found: dict[str, list[Table] | Exception] = {}
    beside = _descriptions(folder.files)
    with cache.scratch() as scratch:
        opener = _Opener(folder.defaults.layout, scratch)
        for label in labels:
            path, described = folder.files[label], beside.get(_stem(label), [])
            stamp = remembered.settled_stamp([path, *described])
            if stamp and label in before.files and before.files[label][0] == stamp:
                tables: list[Table] | Exception = before.files[label][1]
            else:
                tables = workers.attempt(label, opener.tables, path, described)
            if stamp and not isinstance(tables, Exception):
                now[label] = stamp, tables
            found[label] = tables
    if now != before.files:
        remembered.kept(name, _Seen(files=now))
    return found


def _descriptions(files: Mapping[str, Path]) -> dict[tuple[str, str], list[Path]]:
    found: dict[tuple[str, str], list[Path]] = {}
    for label, path in files.items():
        if label.lower().endswith((*dictionaries.DESCRIPTIONS, *_CSPRO, ".cpg")):
            found.setdefault(_stem(label), []).append(path)
    return found


def _stem(label: str) -> tuple[str, str]:
    """At least as coarse as the reader's rule for pairing data with a dictionary, and far quicker."""
    folder, _, name = label.casefold().rpartition("/")
    return folder, name.partition(".")[0].removesuffix("data").removesuffix("setup").rstrip("_ -")


@dataclass(frozen=True)
class _Opener:
    layout: Layout
    scratch: Path

    @cached_property
    def expected(self) -> set[str]:
        return recognition.expected_names(self.layout)

    @cached_property
    def presets(self) -> dict[str, Layout]:
        return {name: self.layout.over(preset) for name, preset in recognition.presets().items()}

    @cached_property
    def first_words(self) -> set[bytes] | None:
        """Of the expected names. None if one of them would have to be decoded to be found."""
        words = [re.match("[a-z0-9]+", name) for name in self.expected if name.isascii()]
        return {word[0].encode() for word in words if word} if all(words) and len(words) == len(self.expected) else None

    def tables(self, path: Path, described: Collection[Path]) -> list[Table]:
        dictionary = described_by(path)[0] if described else None
        if not dictionary and self._is_other_text(path):
            return [_by_name(Table(), path.name, [])]
        try:
            is_archive = path.suffix.lower() not in EXCEL and archives.is_zip(path)
            inside = archives.Unpacker(path, self.scratch).names(path) if is_archive else []
            if is_archive and not any(map(is_data, inside)):
                return []
            given = files.Described(dictionary.name, dictionary) if dictionary else None
            members = files.members(path, self.expected, self.layout.encoding, given, self.scratch)
            found = list(map(self._judged, members))
        except InputError as error:
            found, inside = [Table(error=str(error))], []
        finally:
            self._clear_scratch()
        others = [*inside, *(one.name for one in described)]
        return [_by_name(table, table.member or path.name, others) for table in found]

    def _is_other_text(self, path: Path) -> bool:
        """A folder can hold thousands of notes and tables, and looking for a header in earnest is slow."""
        if path.suffix.lower() not in (*DELIMITED, ".txt") or self.first_words is None:
            return False
        with path.open("rb") as file:
            start = b"".join(islice(file, HEADER_WITHIN))
        if not start.strip() or re.search(rb"[\0-\x08]", start):
            return False
        if not start.isascii():
            start = unicodedata.normalize("NFKC", start.decode(errors="replace")).encode()
        return self.first_words.isdisjoint(re.findall(rb"[a-z0-9]+", start.lower()))

    def _judged(self, member: files.Member) -> Table:
        try:
            source = member.source
            if not known_names(source.names, self.expected | set(_HUSBANDS_COLUMNS.split("|"))):
                return Table(member=member.name)
            names = Names(with_gregorian_columns(source, Messages(), self.layout).names)
            fit = recognition.fit(names, self.layout)
        except InputError as error:
            return Table(member=member.name, error=str(error))
        if names.has(_HUSBANDS_COLUMNS):
            return Table(member=member.name, people="couples" if fit else "men")
        could_be_births = not fit or fit.holds == Holds.MOTHERS
        births_of = filter(partial(self._has_births, names), self.presets) if could_be_births else ()
        return Table(member=member.name, layout=fit and fit.name, holds=fit and fit.holds, births_of=tuple(births_of))

    def _has_births(self, names: Names, preset: str) -> bool:
        return recognition.has_birth_rows(names, self.presets[preset])

    def _clear_scratch(self) -> None:
        """An archive can unpack to gigabytes."""
        if os.listdir(self.scratch):  # noqa: PTH208
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(mode=0o700, exist_ok=True)


def _by_name(table: Table, name: str, others: Collection[str]) -> Table:
    """`others` are the files of its archive, and the dictionaries beside it."""
    if people := other_people(name, table.layout or "mics"):
        return Table(member=table.member, people=people)
    if table.error and name.lower().endswith(".dat"):
        endings = {other.lower()[len(name) - 4 :] for other in others if other.lower().startswith(name.lower()[:-3])}
        by_name = (named := dhs_name(name)) and not named.format
        if (by_name or endings & set(_CSPRO)) and not endings & set(dictionaries.DESCRIPTIONS):
            return Table(member=table.member, is_for_cspro=True)
    return table
