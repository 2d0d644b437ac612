"""One writer at a time in OUT/NAME. Readers need no lock."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from parityflow.publish.versions.writing import clear_drafts

_POLL_SECONDS = 0.1


@contextmanager
def sole_writer(run: Path) -> Iterator[None]:
    """Wait for any other run or pruning of this survey, and clear what dead ones left. Leaves no trace itself."""
    made = [folder for folder in (run, *run.parents) if not folder.exists()]
    # Writable by all, so that a colleague can take over the file that a killed run left.
    lock = FileLock(run / ".lock", mode=0o666, blocking=False)
    if not _taken(lock, run):
        logging.getLogger("parityflow.progress").warning("Waiting for another run of %s", run.name)
        while not _taken(lock, run):
            time.sleep(_POLL_SECONDS)
    try:
        clear_drafts(run)
        yield
    finally:
        # Deleted while held: filelock starts again if the file that it locks has lost its name.
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
        with suppress(OSError):
            for folder in made:
                folder.rmdir()


def _taken(lock: FileLock, run: Path) -> bool:
    try:
        run.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        return False
    except FileNotFoundError:
        # A failed first run has just taken its empty folder away. A place that cannot be made fails again here.
        run.mkdir(parents=True, exist_ok=True)
        return False
    return True
