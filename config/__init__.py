"""Data that ships with the product: presets, progressions, example survey files and the demo's figures."""

import tomllib
from pathlib import Path
from typing import Any

VERSION = "0.6.0"

_HERE = Path(__file__).parent


def read(name: str) -> dict[str, Any]:
    """The contents of `name`.toml in this folder."""
    return tomllib.loads((_HERE / f"{name}.toml").read_text(encoding="utf-8"))


def presets() -> dict[str, dict[str, Any]]:
    """Every survey family's preset, by name."""
    return {path.stem: read(f"presets/{path.stem}") for path in sorted(_HERE.glob("presets/*.toml"))}
