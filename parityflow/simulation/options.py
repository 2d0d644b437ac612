"""The options of `parityflow simulate`."""

from typing import Annotated

from pydantic import Field

from parityflow.schemas.options import WITH_COMMAS, Section

Share = Annotated[float, Field(ge=0, le=1)]


class Simulation(Section):
    women: int = Field(default=10_000, ge=1, le=100_000_000, description="How many women.")
    seed: int = Field(default=0, ge=0, description="The same seed and version of NumPy give the same file.")
    ratios: Annotated[tuple[Share, ...], WITH_COMMAS] = Field(
        default=(0.95, 0.96, 0.9, 0.8, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4),
        min_length=3,
        max_length=10,
        description="The true ratios, with commas: birth_to_marriage, marriage_to_1, 1_to_2 and so on. "
        "The last one repeats.",
    )
    clusters: int | None = Field(
        default=None, ge=1, le=10_000_000, description="How many clusters. Default: one for every 25 women."
    )
    regions: int = Field(default=5, ge=1, le=5_000, description="How many regions.")
    oldest: int = Field(default=49, ge=15, le=100, description="The oldest age at interview.")
    twins: float = Field(
        default=0.012, ge=0, le=0.5, description="The chance that a birth is followed by another in the same month."
    )
    lost_dates: Share = Field(default=0, description="The share of birth dates written as 9999, not stated.")
    swapped_dates: Share = Field(
        default=0, description="The share of women with two births or more who have two neighbouring dates exchanged."
    )
    years_only: bool = Field(default=False, description="Write years alone in place of century-month codes.")
