"""Degrees as the metres of a projected map, for the two projections that most such maps have.

A change of datum moves a point by a few hundred metres, far less than a survey moves it on purpose, and is ignored.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from parityflow.schemas.arrays import Floats

Projection = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From longitudes and latitudes to x and y."""

_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563
_PARAMETERS = ("central_meridian", "latitude_of_origin", "scale_factor", "false_easting", "false_northing")


def projection_of(system: str) -> Projection | None:
    """`system` is the text of a .prj file, or the name of a GeoJSON file's `crs`."""
    text = system.casefold()
    if re.search(r"epsg:+(3857|900913)$|mercator_auxiliary_sphere|pseudo.mercator", text):
        return _web_mercator
    if zone := re.search(r"epsg:+32([67])(\d\d)$", text):
        return partial(_transverse_mercator, (6 * int(zone[2]) - 183, 0, 0.9996, 500_000, 1e7 * (zone[1] == "7")))
    stated = dict(re.findall(r'parameter\["(\w+)",\s*(-?\d+(?:\.\d*)?)\]', text))
    in_metres = re.search(r'unit\["met(er|re)"', text)
    if 'projection["transverse_mercator"]' in text and in_metres and stated.keys() >= set(_PARAMETERS):
        return partial(_transverse_mercator, tuple(float(stated[name]) for name in _PARAMETERS))
    return None


def _web_mercator(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    return _RADIUS * np.radians(longitude), _RADIUS * np.arcsinh(np.tan(np.radians(latitude.clip(-89, 89))))


def _transverse_mercator(parameters: tuple[float, ...], longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """Krüger's series, to the second order."""
    meridian, origin, scale, east, north = parameters
    n = _FLATTENING / (2 - _FLATTENING)
    eccentricity, radius = 2 * np.sqrt(n) / (1 + n), scale * _RADIUS / (1 + n) * (1 + n**2 / 4)

    def on_the_plane(across: Floats, up: Floats) -> tuple[Floats, Floats]:
        sine = np.sin(np.radians(up.clip(-89, 89)))
        tangent = np.sinh(np.arctanh(sine) - eccentricity * np.arctanh(eccentricity * sine))
        angle = np.radians(((across + 180) % 360 - 180).clip(-80, 80))
        point = np.arctan2(tangent, np.cos(angle)) + 1j * np.arctanh(np.sin(angle) / np.hypot(1, tangent))
        point = point + (n / 2 - 2 * n**2 / 3) * np.sin(2 * point) + 13 * n**2 / 48 * np.sin(4 * point)
        return radius * point.imag, radius * point.real

    x, y = on_the_plane(longitude - meridian, latitude)
    return east + x, north + y - on_the_plane(np.zeros(1), np.full(1, origin))[1]
