"""The map of a version: --map matched to a run's groups, or else the boundaries of --areas."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from parityflow.publish.maps.regions import regions
from parityflow.readers import staging
from parityflow.readers.boundaries import Shape, read_boundaries
from parityflow.readers.histories.shares import BLANK_GROUPING, GROUPS_DIFFER
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import File
from parityflow.schemas.survey import AREA, Survey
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
            groups[one.name] = _members([*present, *(one.neighbours or ())], survey.merged.get(one.name, {}))
        shapes = read_boundaries(file.path)
        try:
            return regions(shapes, groups)
        except InputError:
            if not any(notice.code in (BLANK_GROUPING, GROUPS_DIFFER) for notice in survey.notices):
                raise
            return {}, ["There is no map, since its shapes fit none of the groupings that the pool has kept."]


def of_areas(file: File, survey: Survey) -> dict[str, Any] | None:
    """None if a pool has had to withhold the areas."""
    from parityflow.readers.areas.atlas import atlas_of

    neighbours = next((one.neighbours for one in survey.dimensions if one.name == AREA), None)
    if not neighbours:
        return None
    atlas = atlas_of(file, (survey.rounds or [survey])[0].mapping.get("area_names"))
    shapes = [Shape({atlas.named_by: name}, shape.polygons) for name, shape in atlas.areas.items()]
    return regions(shapes, {AREA: _members(neighbours, survey.merged.get(AREA, {}))})[0]


def _members(groups: Iterable[str], merged: Mapping[str, list[str]]) -> dict[str, list[str]]:
    return {name: merged.get(name, [name]) for name in groups}
