"""Telling failures apart: which are worth another try, and what may be said of them in a shared log."""

import errno
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import polars as pl

from parityflow.readers import cache
from parityflow.schemas.errors import InputError, ValidationError, is_in_use, naming, system_error

P = ParamSpec("P")
T = TypeVar("T")

# Waiting fixes none of these.
_LASTING = {
    *(errno.EACCES, errno.EPERM, errno.EROFS),
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG),
    *(errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP),
}


def is_transient(error: object) -> bool:
    return isinstance(error, OSError) and (is_in_use(error) or error.errno not in _LASTING)


def with_system_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Polars reports a fault of the disk under several types, with its number only in the text."""

    @wraps(function)
    def translated(*arguments: P.args, **keywords: P.kwargs) -> T:
        # Whatever writes outside the cache names its own path.
        with naming(cache.root()):
            try:
                return function(*arguments, **keywords)
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
                if found := system_error(error):
                    raise found from None
                # If the disk fails as a page's header is written, Polars loses the number too.
                if "Invalid thrift: transport error" in str(error):
                    raise OSError(errno.ENOSPC, "A file could not be written. The disk may be full") from None
                raise

    return translated


def redact_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Prefect and Dask keep what a task raises, and a library's message can quote a respondent's values."""

    @wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return with_system_errors(function)(*arguments, **keywords)
        except (InputError, ValidationError, OSError) as error:
            error.__cause__ = error.__context__ = None
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            what = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
        # Raised out here so that the first error does not stay attached.
        raise ValidationError(f"{what}; `parityflow run` without Prefect shows its message.")

    return guarded
