"""Running one job as the only writer of its survey, and saying how it went."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from parityflow.flows.job import Job
from parityflow.flows.runtime.faults import with_system_errors
from parityflow.publish.lock import sole_writer
from parityflow.publish.printable import printable
from parityflow.publish.versions import latest
from parityflow.readers import cache

State = Literal["published", "restored", "unchanged", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    label: str
    state: State
    version: Path | None = None
    reason: str = ""
    bad_input: bool = False

    @property
    def line(self) -> str:
        return printable(f"{self.state:9} {self.label}: {self.version or self.reason}")


def carry_out(job: Job, label: str, pipeline: Callable[[Job], Path]) -> Outcome:
    run = job.version.parent
    with sole_writer(run):
        cache.clear_abandoned()
        existed, current = job.version.exists(), latest(run) == job.version.name
        version = with_system_errors(pipeline)(job)
    return Outcome(label, "published" if not existed else "unchanged" if current else "restored", version)
