"""A real schedule on a real Prefect server. Starting one is slow, so the checks that need one share it."""

import asyncio
import json
import re
import signal
import socket
import threading
import time
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from types import SimpleNamespace

import httpx
import psutil
import pytest
from downloads import saved
from processes import (
    EVERY_TABLE,
    Program,
    addresses_used,
    assert_same_version,
    guarded,
    is_running,
    needs_signals,
    survey_file,
    until,
)
from support import blocks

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


class PatientClient(httpx.Client):
    """The server answers 503 while SQLite is busy. Prefect's own client then asks again, and so does this one."""

    def send(self, request, **options):
        for _ in range(20):
            response = super().send(request, **options)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            time.sleep(0.5)
        assert response.is_success, f"{response.status_code}: {response.text}"
        return response


@pytest.fixture(scope="module")
def server(tmp_path_factory, women):
    """`serve` with a server of its own. Its first tick waits for a lock, until a test calls `unlock`."""
    folder = tmp_path_factory.mktemp("served")
    first = parityflow.run(survey_file(folder / "surveys", "kenya", women.head(400)), out=folder / "results")
    serve = [*PARITYFLOW, "serve", "surveys", "--cron", EVERY_FIVE_SECONDS, "--out", "results", "--port", "0"]
    environment = guarded(folder, PREFECT_RUNNER_POLL_FREQUENCY="2")
    with ExitStack() as lock, Program(folder, "serve").running(environment, *serve) as program:
        lock.enter_context(sole_writer(first.path.parent))
        address = until(lambda: re.search(r"http://127\.0\.0\.1:\d+(?=\n)", program.out), program)[0]
        with PatientClient(base_url=f"{address}/api", trust_env=False, timeout=120) as api:
            until(lambda: "Serving the deployment" in program.out, program)
            yield SimpleNamespace(
                folder=folder,
                first=first,
                program=program,
                api=api,
                unlock=lock.close,
                environment=environment | {"PREFECT_API_URL": f"{address}/api"},
            )


def test_ticks_never_overlap_and_publish_what_changed(server, women):
    api, served, first = server.api, server.program, server.first
    # The first tick waits for the lock, so later ones fall due beside it.
    until(lambda: ticks(api, "RUNNING"), served)
    dropped = len(ticks(api, "CANCELLED"))
    until(lambda: len(ticks(api, "CANCELLED")) > dropped, served)
    assert len(ticks(api, "RUNNING", "PENDING")) == 1
    server.unlock()

    until(lambda: "unchanged" in served.out, served)
    survey_file(server.folder / "surveys", "kenya", women)
    until(lambda: re.search(r"published.*unchanged", served.out, re.DOTALL), served)
    done = sorted(ticks(api, "COMPLETED"), key=lambda tick: tick["start_time"])
    assert len(done) >= 2
    assert all(before["end_time"] <= after["start_time"] for before, after in pairwise(done))
    latest = parityflow.load(first.path.parent)
    assert set(version_folders(first.path.parent)) == {first.path, latest.path}
    assert (latest.manifest["survey"]["women"], served.out.count("published")) == (women.height, 1)

    # More ticks would only slow the tests below.
    api.post(f"/deployments/{done[0]['deployment_id']}/pause_deployment")


def test_the_server_answers_what_prefect_would_fetch_from_the_internet(server):
    assert "prefect" in server.api.get("/collections/views/aggregate-worker-metadata").json()


@pytest.fixture
def alerts(server):
    """What the docs' automation posts to a webhook of the test's own."""
    heard = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        [script] = blocks("scheduling", "python")
        script = script.replace("https://example.org/hook", f"http://127.0.0.1:{hook.server_port}/")
        quiet = server.environment | {"DO_NOT_TRACK": "1", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false"}
        with Program(server.folder, "automation").running(quiet, "-c", script) as program:
            assert program.wait() == 0, program.err
        yield heard
        hook.shutdown()


@needs_signals
def test_serve_goes_on_after_a_kill_reports_failures_and_pauses_on_ctrl_c(server, women, alerts):
    def deployment():
        return next(one for one in server.api.post("/deployments/filter").json() if one["name"].startswith("broken"))

    def tick(served):
        """Asked for, since Prefect holds back the events of ticks that are scheduled only seconds ahead."""
        until(lambda: "Serving" in served.out, served)
        return server.api.post(f"/deployments/{deployment()['id']}/create_flow_run", json={}).json()

    survey_file(server.folder / "broken", "kenya", women.with_columns(weight=-1))
    serve = [*PARITYFLOW, "serve", "broken", "--cron", "0 2 29 2 *", "--timezone", "Africa/Nairobi"]
    # The tick waits for this lock, and is killed with its serve as the block ends.
    with (
        sole_writer(server.folder / "outputs/kenya"),
        Program(server.folder, "killed").running(server.environment, *serve) as served,
    ):
        left = tick(served)
        until(lambda: left["id"] in [one["id"] for one in ticks(server.api, "RUNNING")], served)
    with Program(server.folder, "again").running(server.environment, *serve) as served:
        tick(served)
        until(lambda: {text.split(":")[0] for text in alerts} == {"Crashed", "Failed"}, served)
        assert f"{left['name']} never finished" in served.err and "the weight is negative" in served.out
        assert left["id"] in [one["id"] for one in ticks(server.api, "CRASHED")]
        assert any("Not every survey was refreshed: 1 failed" in text for text in alerts)
        assert deployment()["schedules"][0]["schedule"]["timezone"] == "Africa/Nairobi"
        assert not deployment()["paused"] and "server is at" not in served.out
        served.process.send_signal(signal.SIGINT)
        assert (served.wait(), "Traceback" in served.err) == (0, False), served.err
    assert deployment()["paused"]


def test_serve_says_once_that_the_server_is_gone_and_that_it_is_back(monkeypatch):
    from parityflow.flows.runtime import deployment

    replies, said = [True, False, False, True, False, False, False], []

    async def answers():
        return replies.pop(0)

    monkeypatch.setattr(deployment.watch, "answers", answers)
    asyncio.run(deployment.watch.watch([], 0, "ADDRESS", said.append, patience=3))
    assert ["ADDRESS cannot be reached" in line for line in said] == [True, False, True]
    assert "answers again" in said[1] and replies == []


def test_each_step_is_a_task(server, women):
    women.write_csv(server.folder / "steps.csv")
    script = """
import parityflow
from parityflow.flows.runtime import prefect_flow
from prefect.context import TaskRunContext

def spy(step):
    def spied(*arguments):
        print(step.__name__, TaskRunContext.get() is not None)
        return step(*arguments)
    return real(spied)

real, prefect_flow.as_task = prefect_flow.as_task, spy
parityflow.run("steps.csv", by="all", period=5, tables="pprs", prefect=True)
"""
    with Program(server.folder, "steps").running(server.environment, "-c", script) as program:
        assert program.wait() == 0, program.err
    steps = ["stage", "prepare", "tabulate", "add_up", "score_clusters", "make_tables", "validate", "publish"]
    assert program.out.splitlines() == [f"{step} True" for step in steps]


def test_bad_input_in_a_flow_exits_2_with_no_traceback(server, women):
    women.with_columns(weight=-1).write_csv(server.folder / "negative.csv")
    command = [*PARITYFLOW, "run", "negative.csv", "--prefect"]
    with Program(server.folder, "negative").running(server.environment, *command) as run:
        assert run.wait() == 2
    assert "the weight is negative" in run.err and "Traceback" not in run.err


def test_python_gets_the_summary_of_a_search_and_nothing_is_printed(server, women):
    saved(server.folder / "found/Peru/women.csv", women.head(300))
    (server.folder / "found/defaults.toml").write_text(f'{EVERY_TABLE}tables = "tfr"')
    (server.folder / "found/KEIR72DT.ZIP").write_text("Half a download.")
    script = "import parityflow; print(parityflow.refresh('found', out='searched')['state', 'name'].rows())"
    with Program(server.folder, "python").running(server.environment, "-c", script) as run:
        assert run.wait() == 0, run.err
    assert run.out == "[('failed', 'KEIR72DT.ZIP'), ('published', 'Peru-2020'), ('used', None)]\n"
    assert "RuntimeWarning: KEIR72DT.ZIP: not a whole zip archive" in run.err


@pytest.mark.long
@needs_signals
def test_two_workers_give_the_tables_of_one_process(server, women):
    folder, environment = server.folder, server.environment
    # As many surveys as workers, each split: the case in which tasks that waited for tasks would deadlock.
    files = [
        survey_file(folder / "large", "north", women.head(300), EVERY_TABLE),
        survey_file(folder / "large", "south", women.tail(300), EVERY_TABLE),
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


@needs_signals
def test_the_server_keeps_to_loopback_and_ends_on_sigterm(server):
    """The last test to use the server, since it stops it."""
    served = server.program
    server.unlock()
    family = served.descendants()
    listening = [c for process in family for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    served.process.send_signal(signal.SIGTERM)
    assert (served.wait(), "Traceback" in served.err) == (0, False), served.err
    until(lambda: not any(map(is_running, family)))
    assert [use for use in addresses_used(server.folder) if not use["allowed"]] == []


def test_a_busy_port_is_named(cli, women, tmp_path):
    survey_file(tmp_path / "surveys", "kenya", women)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        run = cli("serve", "surveys", "--cron", "0 2 * * *", "--port", busy.getsockname()[1])
    assert (run.code, run.out) == (2, "")
    assert "is in use" in run.err


def ticks(api, *states):
    return api.post("/flow_runs/filter", json={"flow_runs": {"state": {"type": {"any_": states}}}}).json()
