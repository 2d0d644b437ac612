"""The options of `parityflow simulate`."""

from typing import Annotated

from pydantic import Field

from parityflow.schemas.settings import Section

Share = Annotated[float, Field(ge=0, le=1)]


class Simulation(Section):
    women: int = Field(default=10_000, ge=1, le=100_000_000)
    seed: int = Field(default=0, ge=0)
    ratios: tuple[Share, ...] = Field(
        default=(0.95, 0.96, 0.9, 0.8, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4), min_length=3, max_length=10
    )
    clusters: int | None = Field(default=None, ge=1, le=10_000_000)
    regions: int = Field(default=5, ge=1, le=5_000)
    oldest: int = Field(default=49, ge=15, le=100)
    twins: float = Field(default=0.012, ge=0, le=0.5)
    lost_dates: Share = 0
    swapped_dates: Share = 0
    years_only: bool = False
