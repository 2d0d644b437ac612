"""Hashes that say whether work has been done before."""

import hashlib
import json
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from parityflow.config import VERSION

# By ending, so that data or results which a user keeps beside an example survey file are not taken for source.
_SOURCES = (".py", ".toml", ".html", ".css", ".js")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def package_folders() -> dict[str, Path]:
    """The package's folder, under "", and each top-level folder of a checkout that installs inside it."""
    own, *checkouts = map(Path, import_module("parityflow").__path__)
    beside = [marker.parent for checkout in checkouts for marker in checkout.glob("*/__init__.py")]
    return {"": own} | {folder.name: folder for folder in beside if folder != own}


def source_files() -> dict[str, Path]:
    """Every source file, in order, under the name that it has in an installed package."""
    found = {
        (place / path.relative_to(folder)).as_posix(): path
        for place, folder in package_folders().items()
        for path in folder.rglob("*")
        if path.suffix in _SOURCES and not path.name.startswith(".")
    }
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
