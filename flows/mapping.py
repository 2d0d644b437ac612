"""--map: matching the user's boundaries to a run's groups, before the estimates take their time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parityflow.publish.maps.regions import regions
from parityflow.readers import staging
from parityflow.readers.boundaries import read_boundaries
from parityflow.readers.histories.shares import BLANK_GROUPING, GROUPS_DIFFER
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import File
from parityflow.transforms.population.groups import label


def matched(file: File, staged: Sequence[Path]) -> tuple[dict[str, Any], list[str]]:
    """The map as it is published, and the warnings about it."""
    with about(f"--map {file.label}", alone=True):
        if staged[1:]:
            raise InputError("a map shows one survey, and the source holds several. Choose one with --survey.")
        survey, women = staging.survey(staged[0]), staging.women(staged[0])
        groups = {}
        for one in (one for one in survey.dimensions if one.columns and not one.by_sons):
            present = women.select(one.columns).unique().sort(one.columns).select(label(one)).collect().to_series()
            groups[one.name] = {name: survey.merged.get(one.name, {}).get(name, [name]) for name in present}
        shapes = read_boundaries(file.path)
        try:
            return regions(shapes, groups)
        except InputError:
            if not any(notice.code in (BLANK_GROUPING, GROUPS_DIFFER) for notice in survey.notices):
                raise
            return {}, ["There is no map, since its shapes fit none of the groupings that the pool has kept."]
