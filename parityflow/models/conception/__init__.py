"""A model of conception and birth intervals."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.conception.model import Conception, conception

__all__ = ["Conception", "conception"]
__getattr__, __dir__ = from_model(__name__, __all__)
