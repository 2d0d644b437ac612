"""datapackage.json: a Frictionless description of a version, and of how it was made."""

import json
import platform
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.config import VERSION
from parityflow.readers.formats import parquet
from parityflow.readers.identity import build, file_hash
from parityflow.schemas.errors import InputError
from parityflow.schemas.tables import TABLES

FILE = "datapackage.json"
MAP = "map.json"
FORMAT_VERSION = 1

_LIBRARIES = ("polars", "pyarrow", "pandera", "numpy", "scipy", "pyreadstat", "prefect")
TYPES = {pl.String: "string", pl.Int64: "integer", pl.Float64: "number", pl.Boolean: "boolean"}


def resource(path: Path) -> dict[str, Any]:
    schema, table = TABLES[path.stem], parquet.scan(path)
    fields = []
    for name, dtype in table.collect_schema().items():
        field = {"name": name, "type": TYPES[type(dtype)], "description": schema.columns[name].description}
        # Frictionless reads Parquet through pandas, which turns whole numbers with gaps into floats.
        gaps = dtype == pl.Int64 and schema.columns[name].nullable
        fields.append(field | {"type": "number", "stored_as": "integer"} if gaps else field)
    return {
        "name": path.stem,
        "description": schema.description,
        "type": "table",
        "path": path.name,
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
        # Frictionless counts no bytes in Parquet, and so would find any `bytes` wrong.
        "size": path.stat().st_size,
        "hash": checksum(path),
        "rows": table.select(pl.len()).collect().item(),
        "schema": {"fields": fields, "primaryKey": schema.unique},
    }


def other_file(path: Path) -> dict[str, Any]:
    return {"path": path.name, "bytes": path.stat().st_size, "hash": checksum(path)}


def read(folder: Path) -> dict[str, Any]:
    """A version's manifest. Programs look for a table's length under `bytes`, which the file itself cannot hold."""
    described: dict[str, Any] = json.loads((folder / FILE).read_bytes())
    if described["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder}: written by a later release of parityflow. Upgrade to read it.")
    for table in described["resources"]:
        if "size" in table:
            table["bytes"] = table["size"]
    return described


def stored_type(field: Mapping[str, Any]) -> str:
    return str(field.get("stored_as", field["type"]))


def files(described: Mapping[str, Any]) -> dict[str, Any]:
    """What a manifest records of each other file in its version, by path."""
    others = [described[key] for key in ("report", "map", "region_table") if key in described]
    return {file["path"]: file for file in [*described["resources"], *others]}


def tables(described: Mapping[str, Any]) -> dict[str, Any]:
    """The schema that a manifest records for each of its tables."""
    return {resource["name"]: resource["schema"] for resource in described["resources"]}


def checksum(path: Path) -> str:
    return f"sha256:{file_hash(path)}"


def manifest(name: str, version_name: str, resources: list[Any], provenance: Mapping[str, Any]) -> dict[str, Any]:
    return {
        # Frictionless allows few characters in a name; the title keeps the user's own.
        "name": re.sub(r"[^a-z0-9._-]+", "-", name.lower()).strip("-") or "survey",
        "title": name,
        "version": version_name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "format_version": FORMAT_VERSION,
        "product": {"name": "parityflow", "version": VERSION, "build": build()},
        "libraries": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
        **provenance,
        "resources": resources,
    }
