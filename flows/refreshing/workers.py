"""How a refresh gets its work done, so that one survey's failure leaves the others to go on."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from parityflow.flows.discovery.found import Item
from parityflow.flows.outcome import Outcome, carry_out, failure
from parityflow.flows.runtime.faults import redact_errors
from parityflow.flows.runtime.runner import Runner

T = TypeVar("T")


class Workers:
    """Do one thing at a time, in this process. The flow's own make Prefect's tasks of the same work."""

    def attempt(self, label: str, function: Callable[..., T], *arguments: Any) -> T | Exception:
        """For reading and writing, whose error is returned."""
        return caught(redact_errors(function), *arguments)

    def estimate(self, items: Sequence[Item]) -> Iterator[Outcome]:
        """In order, as they come."""
        for item in items:
            yield outcome_of(item, self.attempt(item.label, carry_out, item.job, item.label, Runner()))


def caught(function: Callable[..., T], *arguments: Any) -> T | Exception:
    try:
        return function(*arguments)
    except Exception as error:
        return error


def outcome_of(item: Item, result: Outcome | Exception) -> Outcome:
    return failure(item.label, result) if isinstance(result, Exception) else result
