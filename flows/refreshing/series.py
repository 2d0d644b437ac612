"""A series for each place: the pool of its surveys."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from parityflow import config
from parityflow.flows.discovery.facts import Facts, facts_of
from parityflow.flows.discovery.found import Found, Item, Unused, as_failure
from parityflow.flows.discovery.groupings import without_absent_groupings
from parityflow.flows.discovery.place_names import Place
from parityflow.flows.discovery.releases import are_one_survey
from parityflow.flows.discovery.series_regions import with_regions_and_areas
from parityflow.flows.job import Job
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing import accounting
from parityflow.flows.refreshing.defaults import Defaults
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry, Ledger, Refreshed
from parityflow.flows.refreshing.naming import as_name, unused_name
from parityflow.flows.refreshing.survey_files import may_join_a_series, picks_some
from parityflow.flows.refreshing.workers import Workers
from parityflow.publish.words import listed
from parityflow.readers.areas import names as region_names
from parityflow.schemas.inputs import Inputs, Member, Pool
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination
from parityflow.schemas.survey import AREA

Key = tuple[str, str]


class Rounds(NamedTuple):
    """The surveys of one place."""

    members: list[Item]
    """In the order of their fieldwork."""
    left_out: dict[str, str]
    """The others by name, each with the reason."""


def rounds_by_place(surveys: Sequence[Refreshed], folder: Folder) -> dict[Key, Rounds]:
    found: dict[Key, Rounds] = {}
    candidates = [one for one in surveys if one.entry.row.kind == "survey" and one.outcome.state != "removed"]
    for one in sorted(candidates, key=_fieldwork):
        if one.entry.place.name and (not one.item or may_join_a_series(one.item, folder)):
            rounds = found.setdefault(one.entry.place.key, Rounds([], {}))
            if why := _why_not(one, rounds.members, folder):
                rounds.left_out[one.entry.name] = why
            elif one.item:
                rounds.members.append(one.item)
    return found


def series_of(surveys: Sequence[Refreshed], ledger: Ledger, folder: Folder, workers: Workers) -> Found:
    """Those to estimate. A series that holds a survey which has failed is not among them, and stays as it was."""
    if folder.defaults.settings.clock != "calendar":
        return Found()
    earlier = _earlier(ledger)
    names = [*(one.entry.name for one in surveys), *(entry.name for entry in ledger.entries)]
    taken = {name.casefold() for name in [*names, *(row.name for row in ledger.others)]}
    planned: list[Item | Unused] = []
    for key, rounds in sorted(rounds_by_place(surveys, folder).items()):
        before = earlier.get(key)
        if len(rounds.members) < 2 or _has_own_pool(key, surveys, before) or (before and _failed_in(before, surveys)):
            continue
        place = rounds.members[0].place
        is_free = before and not any(one.entry.name.casefold() == before.name.casefold() for one in surveys)
        name = before.name if before and is_free else unused_name(f"{as_name(place.name)}-series", taken)
        taken.add(name.casefold())
        planned.append(_planned(place, name, rounds, ledger.out, folder.defaults, workers))
    return Found.of(planned)


def accounted_for(
    done: accounting.Done, planned: Found, surveys: Sequence[Refreshed], ledger: Ledger, folder: Folder
) -> list[Refreshed]:
    """Each of the places' own series that was planned, or that the ledger has."""
    own = accounting.of_items(done, ledger)
    own += accounting.of_named_failures(planned.failures, own, ledger, folder)
    seen = {one.entry.name.casefold() for one in [*surveys, *own]}
    unseen = [entry for entry in ledger.entries if not entry.row.source and entry.name.casefold() not in seen]
    return own + [
        Refreshed(entry, _fate(entry, [*surveys, *own])) if entry.is_live else accounting.as_before(entry)
        for entry in unseen
    ]


def _fieldwork(survey: Refreshed) -> tuple[tuple[str, ...], str]:
    return survey.item.facts.fieldwork if survey.item and survey.item.facts else (), survey.entry.name


def _why_not(survey: Refreshed, members: Sequence[Item], folder: Folder) -> str | None:
    item = survey.item
    if survey.has_failed or not item:
        return "it failed"
    if not item.facts:
        return "it is not a single survey with a birth history"
    if picks_some(item.job, folder):
        return "its survey file picks some of the women or of their years"
    twin = next((other for other in members if are_one_survey(item, other)), None)
    return f"it is the same survey as {twin.name}" if twin else item.facts.lacks


def _earlier(ledger: Ledger) -> dict[Key, Entry]:
    """Release 0.5.0 made a series for each spelling of a country. The one in use under the usual spelling goes on."""
    own = [entry for entry in ledger.entries if not entry.row.source]
    own.sort(key=lambda entry: (entry.is_live, entry.row.place == entry.place.name))
    return {entry.place.key: entry for entry in own}


def _has_own_pool(key: Key, surveys: Sequence[Refreshed], before: Entry | None) -> bool:
    """A pool that states its place is that place's series, and stays so while its file fails."""
    pools = [one for one in surveys if one.entry.row.kind == "series" and one.entry.place.key == key]
    if any(one.item and (one.item.job.country or one.item.job.place) and not one.has_failed for one in pools):
        return True
    is_kept = (one.has_failed and one.entry.is_live and one.entry.row.place == one.entry.place.name for one in pools)
    return any(is_kept) and not (before and before.is_live)


def _failed_in(series: Entry, surveys: Sequence[Refreshed]) -> list[Refreshed]:
    failed = [one for one in surveys if one.has_failed and one.entry.row.kind == "survey" and one.entry.is_live]
    return [one for one in failed if series.is_live and series.holds(one.entry)]


def _fate(series: Entry, others: Sequence[Refreshed]) -> Outcome:
    label = _label(series.place)
    if failed := _failed_in(series, others):
        reason = f"it stays as it was, because {listed([one.entry.name for one in failed])} failed."
        return Outcome(label, "failed", reason=reason, bad_input=all(one.outcome.bad_input for one in failed))
    pools = (one for one in others if one.entry.row.kind == "series" and one.entry.place.key == series.place.key)
    if successor := next((one for one in pools if one.outcome.version), None):
        return Outcome(label, "removed", reason=f"the series of {series.place.name} is now {successor.entry.name}")
    return Outcome(label, "removed", reason=f"the folder no longer gives {series.place.name} a pool of its surveys")


def _label(place: Place) -> str:
    return f"the series of {place.name}"


def _planned(place: Place, name: str, rounds: Rounds, out: Path, defaults: Defaults, workers: Workers) -> Item | Unused:
    members = {
        item.name: Member(inputs=item.job.inputs, layout=item.job.layout)
        for item in rounds.members
        if isinstance(item.job.inputs, Inputs)
    }
    pool = Pool(label=_label(place), members=members, weights=defaults.folder.pool_weights)
    job = Job(inputs=pool, destination=Destination(name=name, out=out), settings=defaults.settings, layout=Layout())
    matched = workers.attempt(pool.label, _with_matching_groups, job, rounds.members)
    if isinstance(matched, Exception):
        return as_failure(Item(pool.label, job), failure(pool.label, matched))
    doubt = next((item.doubt for item in rounds.members if item.doubt and not place.is_known), "")
    left_out = [f"It leaves out {name}: {why}." for name, why in rounds.left_out.items()]
    return Item(pool.label, matched, place=place, doubt=doubt, remarks=(*left_out, *matched.notes))


def _with_matching_groups(job: Job, members: Sequence[Item]) -> Job:
    """Without the groupings that cannot be matched from round to round. Its notes say which, and what has changed."""
    job = without_absent_groupings(with_regions_and_areas(job, members), job.settings.by or (), ())
    assert isinstance(job.inputs, Pool)
    # A member's own run may have had other groupings.
    rounds = {
        name: facts_of(job.model_copy(update={"inputs": member.inputs, "layout": member.layout}))[0]
        for name, member in job.inputs.members.items()
    }
    groupings = dict.fromkeys(name for facts in rounds.values() for name in facts.groups)
    # A map's areas are the same in every round, whichever of them it samples.
    groupings = {name: None for name in groupings if not (job.inputs.areas and name == AREA)}
    reasons = {name: why for name in groupings if (why := _why_unmatched(name, rounds))}
    notes = [*job.notes, *(f"It has no estimates by {name}: {why}." for name, why in reasons.items())]
    notes += [note for name in groupings if name not in reasons for note in _changed_groups(name, rounds)]
    pool = job.inputs.model_copy(update={"without": tuple(reasons)})
    return job.model_copy(update={"inputs": pool, "notes": tuple(notes)})


def _labels(facts: Facts, grouping: str) -> list[str]:
    return [label for column in facts.groups[grouping] for label in column]


def _why_unmatched(grouping: str, rounds: Mapping[str, Facts]) -> str | None:
    if lacking := [name for name, facts in rounds.items() if grouping not in facts.groups]:
        return f"that column is not in {listed(lacking)}"
    layouts, parts = {facts.layout for facts in rounds.values()}, [part.strip() for part in grouping.split("+")]
    stable = config.read("downloads")["stable_codes"].get(min(layouts), ()) if len(layouts) == 1 else ()
    for position, columns in enumerate(zip(*(facts.groups[grouping] for facts in rounds.values()), strict=False)):
        coded = [name for name, own in zip(rounds, columns, strict=True) if any(map(region_names.is_code, own))]
        part = [one for one in parts if one != "sons"][position : position + 1]
        if coded and not (len(coded) == len(rounds) and set(part) <= set(stable)):
            return (
                f"there are codes without labels in {listed(coded)}, and codes change between rounds, so give them "
                "[labels] in a survey file"
            )
    return None


def _changed_groups(grouping: str, rounds: Mapping[str, Facts]) -> Iterator[str]:
    labels = {name: _labels(facts, grouping) for name, facts in rounds.items()}
    keys = {label: label.casefold() for own in labels.values() for label in own}
    keys |= region_names.keys(list(labels.values())) if grouping in region_names.REGIONS else {}
    shared = set.intersection(*({keys[label] for label in own} for own in labels.values()))
    apart = {name: [label for label in own if keys[label] not in shared] for name, own in labels.items()}
    if changed := [f"{', '.join(own)} in {name}" for name, own in apart.items() if own]:
        yield f"By {grouping}, these groups are not in every round: {'; '.join(changed)}."
