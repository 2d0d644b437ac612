"""The defaults of a folder ask every survey for the same groupings. One that lacks some is run without them."""

from collections.abc import Collection, Sequence

from pydantic import BaseModel

from parityflow.flows.job import Job
from parityflow.flows.remembered import remembered
from parityflow.publish.words import listed
from parityflow.readers import cache, staging
from parityflow.readers.formats.source import Messages
from parityflow.readers.identity import key
from parityflow.readers.layouts.choice import choose
from parityflow.readers.layouts.requested import requested
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import Inputs, Member
from parityflow.schemas.layout import Layout
from parityflow.schemas.requests import Requests


class _Absent(BaseModel):
    names: list[str]


def without_absent_groupings(job: Job, by: Sequence[str], recoded: Collection[str]) -> Job:
    """`by` and `recoded` name the groupings and recodes that it has from the defaults. Its notes say what is lost."""
    if not (by or recoded):
        return job
    alone = isinstance(job.inputs, Inputs)
    members = (
        {"": Member(inputs=job.inputs, layout=job.layout)} if isinstance(job.inputs, Inputs) else job.inputs.members
    )
    absent = {name: _absent(member, [*by, *recoded]) for name, member in members.items()}
    lacking = {grouping: [name for name in members if grouping in absent[name]] for grouping in by}
    notes = [
        f"It has no estimates by {grouping}, for lack of that in {'its file' if alone else listed(names)}."
        for grouping, names in lacking.items()
        if names
    ]
    layouts = {name: _without_recodes(member.layout, absent[name]) for name, member in members.items()}
    kept = {name: member.model_copy(update={"layout": layouts[name]}) for name, member in members.items()}
    changes = {"layout": layouts[""]} if alone else {"inputs": job.inputs.model_copy(update={"members": kept})}
    settings = job.settings.model_copy(update={"by": tuple(one for one in by if not lacking[one])} if notes else {})
    return job.model_copy(update={**changes, "settings": settings, "notes": (*job.notes, *notes)})


def _without_recodes(layout: Layout, absent: Collection[str]) -> Layout:
    kept = {name: lists for name, lists in layout.recode.items() if name not in absent}
    return layout if kept == layout.recode else layout.model_copy(update={"recode": kept})


def _absent(member: Member, groupings: Sequence[str]) -> list[str]:
    name = key("groupings", member.inputs.hashes, member.layout.written(), groupings)
    return remembered(name, _Absent, lambda: _Absent(names=_looked_for(member, groupings))).names


def _looked_for(member: Member, groupings: Sequence[str]) -> list[str]:
    layout = member.layout.model_copy(update={"recode": {}})
    with cache.scratch() as scratch, about(member.inputs.label):
        choice = choose(member.inputs, layout, scratch, Messages())

    requests = Requests(on_a_map=member.inputs.areas is not None)

    def is_there(grouping: str) -> bool:
        try:
            asked = requested(choice.women.names, choice.fit.layout, [grouping], requests, [], Messages())
        except InputError:
            return False
        if not asked.sons_at:
            return True
        surveys = map(staging.survey, staging.stage(member.inputs, layout, ()))
        return all(survey.has_sexes and survey.parity_known for survey in surveys)

    return [grouping for grouping in dict.fromkeys(groupings) if not is_there(grouping)]
