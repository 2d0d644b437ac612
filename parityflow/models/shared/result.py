"""The result of a model's command, and the tables that go into it and come out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.readers.aggregates.grid import Grid, Reading, read_grid
from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import about


@dataclass(frozen=True)
class ModelResult:
    tables: dict[str, pl.DataFrame]
    messages: Messages
    figures: dict[str, Any] = field(default_factory=dict)
    """Results that are single values or lists."""


@contextmanager
def opened(path: Path, reading: Reading) -> Iterator[Grid]:
    """A user's table. Complaints made while it is open carry its name."""
    with about(path):
        yield read_grid(path, reading)


def frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(dict(columns)).fill_nan(None)


def progression(parity: int) -> str:
    return f"{parity}_to_{parity + 1}"
