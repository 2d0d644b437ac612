"""Projection of births by order (Feeney 1983)."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.projection.model import project

__all__ = ["project"]
__getattr__, __dir__ = from_model(__name__, __all__)
