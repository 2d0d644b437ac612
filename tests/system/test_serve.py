"""A real schedule on a real Prefect server. Starting one is slow, so the checks that need one share it."""

import re
import signal
import socket
from itertools import pairwise

import httpx
import psutil
from processes import Program, addresses_used, assert_same_version, guarded, is_running, survey_file, until

import parityflow
from parityflow.publish.versions.history import version_folders
from parityflow.publish.versions.lock import sole_writer

EVERY_FIVE_SECONDS = "* * * * * */5"
PARITYFLOW = ["-m", "parityflow"]
TWO_WORKERS = """
import signal, distributed
where = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **where)
client = distributed.Client(cluster)
signal.signal(signal.SIGTERM, signal.default_int_handler)
with distributed.get_task_stream(client) as stream:
    print(cluster.scheduler_address, flush=True)
    try:
        signal.pause()
    except KeyboardInterrupt:
        pass
for task in stream.data:
    print(task["worker"], task["key"].rsplit("-", 1)[0])
client.close(), cluster.close()
"""


def test_a_schedule_and_what_else_runs_on_its_server(tmp_path, women):
    first = parityflow.run(survey_file(tmp_path / "surveys", "kenya", women.head(400)), out="results")
    serve = [*PARITYFLOW, "serve", "surveys", "--cron", EVERY_FIVE_SECONDS, "--out", "results"]
    environment = guarded(tmp_path, PREFECT_RUNNER_POLL_FREQUENCY="2")
    with Program(tmp_path, "serve").running(environment, *serve, "--port", "0") as served:
        with sole_writer(first.path.parent):
            address = until(lambda: re.search(r"http://127\.0\.0\.1:\d+(?=\n)", served.out), served)[0]
            with httpx.Client(base_url=f"{address}/api", trust_env=False, timeout=120) as api:
                # The first tick waits for the lock held here, so later ones fall due beside it.
                until(lambda: ticks(api, "RUNNING"), served)
                dropped = len(ticks(api, "CANCELLED"))
                until(lambda: len(ticks(api, "CANCELLED")) > dropped, served)
                assert len(ticks(api, "RUNNING", "PENDING")) == 1
        with httpx.Client(base_url=f"{address}/api", trust_env=False, timeout=120) as api:
            until(lambda: "unchanged" in served.out, served)
            survey_file(tmp_path / "surveys", "kenya", women)
            until(lambda: re.search(r"published.*unchanged", served.out, re.DOTALL), served)
            done = sorted(ticks(api, "COMPLETED"), key=lambda tick: tick["start_time"])
            assert len(done) >= 2
            assert all(before["end_time"] <= after["start_time"] for before, after in pairwise(done))
            latest = parityflow.load("results/kenya")
            assert set(version_folders(first.path.parent)) == {first.path, latest.path}
            assert (latest.manifest["survey"]["women"], served.out.count("published")) == (women.height, 1)

            # The UI asks for this, and Prefect would fetch it from the internet.
            assert "prefect" in api.get("/collections/views/aggregate-worker-metadata").json()
            [deployment] = api.post("/deployments/filter").json()
            api.post(f"/deployments/{deployment['id']}/pause_deployment").raise_for_status()
            on_that_server = environment | {"PREFECT_API_URL": f"{address}/api"}
            ctrl_c_pauses_a_deployment_on_a_configured_server(tmp_path, on_that_server, api)
            two_workers_give_the_tables_of_one_process(tmp_path, on_that_server, women)

        family = served.descendants()
        listening = [c for process in family for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        served.process.send_signal(signal.SIGTERM)
        assert (served.wait(), "Traceback" in served.err) == (0, False), served.err
        until(lambda: not any(map(is_running, family)))
    assert [use for use in addresses_used(tmp_path) if not use["allowed"]] == []


def test_a_busy_port_is_named(cli, women, tmp_path):
    survey_file(tmp_path / "surveys", "kenya", women)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        run = cli("serve", "surveys", "--cron", "0 2 * * *", "--port", busy.getsockname()[1])
    assert (run.code, run.out) == (2, "")
    assert "is in use" in run.err


def ticks(api, *states):
    return api.post("/flow_runs/filter", json={"flow_runs": {"state": {"type": {"any_": states}}}}).json()


def ctrl_c_pauses_a_deployment_on_a_configured_server(folder, environment, api):
    def nightly():
        found = api.post("/deployments/filter").json()
        return next((one for one in found if one["schedules"][0]["schedule"]["cron"] == "0 2 29 2 *"), {})

    serve = [*PARITYFLOW, "serve", "surveys", "--cron", "0 2 29 2 *", "--timezone", "Africa/Nairobi"]
    with Program(folder, "nightly").running(environment, *serve) as served:
        until(lambda: nightly().get("status") == "READY", served)
        assert nightly()["schedules"][0]["schedule"]["timezone"] == "Africa/Nairobi"
        assert not nightly()["paused"] and "server is at" not in served.out
        served.process.send_signal(signal.SIGINT)
        assert (served.wait(), served.err) == (0, "")
    assert nightly()["paused"]


def two_workers_give_the_tables_of_one_process(folder, environment, women):
    # As many surveys as workers, each split: the case in which tasks that waited for tasks would deadlock.
    files = [
        survey_file(folder / "large", "north", women.head(300)),
        survey_file(folder / "large", "south", women.tail(300)),
    ]
    own_cache = environment | {"PARITYFLOW_CACHE": str(folder / "workers")}
    with Program(folder, "cluster").running(own_cache, "-c", TWO_WORKERS) as cluster:
        address = until(lambda: re.match(r"tcp://.*(?=\n)", cluster.out), cluster)[0]
        refresh = [*PARITYFLOW, "refresh", "large", "--dask", address, "--split-above", "0", "--out", "dask"]
        with Program(folder, "refresh").running(environment, *refresh) as run:
            assert run.wait() == 0, run.out + run.err
        cluster.process.terminate()
        cluster.wait()
    tasks = [line.split() for line in cluster.out.splitlines()[1:]]
    steps = [step for _, step in tasks]
    assert len({worker for worker, _ in tasks}) == 2
    assert steps.count("publish") == len(files)
    assert max(map(steps.count, steps)) >= 2 * len(files), "no step ran in parts"
    assert not (folder / "workers").exists()
    for file in files:
        assert_same_version(parityflow.load(folder / "dask" / file.stem), parityflow.run(file))
