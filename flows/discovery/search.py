"""From a folder's files to its surveys, with a reason for every file that is not used."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.discovery.file_names import UNFINISHED, dhs_name, is_data, other_people
from parityflow.flows.discovery.found import Found, Item, Unused, failed, passed_over
from parityflow.flows.discovery.geography import with_geography
from parityflow.flows.discovery.groupings import without_absent_groupings
from parityflow.flows.discovery.pairing import Source, sources
from parityflow.flows.discovery.places import placed
from parityflow.flows.discovery.releases import newest
from parityflow.flows.discovery.tables import Table, tables_in
from parityflow.flows.job import plan
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.remembered import known_hash
from parityflow.readers.formats.dictionaries import DESCRIPTIONS
from parityflow.readers.layouts.recognition import Holds
from parityflow.schemas.errors import InputError

_NO_HISTORY = "a file of women with no birth history, in it or in a readable file beside it"
_MICS_TABLE = re.compile(r"(^|/)(wm|bh)\.[^/]*$", re.IGNORECASE)


def search(folder: Folder, written: Found, workers: Workers) -> Found:
    """The surveys that no survey file describes, as yet unnamed, and every file that none of them uses."""
    taken = {file for item in written.items for file in item.files} | {f for one in written.unused for f in one.files}
    labels = [label for label in folder.files if label not in taken]
    tables = tables_in(folder, [label for label in labels if is_data(label) and not other_people(label)], workers)
    useful = {label: own for label, own in tables.items() if isinstance(own, list) and any(map(_is_useful, own))}
    paired = sources({folder.files[label]: own for label, own in useful.items()})
    read = Found.of(one for source in paired for one in _surveys(source, folder, workers))
    used, replaced = newest(read.items, written.items)

    maps = {folder.label(item.job.map.path) for item in written.items if item.job.map}
    mapped = with_geography(used, [one for one in labels if one not in useful and one not in maps], folder, workers)

    in_use = {file for item in [*used, *mapped.items] for file in item.files}
    unused = [
        *read.unused,
        *mapped.unused,
        *(one for item, reason in replaced for one in _replaced(item, reason, in_use)),
    ]
    unused += [one for label in useful if label in in_use for one in _damaged_members(label, useful[label])]
    explained = in_use | {file for one in unused for file in one.files}
    unused += [_why_unused(label, tables.get(label)) for label in labels if label not in explained]
    members = {label: tuple(table.member for table in own) for label, own in useful.items()}
    return Found(mapped.items, tuple(unused), members)


def _is_useful(table: Table) -> bool:
    return bool(table.holds or table.births_of)


def _surveys(source: Source, folder: Folder, workers: Workers) -> Iterator[Item | Unused]:
    """Each survey of a table of women. Of a file that holds several, each is read again alone."""
    path, options = source.women.path, source.options
    part = ", ".join(str(options[name]) for name in ("member", "survey") if name in options)
    own = folder.label(path)
    label, files = f"{own} ({part})" if part else own, tuple(map(folder.label, source.paths))
    if not source.has_births:
        # The archive's other tables may say why.
        yield from [Unused(Outcome(label, "skipped", reason=_NO_HISTORY), own, is_download=True)] if part else []
        return
    items = workers.attempt(label, _read, source, label, folder)
    if isinstance(items, Exception):
        yield Unused(replace(failure(label, items), files=files), own)
    elif len(items) > 1:
        for facts in (item.facts for item in items if item.facts):
            yield from _surveys(source._replace(options=options | {"survey": facts.label}), folder, workers)
        for fault in items[0].facts.left_out if items[0].facts else ():
            yield Unused(replace(failure(label, InputError(fault)), files=files), own)
    elif not any(item.facts and item.facts.has_births for item in items):
        yield Unused(Outcome(label, "skipped", reason=_NO_HISTORY, files=files), own, is_download=True)
    else:
        yield placed(items[0], folder.clues(own, source.women.table.member), folder.defaults.folder)


def _read(source: Source, label: str, folder: Folder) -> list[Item]:
    labels, defaults = {path: folder.label(path) for path in source.paths}, folder.defaults
    options = source.options | {"name": "found", "out": folder.out}
    job = plan(source.women.path, options, labels, defaults.keys, known_hash)
    job = without_absent_groupings(job, defaults.settings.by or (), defaults.layout.recode)
    files = tuple(folder.label(file.path) for file in job.inputs.files.values())
    modified = max(path.stat().st_mtime for path in source.paths)
    item = Item(label, job, files[0], files, source.women.name, remarks=job.notes, modified=modified)
    return [replace(item, facts=facts) for facts in facts_of(job)]


def _replaced(item: Item, reason: str, in_use: Collection[str]) -> Iterator[Unused]:
    """An archive can hold both the survey that is used and another copy of it."""
    for file in [item.label] if item.source in in_use else [file for file in item.files if file not in in_use]:
        yield passed_over(file, reason, is_download=True, is_replaced=True)


def _damaged_members(label: str, tables: Sequence[Table]) -> Iterator[Unused]:
    """An archive that gives one survey may have lost another."""
    sound = {table.member.rpartition(".")[0] for table in tables if _is_useful(table)}
    for table in (table for table in tables if table.error and not table.member.lower().endswith(".txt")):
        is_a_surveys = _MICS_TABLE.search(table.member) or dhs_name(table.member)
        if is_a_surveys and table.member.rpartition(".")[0] not in sound:
            yield Unused(failure(f"{label} ({table.member})", InputError(table.error)), label)


def _why_unused(label: str, tables: Sequence[Table] | Exception | None) -> Unused:
    if tables is None:
        return _by_name(label)
    if isinstance(tables, Exception):
        return failed(label, tables)
    # A text file that cannot be read is taken for a read-me.
    if errors := [one.error for one in tables if one.error and not (one.member or label).lower().endswith(".txt")]:
        return failed(label, InputError(errors[0]))
    if reason := _by_tables(label, tables):
        return passed_over(label, reason, is_download=True)
    if (named := dhs_name(label)) and named.kind == "IR" and not label.lower().endswith(".txt"):
        return failed(label, InputError("it is named as a DHS file of women, but lacks the columns of one."))
    reason = "its columns fit no layout of women. If it is a survey, map them in a survey file"
    return passed_over(label, reason if tables else "an archive with no data file")


def _by_tables(label: str, tables: Sequence[Table]) -> str | None:
    """The reason for a file that is plainly a survey's."""
    if any(table.is_for_cspro for table in tables):
        return "a hierarchical file, which only CSPro reads. Download the survey for Stata, for SPSS or as flat text"
    mics = {found[2].lower(): table for table in tables if (found := _MICS_TABLE.search(table.member or label))}
    if any(table.holds == Holds.WOMEN for table in tables) or (len(tables) > 1 and set(mics) == {"wm"}):
        return _NO_HISTORY
    if "wm" in mics and not mics["wm"].holds:
        return "a MICS file of women whose columns fit no layout. If it has a birth history, map it in a survey file"
    if any(set(table.births_of) - {"plain"} or table.holds for table in tables):
        return "a file of births that no file of women needs. Alone it lacks the childless women"
    people = list(dict.fromkeys(table.people for table in tables if table.people))
    return f"a file of {', '.join(people)}" if people else None


def _by_name(label: str) -> Unused:
    if label.lower().endswith(UNFINISHED):
        return passed_over(label, "an unfinished download")
    if label.lower().endswith(DESCRIPTIONS):
        return passed_over(label, "a dictionary or program that no survey in use needs")
    if is_data(label) and (people := other_people(label)):
        return passed_over(label, f"a file of {people}", is_download=True)
    return passed_over(label, "not a data file")
