"""How steps are run: wrapped, spread over a cluster, and reported."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, Protocol

progress = logging.getLogger("parityflow.progress")

Step = Callable[..., Any]


class Spread(Protocol):
    """Somewhere else to run the parts of a survey, such as a cluster."""

    @property
    def parts(self) -> int: ...

    def map(self, step: Step, calls: Sequence[tuple[Any, ...]]) -> None: ...
