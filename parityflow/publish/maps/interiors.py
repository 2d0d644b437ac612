"""What is drawn inside a shape: the place and the room for its label, and its hatching."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parityflow.publish.maps.outlines import Polygon
from parityflow.schemas.arrays import Floats

ASPECT = 1.7
"""A label's room is an ellipse that is this many times as wide as it is high."""
_TRIES, _HATCH_APART, _MOST_EDGES = 14, 17, 600


def furnished(regions: Mapping[str, Any]) -> dict[str, Any]:
    """The map with each shape's `room` and `hatching`, and with its `centre` where there is most room."""
    shapes = [
        shape | _roomiest(shape["polygons"], shape["centre"]) | {"hatching": _hatching(shape["polygons"])}
        for shape in regions["shapes"]
    ]
    return {**regions, "shapes": shapes}


def _edges(rings: Sequence[Sequence[Sequence[int]]] | Sequence[Floats]) -> tuple[Floats, Floats]:
    return np.vstack([ring[:-1] for ring in rings]).astype(float), np.vstack([ring[1:] for ring in rings]).astype(float)


def _roomiest(polygons: Sequence[Polygon], centre: Sequence[int]) -> dict[str, Any]:
    """`room` is the height of the largest ellipse that fits in its largest part."""
    largest = max(polygons, key=lambda polygon: np.ptp(polygon[0], axis=0).prod())
    rings = [np.array([*ring[: -1 : 1 + len(ring) // _MOST_EDGES], ring[-1]]) / [ASPECT, 1] for ring in largest]
    start, end = _edges(rings)
    run = end - start
    corner, size = start.min(axis=0), np.ptp(start, axis=0)
    grid = (np.indices((_TRIES, _TRIES)).reshape(2, -1).T + 0.5) / _TRIES
    points = np.vstack([np.divide(centre, [ASPECT, 1]), corner + size * grid])
    offset = points[:, None] - start
    along = ((offset * run).sum(axis=2) / (run**2).sum(axis=1).clip(1e-9)).clip(0, 1)
    distance = np.linalg.norm(offset - along[..., None] * run, axis=2).min(axis=1)
    is_level = (start[:, 1] < points[:, 1:]) != (end[:, 1] < points[:, 1:])
    is_right = (offset[..., 0] * run[:, 1] < offset[..., 1] * run[:, 0]) == (run[:, 1] > 0)
    distance *= (is_level & is_right).sum(axis=1) % 2
    x, y = points[distance.argmax()]
    return {"centre": [round(x * ASPECT), round(y)], "room": round(2 * distance.max())}


def _hatching(polygons: Sequence[Polygon]) -> list[list[list[int]]]:
    """Diagonal lines, which run on from a shape into its neighbour. One that lies between two gets one of its own."""
    start, end = _edges([ring for polygon in polygons for ring in polygon])
    first, second = start[:, 1] - start[:, 0], end[:, 1] - end[:, 0]
    heights = np.arange(np.ceil(first.min() / _HATCH_APART) * _HATCH_APART + 0.5, first.max(), _HATCH_APART)
    lines = []
    for height in heights if len(heights) else [(first.min() + first.max()) // 2 + 0.5]:
        cut = (first < height) != (second < height)
        share = (height - first[cut]) / (second[cut] - first[cut])
        x = np.sort(start[cut, 0] + share * (end[cut, 0] - start[cut, 0]))
        lines += np.column_stack([x, x + height]).round().astype(int).reshape(-1, 2, 2).tolist()
    return lines
