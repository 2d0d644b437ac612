"""The private folder that holds respondents' records between steps and runs."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

_PARTS = ("staged", "scratch")


def root() -> Path:
    return Path(os.environ.get("PARITYFLOW_CACHE") or user_cache_path("parityflow", appauthor=False))


def folder(part: str) -> Path:
    root().mkdir(mode=0o700, parents=True, exist_ok=True)
    path = root() / part
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o700)
    return path.absolute()


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=folder("scratch"), ignore_cleanup_errors=True) as path:
        yield Path(path)


def new_file(scratch: Path) -> Path:
    return scratch / uuid.uuid4().hex


def clear() -> int:
    """Delete what parityflow put there, and nothing else. Returns the number of staged surveys."""
    count = len(list(root().glob("staged/*")))
    for part in _PARTS:
        if (root() / part).exists():
            shutil.rmtree(root() / part)
    return count
