"""The options that `stable` and `project` share."""

from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

from parityflow.models.shared.command import Country, Decimal, Group, Period


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ScheduleOptions:
    group: Group = None
    period: Period = None
    sex_ratio: float | None = None
    """For a run: boys born per girl. Default: 1.05."""
    survival: float | None = None
    """For a run: the share of girls who live to bear children. Default: 1."""
    open_ended: bool = False
    """For a run: go on past the eighth birth, at the rates of 8plus_to_next."""
    country: Country = None
    year: int | None = None
    """The base year: the last year of the births to use. Default: their last."""
    intervals: Path | None = None
    """For registered births: a run or schedules file whose parity 1 shapes the intervals. Default: the model rates."""
    backcast: float | None = None
    """Fill in the years that the births lack, with earlier births growing at this yearly rate, such as 0.02."""
    maternity: Path | None = None
    """A table of age and phi, the net maternity for Lotka's model."""
    later: float | None = None
    """Scenario: first births come this many years later."""
    longer: float | None = None
    """Scenario: birth intervals are this many times as long."""
    fewer: str | None = None
    """Scenario: factors on the ratios from 0_to_1 on, with commas. The last repeats: 1,0.8 spares first births."""
    decimal: Decimal = None


DEFAULTS = ScheduleOptions()
