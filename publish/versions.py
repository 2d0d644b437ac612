"""Writing a version so that it appears whole or not at all, and never changes."""

import json
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish import manifest, report

LATEST = "LATEST"


def write_version(version: Path, tables: Mapping[str, pl.DataFrame], provenance: Mapping[str, Any]) -> None:
    """Build the version in a hidden folder beside its place, then rename it into place."""
    draft = _draft_beside(version)
    draft.mkdir(parents=True)
    try:
        resources = []
        for name, table in tables.items():
            path = draft / f"{name}.parquet"
            table.write_parquet(path)
            resources.append(manifest.resource(path, table))
        described = manifest.manifest(version.parent.name, version.name, resources, provenance)
        if not provenance["settings"]["no_report"]:
            page = draft / report.FILE
            size = page.write_bytes(report.report(tables, described).encode())
            described["report"] = {"path": page.name, "bytes": size, "hash": manifest.checksum(page)}
        (draft / manifest.FILE).write_text(json.dumps(described, indent=2) + "\n", encoding="utf-8")
        for path in draft.iterdir():
            _flush(path)
            path.chmod(path.stat().st_mode & 0o444)
        try:
            draft.rename(version)
        except OSError:
            # A run of the same inputs got there first, and its version stands.
            if not (version / manifest.FILE).is_file():
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def point_latest_at(version: Path) -> None:
    latest = version.with_name(LATEST)
    if latest.is_file() and latest.read_bytes().strip() == version.name.encode():
        return
    draft = _draft_beside(latest)
    try:
        draft.write_text(version.name + "\n", encoding="utf-8")
        _flush(draft)
        draft.replace(latest)
    finally:
        draft.unlink(missing_ok=True)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".draft-{uuid.uuid4().hex}")


def _flush(path: Path) -> None:
    """Without this, a power cut can keep the rename and lose the contents."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
