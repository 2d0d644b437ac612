"""One output folder's catalogue, as a refresh finds it and as it leaves it."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.file_names import dhs_name
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.item import Item
from parityflow.flows.refreshing.naming import unused_name
from parityflow.publish.catalog.rows import Row, as_published, read_rows
from parityflow.publish.catalog.writing import write_catalog
from parityflow.publish.versions.lock import sole_writer
from parityflow.schemas.errors import InputError


class Ledger:
    """Several folders can share an output folder. Each answers for its own rows."""

    def __init__(self, out: Path, folder: Folder) -> None:
        self.out, self._folder = out, folder
        try:
            self._place = Path(os.path.relpath(folder.root.resolve(), out.resolve())).as_posix()
        except ValueError:
            # On Windows no path leads from one drive to another.
            self._place = folder.root.resolve().as_posix()
        self.before, others = self._read()
        self.taken = {row.name for row in others}

    def _read(self) -> tuple[list[Row], list[Row]]:
        """Our rows, and those of other folders. A folder that is gone was ours, if we hold one of its files."""
        rows: list[Row] = []
        # A damaged catalogue is made again.
        with suppress(InputError):
            rows = read_rows(self.out)
        shared = {row.folder for row in rows if row.source and (self._folder.root / row.source).exists()}
        ours = {self._place, *(folder for folder in shared if not (self.out / folder).resolve().is_dir())}
        apart = [row for row in rows if row.folder not in ours]
        return [row for row in rows if row not in apart], apart

    def standing_in(self, found: Sequence[Item], failed: Collection[str | None]) -> dict[Item, Outcome]:
        """While a survey's file is half copied, an earlier release beside it must not take its place."""
        sources = {row.name: row.source for row in self.before if row.version and row.status != "removed"}
        return {
            item: Outcome(item.label, "skipped", reason=f"the same survey as {source}, which failed", files=item.files)
            for item in found
            if (source := sources.get(item.name)) and source in failed and source != item.source
        }

    def identified(self, failed: Sequence[Item], others: Sequence[Item]) -> Iterator[Item]:
        """Each failure as the surveys that its files used to give or, if there were none, under its file's name."""
        used = {name.casefold() for name in [*self.taken, *(item.name for item in others)]}
        listed = {row.name.casefold() for row in self.before if row.version}
        for item in failed:
            rows = [row for row in self.before if row.version and row.name.casefold() not in used and _was(item, row)]
            for row in rows:
                used.add(row.name.casefold())
                yield replace(item, out=self.out, name=row.name, kind=row.kind, country=row.country)
            if not rows and item.out == self.out:
                name = unused_name(item.name or Path(item.label).name, used if item.name else used | listed)
                used.add(name.casefold())
                named = dhs_name(item.label)
                by_name = countries.of_dhs_code(named.country) if named else None
                yield replace(item, name=name, country=item.country or by_name)

    def removed(self, items: Sequence[Item]) -> list[Row]:
        """The rows that no file gives any longer."""
        present = {item.name.casefold() for item in items}
        gone = [row for row in self.before if row.name.casefold() not in present and row.version]
        return [replace(row, status="removed", reason=self._why_removed(row), series=None) for row in gone]

    def _why_removed(self, row: Row) -> str:
        if not row.source:
            return "the folder no longer gives the country a series of several surveys"
        if not (self._folder.root / row.source).exists():
            return f"{row.source} is no longer in the folder"
        if not self._folder.searched and not row.source.lower().endswith(".toml"):
            return "the folder has survey files, and so is searched only with --discover"
        return f"{row.source} no longer gives a survey of this name"

    def write(self, items: Sequence[Item]) -> None:
        before = {row.name: row for row in self.before}
        rows = [self._row(item, item.outcome, before.get(item.name)) for item in items if item.outcome]
        with sole_writer(self.out):
            names = {row.name.casefold() for row in rows}
            others = [row for row in self._read()[1] if row.name.casefold() not in names]
            rows = [as_published(row, self.out) for row in [*rows, *self.removed(items), *others]]
            write_catalog(self.out, [row for row in rows if row.version or row.status == "failed"])

    def _row(self, item: Item, outcome: Outcome, before: Row | None) -> Row:
        return Row(
            item.name,
            item.kind,
            item.country or (before.country if before and item.has_failed else None),
            source=item.source,
            series=item.series,
            status="failed" if item.has_failed else "current",
            reason=outcome.reason or None,
            folder=self._place,
        )


def _was(item: Item, row: Row) -> bool:
    """Whether a file that fails is the one that made this row, or a subfolder that held it, or its re-issue."""
    if item.name:
        return item.name == row.name
    if not (item.source and row.source):
        return False
    ours, theirs = dhs_name(item.source), dhs_name(row.source)
    re_issue = ours and theirs and (ours.survey, ours.kind) == (theirs.survey, theirs.kind)
    within = item.source.endswith("/") and row.source.startswith(item.source)
    return row.status != "removed" and bool(item.source == row.source or within or re_issue)
