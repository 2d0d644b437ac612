"""A series for each country: the pool of its surveys."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.facts import Facts
from parityflow.flows.discovery.releases import are_one_survey
from parityflow.flows.job import Job
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.defaults import Defaults
from parityflow.flows.refreshing.item import Item
from parityflow.flows.refreshing.naming import as_name, unused_name
from parityflow.publish.catalog.rows import Row
from parityflow.publish.words import listed
from parityflow.schemas.inputs import Inputs, Member, Pool
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination

# A family's codes for these mean the same in every round. Those for regions do not.
_STANDARD_CODES = {"residence", "education", "wealth", "sons"}


def series_of(
    items: Sequence[Item], before: Sequence[Row], taken: Collection[str], defaults: Defaults, out: Path
) -> Iterator[Item]:
    """`items` have had their turn, and `before` is how the catalogue listed this folder."""
    if defaults.settings.clock != "calendar":
        return
    surveys = [item for item in items if item.kind == "survey" and item.country]
    own_pools = {_key(item.country) for item in items if item.kind == "series" and item.job and item.job.country}
    earlier = {_key(row.country): row.name for row in before if row.kind == "series" and not row.source}
    used = {name.casefold() for name in [*taken, *(item.name for item in items)]}
    for key in sorted({_key(item.country) for item in surveys} - own_pools):
        own = [item for item in surveys if _key(item.country) == key]
        country = str(own[0].country)
        name = unused_name(earlier.get(key) or f"{as_name(country)}-series", used)
        used.add(name.casefold())
        series = Item(f"the series of {country}", None, out, name, "series", country)
        held = {row.name for row in before if row.series == name and row.status != "removed"}
        members, remarks = _members(own, defaults)
        if failed := [item for item in own if item.has_failed and item.name in held]:
            reason = f"it stays as it was, because {listed([item.name for item in failed])} failed."
            is_input = all(item.outcome and item.outcome.bad_input for item in failed)
            series.outcome = Outcome(series.label, "failed", reason=reason, bad_input=is_input)
        elif members[1:]:
            without, about_groups = _groups({item.name: item.facts for item in members if item.facts})
            series.job = _job(series, members, without, about_groups, defaults)
            series.remarks = (*_doubts_of_country(country, members, defaults), *remarks, *about_groups)
        else:
            for item in own if own[1:] else ():
                if item not in members and item.outcome and not item.has_failed:
                    why = f"It is in no series: {_why_not(item, members, defaults)}."
                    item.outcome = replace(item.outcome, reason=f"{item.outcome.reason} {why}".strip())
            continue
        yield series


def _key(country: str | None) -> str:
    return (country or "").casefold()


def _doubts_of_country(country: str, members: Sequence[Item], defaults: Defaults) -> Iterator[str]:
    """A subfolder may name a site, or only a batch of downloads, whose pool would describe nobody."""
    by_subfolder = (
        countries.of_folders(PurePath(item.source or "").parts[:-1]) == country and not (item.job and item.job.country)
        for item in members
    )
    if not (countries.is_known(country) or defaults.folder.country) and any(by_subfolder):
        yield (
            f"'{country}' names a subfolder, and no known country. If its surveys are not of one population, "
            "do not use this series: move each to a subfolder of its own."
        )


def _members(surveys: Sequence[Item], defaults: Defaults) -> tuple[list[Item], list[str]]:
    """In the order of their fieldwork, and a sentence on each survey that is left out."""
    members: list[Item] = []
    remarks = []
    for item in sorted(surveys, key=lambda item: (item.facts.fieldwork if item.facts else (), item.name)):
        if why := _why_not(item, members, defaults):
            remarks.append(f"It leaves out {item.name}: {why}.")
        else:
            members.append(item)
    return members, remarks


def _why_not(item: Item, members: Sequence[Item], defaults: Defaults) -> str | None:
    if item.has_failed or not item.job:
        return "it failed"
    if not item.facts:
        return "it is not known to be a single survey of the country"
    own, usual = item.job.settings, defaults.settings
    filtered = item.job.layout.where != defaults.layout.where
    if filtered or (own.subpop, own.since, own.until) != (usual.subpop, usual.since, usual.until):
        return "its survey file picks some of the women or of their years"
    twin = next((other for other in members if are_one_survey(item, other)), None)
    return f"it is the same survey as {twin.name}" if twin else item.facts.lacks


def _groups(rounds: Mapping[str, Facts]) -> tuple[tuple[str, ...], list[str]]:
    """The groupings that cannot be matched from round to round, and sentences on those and on changed groups."""
    without, remarks = [], []
    one_family = len({facts.layout for facts in rounds.values()}) == 1
    for dimension in dict.fromkeys(name for facts in rounds.values() for name in facts.groups):
        if lacking := [name for name, facts in rounds.items() if dimension not in facts.groups]:
            remarks.append(f"It has no estimates by {dimension}, for lack of that column in {listed(lacking)}.")
            continue
        labels = {name: [one for part in facts.groups[dimension] for one in part] for name, facts in rounds.items()}
        coded = [name for name, own in labels.items() if any(re.fullmatch(r"[-+.\d]+", label) for label in own)]
        if coded and not (one_family and len(coded) == len(rounds) and set(dimension.split("+")) <= _STANDARD_CODES):
            without.append(dimension)
            remarks.append(
                f"It has no estimates by {dimension}: there are codes without labels in {listed(coded)}, and a code "
                "can change its meaning between rounds. Give them [labels] in a survey file."
            )
            continue
        shared = set.intersection(*({label.casefold() for label in own} for own in labels.values()))
        apart = {name: [label for label in own if label.casefold() not in shared] for name, own in labels.items()}
        if changed := [f"{', '.join(own)} in {name}" for name, own in apart.items() if own]:
            remarks.append(f"By {dimension}, these groups are not in every round: {'; '.join(changed)}.")
    return tuple(without), remarks


def _job(
    series: Item, members: Sequence[Item], without: tuple[str, ...], notes: Sequence[str], defaults: Defaults
) -> Job:
    pooled = {
        item.name: Member(inputs=item.job.inputs, layout=item.job.layout)
        for item in members
        if item.job and isinstance(item.job.inputs, Inputs)
    }
    return Job(
        inputs=Pool(label=series.label, members=pooled, weights=defaults.folder.pool_weights, without=without),
        destination=Destination(name=series.name, out=series.out),
        settings=defaults.settings,
        layout=Layout(),
        notes=tuple(notes),
    )
