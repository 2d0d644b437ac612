"""Writing a version so that it appears whole or not at all, and never changes."""

import errno
import json
import os
import shutil
import stat
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish.csv_text import csv_bytes
from parityflow.publish.report import document
from parityflow.publish.versions import manifest
from parityflow.readers.formats import parquet
from parityflow.readers.renaming import move
from parityflow.schemas.errors import naming
from parityflow.schemas.survey import REGION_TABLE, REGION_TABLE_COLUMNS

LATEST = "LATEST"
_DRAFT = ".draft-"


def write_version(
    version: Path,
    tables: Sequence[Path],
    provenance: Mapping[str, Any],
    regions: Mapping[str, Any] | None = None,
    region_draft: Sequence[tuple[str, str, str]] = (),
) -> None:
    """Build the version in a hidden folder beside its place, then rename it into place. `tables` are copied in."""
    draft = _draft_beside(version)
    draft.mkdir(parents=True)
    try:
        resources = [manifest.resource(_write(draft / table.name, table.read_bytes())) for table in tables]
        described = manifest.manifest(version.parent.name, version.name, resources, provenance)
        if regions:
            outlines = json.dumps(regions, separators=(",", ":")).encode()
            described["map"] = manifest.other_file(_write(draft / manifest.MAP, outlines))
        if region_draft:
            rows = pl.DataFrame(region_draft, REGION_TABLE_COLUMNS, orient="row").select(pl.all().replace("", None))
            described["region_table"] = manifest.other_file(
                _write(draft / REGION_TABLE, csv_bytes(rows, for_excel=True))
            )
        if not provenance["settings"]["no_report"]:
            page = document.report(partial(_read, draft), described, regions)
            described["report"] = manifest.other_file(_write(draft / document.FILE, page.encode()))
        _write(draft / manifest.FILE, f"{json.dumps(described, indent=2)}\n".encode())
        for path in draft.iterdir():
            path.chmod(path.stat().st_mode & 0o444)
        _flush_names(draft)
        try:
            move(draft, version)
        except OSError:
            # A run of the same inputs got there first, and its version stands.
            if not (version / manifest.FILE).is_file():
                raise
        _flush_names(version.parent)
    finally:
        _delete(draft)


def _read(version: Path, table: str) -> pl.DataFrame:
    return parquet.scan(version / f"{table}.parquet").collect()


def latest(run: Path) -> str | None:
    """The name that OUT/NAME/LATEST holds."""
    path = run / LATEST
    return path.read_text(encoding="utf-8-sig", errors="replace").strip() if path.is_file() else None


def point_latest_at(version: Path) -> None:
    if not (version / manifest.FILE).is_file():
        raise FileNotFoundError(errno.ENOENT, "The version was deleted during the run", str(version))
    if latest(version.parent) == version.name:
        return
    draft = _draft_beside(version)
    try:
        move(_write(draft, f"{version.name}\n".encode()), version.with_name(LATEST))
    finally:
        _delete(draft)


def discard(path: Path) -> None:
    """It leaves its name in one move, so that nobody finds, or publishes, a part of it."""
    _delete(path.rename(_draft_beside(path)))


def clear_drafts(run: Path) -> None:
    """Only for the holder of the run's lock, to whom every draft is a dead run's."""
    for draft in list(run.glob(f"{_DRAFT}*")):
        with suppress(OSError):
            discard(draft)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f"{_DRAFT}{uuid.uuid4().hex}")


def _write(path: Path, content: bytes) -> Path:
    with naming(path.parent), path.open("wb") as file:
        file.write(content)
        file.flush()
        # Without this, a power cut can keep the rename and lose the contents.
        os.fsync(file.fileno())
    return path


def _flush_names(folder: Path) -> None:
    # Windows and some network drives cannot flush a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _delete(draft: Path) -> None:
    """What cannot be deleted now is left to the next run."""
    with suppress(OSError):
        if draft.is_symlink() or not draft.is_dir():
            draft.unlink()
            return
        if os.name == "nt":
            for path in draft.iterdir():
                path.chmod(stat.S_IWRITE)
        shutil.rmtree(draft)
