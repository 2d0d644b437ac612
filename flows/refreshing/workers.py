"""How a refresh gets its work done, so that one survey's failure leaves the others to go on."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Any, TypeVar

from parityflow.flows.runtime.faults import is_transient, redact_errors
from parityflow.flows.runtime.runner import Runner

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    runner: Runner = field(default_factory=Runner)
    at_once: int = 1
    task: Callable[[str, Callable[[], Any]], Any] = lambda label, work: redact_errors(work)()
    """Prefect makes a task of the work here, which it tries again after a passing fault."""

    def as_task(self, label: str, work: Callable[[], T]) -> T | Exception:
        return _caught(lambda: self.task(label, work))

    def attempt(self, label: str, work: Callable[[], T]) -> T | Exception:
        """For work that is mostly over in less time than Prefect takes to record a task."""
        found = _caught(redact_errors(work))
        return self.as_task(label, work) if is_transient(found) else found

    def each(self, function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
        """The results in order, as they come."""
        if self.at_once == 1:
            yield from map(function, items)
            return
        threads = ThreadPoolExecutor(self.at_once)
        try:
            # Prefect finds its flow run through the context.
            for run in [threads.submit(copy_context().run, function, item) for item in items]:
                yield run.result()
        finally:
            # After Ctrl-C a thread may be waiting for a cluster, which closes only once this has returned.
            threads.shutdown(wait=False, cancel_futures=True)


def _caught(work: Callable[[], T]) -> T | Exception:
    try:
        return work()
    except Exception as error:
        return error
