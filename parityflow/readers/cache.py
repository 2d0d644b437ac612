"""The private folder that holds respondents' records between steps and runs."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

_PARTS = ("staged", "scratch", "seen")
_borrowed: ContextVar[Path | None] = ContextVar("cache", default=None)


def root() -> Path:
    return Path(_borrowed.get() or os.environ.get("PARITYFLOW_CACHE") or user_cache_path("parityflow", appauthor=False))


@contextmanager
def at(path: Path) -> Iterator[None]:
    """Use another process's cache, as a worker must for the run that sent it a step."""
    token = _borrowed.set(path)
    try:
        yield
    finally:
        _borrowed.reset(token)


def folder(part: str) -> Path:
    root().mkdir(mode=0o700, parents=True, exist_ok=True)
    path = root() / part
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o700)
    return path.absolute()


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that lasts as long as the block or, if the process is killed, until the next such block."""
    clear_abandoned()
    path = folder("scratch") / uuid.uuid4().hex
    with _owned(path, wait=True):
        path.mkdir(mode=0o700)
        yield path


def clear_abandoned() -> None:
    for path in {entry.with_suffix("") for entry in folder("scratch").iterdir()}:
        # The system frees a dead process's lock, so one that is still held is a live run's. That is a TimeoutError.
        with suppress(OSError), _owned(path, wait=False):
            pass


@contextmanager
def _owned(path: Path, *, wait: bool) -> Iterator[None]:
    """Hold the folder's lock, and delete both at the end."""
    lock = path.with_suffix(".lock")
    with FileLock(lock, mode=0o600, blocking=wait):
        try:
            yield
        finally:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                lock.unlink()


def new_file(scratch: Path) -> Path:
    return scratch / uuid.uuid4().hex


def clear() -> int:
    """Delete what parityflow put there, and nothing else. Returns the number of staged surveys."""
    count = len(list(root().glob("staged/*")))
    for part in _PARTS:
        if (root() / part).exists():
            shutil.rmtree(root() / part)
    return count
