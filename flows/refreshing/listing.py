"""The last word on each survey and series: its row of the catalogue, and its line of the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from parityflow.flows.discovery.place_names import Place
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.changes import large_change
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry, Ledger, Refreshed
from parityflow.flows.refreshing.series import rounds_by_place
from parityflow.publish import words
from parityflow.publish.catalog.rows import Status

_STATUSES: dict[str, Status] = {"failed": "failed", "removed": "removed"}


def listed(refreshed: Sequence[Refreshed], ledger: Ledger, folder: Folder) -> list[Refreshed]:
    """Each with its row and its outcome as they are to be shown."""
    places = _places(refreshed, ledger)
    pools = [one for one in refreshed if one.entry.row.kind == "series" and _has_results(one)]
    # A survey's series is its place's before any other pool that holds it.
    pools.sort(key=lambda one: places[one].key != one.entry.place.key)
    several = [
        rounds
        for rounds in rounds_by_place(refreshed, folder).values()
        if len(rounds.members) + len(rounds.left_out) > 1
    ]
    left_out = {name: why for rounds in several for name, why in rounds.left_out.items()}
    found = []
    for one in refreshed:
        if not is_news(one, ledger):
            found.append(one)
            continue
        is_member = one.entry.row.kind == "survey" and _has_results(one)
        series = next((pool.entry.name for pool in pools if is_member and pool.entry.holds(one.entry)), None)
        remarks = _remarks(one, places[one], series, left_out.get(one.entry.name))
        entry = _entry(one, places[one], series, remarks)
        outcome = _outcome(one, entry, remarks, ledger.entry(entry.name))
        if any(pool.entry.name == series and places[pool] == places[one] for pool in pools):
            outcome = replace(outcome, superseded_by=str(series))
        found.append(replace(one, entry=entry, outcome=outcome))
    return found


def is_news(one: Refreshed, ledger: Ledger) -> bool:
    """A removal is told once."""
    before = ledger.entry(one.entry.name)
    return one.outcome.state != "removed" or bool(before and before.is_live)


def _has_results(one: Refreshed) -> bool:
    return bool(one.outcome.version) or (one.has_failed and one.entry.is_live)


def _places(refreshed: Sequence[Refreshed], ledger: Ledger) -> Mapping[Refreshed, Place]:
    """A place has one spelling and one series. Any other pool of its surveys is listed as a place within it."""
    spelling = {one.entry.place.key: one.entry.place for one in sorted(refreshed, key=_spells_better)}
    places = {one: spelling[one.entry.place.key] for one in refreshed}
    # The old name of a survey that was misplaced is listed under the true place too.
    moved = {one.item.formerly: places[one] for one in refreshed if one.item and one.outcome.version}
    places |= {one: moved[one.entry.name] for one in refreshed if one.entry.name in moved}
    claimed = {row.place.casefold() for row in ledger.others if row.kind == "series" and row.status != "removed"}
    pools = [one for one in refreshed if one.entry.row.kind == "series" and one.outcome.state != "removed"]
    for one in sorted((one for one in pools if places[one].name), key=_claim):
        was_apart = one.has_failed and one.entry.row.place.endswith(f"{one.entry.name})")
        if places[one].name.casefold() in claimed or was_apart:
            places[one] = places[one].narrowed(one.entry.name)
        claimed.add(places[one].name.casefold())
    return places


def _spells_better(one: Refreshed) -> tuple[bool, str]:
    return one.outcome.state != "removed", one.entry.place.name


def _claim(pool: Refreshed) -> tuple[bool, int, int, str]:
    """To be its place's series: a pool that states the place, the refresh's own, one that failed, the largest."""
    is_stated = bool(pool.item and (pool.item.job.country or pool.item.job.place)) and not pool.has_failed
    rank = [is_stated, not pool.entry.row.source, pool.has_failed, True].index(True)
    return not _has_results(pool), rank, -len(pool.entry.published.rounds), pool.entry.name


def _remarks(one: Refreshed, place: Place, series: str | None, why_left_out: str | None) -> list[str]:
    if not (one.item and one.outcome.version):
        return [one.outcome.reason]
    remarks = [f"It is in no series: {why_left_out}."] if why_left_out and not series else []
    if place.key != one.entry.place.key:
        remarks.append(f"{one.entry.place.name} has another series, so this is listed as {place.name}.")
    # A subfolder's name is doubted once, beside the series that it makes.
    is_said = one.entry.row.kind == "survey" and series and not place.is_known
    return list(filter(None, ["" if is_said else one.item.doubt, *remarks, *one.item.remarks]))


def _entry(one: Refreshed, place: Place, series: str | None, remarks: Sequence[str]) -> Entry:
    # A failure does not bring back results that were removed.
    stays_removed = one.has_failed and one.entry.row.status == "removed"
    row = replace(
        one.entry.row,
        country=place.country,
        place=place.name or one.entry.name,
        series=series,
        status="removed" if stays_removed else _STATUSES.get(one.outcome.state, "current"),
        reason=" ".join(remarks) or None,
    )
    return replace(one.entry, row=row)


def _outcome(one: Refreshed, entry: Entry, remarks: Sequence[str], before: Entry | None) -> Outcome:
    reason = remarks[0] if remarks else ""
    if remarks[1:]:
        reason = f"{reason.removesuffix('.')} (and {len(remarks) - 1} more in the catalogue's `reason`)."
    changes, new = [], one.outcome.version
    if before and before.is_live and new:
        if before.row.place != entry.row.place:
            was = f"'{before.row.place}'" if before.place.name else "not known"
            changes.append(
                f"Its place is {f'now {entry.row.place}' if entry.place.name else 'not known'}, and was {was}."
            )
        if lost := _lost_members(before, entry):
            changes.append(f"It no longer holds {words.listed(lost)}.")
        if before.row.version != new.name:
            changes.append(large_change(new.with_name(str(before.row.version)), new))
    return replace(one.outcome, name=entry.name, reason=reason, change=" ".join(filter(None, changes)))


def _lost_members(before: Entry, after: Entry) -> list[str]:
    """A member that has only been renamed is still held."""
    kept = after.published
    gone = (one for one in before.published.rounds if not kept.was_made_from(one.content))
    names = {one.label for one in kept.rounds}
    return [str(one.label) for one in gone if one.label not in names and after.row.kind == "series"]
