"""The pipeline as a Prefect flow, with a task for each step."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import polars as pl

from parityflow.flows.runtime import prefect_settings

prefect_settings.apply_defaults()

from prefect import Task, flow, task  # noqa: E402
from prefect.artifacts import create_markdown_artifact  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402
from pydantic import GetPydanticSchema  # noqa: E402

from parityflow.flows.job import Job  # noqa: E402
from parityflow.flows.outcome import Outcome, carry_out  # noqa: E402
from parityflow.flows.runtime.artifacts import pages  # noqa: E402
from parityflow.flows.runtime.faults import redact_errors  # noqa: E402
from parityflow.flows.runtime.runner import Runner, Step  # noqa: E402

# Nobody types a job into Prefect's UI, so Prefect need not draw up a form for it on every import.
_PlannedJob = Annotated[Job, GetPydanticSchema(lambda _, handler: handler(Any))]


def as_task(step: Step) -> Task[..., Any]:
    # Prefect's cache goes stale on paths. Staging and versions are keyed by content instead.
    return task(cache_policy=NO_CACHE, persist_result=False)(redact_errors(step))


def leave_artifacts(name: str, outcomes: Sequence[Outcome], table: pl.DataFrame | None = None) -> None:
    for kind, markdown in pages(outcomes, table).items():
        create_markdown_artifact(markdown, key=re.sub(r"[^a-z0-9]+", "-", f"parityflow {name} {kind}".lower()))


@flow(name="parityflow", flow_run_name="{job.destination.name}", persist_result=False, validate_parameters=False)
def survey_flow(job: _PlannedJob) -> Path:
    """From one survey file to a published version."""
    outcome = redact_errors(carry_out)(job, job.destination.name, Runner(as_task))
    leave_artifacts(job.destination.name, [outcome])
    return job.version
