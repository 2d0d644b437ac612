"""Which of the catalogue's surveys each one found is, so that it keeps its name through re-issues and moves."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath

from parityflow.flows.discovery.facts import DESIGN, Facts
from parityflow.flows.discovery.file_names import dhs_name, without_role
from parityflow.flows.discovery.found import Found, Item, Unused, as_failure, is_survey_file
from parityflow.flows.discovery.likeness import are_alike
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing import missing
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry, Ledger
from parityflow.flows.refreshing.published import published
from parityflow.publish.catalog.rows import Row, as_published
from parityflow.publish.findings.claims import listed
from parityflow.readers.formats.endings import stem
from parityflow.schemas.errors import InputError

_LONGEST_OF_FILE, _LONGEST_OF_PLACE = 40, 60
# Windows gives no folder these names.
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def identified(found: Found, ledger: Ledger, folder: Folder) -> Found:
    """With a name for each survey of the search. One that would only stand in for a file that fails is held back."""
    written, searched = (
        [one for one in found.items if one.is_written],
        [one for one in found.items if not one.is_written],
    )
    taken = {name.casefold() for name in [*(row.name for row in ledger.others), *(item.name for item in written)]}
    taken |= {one.outcome.name.casefold() for one in found.failures}
    entries = [entry for entry in ledger.entries if entry.row.kind == "survey" and not is_survey_file(entry.row.source)]
    entries = [*sorted(entries, key=lambda entry: not entry.is_live), *_uncatalogued(searched, ledger)]
    known = _matched(searched, [entry for entry in entries if entry.name.casefold() not in taken])

    sources = {item.source for item in found.items}
    unseen = [entry for entry in ledger.entries if entry.is_live and entry.row.source not in (None, *sources)]
    failing = [entry for entry in unseen if missing.fate(entry, found, folder).state == "failed"]
    taken |= {entry.name.casefold() for entry in [*ledger.entries, *known.values()]}
    named: list[Item | Unused] = []
    for item in searched:
        entry = known.get(item)
        if awaited := next((one for one in failing if _stands_in(item, one, entry, known.values())), None):
            reason = f"it may be the same survey as {awaited.row.source}, which failed"
            named.append(Unused(Outcome(item.label, "skipped", reason=reason, files=item.files), item.source, True))
        elif entry and not _was_misplaced(item, entry):
            named.append(_unless_design_is_lost(item.named(entry.name), entry))
        else:
            name = unused_name(_usual_name(item), taken)
            taken.add(name.casefold())
            named.append(replace(item.named(name), formerly=entry.name if entry else ""))
    return replace(found, items=tuple(written)) + Found.of(named)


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
            fitting = [
                entry for entry in free if test(item, entry) and (entry.is_live or not _was_misplaced(item, entry))
            ]
            if fitting:
                known[item] = fitting[0]
                free.remove(fitting[0])
    return known


def _is_unchanged(item: Item, entry: Entry) -> bool:
    return item.source == entry.row.source and _same_content(item, entry)


def _same_content(item: Item, entry: Entry) -> bool:
    facts = _facts(item)
    is_same_table = entry.row.women == facts.women and entry.published.member == (item.job.layout.member or "")
    return is_same_table and entry.published.was_made_from(item.job.inputs.hashes["source"], facts.fieldwork)


def _same_women(item: Item, entry: Entry) -> bool:
    return bool(are_alike(_facts(item).signature, entry.signature)) and (
        _overlaps(item, entry) or _is_its_file(item, entry)
    )


def _re_issued(item: Item, entry: Entry) -> bool:
    ours, theirs = item.dhs_name, dhs_name(entry.table)
    is_another_release = bool(ours and theirs and ours.survey == theirs.survey and ours.version != theirs.version)
    return is_another_release and _overlaps(item, entry)


def _same_traces(item: Item, entry: Entry) -> bool:
    """For want of signatures, which small surveys and the results of release 0.5.0 lack."""
    facts, row = _facts(item), entry.row
    if are_alike(facts.signature, entry.signature) is not None or not row.source:
        return False
    if _is_its_file(item, entry) or (item.source == row.source and _overlaps(item, entry)):
        return True
    if item.place.name and entry.place.name:
        return item.place.key == entry.place.key and _overlaps(item, entry)
    return (*facts.fieldwork, facts.women) == (row.first_interview, row.last_interview, row.women)


def _is_its_file(item: Item, entry: Entry) -> bool:
    """A survey with no place is named by its file, which may since have gained a later wave."""
    return item.source == entry.row.source and not (item.place.name or entry.place.name)


def _overlaps(item: Item, entry: Entry) -> bool:
    return _facts(item).overlaps(entry.row.first_interview, entry.row.last_interview)


def _was_misplaced(item: Item, entry: Entry) -> bool:
    """A survey that was taken for another place's must not go on bearing that place's name."""
    return item.place.is_known and entry.place.is_known and item.place.key != entry.place.key


def _stands_in(item: Item, failing: Entry, own: Entry | None, known: Collection[Entry]) -> bool:
    """While a survey's file fails, an earlier release, another copy or an extract must not take its place."""
    if own is failing:
        ours, theirs = item.dhs_name, dhs_name(failing.table)
        has_moved = _same_content(item, own) and (item.place.is_known or item.place.key == own.place.key)
        return not (has_moved or (ours and theirs and ours.release > theirs.release))
    if (own and own.is_live) or not _overlaps(item, failing):
        return False
    if are_alike(_facts(item).signature, failing.signature):
        return True
    place = replace(item.place, part="") if item.is_in_national_file else item.place
    return bool(place.name) and place.key == failing.place.key and failing not in known


def _unless_design_is_lost(item: Item, entry: Entry) -> Item | Unused:
    """A file that has lost its weights is still read, and would quietly give other figures."""
    stated = item.job.layout.columns.model_fields_set
    lost = [role for role in DESIGN if role in entry.published.roles and role not in (*_facts(item).design, *stated)]
    if not (lost and entry.is_live) or _same_content(item, entry):
        return item
    reason = f"it has lost the column for {listed(lost)}. Restore that or, to do without, write it a survey file."
    return as_failure(item, failure(item.label, InputError(reason)))


def _facts(item: Item) -> Facts:
    assert item.facts, "a search reads every survey that it finds"
    return item.facts
