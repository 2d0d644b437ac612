"""The Coale-McNeil model of age at first birth or first marriage."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.coale_mcneil.model import CoaleMcNeil, cumulative, fit

__all__ = ["CoaleMcNeil", "cumulative", "fit"]
__getattr__, __dir__ = from_model(__name__, __all__)
