"""Versions that `prune` must leave. A version never changes, so the mark lies beside it."""

from pathlib import Path

from parityflow.publish.result import open_version
from parityflow.publish.versions.lock import sole_writer
from parityflow.publish.versions.writing import LATEST
from parityflow.schemas.errors import InputError


def _mark(version: Path) -> Path:
    return version.with_name(f"{version.name}.protected")


def protection(version: Path) -> str | None:
    """The reason that was given, which may be empty; or None if it is not protected."""
    mark = _mark(version)
    return mark.read_text(encoding="utf-8", errors="replace").strip() if mark.is_file() else None


def protect(path: Path, reason: str = "", *, undo: bool = False) -> Path:
    """`path` is OUT/NAME/VERSION, or OUT/NAME for its latest. A second reason is added to the first."""
    version = open_version(path).path.resolve()
    if not (version.parent / LATEST).is_file():
        raise InputError(f"{path}: this copy is in no output folder, so `prune` never deletes it.")
    with sole_writer(version.parent):
        # It may have been pruned while this waited.
        open_version(version)
        if undo:
            _mark(version).unlink(missing_ok=True)
        else:
            reasons = dict.fromkeys(filter(None, [*(protection(version) or "").splitlines(), reason.strip()]))
            _mark(version).write_text("".join(f"{one}\n" for one in reasons), encoding="utf-8", errors="replace")
    return version
