"""The steps of a run and their order. Steps hand each other paths, never frames."""

from collections.abc import Callable
from pathlib import Path

from parityflow.flows.execution import Step, Workers, progress
from parityflow.flows.job import Job
from parityflow.publish.result import Result, check_files
from parityflow.publish.versions import point_latest_at
from parityflow.readers import staging
from parityflow.schemas.inputs import Pool

__all__ = ["Step", "Workers", "pipeline", "progress", "reuse", "stage"]


def pipeline(job: Job, as_step: Callable[[Step], Step] = lambda step: step, workers: Workers | None = None) -> Path:
    """Run the job and return its version's folder. `as_step` lets Prefect wrap each step as a task."""
    if job.version.exists():
        progress.info("Nothing has changed since version %s", job.version.name)
        as_step(reuse)(job)
        return job.version
    # A run with nothing to do should not wait for the libraries that estimate.
    from parityflow.flows import sequence

    progress.info("Reading %s", job.label)
    surveys = as_step(stage)(job)
    sequence.estimate_and_publish(job, surveys, as_step, workers)
    return job.version


def reuse(job: Job) -> None:
    check_files(job.version, Result(job.version).manifest)
    point_latest_at(job.version)


def stage(job: Job) -> list[Path]:
    """The staged table of each survey in the job's files."""
    if not isinstance(job.inputs, Pool):
        return staging.stage(job.inputs, job.layout, job.settings.by)
    members = job.inputs.members.values()
    return [staged for one in members for staged in staging.stage(one.inputs, one.layout, job.settings.by)]
