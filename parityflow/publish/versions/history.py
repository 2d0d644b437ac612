"""The versions of one survey: listing them, and deleting old ones."""

import re
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from parityflow.publish.catalog.rows import read_rows
from parityflow.publish.result import Result, open_version
from parityflow.publish.versions import manifest
from parityflow.publish.versions.lock import sole_writer
from parityflow.publish.versions.protection import protection
from parityflow.publish.versions.writing import LATEST, discard, latest
from parityflow.schemas.errors import InputError

_VERSION = re.compile("[0-9a-f]{16}")


class Entry(NamedTuple):
    path: Path
    is_latest: bool
    result: Result | None
    """None if its manifest is damaged, or from a later release."""
    created: datetime | None


def version_folders(run: Path) -> list[Path]:
    """A folder of the user's own, such as a renamed copy of a version, is not one."""
    return sorted(path for path in run.glob("*") if _VERSION.fullmatch(path.name) and path.is_dir())


def is_run(path: Path) -> bool:
    """A user's own file or survey may be named LATEST too, but then names no version."""
    return bool(_VERSION.fullmatch(latest(path) or "") or version_folders(path))


def runs_in(out: Path) -> list[Path]:
    """Each OUT/NAME, those of removed surveys too."""
    return sorted(path for path in out.iterdir() if path.is_dir() and is_run(path))


def history(path: Path) -> list[Entry]:
    """Newest first. `path` is OUT/NAME or any version in it."""
    run = path if is_run(path) else open_version(path).path.resolve().parent
    entries = [_entry(folder, latest(run)) for folder in version_folders(run)]
    if not entries:
        raise InputError(f"{run}: no versions here. Give OUT/NAME, as printed at the end of a run.")
    return sorted(entries, key=_age, reverse=True)


def _entry(folder: Path, current: str | None) -> Entry:
    try:
        result = Result(folder)
        return Entry(folder, folder.name == current, result, datetime.fromisoformat(result.manifest["created"]))
    except (ValueError, KeyError, TypeError):
        return Entry(folder, folder.name == current, None, None)


def _age(entry: Entry) -> tuple[float, int]:
    # The manifest counts whole seconds, and the file's own time settles a tie.
    return (entry.created.timestamp(), (entry.path / manifest.FILE).stat().st_mtime_ns) if entry.created else (0, 0)


def prune(run: Path, keep: int, *, dry_run: bool = False) -> list[Path]:
    """Keep the latest version and the newest others, `keep` in all, and return the rest.

    A version whose manifest cannot be read has no known age, so it stays. So, beyond those, do the protected ones
    and the one that the catalogue links to.
    """
    if keep < 1:
        raise InputError("--keep: should be 1 or more, because the latest version always stays.")
    if not is_run(run):
        raise InputError(f"{run}: no versions in this folder. Give OUT/NAME, the folder that holds {LATEST}.")
    # Taking the lock would wait for a run, and clear the drafts of dead ones.
    with nullcontext() if dry_run else sole_writer(run):
        entries = [entry for entry in history(run) if entry.result]
        if not any(entry.is_latest for entry in entries):
            raise InputError(f"{run}: {LATEST} names no readable version, so nothing is deleted. Run the survey again.")
        old = [entry.path for entry in entries if not entry.is_latest][keep - 1 :]
        linked = [row.version for row in read_rows(run.resolve().parent) if row.name == run.resolve().name]
        old = [path for path in old if protection(path) is None and path.name not in linked]
        if not dry_run:
            for path in old:
                discard(path)
    return old
