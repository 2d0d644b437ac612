"""Running a survey's steps on a Dask cluster, through prefect-dask.

The order of the steps stays with the flow's own process, which submits each as a task. No task on a worker waits
for another task or for a lock, so a cluster of any size cannot deadlock.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any

from parityflow.flows.runtime.prefect_flow import as_task  # isort: split

import dask
from distributed import KilledWorker, LocalCluster
from distributed.deploy.utils import nprocesses_nthreads
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.utilities.callables import get_call_parameters
from prefect_dask.task_runners import DaskTaskRunner

from parityflow.flows.job import Job
from parityflow.flows.runtime.prefect_api import api_answers
from parityflow.flows.runtime.prefect_server import HOST
from parityflow.flows.runtime.runner import Runner, Step
from parityflow.readers import cache
from parityflow.readers.identity import build
from parityflow.schemas.errors import InputError

_MB = 10**6
_WAIT_FOR_WORKERS_SECONDS = 300


class _TaskRunner(DaskTaskRunner):
    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Prefect sends the parameters of a survey's task along with each of its steps. A worker needs no cluster.
        return DaskTaskRunner, ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Cluster(Runner):
    tasks: DaskTaskRunner
    slots: int
    """How many tasks its workers run at once."""
    split_above: float

    def suited_to(self, job: Job) -> Runner:
        self._must_see(job)
        size = sum(file.path.stat().st_size for file in job.inputs.files.values())
        return _OnCluster(self._as_step, max(self.slots, 2) if size > self.split_above * _MB else 1, cluster=self)

    def _as_step(self, step: Step) -> Step:
        return lambda *call: self.results(step, [call])[0]

    def results(self, step: Step, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        task = as_task(_for_a_worker(step, cache.root().absolute(), build()))
        futures = [self.tasks.submit(task, get_call_parameters(step, call, {})) for call in calls]
        # All of them end before any failure is raised, because the folder that they write to is then deleted.
        for future in futures:
            future.wait()
        try:
            return [future.result() for future in futures]
        except KilledWorker:
            raise OSError(f"Dask's workers died in the step {step.__name__}, perhaps for lack of memory") from None

    def _must_see(self, job: Job) -> None:
        """A worker with a folder of its own at the same path would publish where nobody looks."""
        with cache.scratch() as scratch:
            paths = [scratch, job.version.parent, *(file.path for file in job.inputs.files.values())]
            for worker, unseen in self.tasks.client.run(_unseen, paths).items():
                if unseen:
                    raise InputError(
                        f"the Dask worker {worker} cannot see {unseen[0]}. Workers must share the data, the output "
                        "folder and the cache (PARITYFLOW_CACHE) under the same paths."
                    )


@dataclass(frozen=True, eq=False)
class _OnCluster(Runner):
    cluster: Cluster = field(kw_only=True)

    def map(self, step: Step, shared: Any, parts: Iterable[Any]) -> None:
        self.cluster.results(step, [(shared, part) for part in parts])


@contextmanager
def cluster_at(where: str, split_above: float) -> Iterator[Cluster]:
    """`where` is `local`, or a scheduler's address."""
    with ExitStack() as stack:
        local = stack.enter_context(_local_cluster()) if where == "local" else None
        runner = stack.enter_context(_TaskRunner(cluster=local, address=None if local else where))
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
        except (OSError, ValueError):
            raise InputError(
                f"--dask: no Dask scheduler with a worker answers at {where}. Give `local`, or the address that "
                "`dask scheduler` printed."
            ) from None
        try:
            lacks = client.run(_lacks, build(), get_current_settings().api.url)
        except ImportError:
            raise InputError("--dask: install parityflow with its extra `dask` on the scheduler's workers.") from None
        for worker, lack in lacks.items():
            if lack:
                raise InputError(f"--dask: the worker {worker} {lack}")
        yield Cluster(as_task, tasks=runner, slots=sum(client.nthreads().values()), split_above=split_above)


def _local_cluster() -> LocalCluster:
    workers, threads = nprocesses_nthreads()
    environment = {
        # Polars would otherwise take every core in every worker.
        "distributed.nanny.environ.POLARS_MAX_THREADS": str(threads),
        # With Dask's own value, every large array is asked of the system anew, which nearly doubles a step's time.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    }
    with dask.config.set(environment):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=HOST,
            # Without a dashboard the scheduler still serves HTTP, by default on every interface.
            dashboard_address=f"{HOST}:0",
            scheduler_kwargs={"dashboard": False},
            # Keys made for this run: whoever can reach a scheduler can run code next to the respondents' records.
            security=True,
            # One survey can need more than an equal share of the memory, and Dask would kill its worker.
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )


def _for_a_worker(step: Step, root: Path, code: str) -> Step:
    @wraps(step)
    def there(*arguments: Any, **keywords: Any) -> Any:
        # Workers can join after the cluster was checked.
        if build() != code:
            raise InputError("a Dask worker has another build of parityflow. Install the same one everywhere.")
        with cache.at(root):
            return step(*arguments, **keywords)

    return there


def _unseen(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if not path.exists()]


def _lacks(code: str, api: str) -> str | None:
    if build() != code:
        return "has another build of parityflow. Install the same one everywhere."
    with temporary_settings({PREFECT_API_URL: api}):
        if not api_answers():
            return f"cannot reach the Prefect API at {api}. Set PREFECT_API_URL to a server that all machines reach."
    return None
