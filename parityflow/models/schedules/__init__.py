"""Parity progression schedules, which the stable population and the projection both start from."""

from typing import TYPE_CHECKING

from parityflow.models.shared.lazy import from_model

if TYPE_CHECKING:
    from parityflow.models.schedules.model import Schedules, scenario, schedules

__all__ = ["Schedules", "scenario", "schedules"]
__getattr__, __dir__ = from_model(__name__, __all__)
