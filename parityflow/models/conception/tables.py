"""The conception model's table of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import polars as pl

from parityflow.models.conception.model import conception
from parityflow.models.shared.result import ModelResult
from parityflow.readers.formats.source import Messages


def conception_tables(
    effectiveness: Sequence[float], start_ages: Sequence[float], parameters: Mapping[str, float]
) -> ModelResult:
    """The table `scenarios`, by effectiveness and start age. No contraception is always there, for comparison."""
    cases = [
        {"effectiveness": float(level), "start_age": float(age)}
        for level in dict.fromkeys([0.0, *effectiveness])
        for age in dict.fromkeys(start_ages)
    ]
    scenarios = pl.DataFrame([case | asdict(conception(**case, **parameters)) for case in cases])
    return ModelResult({"scenarios": scenarios}, Messages())
