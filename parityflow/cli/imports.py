"""Keeping out of a command's start-up the libraries that it does not use."""

import inspect
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from types import ModuleType


class PanderaForPolarsAlone(MetaPathFinder):
    """pandera loads pandas and Hypothesis wherever they are installed, which takes a third of an ordinary run.

    Only its Polars backend is used, and that works without. Any other library still gets them. This is for the
    command line alone: a program that imports parityflow may want pandera's other half.
    """

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> None:
        if name not in ("pandas", "hypothesis"):
            return
        frame = inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith((__name__, "importlib", "_frozen_importlib")):
            frame = frame.f_back
        if frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pandera":
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
