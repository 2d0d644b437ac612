"""The regions' boundaries for a map, from GeoJSON or a zipped shapefile."""

import io
import json
import struct
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_FORMATS = "Give a GeoJSON file, or a .zip that holds a shapefile's .shp and .dbf."


class Shape(NamedTuple):
    properties: dict[str, str]
    polygons: list[list[Floats]]
    """Each is its outer ring and then its holes, as rows of x and y."""


def read_boundaries(path: Path) -> list[Shape]:
    """A zip may hold a layer for each level of region. A property's name then starts with its layer's."""
    try:
        features = list(_zipped(path) if zipfile.is_zipfile(path) else _geojson(path.read_bytes()))
        shapes = [
            Shape({key: _text(value) for key, value in properties.items() if value is not None}, polygons)
            for properties, geometry in features
            if (polygons := list(_polygons(geometry)))
        ]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, struct.error, zipfile.BadZipFile):
        raise InputError(f"cannot be read as a map. {_FORMATS}") from None
    if not shapes:
        raise InputError(f"it holds no polygons. {_FORMATS}")
    return shapes


Feature = tuple[Mapping[str, Any], Any]


def _geojson(content: bytes) -> Iterator[Feature]:
    read = json.loads(_decoded(content))
    for feature in [read] if read["type"] == "Feature" else read["features"]:
        named = {"id": feature["id"]} if "id" in feature else {}
        yield named | (feature.get("properties") or {}), feature["geometry"]


def _zipped(path: Path) -> Iterator[Feature]:
    with zipfile.ZipFile(path) as archive:
        names = {name.lower(): name for name in archive.namelist() if "__MACOSX" not in name}
        for lowered, name in names.items():
            stem, _, ending = lowered.rpartition(".")
            features: Iterator[Feature] = iter(())
            if ending == "geojson":
                features = _geojson(archive.read(name))
            elif ending == "shp":
                page = archive.read(names[f"{stem}.cpg"]).decode().strip() if f"{stem}.cpg" in names else ""
                features = _shapefile(archive.read(name), archive.read(names[f"{stem}.dbf"]), page)
            for properties, geometry in features:
                yield {f"{Path(stem).name}: {key}": value for key, value in properties.items()}, geometry


def _shapefile(shapes: bytes, table: bytes, code_page: str) -> Iterator[Feature]:
    import shapefile

    page = f"cp{code_page.split()[-1]}" if code_page and code_page.split()[-1].isdigit() else code_page
    for encoding in filter(None, [page, "utf-8", "cp1252", "latin-1"]):
        try:
            with shapefile.Reader(shp=io.BytesIO(shapes), dbf=io.BytesIO(table), encoding=encoding) as layer:
                records = [one for one in layer.iterShapeRecords() if one.shape.points]
                features = [(one.record.as_dict(), one.shape.__geo_interface__) for one in records]
        except (UnicodeError, LookupError, shapefile.ShapefileException):
            continue
        yield from features
        return
    raise ValueError


def _decoded(content: bytes) -> str:
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeError:
        return content.decode("cp1252")


def _polygons(geometry: Any) -> Iterator[list[Floats]]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            rings = [np.array([point[:2] for point in ring], float) for ring in polygon if len(ring) >= 3]
            if not all(ring.shape[1] == 2 and np.isfinite(ring).all() for ring in rings):
                raise ValueError
            if rings:
                yield rings


def _text(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
