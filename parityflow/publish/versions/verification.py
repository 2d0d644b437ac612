"""Checking that published versions are as they were written, by whichever release."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish.catalog import writing as catalog
from parityflow.publish.catalog.rows import CATALOG, is_output_folder
from parityflow.publish.result import Result, open_version
from parityflow.publish.versions import manifest
from parityflow.publish.versions.history import is_run, runs_in, version_folders
from parityflow.publish.versions.writing import LATEST, latest
from parityflow.readers.formats import parquet
from parityflow.readers.identity import build
from parityflow.schemas.checks import Schema, check
from parityflow.schemas.errors import InputError, ValidationError
from parityflow.schemas.tables import TABLES

# File browsers leave these in any folder that they show.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def verify(path: Path) -> dict[str, list[str]]:
    """The faults of one version, of LATEST and every version of OUT/NAME, or of all in OUT, by name."""
    if is_output_folder(path):
        runs = {f"{run.name}/{name}": faults for run in runs_in(path) for name, faults in verify(run).items()}
        return runs | (catalog.faults(path) if (path / CATALOG).exists() else {})
    if not is_run(path):
        if not (path / manifest.FILE).exists() and path not in version_folders(path.parent):
            open_version(path)  # Says what to give in its place.
        return {path.resolve().name: _version_faults(path, None)}
    # Read first: a run that ends meanwhile adds a version before it moves LATEST.
    current = latest(path)
    found = {folder: _version_faults(folder, folder.name) for folder in version_folders(path)}
    # One that was pruned meanwhile is gone, not damaged.
    faults = {folder.name: own for folder, own in found.items() if folder.exists()}
    return {LATEST: _latest_faults(current, faults), **faults}


def _latest_faults(current: str | None, faults: Mapping[str, list[str]]) -> list[str]:
    if current is None:
        return ["missing"]
    if current not in faults:
        return [f"names {current[:40]!r}, which is no version here"]
    return [f"names {current}, which does not verify"] if faults[current] else []


def _version_faults(folder: Path, name: str | None) -> list[str]:
    try:
        return list(_faults(folder, Result(folder).manifest, name))
    except InputError as error:
        return [str(error).removeprefix(str(folder)).lstrip(":/\\ ")]
    except (KeyError, TypeError, AttributeError):
        return [f"{manifest.FILE}: changed since it was published"]
    except OSError as error:
        return [f"cannot be read: {error}"]


def _faults(folder: Path, described: Mapping[str, Any], name: str | None) -> Iterator[str]:
    if name and described["version"] != name:
        yield f"{manifest.FILE}: describes version {described['version']}"
    present = {path.name for path in folder.iterdir()}
    resources = manifest.files(described)
    for stray in sorted(present - resources.keys() - {manifest.FILE} - _LITTER):
        yield f"{stray}: not in the manifest"
    for file, resource in resources.items():
        path = folder / file
        # Only names found in the folder are opened, so a manifest cannot point outside it.
        if file not in present or not path.is_file():
            yield f"{file}: missing"
        elif path.stat().st_size != resource["bytes"] or manifest.checksum(path) != resource["hash"]:
            yield f"{file}: its size or checksum is not the manifest's"
        elif resource in described["resources"]:
            own_build = described["product"]["build"] == build()
            yield from (f"{file}: {fault}" for fault in _table_faults(path, resource, own_build))


def _table_faults(path: Path, resource: Mapping[str, Any], own_build: bool) -> Iterator[str]:
    try:
        table = parquet.scan(path).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        yield "not a Parquet file"
        return
    recorded = [(field["name"], manifest.stored_type(field)) for field in resource["schema"]["fields"]]
    if [(name, manifest.TYPES.get(type(dtype))) for name, dtype in table.schema.items()] != recorded:
        yield "its columns or their types are not the manifest's"
        return
    if table.height != resource["rows"]:
        yield f"holds {table.height:,} rows, and the manifest says {resource['rows']}"
    key = resource["schema"]["primaryKey"]
    if not set(key) <= set(table.columns) or table.select(key).is_duplicated().any():
        yield "its key does not tell its rows apart"
    if today := TABLES.get(resource["name"]):
        try:
            check(today if own_build else _as_far_as_it_applies(today, table), table)
        except ValidationError as error:
            yield str(error)


def _as_far_as_it_applies(today: Schema, table: pl.DataFrame) -> Schema:
    """Today's rules without those on columns that another release lacked, typed otherwise or left empty."""
    columns = {
        name: column
        for name, column in today.columns.items()
        if name in table.columns and table.schema[name] == column.dtype and table[name].count()
    }
    rules = [rule for rule in today.rules if set(rule.holds.meta.root_names()) <= set(columns)]
    return Schema(today.name, columns, rules)
