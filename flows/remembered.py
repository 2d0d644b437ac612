"""What a refresh has learnt about files, kept in the private cache so that the next one need not read them."""

import hashlib
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from parityflow.publish.destination import replacing
from parityflow.readers import cache
from parityflow.readers.identity import file_hash

Model = TypeVar("Model", bound=BaseModel)

# Some file systems keep times to two seconds, so a younger file could change again under the same time.
_SETTLED_SECONDS = 2


class _Hashed(BaseModel):
    stamp: list[int]
    sha256: str


def remembered(name: str, kind: type[Model], find: Callable[[], Model]) -> Model:
    """`name` must be a key made from all that the answer depends on."""
    return recalled(name, kind) or kept(name, find())


def known_hash(path: Path) -> str:
    """The file is read only if its size, times or number are not those that it had when it was last hashed."""
    name, stamp = hashlib.sha256(bytes(path.absolute())).hexdigest()[:32], settled_stamp([path])
    known = recalled(name, _Hashed)
    if known and known.stamp == stamp:
        return known.sha256
    sha256 = file_hash(path)
    if stamp and stamp == settled_stamp([path]):
        kept(name, _Hashed(stamp=stamp, sha256=sha256))
    return sha256


def settled_stamp(paths: Iterable[Path]) -> list[int] | None:
    """Numbers that change whenever one of these files does. None if one is missing, or too young to be sure of."""
    stamp, now = [], time.time()
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            return None
        if abs(now - status.st_mtime) <= _SETTLED_SECONDS:
            return None
        stamp += [status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino]
    return stamp


def recalled(name: str, kind: type[Model]) -> Model | None:
    with suppress(OSError, ValueError):
        return kind.model_validate_json((cache.root() / "seen" / name).read_bytes())
    return None


def kept(name: str, answer: Model) -> Model:
    with replacing(cache.folder("seen") / name) as draft:
        draft.write_bytes(answer.model_dump_json().encode())
    return answer
