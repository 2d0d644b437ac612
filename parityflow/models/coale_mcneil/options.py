"""The options of the fit."""

from typing import Annotated, Literal

from pydantic import Field

from parityflow.schemas.options import Section

Cohorts = Literal["year", "age"]
Share = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False)]


class Options(Section):
    event: Literal["first-birth", "first-marriage"] = Field(
        default="first-birth", description="The event whose age is fitted."
    )
    cohorts: Cohorts = Field(default="year", description="Divide women by year of birth, or by age at interview.")
    width: int = Field(default=5, ge=1, le=100, description="The years in a cohort.")
    ever: Share | None = Field(
        default=None, description="Fix the share who ever have the event, in every cohort. Default: estimate it."
    )
    ever_if_young: Share | None = Field(
        default=None, description="Fix that share only in cohorts too young to show it. Default: give them no fit."
    )
    min_age: float = Field(
        default=10.0, ge=1, le=20, allow_inf_nan=False, description="An event dated before this age counts as undated."
    )
