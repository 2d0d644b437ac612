"""A series' table of regions and its one map, for all its rounds."""

from collections.abc import Sequence

from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.discovery.found import Item
from parityflow.flows.job import Job
from parityflow.publish.words import listed
from parityflow.readers.areas.region_table import read_region_table, with_regions
from parityflow.schemas.errors import NamesDoNotFit, about
from parityflow.schemas.inputs import File, Inputs, Member, Pool


def with_regions_and_areas(job: Job, rounds: Sequence[Item]) -> Job:
    """Its notes say what could not be used."""
    assert isinstance(job.inputs, Pool)
    members, notes = job.inputs.members, list(job.notes)
    if table := next((item.region_table for item in rounds if item.region_table), None):
        with about(table.name):
            members, unknown = with_regions(members, read_region_table(table))
        if unknown:
            notes.append(f"{table.name} names surveys that it does not hold: {listed(unknown)}.")
    if mapped := [(areas, item.job.layout.area_names) for item in rounds if (areas := _areas_of(item))]:
        on_the_map = {name: _on_a_map(member, *mapped[-1]) for name, member in members.items()}
        if unfit := [name for name, member in on_the_map.items() if not _fits(member, job)]:
            members = {name: _on_a_map(member, None, None) for name, member in members.items()}
            notes.append(
                f"It has no estimates by area: in {listed(unfit)} there are no coordinates, and the regions do not "
                f"fit {mapped[-1][0].label}."
            )
        else:
            members = on_the_map
    pool = job.inputs.model_copy(update={"members": members})
    return job.model_copy(update={"inputs": pool, "notes": tuple(notes)})


def _areas_of(item: Item) -> File | None:
    return item.job.inputs.areas or item.areas


def _on_a_map(member: Member, areas: File | None, named_by: str | None) -> Member:
    inputs: Inputs = member.inputs.model_copy(update={"areas": areas, "locations": areas and member.inputs.locations})
    is_as_it_was = not areas or member.layout.area_names == named_by
    layout = member.layout if is_as_it_was else member.layout.model_copy(update={"area_names": named_by})
    return Member(inputs=inputs, layout=layout)


def _fits(member: Member, job: Job) -> bool:
    # The other groupings may not be in every round, which is found out later.
    settings = job.settings.model_copy(update={"by": ()})
    try:
        if not member.inputs.locations:
            facts_of(job.model_copy(update={"inputs": member.inputs, "layout": member.layout, "settings": settings}))
    except NamesDoNotFit:
        return False
    return True
