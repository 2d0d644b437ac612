"""datapackage.json: a Frictionless description of a version, and of how it was made."""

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

FILE = "datapackage.json"
FORMAT_VERSION = 1

_LIBRARIES = ("polars", "pyarrow", "pandera", "numpy", "scipy", "pyreadstat", "prefect")
TYPES = {pl.String: "string", pl.Int64: "integer", pl.Float64: "number", pl.Boolean: "boolean"}


def resource(path: Path) -> dict[str, Any]:
    # Reading a version should not wait for pandera.
    from parityflow.schemas.tables import TABLES

    schema, table = TABLES[path.stem], parquet.scan(path)
    fields = [
        {"name": name, "type": TYPES[type(dtype)], "description": schema.columns[name].description}
        for name, dtype in table.collect_schema().items()
    ]
    return {
        "name": path.stem,
        "description": schema.description,
        "type": "table",
        "path": path.name,
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
        "bytes": path.stat().st_size,
        "hash": checksum(path),
        "rows": table.select(pl.len()).collect().item(),
        "schema": {"fields": fields, "primaryKey": schema.unique},
    }


def files(described: Mapping[str, Any]) -> dict[str, Any]:
    """What a manifest records of each other file in its version, by path."""
    report = [described["report"]] if "report" in described else []
    return {file["path"]: file for file in [*described["resources"], *report]}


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
