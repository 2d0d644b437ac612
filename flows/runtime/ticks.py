"""Whether a flow run is still at work on this machine. The system frees a lock however its process ends."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from parityflow.readers import cache


@contextmanager
def at_work(flow_run: str, *, wait: bool = True) -> Iterator[None]:
    with FileLock(cache.folder("running") / flow_run, mode=0o600, blocking=wait) as lock:
        try:
            yield
        finally:
            with suppress(OSError):
                Path(lock.lock_file).unlink()


def is_at_work(flow_run: str) -> bool:
    try:
        with at_work(flow_run, wait=False):
            return False
    except Timeout:
        return True
