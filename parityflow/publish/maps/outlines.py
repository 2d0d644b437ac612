"""Boundaries as they are drawn: flat, on a grid of whole numbers, and with no more points than a page can show."""

from collections.abc import Sequence

import numpy as np

from parityflow.readers.boundaries import Shape
from parityflow.schemas.arrays import Floats

GRID = 1000
Polygon = list[list[list[int]]]


def outlines(shapes: Sequence[Shape]) -> list[list[Polygon]]:
    """Neighbours snap to the same grid, so their shared borders stay shared."""
    points = np.vstack([polygon[0] for shape in shapes for polygon in shape.polygons])
    in_degrees = abs(points[:, 0]).max() <= 360 and abs(points[:, 1]).max() <= 90
    # Fiji and Russia lie on both sides of the 180th meridian.
    wraps = in_degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1
    squeeze = np.cos(np.radians((points[:, 1].min() + points[:, 1].max()) / 2)) if in_degrees else 1.0

    def flat(ring: Floats) -> Floats:
        return np.column_stack([(ring[:, 0] % 360 if wraps else ring[:, 0]) * squeeze, ring[:, 1]])

    corner, size = flat(points).min(axis=0), np.ptp(flat(points), axis=0).max() or 1.0
    drawn = []
    for shape in shapes:
        polygons = [
            [_snapped((flat(ring) - corner) * GRID / size, outer=not place) for place, ring in enumerate(polygon)]
            for polygon in shape.polygons
        ]
        visible = [[ring for ring in polygon if len(ring) > 3] for polygon in polygons if len(polygon[0]) > 3]
        # A city too small for the grid is still a region.
        x, y = polygons[0][0][0]
        drawn.append(visible or [[[[x - 2, y - 2], [x - 2, y + 2], [x + 2, y + 2], [x + 2, y - 2], [x - 2, y - 2]]]])
    return drawn


def centre(polygons: Sequence[Polygon]) -> list[int]:
    """Where its name goes: the middle of the widest stretch inside its largest part, half way up."""
    rings = [np.array(ring, float) for ring in max(polygons, key=lambda polygon: np.ptp(polygon[0], axis=0).prod())]
    y = (rings[0][:, 1].min() + rings[0][:, 1].max()) // 2 + 0.25
    start, end = np.vstack([ring[:-1] for ring in rings]), np.vstack([ring[1:] for ring in rings])
    crosses = (start[:, 1] < y) != (end[:, 1] < y)
    start, run = start[crosses], (end - start)[crosses]
    stretches = np.sort(start[:, 0] + run[:, 0] * (y - start[:, 1]) / run[:, 1]).reshape(-1, 2)
    x = stretches[np.diff(stretches).argmax()].mean() if len(stretches) else rings[0][:, 0].mean()
    return [round(x), round(y)]


def _snapped(ring: Floats, outer: bool) -> list[list[int]]:
    """Files wind their rings either way, and a hole is left empty only if it runs against its outer ring."""
    x, y = ring.T
    clockwise = (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() < 0
    points = np.vstack([ring, ring[:1]]).round().astype(int)[:: 1 if clockwise == outer else -1]
    return [points[0].tolist(), *points[1:][np.diff(points, axis=0).any(axis=1)].tolist()]
