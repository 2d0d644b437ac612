"""Which of the catalogue's surveys each one found is, so that it keeps its name through re-issues and moves."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath

from parityflow.flows.discovery.facts import Facts
from parityflow.flows.discovery.file_names import dhs_name, without_role
from parityflow.flows.discovery.found import Found, Item, is_survey_file
from parityflow.flows.discovery.likeness import are_alike
from parityflow.flows.refreshing.ledger import Entry, Ledger
from parityflow.flows.refreshing.published import published
from parityflow.publish.catalog.rows import Row, as_published
from parityflow.readers.formats.endings import stem

_LONGEST_OF_FILE, _LONGEST_OF_PLACE = 40, 60
# Windows gives no folder these names.
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def identified(found: Found, ledger: Ledger) -> Found:
    """With a name for each survey of the search: the one that it has in the catalogue, or else a new one."""
    written = [item for item in found.items if item.is_written]
    searched = [item for item in found.items if not item.is_written]
    taken = {name.casefold() for name in [*(row.name for row in ledger.others), *(item.name for item in written)]}
    taken |= {one.outcome.name.casefold() for one in found.failures}
    entries = [entry for entry in ledger.entries if entry.row.kind == "survey" and not is_survey_file(entry.row.source)]
    entries = [*sorted(entries, key=lambda entry: not entry.is_live), *_uncatalogued(searched, ledger)]
    known = _matched(searched, [entry for entry in entries if entry.name.casefold() not in taken])

    taken |= {entry.name.casefold() for entry in [*ledger.entries, *known.values()]}
    named = []
    for item in searched:
        entry = known.get(item)
        if entry and not _was_misplaced(item, entry):
            named.append(item.named(entry.name))
        else:
            named.append(
                replace(item.named(unused_name(_usual_name(item), taken)), formerly=entry.name if entry else "")
            )
            taken.add(named[-1].name.casefold())
    return replace(found, items=(*written, *named))


def unused_name(wanted: str, used: Collection[str]) -> str:
    """`used` is in lower case."""
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    return next(name for name in names if name.casefold() not in used and not _DEVICES.fullmatch(name))


def as_name(text: str, longest: int = _LONGEST_OF_PLACE) -> str:
    return re.sub(r"[^\w]+", "-", text)[:longest].strip("-") or "survey"


def _usual_name(item: Item) -> str:
    facts, source = _facts(item), PurePosixPath(item.source or "")
    if item.place.name:
        return f"{as_name(item.place.name)}-{facts.year}"
    # Every MICS survey has a wm.sav.
    own = stem(Path(source.name)) if without_role(source.name) else f"{source.parent.name} {stem(Path(source.name))}"
    return as_name(f"{own} {facts.label}" if item.job.layout.survey else own, _LONGEST_OF_FILE)


def _uncatalogued(items: Sequence[Item], ledger: Ledger) -> Iterator[Entry]:
    """A refresh that was killed leaves versions that no catalogue lists. What `parityflow run` made is not ours."""
    listed = {row.name.casefold() for row in [*ledger.others, *(entry.row for entry in ledger.entries)]}
    versions, usual = {item.job.version.name for item in items}, set(map(_usual_name, items))
    for run in (run for run in sorted(ledger.out.glob("*/")) if run.name.casefold() not in listed):
        row = as_published(Row(run.name, status="removed"), ledger.out)
        if row.version in versions or (row.version and {run.name, re.sub(r"-\d+$", "", run.name)} & usual):
            yield Entry(row, published=published(run / str(row.version)))


def _matched(items: Sequence[Item], entries: Sequence[Entry]) -> dict[Item, Entry]:
    """The surest evidence is used first, for all of them."""
    tests: list[Callable[[Item, Entry], bool]] = [_is_unchanged, _same_content, _same_women, _re_issued, _same_traces]
    known: dict[Item, Entry] = {}
    free = list(entries)
    for test in tests:
        for item in (item for item in items if item not in known):
            # Once a survey has been renamed for its place, its old name is not its own again.
            fitting = (one for one in free if test(item, one) and (one.is_live or not _was_misplaced(item, one)))
            if entry := next(fitting, None):
                known[item] = entry
                free.remove(entry)
    return known


def _is_unchanged(item: Item, entry: Entry) -> bool:
    return item.source == entry.row.source and _same_content(item, entry)


def _same_content(item: Item, entry: Entry) -> bool:
    return entry.has_content_of(item)


def _same_women(item: Item, entry: Entry) -> bool:
    is_that_survey = entry.overlaps(item) or _is_its_file(item, entry)
    return is_that_survey and bool(are_alike(_facts(item).signature, entry.signature))


def _re_issued(item: Item, entry: Entry) -> bool:
    ours, theirs = item.dhs_name, dhs_name(entry.table)
    is_another_release = bool(ours and theirs and ours.survey == theirs.survey and ours.version != theirs.version)
    return is_another_release and entry.overlaps(item)


def _same_traces(item: Item, entry: Entry) -> bool:
    """For want of signatures, which small surveys and the results of release 0.5.0 lack."""
    facts, row = _facts(item), entry.row
    if are_alike(facts.signature, entry.signature) is not None or not row.source:
        return False
    if _is_its_file(item, entry) or (item.source == row.source and entry.overlaps(item)):
        return True
    if item.place.name and entry.place.name:
        return item.place.key == entry.place.key and entry.overlaps(item)
    return (*facts.fieldwork, facts.women) == (row.first_interview, row.last_interview, row.women)


def _is_its_file(item: Item, entry: Entry) -> bool:
    """A survey with no place is named by its file, which may since have gained a later wave."""
    return item.source == entry.row.source and not (item.place.name or entry.place.name)


def _was_misplaced(item: Item, entry: Entry) -> bool:
    """A survey that was taken for another place's must not go on bearing that place's name."""
    return item.place.is_known and entry.place.is_known and item.place.key != entry.place.key


def _facts(item: Item) -> Facts:
    assert item.facts, "a search reads every survey that it finds"
    return item.facts
