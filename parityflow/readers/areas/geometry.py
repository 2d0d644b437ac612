"""Which areas border each other, and which one a point lies in."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from parityflow.readers.areas.atlas import Atlas
from parityflow.readers.areas.projections import projection_of
from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.errors import InputError
from parityflow.schemas.survey import FURTHEST_KM

NOWHERE = -1
_KM_PER_DEGREE = 111.2
# Borders that were drawn one by one leave gaps. This share of the smaller area's width is taken for one.
_SLIVER = 0.02
_FAR_KM = 500


class Located(NamedTuple):
    areas: NDArray[np.intp]
    """Each point's place among the areas, or NOWHERE."""
    outside: Mask
    """It lies outside every area, and has the nearest."""
    swapped: Mask


class Land:
    """An atlas on a plane, in kilometres if its own units are degrees or metres."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        x, y = np.vstack([polygon[0] for shape in atlas.areas.values() for polygon in shape.polygons]).T
        self._in_degrees = bool(abs(x).max() <= 360 and abs(y).max() <= 90)
        # Fiji and Russia lie on both sides of the 180th meridian.
        self._west = 0 if np.ptp(x % 360) < np.ptp((x + 180) % 360) - 1 else -180
        self._squeeze = np.cos(np.radians((y.min() + y.max()) / 2))
        self._shapes = np.array([self._mended(shape.polygons) for shape in atlas.areas.values()])
        self._tree = shapely.STRtree(self._shapes)

    def _flat(self, x: Floats, y: Floats) -> Floats:
        if not self._in_degrees:
            return np.column_stack([x, y]) / 1000
        return np.column_stack([(x - self._west) % 360 * self._squeeze, y]) * _KM_PER_DEGREE

    def _mended(self, polygons: list[list[Floats]]) -> shapely.Geometry:
        rings = [[self._flat(*np.vstack([ring, ring[:1]]).T) for ring in polygon] for polygon in polygons]
        parts = [shapely.Polygon(outer, holes) for outer, *holes in rings]
        return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))

    def neighbours(self) -> dict[str, tuple[str, ...]]:
        """An island has none."""
        gaps = _SLIVER * np.sqrt(shapely.area(self._shapes))
        # Distances between whole coastlines are slow.
        outlines = shapely.simplify(self._shapes, gaps / 10)
        pairs = set(map(tuple, shapely.STRtree(outlines).query(outlines, "dwithin", gaps).T.tolist()))
        names = list(self._atlas.areas)
        found: dict[str, list[str]] = {name: [] for name in names}
        for one, other in sorted(pairs):
            if one != other and (other, one) in pairs:
                found[names[one]].append(names[other])
        return {name: tuple(others) for name, others in found.items()}

    def locate(self, longitude: Floats, latitude: Floats) -> Located:
        """A point with a NaN is NOWHERE."""
        given, turned = self._points(longitude, latitude), self._points(latitude, longitude)
        (areas, outside), (if_turned, outside_if_turned) = self._areas_of(given), self._areas_of(turned)
        known = ~np.isnan(longitude + latitude)
        fit, fit_if_turned = (areas != NOWHERE).sum(), (if_turned != NOWHERE).sum()
        if fit < 0.9 * known.sum() <= fit_if_turned:
            return Located(if_turned, outside_if_turned, if_turned != NOWHERE)
        # Where latitudes are like longitudes, a point that is merely off the map would land on it when swapped.
        is_far = ~shapely.dwithin(shapely.box(*shapely.total_bounds(self._shapes)), given, _FAR_KM)
        swapped = is_far & (if_turned != NOWHERE)
        return Located(np.where(swapped, if_turned, areas), np.where(swapped, outside_if_turned, outside), swapped)

    def _points(self, longitude: Floats, latitude: Floats) -> NDArray[np.object_]:
        known = ~np.isnan(longitude + latitude)
        x, y = longitude[known], latitude[known]
        # Points that are not in degrees can only be in the map's own units.
        are_degrees = 2 * (np.maximum(abs(x), abs(y)) <= 360).sum() >= len(x)
        if are_degrees and not self._in_degrees:
            if not (project := projection_of(self._atlas.system or "")):
                raise InputError(
                    "the map is not in degrees, and does not say that it is in a Transverse or Web Mercator "
                    "projection. Save it in longitude and latitude (WGS 84, EPSG:4326)."
                )
            x, y = project(x, y)
        elif self._in_degrees and not are_degrees:
            raise InputError("the coordinates are not in degrees, and the map is. Give them as decimal degrees.")
        points = np.full(len(known), None)
        points[known] = shapely.points(self._flat(x, y))
        return points

    def _areas_of(self, points: NDArray[np.object_]) -> tuple[NDArray[np.intp], Mask]:
        areas = np.full(len(points), NOWHERE)
        point, area = self._tree.query(points, "intersects")
        # A province may be drawn with no hole for its city, so the smallest area is written last.
        for place in np.lexsort((area, -shapely.area(self._shapes)[area])):
            areas[point[place]] = area[place]
        lost = np.flatnonzero(areas == NOWHERE)
        point, area = self._tree.query_nearest(points[lost], FURTHEST_KM, all_matches=False)
        areas[lost[point]] = area
        return areas, np.isin(np.arange(len(points)), lost[point])
