"""Which shape belongs to which of a run's groups."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from parityflow.publish.maps.outlines import centre, outlines
from parityflow.readers.boundaries import Shape
from parityflow.schemas.errors import InputError
from parityflow.schemas.survey import NO_GROUP

Groups = Mapping[str, Mapping[str, Sequence[str]]]
"""By dimension: each group, and the regions' names that it stands for, which are several if it was merged."""


def regions(shapes: Sequence[Shape], groups: Groups) -> tuple[dict[str, Any], list[str]]:
    """The map of the grouping and the property whose names agree most, and the warnings about it."""
    if not groups:
        raise InputError("a map needs groups. Add --by with the column of regions.")
    keys = list(dict.fromkeys(key for shape in shapes for key in shape.properties))
    values = {key: {_folded(shape.properties[key]) for shape in shapes if key in shape.properties} for key in keys}
    names = {by: {_folded(name) for own in labels.values() for name in own} for by, labels in groups.items()}

    def agreement(pair: tuple[str, str]) -> tuple[int, int]:
        return len(names[pair[0]] & values[pair[1]]), -len(names[pair[0]] ^ values[pair[1]])

    best = max(((by, key) for by in groups for key in keys), key=agreement, default=None)
    if best is None or not agreement(best)[0]:
        raise InputError(_no_match(shapes, groups))
    by, key = best
    # The other layers of a zip would be drawn over these.
    layer = {other for shape in shapes if key in shape.properties for other in shape.properties}
    own = [shape for shape in shapes if not shape.properties or layer & shape.properties.keys()]
    exact = {name: group for group, members in groups[by].items() for name in members}
    close: dict[str, str | None] = {}
    for name, group in exact.items():
        # Two groups that differ only in an accent must not share a shape by guesswork.
        close[_folded(name)] = group if close.get(_folded(name), group) == group else None
    called = [shape.properties.get(key, "") for shape in own]
    drawn = outlines(own)
    features: list[dict[str, Any]] = [
        {
            "name": name,
            "group": exact.get(name) or close.get(_folded(name)),
            "centre": centre(polygons),
            "polygons": polygons,
        }
        for name, polygons in zip(called, drawn, strict=True)
    ]
    found = {(_folded(one["name"]), one["group"]) for one in features}
    lost = [name for name, group in exact.items() if (_folded(name), group) not in found and name != NO_GROUP]
    spare = list(dict.fromkeys(one["name"] for one in features if one["group"] is None and one["name"]))
    corners = [point for one in drawn for polygon in one for point in polygon[0]]
    size = [max(1, *axis) for axis in zip(*corners, strict=True)]
    published = {"dimension": by, "property": key, "without_shape": lost, "size": size, "shapes": features}
    return published, _said(by, key, lost, spare)


def _folded(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def _said(by: str, key: str, lost: Sequence[str], spare: Sequence[str]) -> list[str]:
    if not lost:
        return []
    unused = f" Its unused names are: {'; '.join(spare[:20])}{'; ...' * bool(spare[20:])}." if spare else ""
    return [
        f"These groups by {by} find no shape, and are missing from the map: {'; '.join(lost)}. Spell them in the "
        f"map's property '{key}' as the survey does.{unused}"
    ]


def _no_match(shapes: Sequence[Shape], groups: Groups) -> str:
    sought = "; ".join(f"by {by}: {', '.join(list(labels)[:50])}" for by, labels in groups.items())
    first = ", ".join(f"{key} = {value[:40]}" for key, value in list(shapes[0].properties.items())[:12]) or "nothing"
    return (
        f"no shape is named like any group ({sought}). The first shape has {first}. Give each shape a property that "
        "holds its group's label, or add --by with the column of regions."
    )
