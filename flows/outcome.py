"""Running one job as the only writer of its survey, and saying how it went."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from parityflow.flows.job import Job
from parityflow.flows.runtime.faults import with_system_errors
from parityflow.flows.runtime.runner import Runner, progress
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, check_files
from parityflow.publish.versions.lock import sole_writer
from parityflow.publish.versions.writing import latest, point_latest_at
from parityflow.readers import cache
from parityflow.schemas.errors import InputError, ValidationError

State = Literal["published", "restored", "unchanged", "removed", "used", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    label: str
    state: State
    version: Path | None = None
    reason: str = ""
    bad_input: bool = False
    name: str = ""
    files: tuple[str, ...] = ()
    """All that it used, its own first."""
    change: str = ""
    """How it differs from the version before, if by much."""
    superseded_by: str = ""
    """The series that answers for its place."""

    @property
    def line(self) -> str:
        return printable(f"{self.state:9} {self.label}: {self.version or self.reason}")


def failure(label: str, error: Exception, path: Path | None = None) -> Outcome:
    """The label already names the file at `path`, so the reason need not."""
    reason = str(error).removeprefix(f"{path or label}: ")
    if isinstance(error, ValidationError):
        reason += " This is a fault in parityflow: please report it."
    return Outcome(label, "failed", reason=reason, bad_input=isinstance(error, InputError | PermissionError))


def carry_out(job: Job, label: str, runner: Runner) -> Outcome:
    run = job.version.parent
    with sole_writer(run):
        cache.clear_abandoned()
        if job.version.exists():
            progress.info("Nothing has changed since version %s", job.version.name)
            state: State = "unchanged" if latest(run) == job.version.name else "restored"
            runner.call(reuse, job)
            return Outcome(label, state, job.version)
        # A run with nothing to do should not wait for the libraries that estimate.
        from parityflow.flows.survey import run_job

        with_system_errors(run_job)(job, runner.suited_to(job))
    return Outcome(label, "published", job.version)


def reuse(job: Job) -> None:
    check_files(job.version, Result(job.version).manifest)
    point_latest_at(job.version)
