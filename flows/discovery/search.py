"""From a folder's files to its surveys, with a reason for every file that is not used."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.discovery.file_names import dhs_name, is_data, other_people
from parityflow.flows.discovery.pairing import Source, sources
from parityflow.flows.discovery.releases import newest
from parityflow.flows.discovery.tables import Table, tables_of
from parityflow.flows.job import plan
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.item import Item
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.remembered import known_hash
from parityflow.readers.formats.dictionaries import DESCRIPTIONS
from parityflow.schemas.errors import InputError

_UNFINISHED = (".crdownload", ".part", ".partial", ".download", ".filepart")


def search(folder: Folder, written: Sequence[Item], workers: Workers) -> tuple[list[Item], list[Outcome]]:
    """The surveys that no survey file describes, as yet unnamed, and the outcome of every file that none uses."""
    taken = {file for item in written for file in item.files}
    files = [path for path in folder.other_files if folder.label(path) not in taken]
    unused = {folder.label(path): Outcome(folder.label(path), "skipped", reason=_by_name(path)) for path in files}
    tables = {}
    for path in (path for path in files if is_data(path.name) and not other_people(path.name)):
        label = folder.label(path)
        found = workers.attempt(label, partial(tables_of, path, folder.defaults.layout))
        tables[path] = [] if isinstance(found, Exception) else found
        unused[label] = failure(label, found) if isinstance(found, Exception) else _if_unused(label, found)

    items = [item for source in sources(tables) for item in _examined(source, folder, workers)]
    used, others = newest([item for item in items if not item.outcome], written)
    used += [item for item in items if item.outcome]
    in_use = {file for item in used for file in item.files}
    for item, reason in others:
        spare = [file for file in item.files if file not in in_use] if item.source not in in_use else [item.label]
        unused |= {file: Outcome(file, "skipped", reason=reason) for file in spare}
    return used, [outcome for label, outcome in unused.items() if label not in in_use]


def _by_name(path: Path) -> str:
    if path.suffix.lower() in _UNFINISHED:
        return "an unfinished download"
    if path.suffix.lower() in DESCRIPTIONS:
        return "a dictionary or program that no survey in use needs"
    return f"a file of {people}" if is_data(path.name) and (people := other_people(path.name)) else "not a data file"


def _if_unused(label: str, tables: Sequence[Table]) -> Outcome:
    """A text file that cannot be read is taken for a read-me."""
    for table in tables:
        if table.error and not (table.member or label).lower().endswith(".txt"):
            return failure(label, InputError(table.error))
    if people := [table.people for table in tables if table.people]:
        return Outcome(label, "skipped", reason=f"a file of {people[0]}")
    if any(set(table.births_of) - {"plain"} or table.holds for table in tables):
        reason = "a file of births that no file of women needs. Alone it lacks the childless women"
        return Outcome(label, "skipped", reason=reason)
    if (named := dhs_name(label)) and named.kind == "IR":
        return failure(label, InputError("it is named as a DHS file of women, but lacks the columns of one."))
    reason = "its columns fit no layout of women. If it is a survey, map them in a survey file"
    return Outcome(label, "skipped", reason=reason if tables else "an archive with no data file")


def _examined(source: Source, folder: Folder, workers: Workers, **more: Any) -> Iterator[Item]:
    """An item for each survey of the source."""
    path, options = source.women.path, source.options | more
    paths = [path, *filter(None, [options.get("births")])]
    part = ", ".join(str(options[name]) for name in ("member", "survey") if name in options)
    label = folder.label(path) + (f" ({part})" if part else "")
    item = Item(label, folder.label(path), folder.out, files=tuple(map(folder.label, paths)), table=source.women.name)

    def examine() -> list[Item]:
        labels = {one: folder.label(one) for one in paths}
        job = plan(path, options | {"name": "found", "out": folder.out}, labels, folder.defaults.keys, known_hash)
        files = tuple(folder.label(file.path) for file in job.inputs.files.values())
        modified = max(one.stat().st_mtime for one in paths)
        return [replace(item, job=job, files=files, facts=facts, modified=modified) for facts in facts_of(job)]

    found = workers.attempt(label, examine)
    if isinstance(found, Exception):
        yield replace(item, outcome=failure(label, found))
        return
    for number, one in enumerate(found):
        assert one.facts
        if found[1:]:
            yield from _examined(source, folder, workers, survey=one.facts.label)
            for fault in one.facts.left_out if number == 0 else ():
                yield replace(item, outcome=failure(label, InputError(fault)))
        else:
            named = dhs_name(one.table) if one.facts.layout == "dhs" else None
            by_name = countries.of_dhs_code(named.country) if named else None
            country = countries.in_data(one.facts.layout, one.facts.label) or by_name or folder.country_of(path)
            yield replace(one, country=country)
