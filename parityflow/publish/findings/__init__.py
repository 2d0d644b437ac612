"""A version's findings in sentences. None claims what is flagged, or lies within its sampling error."""

from typing import NamedTuple

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import change, groups, level
from parityflow.publish.findings.doubt import Doubt
from parityflow.publish.views import Views
from parityflow.schemas.survey import TOTAL

MOST_SURVEYS = 12


class Findings(NamedTuple):
    name: str
    level: list[str]
    change: list[str]
    causes: list[str]
    groups: list[str]

    @property
    def paragraphs(self) -> list[str]:
        return [" ".join(part) for part in (self.level, self.change, self.causes) if part] + self.groups


def findings(views: Views) -> list[Findings]:
    """Those of the total, or of each survey in a file that has none."""
    return [_of(views, *whole) for whole in views.wholes[-MOST_SURVEYS:]]


def _of(views: Views, dimension: str, group: str) -> Findings:
    name = words.group(dimension, group, views.manifest)
    latest = views.latest.filter(dimension=dimension, group=group, width=views.main_width).drop_nulls("value")
    method = level.headline(latest, views.methods)
    doubt = Doubt(views, dimension, group)
    stated = level.sentences(latest, method, views, doubt)
    if reason := _untested(views):
        return Findings(name, stated, [f"No change or difference is claimed: {reason}."], [], [])
    contrasts = views.contrasts.filter(width=views.main_width).drop_nulls("value")
    own = {"dimension": dimension, "group": group, "between": "periods"}
    between = contrasts.filter(
        pl.col("group").str.starts_with("" if dimension == TOTAL else f"{group} + "), between="groups"
    )
    return Findings(
        name,
        stated,
        change.sentences(contrasts.filter(**own), method, doubt),
        change.causes(contrasts.filter(**own), views.decomposition.filter(**own), method, doubt),
        [groups.sentence(rows, method, group) for rows in between.partition_by("dimension")],
    )


def _untested(views: Views) -> str:
    if "contrasts" not in views.held:
        return "this version has no table of contrasts"
    return "sampling errors were not estimated" if views.settings["se"] == "none" else ""
