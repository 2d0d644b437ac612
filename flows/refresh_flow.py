"""The Prefect flow over a folder, and its tasks. `refreshing/refresh.py` has its stages in order."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

# First, because it makes Prefect's settings before Prefect is imported.
from parityflow.flows.runtime.prefect_flow import as_task, leave_artifacts  # isort: split

import polars as pl
from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from parityflow.flows.discovery.found import Item
from parityflow.flows.job import Job
from parityflow.flows.outcome import Outcome, carry_out
from parityflow.flows.refreshing import console, summary
from parityflow.flows.refreshing.folder import Folder, folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.workers import Workers, caught, outcome_of
from parityflow.flows.runtime import ticks
from parityflow.flows.runtime.faults import is_transient, redact_errors
from parityflow.flows.runtime.runner import Runner
from parityflow.flows.runtime.step_processes import Processes

T = TypeVar("T")
RETRY_SECONDS = [2.0, 10.0, 60.0]
# Each takes over half a gigabyte, and uses several cores. Dask is for more.
_MOST_AT_ONCE = 2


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
        with _tasks(found, dask, split_above) as tasks:
            outcomes = refresh_folder(found, tasks, partial(_announce, found))
        table = summary.summary(outcomes)
        leave_artifacts(f"refresh {Path(folder).resolve().name}", outcomes, table)
    console.conclude(found, table)
    if failed := [outcome for outcome in outcomes if outcome.state == "failed"]:
        message = f"Not every survey was refreshed: {summary.counts(table)}."
        error = SurveysFailed(message, all(outcome.bad_input for outcome in failed))
        error.summary = table
        raise error
    return table


# A fault of the disk or the network is tried again. Prefect's cache goes stale on paths.
retried_task = partial(
    task,
    task_run_name="{label}",
    retries=len(RETRY_SECONDS),
    retry_delay_seconds=RETRY_SECONDS,
    retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    cache_policy=NO_CACHE,
    persist_result=False,
)


@retried_task()
@redact_errors
def refresh_survey(label: str, job: Job, runner: Runner) -> Outcome:
    """Publish one survey or series. The runner makes a task of each of its steps."""
    return carry_out(job, label, runner)


@retried_task()
@redact_errors
def try_again(label: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Reading or writing that has met a passing fault. Most is over in less time than Prefect takes to record it."""
    return function(*arguments)


@dataclass(frozen=True)
class Tasks(Workers):
    runner: Runner
    threads: ThreadPoolTaskRunner[Any] | None = None
    """If several surveys are estimated at once."""
    processes: Processes | None = None

    def attempt(self, label: str, function: Callable[..., T], *arguments: Any) -> T | Exception:
        result = super().attempt(label, function, *arguments)
        return caught(try_again, label, function, quote(arguments)) if is_transient(result) else result

    def estimate(self, items: Sequence[Item]) -> Iterator[Outcome]:
        """A survey that is published already needs no task."""
        if self.processes:
            # They keep some memory from each survey, which a long series then needs.
            self.processes.end_idle()
        new = {
            item: (item.label, quote(item.job), quote(self.runner)) for item in items if not item.job.version.exists()
        }
        runs = {item: self._started(*parameters) for item, parameters in new.items()}
        for item in items:
            yield outcome_of(item, caught(runs[item])) if item in runs else next(super().estimate([item]))

    def _started(self, label: str, job: Any, runner: Any) -> Callable[[], Outcome]:
        """What waits for the task's result."""
        if self.threads:
            return self.threads.submit(refresh_survey, {"label": label, "job": job, "runner": runner}).result
        return partial(refresh_survey, label, job, runner)


@contextmanager
def _tasks(folder: Folder, dask: str | None, split_above: float) -> Iterator[Tasks]:
    # After Ctrl-C the threads may be waiting for steps, so whatever runs those is closed first.
    with ExitStack() as for_threads, ExitStack() as for_steps:
        runner, at_once = Runner(as_task), min(os.cpu_count() or 1, _MOST_AT_ONCE) if folder.searched else 1
        processes = None
        if dask:
            from parityflow.flows.runtime.dask_cluster import cluster_at

            runner = for_steps.enter_context(cluster_at(dask, split_above))
            at_once = runner.slots
        elif at_once > 1:
            processes = for_steps.enter_context(closing(Processes(at_once)))
            remote = processes.remote
            runner = Runner(lambda step: as_task(remote(step)))
        threads: ThreadPoolTaskRunner[Any] | None = None
        if at_once > 1:
            threads = for_threads.enter_context(ThreadPoolTaskRunner(at_once))
        yield Tasks(runner, threads, processes)


def _announce(folder: Folder, outcome: Outcome) -> None:
    logger = get_run_logger()
    (logger.error if outcome.state == "failed" else logger.info)(outcome.line)
    console.announce(folder, outcome)
