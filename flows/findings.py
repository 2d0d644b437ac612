"""What a model's command finds, and the helpers that its flows share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.readers.grid import Grid, Reading, read_grid
from parityflow.readers.source import Remarks
from parityflow.schemas.errors import InputError, about


@dataclass(frozen=True)
class Findings:
    tables: dict[str, pl.DataFrame]
    remarks: Remarks
    figures: dict[str, Any] = field(default_factory=dict)
    """Results that are single values or lists."""


@contextmanager
def opened(path: Path, reading: Reading) -> Iterator[Grid]:
    """A user's table. Complaints made while it is open carry its name."""
    with about(path):
        yield read_grid(path, reading)


def frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(dict(columns)).fill_nan(None)


def runs_of(numbers: Iterable[int]) -> list[range]:
    """Each stretch of consecutive numbers."""
    stretches = groupby(enumerate(sorted(set(map(int, numbers)))), key=lambda pair: pair[1] - pair[0])
    return [range(pairs[0][1], pairs[-1][1] + 1) for pairs in (list(pairs) for _, pairs in stretches)]


def span_text(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}" if first >= 0 else f"{first}..{last}"


def listed(numbers: Iterable[int]) -> str:
    """Such as 1956-1989, 2009."""
    return ", ".join(span_text(stretch[0], stretch[-1]) for stretch in runs_of(numbers))


def progression(parity: int) -> str:
    return f"{parity}_to_{parity + 1}"


def numbers_in(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, such as 0.95,0.9, not '{text}'.") from None
