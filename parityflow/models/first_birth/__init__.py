"""The first-birth simulation of Feeney and Yu (1987)."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.first_birth.model import FirstBirths, first_birth_measures

__all__ = ["FirstBirths", "first_birth_measures"]
__getattr__, __dir__ = from_model(__name__, __all__)
