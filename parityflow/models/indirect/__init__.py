"""Indirect ratios from annual births by order."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.indirect.model import IndirectRatios, indirect_ratios, standard_rates

__all__ = ["IndirectRatios", "indirect_ratios", "standard_rates"]
__getattr__, __dir__ = from_model(__name__, __all__)
