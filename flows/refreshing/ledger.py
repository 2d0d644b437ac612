"""What an output folder remembers of earlier refreshes: its catalogue, and a copy of each row beside its versions."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from parityflow.flows.discovery import place_names
from parityflow.flows.discovery.found import Found, Item
from parityflow.flows.discovery.place_names import Place
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.published import Content, Published, published
from parityflow.publish.catalog.rows import ENTRY, Row, as_published, entry_of, remembered_rows
from parityflow.publish.catalog.writing import FILES, write_catalog
from parityflow.publish.destination import replacing
from parityflow.publish.versions.lock import sole_writer


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the catalogue, with what it takes to know its survey again."""

    row: Row
    place: Place = field(default_factory=Place)
    """That of its women. The row has another if it is a place's second series."""
    files: tuple[str, ...] = ()
    table: str = ""
    signature: str = ""
    published: Published = field(default_factory=Published)

    @property
    def name(self) -> str:
        return self.row.name

    @property
    def is_live(self) -> bool:
        """Whether its results are in the stacked tables."""
        return bool(self.row.version) and self.row.status != "removed"

    def overlaps(self, item: Item) -> bool:
        return bool(item.facts and item.facts.overlaps(self.row.first_interview, self.row.last_interview))

    def has_content_of(self, item: Item) -> bool:
        """Whether its results were made from this very table, wherever its file then lay."""
        if not item.facts or self.row.women != item.facts.women:
            return False
        source, layout = item.job.inputs.hashes["source"], item.job.layout
        return self.published.was_made_from(
            Content(source, item.facts.fieldwork, layout.member, str(layout.survey or ""))
        )

    def holds(self, survey: "Entry") -> bool:
        """By this series' latest version. A pool that was written by hand may call its members by other names."""
        if any(one.label == survey.name for one in self.published.rounds):
            return True
        return any(self.published.was_made_from(one.content) for one in survey.published.rounds)


@dataclass(frozen=True, eq=False)
class Refreshed:
    """How one survey or series has fared."""

    entry: Entry
    outcome: Outcome
    item: Item | None = None
    """If it could be planned."""

    @property
    def has_failed(self) -> bool:
        return self.outcome.state == "failed"


@dataclass(frozen=True)
class Ledger:
    """Several folders can share an output folder. Each answers for its own rows."""

    out: Path
    folder: str
    """The one that is refreshed, as seen from `out`."""
    entries: tuple[Entry, ...]
    """Its own that have results."""
    others: tuple[Row, ...]
    has_rows: bool

    def entry(self, name: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.name.casefold() == name.casefold()), None)

    def is_for(self, out: Path) -> bool:
        return out == self.out or out.resolve() == self.out.resolve()


def ledgers_of(folder: Folder, found: Found) -> list[Ledger]:
    """A survey file can name an output folder of its own. That of the whole folder comes first."""
    outs = [folder.out, *(item.out for item in found.items), *(one.out for one in found.unused if one.out)]
    distinct = {out.resolve(): out for out in dict.fromkeys(outs)}
    return [ledger_at(out, folder) for out in distinct.values()]


def ledger_at(out: Path, folder: Folder) -> Ledger:
    try:
        seen_from_out = Path(os.path.relpath(folder.root.resolve(), out.resolve())).as_posix()
    except ValueError:
        # On Windows no path leads from one drive to another.
        seen_from_out = folder.root.resolve().as_posix()
    rows = remembered_rows(out)
    # A folder that is gone has moved here, if one of its files is here.
    gone = {name for name in {row.folder for row in rows} - {seen_from_out} if not os.path.isdir(out / name)}  # noqa: PTH112
    moved = {
        row.folder for row in rows if row.folder in gone and row.source and os.path.lexists(folder.root / row.source)
    }
    own = [row for row in rows if row.folder in (seen_from_out, *moved)]
    entries = tuple(_entry(row, out) for row in own if row.version)
    return Ledger(out, seen_from_out, entries, tuple(row for row in rows if row not in own), bool(own))


def _entry(row: Row, out: Path) -> Entry:
    """Release 0.5.0 kept the row alone, and took a subfolder's whole name for the country."""
    place = place_names.stated(row.place) if row.country else Place()
    source = row.source or ""
    entry = Entry(row, place, (source,) if source else (), source, "", published(out / row.name / str(row.version)))
    with suppress(KeyError, TypeError):
        kept = entry_of(out / row.name)
        if kept["row"]["version"] == row.version:
            known = {"files": tuple(kept["files"]), "table": kept["table"], "signature": kept["signature"]}
            return replace(entry, place=Place(**kept["place"]), **known)
    return entry


def write(ledger: Ledger, entries: Sequence[Entry]) -> None:
    """The entries go first, so that a catalogue never lists what could not be rebuilt."""
    out, names = ledger.out, {entry.name.casefold() for entry in entries}
    ours = {ledger.folder, *(entry.row.folder for entry in ledger.entries)}
    with sole_writer(out):
        # Read again, since another folder may have been refreshed meanwhile.
        others = [row for row in remembered_rows(out) if row.folder not in ours and row.name.casefold() not in names]
        own = [replace(one, row=as_published(replace(one.row, folder=ledger.folder), out)) for one in entries]
        for entry in (entry for entry in own if entry.row.version):
            _keep(entry, out)
        _clear_blank_files(out)
        rows = [*(entry.row for entry in own), *(as_published(row, out) for row in others)]
        write_catalog(out, [row for row in rows if row.version or row.status == "failed"])


def _keep(entry: Entry, out: Path) -> None:
    known = {"files": list(entry.files), "table": entry.table, "signature": entry.signature}
    kept = {"row": asdict(entry.row), "place": asdict(entry.place), **known}
    if kept != entry_of(out / entry.name):
        with replacing(out / entry.name / ENTRY) as draft:
            draft.write_text(f"{json.dumps(kept, indent=2)}\n", encoding="utf-8")


def _clear_blank_files(out: Path) -> None:
    """A full disk or a power cut leaves a file empty, or full of zeros. That is nobody's work."""
    for path in (out / name for name in FILES if name.endswith(".html")):
        if path.is_file() and not path.read_bytes().strip(b"\0 \t\r\n"):
            path.unlink()
