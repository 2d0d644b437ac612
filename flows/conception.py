"""The conception model's table of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import polars as pl

from parityflow.models.conception import conception


def scenarios(
    effectiveness: Sequence[float], start_ages: Sequence[float], parameters: Mapping[str, float]
) -> pl.DataFrame:
    """One row per effectiveness and start age. No contraception is always among them, for comparison."""
    cases = [
        {"effectiveness": float(level), "start_age": float(age)}
        for level in dict.fromkeys([0.0, *effectiveness])
        for age in dict.fromkeys(start_ages)
    ]
    return pl.DataFrame([case | asdict(conception(**case, **parameters)) for case in cases])
