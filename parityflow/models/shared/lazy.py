"""A model's public names, imported on first use, so that --help does not wait for NumPy and SciPy."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any


def from_model(package: str, names: Sequence[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose module `model` defines these names."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.model"), name)

    return find, lambda: list(names)
