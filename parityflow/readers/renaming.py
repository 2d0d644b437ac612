"""Moving a finished file or folder into place."""

import time
from pathlib import Path

from parityflow.schemas.errors import is_in_use

_WAITS = (0.05, 0.1, 0.25, 0.5, 1)
_ACCESS_DENIED = 5


def move(draft: Path, target: Path) -> None:
    """A file replaces any that is there, and a folder does not.

    Windows moves nothing that is open, and virus scanners and search indexers open every new file for a moment.
    """
    rename = draft.rename if draft.is_dir() else draft.replace
    for wait in _WAITS:
        try:
            rename(target)
            return
        except OSError as error:
            if not (is_in_use(error) or getattr(error, "winerror", None) == _ACCESS_DENIED):
                raise
        time.sleep(wait)
    rename(target)
