"""Holding back what would change published figures because of a failure, and not because of new data."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from parityflow.flows.discovery.facts import DESIGN
from parityflow.flows.discovery.file_names import dhs_name
from parityflow.flows.discovery.found import Found, Item, Unused, as_failure
from parityflow.flows.discovery.likeness import are_alike
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing import missing
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry, Ledger
from parityflow.publish.words import listed
from parityflow.schemas.errors import InputError


def held_back(found: Found, ledger: Ledger, folder: Folder) -> Found:
    """`found` has its names."""
    sources, names = {item.source for item in found.items}, {item.formerly or item.name for item in found.items}
    unseen = [entry for entry in ledger.entries if entry.is_live and entry.row.source not in (None, *sources)]
    failing = [entry for entry in unseen if missing.fate(entry, found, folder).state == "failed"]

    def judged(item: Item) -> Item | Unused:
        own = ledger.entry(item.formerly or item.name) if ledger.is_for(item.out) else None
        own = own if own and own.is_live else None
        if item.is_written:
            return _unless_a_member_is_away(item, own, failing) if own and item.kind == "series" else item
        if awaited := next((one for one in failing if _stands_in(item, own, one, names)), None):
            reason = f"it may be the same survey as {awaited.row.source}, which failed"
            return Unused(Outcome(item.label, "skipped", reason=reason, files=item.files), item.source, True)
        if own and (lost := _lost_files(item, own, found)):
            reason = f"it stays as it was, because {lost.source} cannot be used ({lost.outcome.reason.rstrip('.')})."
            # Its entry must go on naming that file, or the next refresh would let it through.
            return as_failure(replace(item, files=own.files), failure(item.label, InputError(reason)))
        return _unless_design_is_lost(item, own) if own else item

    return replace(found, items=()) + Found.of(map(judged, found.items))


def _stands_in(item: Item, own: Entry | None, failing: Entry, names: Collection[str]) -> bool:
    """While a survey's file fails, an earlier release, another copy or an extract must not take its place."""
    if own is failing:
        ours, theirs = item.dhs_name, dhs_name(failing.table)
        is_as_placed = item.place.key == own.place.key or (item.place.is_known and not own.place.is_known)
        return not ((own.has_content_of(item) and is_as_placed) or (ours and theirs and ours.release > theirs.release))
    if own or not (item.facts and failing.overlaps(item)):
        return False
    if are_alike(item.facts.signature, failing.signature):
        return True
    place = replace(item.place, part="") if item.is_in_national_file else item.place
    return bool(place.name) and place.key == failing.place.key and failing.name not in names


def _lost_files(item: Item, own: Entry, found: Found) -> Unused | None:
    """Without its boundaries it is still read, and would quietly lose its areas."""
    files = [file for file in own.files if file not in item.files] if item.source == own.row.source else []
    return next((one for one in found.unused if (one.has_failed or one.is_rival) and any(map(one.covers, files))), None)


def _unless_design_is_lost(item: Item, own: Entry) -> Item | Unused:
    """A file that has lost its weights is still read, and would quietly give other figures."""
    kept = {*(item.facts.design if item.facts else DESIGN), *item.job.layout.columns.model_fields_set}
    lost = [role for role in DESIGN if role in own.published.roles and role not in kept]
    if not lost or own.has_content_of(item):
        return item
    reason = f"it has lost the column for {listed(lost)}: restore that or, to do without, write it a survey file."
    return as_failure(item, failure(item.label, InputError(reason)))


def _unless_a_member_is_away(pool: Item, own: Entry, failing: Sequence[Entry]) -> Item | Unused:
    """A pool's pattern fits only the files that are there."""
    hashes = set(pool.job.inputs.hashes.values())
    held = (entry for entry in failing if own.holds(entry))
    if away := [
        entry.name for entry in held if hashes.isdisjoint(one.content.source for one in entry.published.rounds)
    ]:
        return as_failure(pool, failure(pool.label, InputError(f"it stays as it was, because {listed(away)} failed.")))
    return pool
