"""Hashes that say whether work has been done before."""

import hashlib
import json
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from parityflow.config import VERSION

_LAYERS = ("config", "schemas", "models", "transforms", "readers", "publish", "flows")
_SOURCES = (".py", ".toml", ".html", ".css", ".js")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def build() -> str:
    """A hash of the pipeline's code, presets and templates.

    Installs from git can differ under one version number, and a corrected formula must never be answered
    with the result that the old one left behind.
    """
    digest = hashlib.sha256()
    for layer in _LAYERS:
        folder = Path(import_module(f"parityflow.{layer}").__path__[0])
        for path in sorted(path for path in folder.rglob("*") if path.suffix in _SOURCES):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def key(*parts: Any) -> str:
    """A short name for these parts under this release of the product."""
    return hashlib.sha256(json.dumps([VERSION, build(), *parts]).encode()).hexdigest()[:16]
