"""How steps are run: directly, as Prefect's tasks, or on a cluster."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import polars as pl

from parityflow.flows.job import Job

progress = logging.getLogger("parityflow.progress")

P = ParamSpec("P")
T = TypeVar("T")
Step = Callable[..., Any]
_MOST_THREADS = 3


@dataclass(frozen=True, eq=False)
class Runner:
    """Runs steps on this machine. Their arguments are paths and settings, never respondents' records."""

    wrap: Callable[[Step], Step] = lambda step: step
    """Prefect makes a task of each step here."""
    parts: int = 1
    """The fewest parts to cut a survey into."""
    is_direct: bool = False
    """It is one run outside any flow, whose tables take the quick check in place of pandera's."""

    def suited_to(self, job: Job) -> "Runner":
        """The runner for a job that has work to do."""
        return self

    def call(self, step: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        result: T = self.wrap(step)(*arguments, **keywords)
        return result

    def map(self, step: Step, shared: Any, parts: Iterable[Any]) -> None:
        """Call `step(shared, part)` for each part, side by side."""
        task = self.wrap(step)
        in_threads(lambda part: task(shared, part), parts)


def in_threads(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """NumPy, SciPy and Polars let other threads run. Each thread holds a part in memory, so they are few."""
    items = list(items)
    # Polars knows how many cores this process may use, and POLARS_MAX_THREADS lowers that.
    count = min(len(items), pl.thread_pool_size(), _MOST_THREADS)
    if count <= 1:
        return list(map(function, items))
    with ThreadPoolExecutor(count) as threads:
        # Prefect finds its flow run through the context.
        runs = [threads.submit(copy_context().run, function, item) for item in items]
        try:
            return [run.result() for run in runs]
        finally:
            threads.shutdown(cancel_futures=True)
