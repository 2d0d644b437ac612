"""Hashes that say whether work has been done before."""

import hashlib
import json
import os
import time
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from parityflow.config import VERSION

# By ending, so that data or results which a user keeps beside an example survey file are not taken for source.
_SOURCES = (".py", ".toml", ".html", ".css", ".js")
# A file this large is not hashed twice if the system vouches for it. Some file systems keep times to two seconds.
_LARGE_FILE, _SETTLED_SECONDS = 50_000_000, 2
_hashed: dict[Path, tuple[object, ...]] = {}


def file_hash(path: Path) -> str:
    status, now = path.stat(), time.time()
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    if status.st_size >= _LARGE_FILE and status.st_mtime < now - _SETTLED_SECONDS:
        _hashed[path.absolute()] = _stamp(status, sha256)
    return sha256


def still_has(path: Path, sha256: str) -> bool:
    """Whether a file is as it was when it was hashed."""
    return _hashed.get(path.absolute()) == _stamp(path.stat(), sha256) or file_hash(path) == sha256


def _stamp(status: os.stat_result, sha256: str) -> tuple[object, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, sha256


def package_folders() -> dict[str, Path]:
    """The package's folder, under "", and each top-level folder of a checkout that installs inside it."""
    own, *checkouts = map(Path, import_module("parityflow").__path__)
    beside = [marker.parent for checkout in checkouts for marker in checkout.glob("*/__init__.py")]
    return {"": own} | {folder.name: folder for folder in beside if folder != own}


def source_files() -> dict[str, Path]:
    """Every source file, in order, under the name that it has in an installed package."""
    found: dict[str, Path] = {}
    for place, folder in package_folders().items():
        for parent, _, names in os.walk(folder):
            inside = Path(place, Path(parent).relative_to(folder))
            sources = (name for name in names if name.endswith(_SOURCES) and not name.startswith("."))
            found |= {(inside / name).as_posix(): Path(parent, name) for name in sources}
    return dict(sorted(found.items()))


@cache
def build() -> str:
    """A hash of all the package's code, presets and templates.

    Installs from git can differ under one version number, and a corrected formula must never be answered
    with the result that the old one left behind.
    """
    digest = hashlib.sha256()
    for name, path in source_files().items():
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()[:16]


def key(*parts: Any) -> str:
    """A short name for these parts under this release of the product."""
    return hashlib.sha256(json.dumps([VERSION, build(), *parts]).encode()).hexdigest()[:16]
