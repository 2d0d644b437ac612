"""The Prefect flow over a folder of survey files."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path
from typing import Any

# First, because it makes Prefect's settings before Prefect is imported.
from parityflow.flows.runtime.prefect_flow import as_task, leave_artifacts  # isort: split

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.task_runners import ThreadPoolTaskRunner

from parityflow.flows.job import plan
from parityflow.flows.outcome import Outcome, carry_out
from parityflow.flows.runtime.faults import is_transient
from parityflow.flows.runtime.runner import Runner
from parityflow.flows.runtime.survey_folder import survey_files
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of
from parityflow.publish.words import warnings
from parityflow.schemas.errors import InputError, ValidationError

RETRY_SECONDS = [2.0, 10.0, 60.0]

# Not an argument of the task: Prefect sends those to the workers with each step, and a cluster cannot be sent.
_runner: ContextVar[Runner] = ContextVar("runner")


class SurveysFailed(Exception):
    """Its arguments are a message, and whether bad input was the only cause."""

    def __str__(self) -> str:
        return str(self.args[0])


@flow(name="parityflow-refresh", persist_result=False)
def refresh(folder: str, out: str | None = None, dask: str | None = None, split_above: float = 100) -> None:
    """Publish a new version of each survey file in the folder whose inputs or settings have changed."""
    place = Path(out).expanduser() if out else None
    paths, settled = survey_files(Path(folder).expanduser(), place)
    outcomes = [_announced(outcome) for outcome in settled]
    outcomes += map(_announced, _run_all(paths, place, dask, split_above))
    leave_artifacts(f"refresh {Path(folder).resolve().name}", outcomes)
    counts = ", ".join(f"{count} {state}" for state, count in Counter(outcome.state for outcome in outcomes).items())
    if failed := [outcome for outcome in outcomes if outcome.state == "failed"]:
        message = f"Not every survey was refreshed: {counts}."
        raise SurveysFailed(message, all(outcome.bad_input for outcome in failed))


def refresh_survey(path: Path, out: Path | None) -> Outcome:
    # Planned here, so that another try reads the files afresh.
    return carry_out(plan(path, {"out": out}), path.name, _runner.get(Runner(as_task)))


def _run_all(paths: Sequence[Path], out: Path | None, dask: str | None, split_above: float) -> Iterator[Outcome]:
    survey = as_task(refresh_survey).with_options(
        task_run_name="{path.name}",
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    )
    if not dask:
        for path in paths:
            yield _outcome(path, survey(path, out, return_state=True))
        return
    from parityflow.flows.runtime.dask_cluster import cluster_at

    # The cluster closes first, which frees any thread that still waits for it.
    with ExitStack() as threads, cluster_at(dask, split_above) as cluster:
        threads.callback(_runner.reset, _runner.set(cluster))
        runner = threads.enter_context(ThreadPoolTaskRunner[Any](max_workers=cluster.slots))
        futures = [runner.submit(survey, {"path": path, "out": out}) for path in paths]
        for path, future in zip(paths, futures, strict=True):
            future.wait()
            yield _outcome(path, future.state)


def _outcome(path: Path, state: State[Any]) -> Outcome:
    found = state.result(raise_on_failure=False)
    if isinstance(found, Outcome):
        return found
    reason = str(found).removeprefix(f"{path}: ")
    if isinstance(found, ValidationError):
        reason += " This is a fault in parityflow: please report it."
    return Outcome(path.name, "failed", reason=reason, bad_input=isinstance(found, InputError | PermissionError))


def _announced(outcome: Outcome) -> Outcome:
    print(outcome.line, flush=True)
    logger = get_run_logger()
    (logger.error if outcome.state == "failed" else logger.info)(outcome.line)
    if outcome.version and outcome.state != "unchanged":
        for warning in warnings(views_of(Result(outcome.version)).notices):
            print(printable(f"Warning: {outcome.label}: {warning}"), file=sys.stderr)
    return outcome
