"""What a survey tells of each woman's age at an event that happens at most once."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from parityflow.schemas.arrays import Floats, Indices, Mask

OLDEST = 120


@dataclass(frozen=True)
class EventAges:
    """One entry per woman, in years. Her event falls between `lower` and `upper`.

    If it has not happened, `lower` is `reached` and `upper` is infinite. If it has no date, `lower` is 0.
    """

    lower: Floats
    upper: Floats
    reached: Floats
    """The age to which she is observed."""
    year_only: Mask
    """Her own birth has no month, so all her ages may be out by the same amount, up to half a year."""
    weight: Floats
    factor: Floats
    """Her all-women factor, or 1."""
    cluster: Indices

    @property
    def happened(self) -> Mask:
        return np.isfinite(self.upper)

    @property
    def dated(self) -> Mask:
        return self.happened & (self.lower > 0)

    def where(self, chosen: Mask) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    def with_absent_women(self) -> Self:
        """Beside each woman, the never-married of her age and cluster whom her factor stands for."""
        if not (self.factor > 1).any():
            return self
        hosts = self.where(self.factor > 1)
        never = np.full_like(hosts.upper, np.inf)
        absent = replace(hosts, lower=hosts.reached, upper=never, weight=hosts.weight * (hosts.factor - 1))
        both = {f.name: np.concatenate([getattr(self, f.name), getattr(absent, f.name)]) for f in fields(self)}
        return type(self)(**both | {"factor": np.ones_like(both["factor"])})
