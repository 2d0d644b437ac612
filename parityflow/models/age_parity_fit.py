"""The fit of the age-parity model."""

from parityflow.models.age_parity.fit import AgeParityFit, fit_age_parity

__all__ = ["AgeParityFit", "fit_age_parity"]
