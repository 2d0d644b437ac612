"""The places of an output folder, each with the one series or survey that answers for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from parityflow.publish import words
from parityflow.publish.catalog.rows import Row
from parityflow.publish.described import Described
from parityflow.publish.result import Result, described_in, views_of
from parityflow.publish.views import Views, reasons


@dataclass(frozen=True)
class Place:
    title: str
    lead: Row
    """The series or survey that gives its estimates."""
    result: Result
    rows: Sequence[Row]

    @cached_property
    def views(self) -> Views:
        return views_of(self.result)

    @cached_property
    def limits(self) -> list[str]:
        """What must go wherever its numbers go."""
        described, plan = self.views.described, self.views.plan
        said = words.restrictions(described)
        if described.survey.sample == "mothers":
            said.append("Its women are all mothers.")
        if where := described.other_settings.get("where"):
            said.append(f"Only rows picked by {', '.join(where)} count.")
        if plan.gives_smoothed and not reasons.can_be_corrected(plan):
            said.append("Its estimates are not corrected for age truncation.")
        if self.lead.status == "failed":
            said.append("Its last refresh failed, so these are earlier results.")
        return said

    def supersedes(self, row: Row) -> bool:
        return row.series == self.lead.name


def places(rows: Sequence[Row], out: Path) -> list[Place]:
    """A survey or pool of no known place stands alone, under its own name."""
    by_place: dict[str, list[Row]] = {}
    for row in (row for row in rows if row.version and row.status != "removed"):
        by_place.setdefault(row.place.casefold(), []).append(row)
    found = []
    for own in by_place.values():
        results = {row: row.result(out) for row in own}
        lead = max(own, key=lambda row: _claim(row, described_in(results[row]), own))
        found.append(Place(lead.place, lead, results[lead], own))
    return sorted(found, key=lambda place: (place.lead.country is None, place.title.casefold()))


def _claim(row: Row, described: Described, own: Sequence[Row]) -> tuple[object, ...]:
    """To answer for its place: all its women come before some, a series before a survey, and later before earlier."""
    is_whole = not (
        words.scope(described.settings) or described.other_settings.get("where") or described.survey.sample == "mothers"
    )
    by_parity = described.survey.parity_known and described.settings.clock == "calendar"
    members = sum(other.series == row.name for other in own)
    return is_whole, by_parity, row.kind == "series", members, row.last_interview or "", row.women or 0
