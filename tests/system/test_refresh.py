"""Refreshing a folder. Two real flow runs, started together on a machine that has never run Prefect, serve most."""

import errno
import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest
from markdown_it import MarkdownIt
from processes import (
    HAS_DASK,
    QUICK,
    Program,
    addresses_used,
    assert_same_version,
    guarded,
    made_once,
    needs_dask,
    survey_file,
)

import parityflow
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.survey_files import described
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.runtime import artifacts, faults

WITH_FAULTS = """
import errno, functools, sys
from parityflow.cli import main
from parityflow.flows import steps

@functools.wraps(steps.stage)
def faulty(job, *more, stage=steps.stage, tries=[]):
    name = job.destination.name
    tries.append(name)
    print("staging", name, file=sys.stderr)
    if name == "flaky" and tries.count(name) == 1:
        raise OSError(errno.EIO, "Input/output error")
    if name == "leaky":
        raise ValueError("could not convert " + job.inputs.source.path.read_text().splitlines()[1])
    return stage(job, *more)

steps.stage = faulty
main()
"""


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory, women):
    def run_both(folder):
        mixed = folder / "mixed"
        survey_file(mixed, "bad", women.with_columns(weight=-1))
        by_age = 'by = "all"\nno_report = true\ntables = "tfr"\nmethods = "age"'
        survey_file(mixed, "flaky", women.head(400), f'{by_age}\nout = "elsewhere"')
        survey_file(mixed, "leaky", women.with_columns(id=pl.format("respondent-{}", "id")))
        parityflow.run(survey_file(mixed, "same", women.head(300)), out=folder / "outputs")
        (mixed / "pyproject.toml").write_text("[tool.ruff]\nline-length = 120")
        survey_file(
            folder / "spread", "good", women, 'by = "residence"\nperiod = 5\nfirst_year = 2010\nno_report = true'
        )
        survey_file(folder / "spread", "wrong", women.with_columns(weight=-1))
        on_dask = ["-m", "parityflow", "refresh", "spread", "--dask", "local", "--split-above", "0", "--out", "dask"]
        with socket.socket() as dead_proxy:
            dead_proxy.bind(("127.0.0.1", 0))
            proxy = f"http://127.0.0.1:{dead_proxy.getsockname()[1]}"
            environment = guarded(folder, http_proxy=proxy, no_proxy="", NO_PROXY="")
            with (
                Program(folder, "mixed").running(environment, "-c", WITH_FAULTS, "refresh", "mixed") as one,
                Program(folder, "spread").running(environment, *on_dask) as other,
            ):
                one.wait(), other.wait()

    return made_once(tmp_path_factory, "first-runs", run_both)


def recorded(folder, query):
    with closing(sqlite3.connect(folder / "prefect" / "prefect.db")) as database:
        return database.execute(query).fetchall()


def states(program):
    return {line.split()[1].removesuffix(":"): line.split()[0] for line in program.out.splitlines()}


def test_a_refresh_redoes_what_changed_and_carries_on_past_failures(first_runs):
    run = Program(first_runs, "mixed")
    assert states(run) == {
        "bad.toml": "failed",
        "flaky.toml": "published",
        "leaky.toml": "failed",
        "pyproject.toml": "skipped",
        "same.toml": "unchanged",
    }, run.err
    assert run.code == 1
    assert "the weight is negative" in run.out and "2 failed" in run.err and "Traceback" not in run.err
    assert parityflow.load(first_runs / "mixed/elsewhere/flaky").manifest["survey"]["women"] == 400
    assert [path.name for path in (first_runs / "outputs").iterdir() if path.is_dir()] == ["same"]
    for out, listed in [
        ("outputs", {"bad": "failed", "leaky": "failed", "same": "current"}),
        ("mixed/elsewhere", {"flaky": "current"}),
    ]:
        assert dict(pl.read_parquet(first_runs / out / "catalog.parquet")["name", "status"].iter_rows()) == listed


def test_only_a_passing_fault_is_tried_again(first_runs):
    staged = [line.split()[1] for line in Program(first_runs, "mixed").err.splitlines() if line.startswith("staging")]
    assert staged == ["bad", "flaky", "flaky", "leaky"]


def test_a_run_leaves_its_summary_and_warnings_as_artifacts(first_runs):
    pages = {key: json.loads(data) for key, data in recorded(first_runs, "select key, data from artifact")}
    result = parityflow.load(first_runs / "mixed/elsewhere/flaky")
    tfr = result.tfr.filter(method="age", first_year=2015, last_year=2019)["tfr"].item()
    rows = [line for line in pages["parityflow-refresh-mixed-summary"].splitlines() if line.startswith("|")][2:]
    assert [row.split()[1] for row in rows] == ["failed", "failed", "published", "unchanged", "skipped"]
    assert "the weight is negative" in rows[0]
    assert all(text in rows[2] for text in [result.version, f"{tfr:.2f}", "2015\N{EN DASH}2019, plain"])
    told = [f"{one['summary']} {one['action']}".strip() for one in result.notices if one["kind"] != "note"]
    assert told and all(line in pages["parityflow-refresh-mixed-warnings"] for line in told)


def test_a_librarys_message_that_quotes_a_record_is_kept_from_prefect(first_runs):
    run = Program(first_runs, "mixed")
    assert recorded(first_runs, "select count(*) from log where message like '%ValueError at%'") != [(0,)]
    kept = b"".join(path.read_bytes() for path in (first_runs / "prefect").rglob("*") if path.is_file())
    assert b"respondent-1" not in kept + (run.out + run.err).encode()


@needs_dask
def test_a_local_cluster_gives_the_tables_of_one_process_and_reports_bad_input(first_runs):
    run = Program(first_runs, "spread")
    assert (run.code, states(run)) == (2, {"good.toml": "published", "wrong.toml": "failed"}), run.err
    assert "the weight is negative" in run.out and "Traceback" not in run.err
    assert_same_version(parityflow.load(first_runs / "dask/good"), parityflow.run(first_runs / "spread/good.toml"))


def test_no_process_of_a_flow_run_goes_beyond_loopback(first_runs):
    used = addresses_used(first_runs)
    assert [use for use in used if not use["allowed"]] == []
    # The guard was at work in the commands, their servers and Dask's workers.
    programs = " ".join({word for use in used for word in use["program"]})
    assert all(word in programs for word in ["refresh", "prefect_server", *["multiprocessing-fork"] * HAS_DASK])


@pytest.mark.parametrize("event", ["'socket.connect', None, ('elsewhere.invalid', 80)", "'socket.bind', None, ('', 0)"])
def test_the_guard_refuses_and_notes_other_addresses(event, tmp_path):
    # The event alone is raised: there is no socket.
    script = f"import sys; sys.audit({event})"
    run = subprocess.run([sys.executable, "-c", script], env=guarded(tmp_path), capture_output=True, text=True)
    assert "refused by the test" in run.stderr
    assert [use["allowed"] for use in addresses_used(tmp_path)] == [False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["refresh", "nowhere"], "no such folder"),
        (["refresh", "empty"], "no survey file here"),
        (["refresh", "surveys/a.toml"], "this is a file"),
        (["refresh", "surveys", "--out", "surveys/a.toml"], "results need a folder"),
        (["refresh", "surveys", "--out", "s3://bucket/results"], "s3:// is a URL"),
        (["run", "surveys/a.toml", "--out", "gs://bucket"], "gs:// is a URL"),
        (["serve", "surveys", "--cron", "0 2 * * *", "--out", "s3://bucket"], "s3:// is a URL"),
        (["refresh", "surveys", "--dask", "locale"], "neither `local` nor an address"),
        (["refresh", "surveys", "--split-above", "-1"], "split-above"),
        (["serve", "empty", "--cron", "0 2 * * *"], "no survey file here"),
        (["serve", "surveys", "--cron", "nightly"], "no cron expression"),
        (["serve", "surveys", "--cron", "0 2 30 2 *"], "no cron expression"),
        (["serve", "surveys", "--cron", "0 2 * * *", "--timezone", "Mars/Olympus"], "unknown zone"),
        (["serve", "surveys", "--cron", "0 2 * * *", "--port", "70000"], "port"),
    ],
)
def test_bad_input_is_refused_before_a_server_starts(cli, women, monkeypatch, arguments, message):
    monkeypatch.setattr(
        "parityflow.flows.runtime.prefect_api.connected", lambda *port: pytest.fail("a server was started")
    )
    Path("empty").mkdir()
    survey_file(Path("surveys"), "a", women)
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_which_files_of_a_folder_are_run(tmp_path):
    files = {
        "a.TOML": 'source = "a.csv"',
        "misspelt.toml": 'sorce = "a.csv"',
        "no-source.toml": QUICK,
        "emptied.toml": "",
        "broken.toml": "source = ",
        "prefect.toml": '[api]\nurl = "x"',
        "._a.toml": "",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    folder = folder_at(tmp_path, None, False)
    paths, settled = folder.survey_files, [one.outcome for one in folder.unused]
    assert [path.name for path in paths] == ["a.TOML", "broken.toml", "emptied.toml", "misspelt.toml", "no-source.toml"]
    assert [(outcome.label, outcome.state) for outcome in settled] == [("prefect.toml", "skipped")]


def test_survey_files_with_one_destination_both_fail(tmp_path):
    Path("kenya.toml").write_text('source = "a.csv"')
    Path("new.toml").write_text('source = "b.csv"\nname = "Kenya"')
    Path("apart.toml").write_text('source = "c.csv"\nname = "kenya"\nout = "apart"')
    for name in "abc":
        Path(f"{name}.csv").write_text(name)
    found = described(folder_at(tmp_path, None, False), Workers())
    assert [item.label for item in found.items] == ["apart.toml"]
    assert [one.source for one in found.failures] == ["kenya.toml", "new.toml"]
    assert "those of new.toml" in found.failures[0].outcome.reason
    assert len(described(folder_at(tmp_path, Path("one"), False), Workers()).failures) == 3
    # Nor does one take over while the other is broken.
    Path("a.csv").unlink()
    assert len(described(folder_at(tmp_path, None, False), Workers()).failures) == 2


def test_a_full_disk_or_a_locked_file_is_not_tried_again():
    numbers = [errno.EIO, errno.ESTALE, errno.ENOSPC, errno.EACCES]
    assert [faults.is_transient(OSError(number, "")) for number in numbers] == [True, True, False, False]


def test_users_text_stays_text(women):
    name = "``![x](http://a.invalid/x) <img src=x> **b**\n# heading|\x1b[2J`"
    some_unweighted = women.with_columns(weight=pl.when(pl.col("id") > 5).then("weight"))
    warned = parityflow.run(some_unweighted, tables="tfr", by="all", se="none", no_report=True)
    outcomes = [Outcome(name, "failed", reason=name), Outcome(name, "published", warned.path)]
    for page in artifacts.pages(outcomes).values():
        html = MarkdownIt().enable("table").render(page)
        assert "<code>``![x](http://a.invalid/x) &lt;img src=x&gt; **b**\\n# heading|\\x1b[2J`</code>" in html
        assert "<img" not in html and "<a " not in html and html.count("<h1>") == 1
    assert outcomes[0].line.isprintable()
