"""A version's findings in sentences. None claims what is flagged, or lies within its sampling error."""

from typing import NamedTuple

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import change, group_changes, groups, level
from parityflow.publish.findings.doubt import Doubt
from parityflow.publish.views import Views, choice
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import WITHOUT_ERRORS
from parityflow.schemas.survey import TOTAL

MOST_SURVEYS = 12


class Findings(NamedTuple):
    name: str
    level: list[str]
    change: list[str]
    causes: list[str]
    groups: list[str]
    """A paragraph for each grouping."""
    group_changes: list[str]
    doubts: list[str]
    """About the level. The headline cannot go without them."""

    @property
    def paragraphs(self) -> list[str]:
        return (
            [" ".join(part) for part in (self.level + self.doubts, self.change, self.causes) if part]
            + self.groups
            + self.group_changes
        )

    @property
    def headlines(self) -> list[str]:
        """The level and the longest change, and what the first grouping shows."""
        stated = [" ".join([first, *self.doubts]) for first in self.level[:1]]
        return [*stated, *self.change[:1], *self.groups[:1], *self.group_changes[:1]]


def findings(views: Views, by: str | None = None) -> list[Findings]:
    """Those of the total, or of each survey in a file that has none. `by` keeps one grouping."""
    return [of_group(views, *whole, by) for whole in views.wholes[-MOST_SURVEYS:]]


def paragraphs(views: Views, by: str | None, group: str | None) -> list[str]:
    """For all groupings, for one, or for one group. A heading names whose they are, unless they are all women's."""
    if by and group:
        raise InputError("give --group or --by, not both.")
    if group:
        found = [of_group(views, *choice.group(views, group))]
    else:
        found = findings(views, by and one_of(by, views.dimensions, "grouping"))
    return [text for one in found for text in [*[f"{one.name}."] * bool(group or views.wholes[1:]), *one.paragraphs]]


def of_group(views: Views, dimension: str, group: str, by: str | None = None) -> Findings:
    """Only a whole has groups within it."""
    name, doubt = words.group(dimension, group, views.manifest), Doubt(views, dimension, group)
    latest = views.latest.filter(dimension=dimension, group=group, width=views.main_width).drop_nulls("value")
    method = level.headline(latest, views.methods)
    stated, doubts = level.sentences(latest, method, views, doubt)
    if reason := _untested(views, method):
        return Findings(name, stated, [f"No change or difference is claimed: {reason}."], [], [], [], doubts)
    contrasts = views.contrasts.filter(width=views.main_width).drop_nulls("value")
    over_time = {"dimension": dimension, "group": group, "between": "periods"}
    within = pl.col("group").str.starts_with("" if dimension == TOTAL else f"{group} + ")
    within &= pl.lit((dimension, group) in views.wholes) & (pl.col("dimension") == by if by else True)
    changes = (
        group_changes.sentences(contrasts.filter(within, dimension=grouping, between="periods"), rows, method, doubt)
        for (grouping,), rows in views.change_contrasts.filter(within, width=views.main_width)
        .partition_by("dimension", as_dict=True)
        .items()
    )
    return Findings(
        name,
        stated,
        change.sentences(contrasts.filter(**over_time), method, doubt),
        change.causes(contrasts.filter(**over_time), views.decomposition.filter(**over_time), method, doubt),
        [
            groups.sentence(rows, method, group)
            for rows in contrasts.filter(within, between="groups").partition_by("dimension")
        ],
        [" ".join(said) for said in changes if said],
        doubts,
    )


def _untested(views: Views, method: str | None) -> str:
    if "contrasts" not in views.held:
        return "this version has no table of contrasts"
    if method in WITHOUT_ERRORS:
        return "that method has no sampling errors"
    return "sampling errors were not estimated" if views.settings["se"] == "none" else ""
