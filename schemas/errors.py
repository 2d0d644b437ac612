"""The product's own errors. Their messages never hold a respondent's values."""

import errno
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file or setting that cannot be used. The message names the cause and the fix."""


class NamesDoNotFit(InputError):
    """A survey's regions are not the areas of a map. In a folder, it then goes without that map."""


class ValidationError(RuntimeError):
    """A table broke one of its rules. This is a fault in parityflow, and nothing is published."""


class _Located(InputError):
    """It already names the one file at fault."""


@contextmanager
def about(label: object, *, alone: bool = False) -> Iterator[None]:
    """Put a file's name at the front of any complaint. With `alone`, no other name goes before it."""
    try:
        yield
    except _Located:
        raise
    except InputError as error:
        kind = NamesDoNotFit if isinstance(error, NamesDoNotFit) else _Located if alone else InputError
        raise kind(f"{label}: {error}" if label else str(error)) from None


def is_in_use(error: OSError) -> bool:
    """Windows' errors for a file that another program has open, has locked in part, or has mapped into memory."""
    return getattr(error, "winerror", None) in (32, 33, 1224)


def system_error(error: BaseException) -> OSError | None:
    """The fault of the disk behind an error of Polars, which gives its number only in the text."""
    found = re.search(r"\(os error (\d+)\)", str(error))
    if not found or getattr(error, "errno", None):
        return None
    number = int(found[1])
    if sys.platform == "win32":
        import ctypes

        # The number is Windows' own and no errno: 32 is a file in use there, and a closed pipe elsewhere.
        # Python derives the errno and the class from the fourth argument.
        return OSError(0, ctypes.FormatError(number), None, number)
    return OSError(number, os.strerror(number))


@contextmanager
def naming(path: object) -> Iterator[None]:
    """The system does not say which file it had no room for, and the cache and the results can be on two disks."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and not error.filename:
            error.filename = str(path)
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest known word, or nothing."""
    by_case = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_case, n=1, cutoff=0.7)
    return f" Did you mean '{by_case[close[0]]}'?" if close else ""


def one_of(choice: str, known: Sequence[str], what: str) -> str:
    if choice not in known:
        listed = ", ".join(known[:25]) + (", ..." if len(known) > 25 else "")
        raise InputError(f"there is no {what} '{choice}'.{suggestion(choice, known)} Choose from {listed}.")
    return choice
