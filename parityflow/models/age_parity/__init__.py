"""The age-parity model of Rosenberg and Thomas."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.age_parity.model import AgeParityModel, parity_chain, per_ever_married

__all__ = ["AgeParityModel", "parity_chain", "per_ever_married"]
__getattr__, __dir__ = from_model(__name__, __all__)
