"""The regions' boundaries for a map, from GeoJSON or a zipped shapefile."""

import codecs
import io
import json
import re
import struct
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parityflow.readers.formats.encodings import Decoder
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_FORMATS = "Give a GeoJSON file, or a .zip that holds one or a shapefile's .shp and .dbf."


class Shape(NamedTuple):
    properties: dict[str, str]
    polygons: list[list[Floats]]
    """Each is its outer ring and then its holes, as rows of x and y."""
    system: str | None = None
    """What its file says of its coordinates: the text of a .prj, or the name of a `crs`."""


class NoPolygons(InputError):
    """The file is sound, and no map of regions."""


def read_boundaries(path: Path) -> list[Shape]:
    """A zip may hold a layer for each level of region. A property's name then starts with its layer's."""
    try:
        features = list(_zipped(path) if zipfile.is_zipfile(path) else _geojson(path.read_bytes()))
        shapes = [
            Shape({key: _text(value) for key, value in properties.items() if value is not None}, polygons, system)
            for properties, geometry, system in features
            if (polygons := list(_polygons(geometry)))
        ]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, struct.error, zipfile.BadZipFile):
        raise InputError(f"cannot be read as a map. {_FORMATS}") from None
    if not shapes:
        raise NoPolygons(f"it holds no polygons. {_FORMATS}")
    return shapes


Feature = tuple[Mapping[str, Any], Any, str | None]


def _geojson(content: bytes) -> Iterator[Feature]:
    read = json.loads(_decoded(content))
    system = re.search(r"EPSG:+\d+", json.dumps(read.get("crs")), re.IGNORECASE)
    for feature in [read] if read["type"] == "Feature" else read["features"]:
        named = {"id": feature["id"]} if "id" in feature else {}
        yield named | (feature.get("properties") or {}), feature["geometry"], system[0] if system else None


def _zipped(path: Path) -> Iterator[Feature]:
    with zipfile.ZipFile(path) as archive:
        names = {name.lower(): name for name in archive.namelist() if "__MACOSX" not in name}
        for lowered, name in names.items():
            stem, _, ending = lowered.rpartition(".")
            features: Iterator[Feature] = iter(())
            # GADM's GeoJSON ends in .json, and so do files of other kinds.
            if ending == "geojson" or (ending == "json" and b'"Feature"' in archive.read(name)):
                features = _geojson(archive.read(name))
            elif ending == "shp":
                page = archive.read(names[f"{stem}.cpg"]).decode("utf-8-sig") if f"{stem}.cpg" in names else ""
                prj = archive.read(names[f"{stem}.prj"]).decode("latin1") if f"{stem}.prj" in names else None
                features = _shapefile(archive.read(name), archive.read(names[f"{stem}.dbf"]), page, prj)
            for properties, geometry, system in features:
                yield {f"{Path(stem).name}: {key}": value for key, value in properties.items()}, geometry, system


def _shapefile(shapes: bytes, table: bytes, cpg: str, prj: str | None) -> Iterator[Feature]:
    import shapefile

    from parityflow.readers.formats.dbase import declared_encoding

    decoder = Decoder(declared_encoding(table, cpg))

    def decoded(value: Any) -> Any:
        return decoder.text(value.encode("ascii", "surrogateescape")) if isinstance(value, str) else value

    try:
        files = {"shp": io.BytesIO(shapes), "dbf": io.BytesIO(table)}
        with shapefile.Reader(**files, encoding="ascii", encodingErrors="surrogateescape") as layer:
            # By number, since a record that is marked as deleted still has its shape.
            for number, shape in enumerate(layer.iterShapes()):
                if shape.points and (record := layer.record(number)) is not None:
                    yield (
                        {decoded(key): decoded(value) for key, value in record.as_dict().items()},
                        shape.__geo_interface__,
                        prj,
                    )
    except shapefile.ShapefileException:
        raise ValueError from None


def _decoded(content: bytes) -> str:
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeError:
        return '"'.join(map(Decoder(None).text, content.removeprefix(codecs.BOM_UTF8).split(b'"')))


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
