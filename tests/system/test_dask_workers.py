"""A cluster whose workers could not give this build's results, in this place, is refused. No flow is run."""

import socket
from pathlib import Path

import pytest
from processes import needs_dask, survey_file

from parityflow import InputError
from parityflow.flows.job import plan

pytestmark = needs_dask


@pytest.fixture(scope="module")
def dask_cluster():
    """Imported late, since Prefect reads its settings on import."""
    from parityflow.flows.runtime import dask_cluster

    return dask_cluster


@pytest.fixture(scope="module")
def address(dask_cluster):
    """One worker in this process, so that it sees what a test patches."""
    from distributed import LocalCluster

    where = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, scheduler_kwargs={"dashboard": False}, **where) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(autouse=True)
def silent_api(dask_cluster):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{silent.getsockname()[1]}/api"}):
            yield


def test_a_worker_with_another_build_is_refused(dask_cluster, address, monkeypatch):
    monkeypatch.setattr(dask_cluster, "build", iter(["ours", "theirs"]).__next__)
    with (
        pytest.raises(InputError, match=r"the worker tcp://\S+ has another build"),
        dask_cluster.cluster_at(address, 0),
    ):
        pass


def test_a_worker_that_joins_later_with_another_build_runs_no_step(dask_cluster):
    step = dask_cluster._for_a_worker(lambda: pytest.fail("the step ran"), Path(), "another")
    with pytest.raises(InputError, match="another build"):
        step()


def test_a_worker_that_cannot_reach_the_api_is_refused(dask_cluster, address):
    with pytest.raises(InputError, match="cannot reach the Prefect API"), dask_cluster.cluster_at(address, 0):
        pass


def test_a_worker_that_cannot_see_the_output_folder_is_refused(dask_cluster, address, women, monkeypatch):
    monkeypatch.setattr(dask_cluster, "api_answers", lambda: True)
    # Its folder is made by the writer's lock, which is not taken here.
    job = plan(survey_file(Path("surveys"), "kenya", women), {"out": Path("unshared")})
    with dask_cluster.cluster_at(address, 0) as cluster, pytest.raises(InputError, match=r"cannot see \S*unshared"):
        cluster.suited_to(job)
