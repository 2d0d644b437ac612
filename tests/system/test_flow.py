"""Real Prefect flow runs, each in a process of its own, as users start them."""

import os
import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import polars as pl
import pytest
from support import reference

import parityflow


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "parityflow", *arguments], capture_output=True, text=True)


@pytest.mark.long
def test_the_demo_is_a_flow_run_that_recovers_the_papers_tfrs():
    run = command("demo")
    assert run.returncode == 0, run.stderr
    assert "The women are simulated" in run.stdout
    assert "The women are simulated." in parityflow.load("outputs/demo").manifest["notes"]

    tfr = parityflow.load("outputs/demo").tfr.filter(method="parity_via_marriage", dimension="residence")
    tfr = tfr.filter(pl.col("first_year") == pl.col("last_year")).select(area="group", year="last_year", found="tfr")
    both = reference("china_pprs").join(tfr, on=["area", "year"]).filter(pl.col("year") >= 1965)
    for area in ("urban", "rural"):
        rows = both.filter(area=area)
        assert rows.height == 17
        assert (rows["found"] - rows["tfr"]).abs().mean() < 0.08

    # In the 1970s the countryside stopped sooner, and the cities also started later.
    parts = parityflow.load("outputs/demo").pathways.filter(versus_last_year=1971)
    assert set(parts.sort("contribution").unique("group", keep="first")["part"]) == {"stopping"}
    assert parts.filter(pl.col("upper") < -0.1, part="starting")["group"].to_list() == ["urban"]

    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"]) / "prefect.db")) as database:
        runs = database.execute("select state_name from flow_run where name = 'demo'").fetchall()
    assert runs == [("Completed",)]


@pytest.mark.parametrize("where", ["nowhere", "environment", "profile", "unused profile"])
def test_a_configured_api_is_noticed(where, tmp_path):
    url = "http://127.0.0.1:4200/api"
    environment = os.environ | {"PREFECT_HOME": str(tmp_path)}
    if where == "environment":
        environment["PREFECT_API_URL"] = url
    if "profile" in where:
        active = "team" if where == "profile" else "own"
        Path("profiles.toml").write_text(
            f'active = "{active}"\n[profiles.own]\n[profiles.team]\nPREFECT_API_URL = "{url}"'
        )
    script = "from parityflow.flows.runtime.prefect_settings import *; print(api_is_configured())"
    out = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True).stdout
    assert out.strip() == str(where in ("environment", "profile"))


def test_an_api_that_does_not_answer_is_named(women, monkeypatch):
    women.write_csv("women.csv")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{silent.getsockname()[1]}/api")
        run = command("run", "women.csv")
    assert run.returncode == 2
    assert "Prefect API does not answer" in run.stderr and "Traceback" not in run.stderr


class WantsAPassword(BaseHTTPRequestHandler):
    """As Prefect's server does: only its health is open to all."""

    def do_GET(self):
        self.send_response(200 if self.path == "/api/health" else 401)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    do_POST = do_GET


def test_an_api_that_wants_a_password_is_named(women, monkeypatch):
    women.write_csv("women.csv")
    with HTTPServer(("127.0.0.1", 0), WantsAPassword) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{server.server_port}/api")
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", "someone:mistaken")
        run = command("run", "women.csv")
        server.shutdown()
    assert run.returncode == 2 and "PREFECT_API_AUTH_STRING" in run.stderr
    assert "Traceback" not in run.stderr and "mistaken" not in run.stderr


def test_prefect_reports_no_usage():
    script = """
import parityflow.flows.runtime.prefect_flow
from prefect.settings import get_current_settings
s = get_current_settings()
print(s.server.analytics_enabled, s.cloud.enable_orchestration_telemetry, s.telemetry.enable_resource_metrics)
"""
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert out.split() == ["False"] * 3
