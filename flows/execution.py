"""How steps are run: wrapped, spread over a cluster, and reported."""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Protocol

progress = logging.getLogger("parityflow.progress")

Step = Callable[..., Any]
_MOST_THREADS = 3


class Workers(Protocol):
    """Somewhere else to run the parts of a survey, such as a cluster."""

    @property
    def parts(self) -> int: ...

    def map(self, step: Step, calls: Sequence[tuple[Any, ...]]) -> None: ...


def side_by_side(step: Step, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    """NumPy, SciPy and Polars let other threads run. Each thread holds a part in memory, so they are few."""
    if len(calls) == 1:
        return [step(*calls[0])]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        # Prefect finds its flow run through the context.
        runs = [threads.submit(copy_context().run, step, *call) for call in calls]
        try:
            return [run.result() for run in runs]
        finally:
            threads.shutdown(cancel_futures=True)
