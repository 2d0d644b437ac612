"""One entry for each survey of an output folder: those estimated, those that failed, and those that are missing."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from parityflow.flows.discovery.found import Found, Item, Unused, as_failure
from parityflow.flows.discovery.place_names import Place
from parityflow.flows.discovery.places import place_of
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing import missing
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry, Ledger, Refreshed
from parityflow.flows.refreshing.naming import unused_name
from parityflow.flows.refreshing.published import published
from parityflow.publish.catalog.rows import Row

Done = Sequence[tuple[Item, Outcome]]


def accounted_for(done: Done, found: Found, ledger: Ledger, folder: Folder) -> list[Refreshed]:
    """All but the places' own series. `done` and `found` cover every output folder."""
    own = of_items([(item, outcome) for item, outcome in done if ledger.is_for(item.out)], ledger)
    failures = [one for one in found.failures if ledger.is_for(one.out or folder.out)]
    own += of_named_failures([one for one in failures if one.outcome.name], own, ledger, folder)

    # A run that failed replaces nothing.
    sound = tuple(item for item, outcome in done if outcome.state != "failed")
    unsound = tuple(as_failure(item, outcome) for item, outcome in done if outcome.state == "failed")
    now = replace(found, items=sound, unused=found.unused + unsound)
    seen = {one.entry.name.casefold() for one in own}
    unseen = [entry for entry in ledger.entries if entry.row.source and entry.name.casefold() not in seen]
    own += [
        Refreshed(entry, missing.fate(entry, now, folder)) if entry.is_live else as_before(entry) for entry in unseen
    ]

    # What is left may be, or hold, a survey that has never been published.
    told = {one.outcome.label for one in own if one.has_failed}
    rest = [one for one in failures if not one.outcome.name and one.outcome.label not in told]
    taken = {name.casefold() for name in [*(one.entry.name for one in own), *(row.name for row in ledger.others)]}
    return own + list(_without_results(rest, taken | {entry.name.casefold() for entry in ledger.entries}, folder))


def of_items(done: Done, ledger: Ledger) -> list[Refreshed]:
    return [_refreshed(item, outcome, ledger.entry(item.name)) for item, outcome in done]


def of_named_failures(
    failures: Sequence[Unused], others: Sequence[Refreshed], ledger: Ledger, folder: Folder
) -> list[Refreshed]:
    """Each keeps the results that were published under its name."""
    taken = {name.casefold() for name in [*(one.entry.name for one in others), *(row.name for row in ledger.others)]}
    found: list[Refreshed] = []
    for one in failures:
        before = None if one.outcome.name.casefold() in taken else ledger.entry(one.outcome.name)
        found += [_failed_since(before, one)] if before else _without_results([one], taken, folder)
        taken.add(found[-1].entry.name.casefold())
    return found


def as_before(entry: Entry) -> Refreshed:
    """For one that was removed at an earlier refresh."""
    return Refreshed(entry, Outcome(entry.row.source or entry.name, "removed", reason=entry.row.reason or ""))


def _refreshed(item: Item, outcome: Outcome, before: Entry | None) -> Refreshed:
    if outcome.state == "failed" and before:
        return replace(_failed_since(before, as_failure(item, outcome)), item=item)
    row = Row(item.name, item.kind, source=item.source)
    signature = item.facts.signature if item.facts else ""
    entry = Entry(row, item.place, item.files, item.table, signature, published(outcome.version))
    return Refreshed(entry, replace(outcome, files=item.files), item)


def _failed_since(before: Entry, failure: Unused) -> Refreshed:
    """Its place is that of the results that stay."""
    return Refreshed(
        replace(before, row=replace(before.row, source=failure.source), files=failure.files), failure.outcome
    )


def _without_results(failures: Sequence[Unused], taken: Collection[str], folder: Folder) -> Iterator[Refreshed]:
    used = set(taken)
    for one in failures:
        name = unused_name(one.outcome.name or PurePosixPath(one.outcome.label).name or one.outcome.label, used)
        used.add(name.casefold())
        place = place_of(folder.clues(one.source), folder.defaults.folder).place if one.source else Place()
        yield Refreshed(
            Entry(Row(name, one.kind, source=one.source), place if place.is_known else Place()), one.outcome
        )
