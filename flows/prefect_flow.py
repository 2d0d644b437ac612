"""The pipeline as a Prefect flow, with a task for each step."""

from pathlib import Path

from parityflow.flows import prefect_settings

prefect_settings.apply_defaults()

from prefect import flow, task  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402

from parityflow.flows.job import Job  # noqa: E402
from parityflow.flows.steps import Step, pipeline  # noqa: E402


def _as_task(step: Step) -> Step:
    # Prefect's cache goes stale on paths. Staging and versions are keyed by content instead.
    return task(cache_policy=NO_CACHE, persist_result=False)(step)


@flow(name="parityflow", flow_run_name="{job.destination.name}", persist_result=False, validate_parameters=False)
def survey_flow(job: Job) -> Path:
    """From one survey file to a published version."""
    return pipeline(job, _as_task)
