"""A version's findings in sentences. None claims what is flagged, or lies within its sampling error."""

from typing import NamedTuple

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import change, group_changes, groups, level, pathways
from parityflow.publish.findings.claims import SOUND
from parityflow.publish.views import Views, choice
from parityflow.publish.views.pathways import CHANGE
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import WITHOUT_ERRORS
from parityflow.schemas.survey import NO_GROUP, TOTAL

MOST_SURVEYS = 12
_MOST_EXPLAINED = 2


class Findings(NamedTuple):
    name: str
    level: list[str]
    change: list[str]
    causes: list[str]
    groups: list[str]
    """A paragraph for each grouping."""
    group_changes: list[str]

    @property
    def paragraphs(self) -> list[str]:
        return [
            *(" ".join(part) for part in (self.level, self.change, self.causes) if part),
            *self.groups,
            *self.group_changes,
        ]

    @property
    def headlines(self) -> list[str]:
        """The level, the change and its first cause, and what the first grouping shows."""
        stated = (" ".join(part) for part in (self.level, self.change) if part)
        return [*stated, *self.causes[:1], *self.groups[:1], *self.group_changes[:1]]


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
    is_named = bool(group) or len(views.wholes) > 1
    return [text for one in found for text in [*([f"{one.name}."] if is_named else []), *one.paragraphs]]


def of_group(views: Views, dimension: str, group: str, by: str | None = None) -> Findings:
    """Only a whole has groups within it."""
    name, levels = words.group(dimension, group, views.described), views.latest.filter(width=views.main_width)
    latest = levels.filter(dimension=dimension, group=group)
    total = level.headline(latest, views.totals)
    stated = level.sentences(latest, total, views)
    if reason := _untested(views, total):
        return Findings(name, stated, [f"No change or difference is claimed: {reason}."], [], [], [])
    differences = views.differences.filter(width=views.main_width)
    own = differences.filter(dimension=dimension, group=group, between="periods")
    within = pl.col("group").str.starts_with("" if dimension == TOTAL else f"{group} + ") & (
        pl.col("dimension") != dimension
    )
    within &= pl.lit((dimension, group) in views.wholes) & (pl.col("dimension") == by if by else True)
    gaps, changes = [], []
    for (grouping,), rows in differences.filter(within).partition_by("dimension", as_dict=True).items():
        if (of_gaps := rows.filter(test="gap")).height:
            of_groups = levels.filter(within, dimension=grouping, last_year=of_gaps["last_year"].max())
            gaps.append(" ".join(groups.sentences(of_gaps, of_groups, total, group)))
        changes.append(" ".join([*group_changes.sentences(rows, total, group), *_why_in_each(rows, views)]))
    over_time = change.sentences(own, total, views)
    if own.height and latest.height and own["basis"].n_unique() == 1 and own["basis"][0] not in latest["basis"]:
        # Before release 0.6 the smoothed series had no differences.
        over_time.append(f"The changes and differences are those of the {own['basis'][0]} estimates.")
    return Findings(
        name, stated, over_time, [*_why(own, views), *change.of_ratios(own, total)], gaps, list(filter(None, changes))
    )


def _why(differences: pl.DataFrame, views: Views) -> list[str]:
    """Of one group's longest sound change in the TFR."""
    for row in differences.filter(SOUND, code="tfr", test="change").sort("versus_last_year").head(1).to_dicts():
        parts = views.every_pathway.filter(pl.col("code") != "tfr", **{key: row[key] for key in CHANGE})
        if said := pathways.causes(row, parts):
            return [" ".join(said)]
    return []


def _why_in_each(differences: pl.DataFrame, views: Views) -> list[str]:
    """Of a grouping with two groups. More are for the table and the chart."""
    each = differences.filter(pl.col("group") != NO_GROUP, test="change").partition_by("group", as_dict=True)
    if len(each) > _MOST_EXPLAINED:
        return []
    return [
        f"For “{group}”, {text[0].lower()}{text[1:]}" for (group,), own in each.items() for text in _why(own, views)
    ]


def _untested(views: Views, total: str | None) -> str:
    if not {"contrasts", "differences"} & {*views.held}:
        return "this version has no table of differences"
    if total in WITHOUT_ERRORS:
        return "that method has no sampling errors"
    return "sampling errors were not estimated" if views.settings.se == "none" else ""
