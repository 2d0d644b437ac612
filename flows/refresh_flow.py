"""The Prefect flow over a folder of downloads or survey files."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

# First, because it makes Prefect's settings before Prefect is imported.
from parityflow.flows.runtime.prefect_flow import as_task, leave_artifacts  # isort: split

import polars as pl
from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing import console, summary
from parityflow.flows.refreshing.folder import Folder, folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.runtime import ticks
from parityflow.flows.runtime.faults import is_transient
from parityflow.flows.runtime.runner import Runner
from parityflow.flows.runtime.step_processes import Processes

RETRY_SECONDS = [2.0, 10.0, 60.0]
# Each takes over half a gigabyte, and uses several cores. Dask is for more.
_MOST_AT_ONCE = 2

# Not an argument of the task: Prefect sends those to the workers with each step, and a cluster cannot be sent.
_work: ContextVar[Callable[[], Any]] = ContextVar("work")


class SurveysFailed(Exception):
    """Its arguments are a message, and whether bad input was the only cause."""

    summary: pl.DataFrame

    def __str__(self) -> str:
        return str(self.args[0])


@flow(name="parityflow-refresh", persist_result=False)
def refresh(
    folder: str, out: str | None = None, dask: str | None = None, split_above: float = 100, discover: bool = False
) -> pl.DataFrame:
    """Publish a new version of each survey and series whose inputs or settings have changed, and the catalogue."""
    with ticks.at_work(str(flow_run.id)):
        found = folder_at(Path(folder).expanduser(), Path(out).expanduser() if out else None, discover)
        with _workers(found, dask, split_above) as workers:
            outcomes = refresh_folder(found, workers, partial(_announce, found))
        table = summary.summary(outcomes)
        leave_artifacts(f"refresh {Path(folder).resolve().name}", outcomes, table)
    console.conclude(found, table)
    if failed := [outcome for outcome in outcomes if outcome.state == "failed"]:
        message = f"Not every survey was refreshed: {summary.counts(table)}."
        error = SurveysFailed(message, all(outcome.bad_input for outcome in failed))
        error.summary = table
        raise error
    return table


@contextmanager
def _workers(folder: Folder, dask: str | None, split_above: float) -> Iterator[Workers]:
    if dask:
        from parityflow.flows.runtime.dask_cluster import cluster_at

        with cluster_at(dask, split_above) as cluster:
            yield Workers(cluster, cluster.slots, _with_retries)
    elif folder.searched and (count := min(os.cpu_count() or 1, _MOST_AT_ONCE)) > 1:
        with closing(Processes(count)) as processes:
            yield Workers(Runner(lambda step: as_task(processes.remote(step))), count, _with_retries)
    else:
        yield Workers(Runner(as_task), 1, _with_retries)


def refresh_survey(label: str) -> Any:
    return _work.get()()


def _with_retries(label: str, work: Callable[[], Any]) -> Any:
    survey = as_task(refresh_survey).with_options(
        task_run_name="{label}",
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    )
    token = _work.set(work)
    try:
        return survey(label)
    finally:
        _work.reset(token)


def _announce(folder: Folder, outcome: Outcome) -> None:
    logger = get_run_logger()
    (logger.error if outcome.state == "failed" else logger.info)(outcome.line)
    console.announce(folder, outcome)
