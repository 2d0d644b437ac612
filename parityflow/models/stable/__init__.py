"""The stable population (Feeney 1983)."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.stable.model import StablePopulation, stable_population

__all__ = ["StablePopulation", "stable_population"]
__getattr__, __dir__ = from_model(__name__, __all__)
