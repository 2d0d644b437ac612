"""What the tables of a file hold, judged by the names of their columns."""

from functools import partial
from pathlib import Path

from pydantic import BaseModel

from parityflow.flows.discovery.file_names import is_data, other_people
from parityflow.flows.remembered import known_hash, remembered
from parityflow.readers import cache
from parityflow.readers.formats import archives, files
from parityflow.readers.formats.endings import EXCEL, described_by
from parityflow.readers.identity import key
from parityflow.readers.layouts import recognition
from parityflow.readers.layouts.calendar_columns import with_gregorian_columns
from parityflow.readers.layouts.names import Names
from parityflow.readers.layouts.recognition import Holds
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout

_HUSBANDS_COLUMNS = "mv001|mv008|mv011|mv012"


class Table(BaseModel, frozen=True):
    member: str = ""
    """Its name within the file, if it is not the whole."""
    layout: str | None = None
    holds: Holds | None = None
    births_of: tuple[str, ...] = ()
    """The layouts in which it could be the table of births."""
    people: str | None = None
    """Whose records it holds, if they are neither women's nor births."""
    error: str | None = None


class _Tables(BaseModel):
    tables: list[Table]


def tables_of(path: Path, layout: Layout) -> list[Table]:
    dictionary, _ = described_by(path)
    hashes = [known_hash(file) for file in (path, dictionary) if file]
    name = key("tables", hashes, [ending.lower() for ending in path.suffixes], layout.written())
    found = remembered(name, _Tables, lambda: _Tables(tables=_opened(path, dictionary, layout))).tables
    # The file's name is no part of what is remembered, since it may be renamed.
    return [
        Table(member=table.member, people=people)
        if (people := other_people(table.member or path.name, table.layout or "mics"))
        else table
        for table in found
    ]


def _opened(path: Path, dictionary: Path | None, layout: Layout) -> list[Table]:
    described = files.Described(dictionary.name, dictionary) if dictionary else None
    with cache.scratch() as scratch:
        try:
            is_archive = archives.is_zip(path) and path.suffix.lower() not in EXCEL
            if is_archive and not any(map(is_data, archives.Unpacker(path, scratch).names(path))):
                return []
            members = files.members(path, recognition.expected_names(layout), layout.encoding, described, scratch)
        except InputError as error:
            return [Table(error=str(error))]
        return [_judged(member.through(partial(with_gregorian_columns, written=layout)), layout) for member in members]


def _judged(member: files.Member, layout: Layout) -> Table:
    try:
        names = Names(member.source.names)
        fit = recognition.fit(names, layout)
    except InputError as error:
        return Table(member=member.name, error=str(error))
    if names.has(_HUSBANDS_COLUMNS):
        return Table(member=member.name, people="couples" if fit else "men")
    births_of = tuple(
        name
        for name, preset in recognition.presets().items()
        if (not fit or fit.holds == Holds.MOTHERS) and recognition.has_birth_rows(names, layout.over(preset))
    )
    return Table(member=member.name, layout=fit and fit.name, holds=fit and fit.holds, births_of=births_of)
