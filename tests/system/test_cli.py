import io
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import parityflow
from parityflow.readers import renaming


@pytest.fixture
def source(women):
    women.write_csv("women.csv")
    return "women.csv"


def test_results_go_to_stdout_and_progress_and_warnings_to_stderr(cli, source, women):
    women.drop("cluster", "stratum").write_csv(source)
    run = cli("run", source, "--se", "jackknife", "--period", "5", "--no-report")
    result = parityflow.load("outputs/women")
    urban = result.smoothed_tfr.filter(method="parity_open", group="urban", first_year=2015, last_year=2019)
    latest = urban["tfr"].item()
    assert run.code == 0
    assert all(text in run.out for text in ["region 2", "2015-2019", f"{latest:.2f}", str(result.path)])
    assert "Computing rates" in run.err and "Warning: There is no column of clusters" in run.err
    assert "Warning" not in run.out


def test_options_override_the_survey_file(cli, source):
    Path("study").mkdir()
    Path("study/s.toml").write_text(
        'source = "../women.csv"\nout = "results"\nby = "region"\nmax-duration = 5\ntables = "pprs"\nperiod = 5'
    )
    assert cli("run", "study/s.toml", "--clock", "interview", "--first-year", "-6", "--by", "residence").code == 0
    settings = parityflow.load("study/results/s").manifest["settings"]
    assert (settings["by"], settings["max_duration"], settings["first_year"]) == (["residence"], 5, -6)
    # A flag wins even when it gives the default.
    assert cli("run", "study/s.toml", "--max-duration", "10", "--se", "none", "--no-report").code == 0
    assert parityflow.load("study/results/s").manifest["settings"]["max_duration"] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "woman.csv"], "woman.csv: no such file. Did you mean 'women.csv'?"),
        (["run", "."], "this is a folder"),
        (["run", "women.csv", "--layout", "mystery"], "unknown layout 'mystery'"),
        (["run", "women.csv", "--by", "regoin"], "no column 'regoin' (--by). Did you mean 'region'?"),
        (["run", "negative.csv", "--name", "women"], "negative.csv: column 'weight', line 2 and 599 more"),
        (["run", "women.csv", "--name", "../escape"], "cannot name a folder"),
        (["run", "women.csv", "--out", "women.csv"], "results need a folder"),
        (["run", "women.csv", "--first-year", "2020"], "between 2020 and 2019"),
        (["run", "women.csv", "--period", "0"], "period"),
        (["run", "women.csv", "--clock", "lunar"], "lunar"),
        (["show", "outputs/women", "ppr"], "Did you mean 'pprs'?"),
        (["show", "outputs", "pprs"], "no results here"),
        (["simulate", "--to", "x.csv", "--women", "0"], "women"),
        (["simulate", "--to", "x.csv", "--ratios", "0.9,0.9,1.2"], "ratios"),
        (["simulate", "--to", "x.doc"], ".csv or .parquet"),
    ],
)
def test_bad_input_exits_2_and_leaves_versions_alone(cli, source, women, clean, arguments, message):
    women.with_columns(weight=-1).write_csv("negative.csv")
    shutil.copytree(clean.path.parent, "outputs/women")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


def test_show_prints_every_row_and_csv_every_digit(cli, clean):
    assert len(cli("show", clean.path.parent, "tfr").out.splitlines()) == clean.tfr.height + 2
    shown = pl.read_csv(io.StringIO(cli("show", clean.path, "pprs", "--csv").out), schema=clean.pprs.schema)
    assert_frame_equal(shown, clean.pprs, check_exact=True)


def test_labels_stay_text(cli, women):
    labels = {"region 1": "[red]x\x1b[2J", "region 2": "=1+1"}
    women.with_columns(pl.col("region").replace(labels)).write_csv("women.csv")
    assert r"[red]x\x1b[2J" in cli("run", "women.csv", "--by", "region", "--period", "5", "--tables", "pprs,tfr").out
    assert "region,'=1+1," in cli("show", "outputs/women", "tfr", "--csv").out


def test_show_ends_quietly_when_its_reader_does(clean):
    command = [sys.executable, "-m", "parityflow", "show", clean.path, "rates"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_help_imports_no_heavy_library():
    script = """
import sys
from parityflow.cli import exit_code

for command in ["", "run", "simulate", "stable", "model coale-mcneil"]:
    exit_code([*command.split(), "--help"])
print({"polars", "prefect", "scipy", "numpy"} & {*sys.modules})
"""
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert all(word in out for word in ["clear-cache", "--to-age", "--twins", "--sex-ratio", "--min-age"])
    assert out.endswith("set()\n")


@pytest.mark.parametrize("number", [32, 33, 112 if sys.platform == "win32" else 28])
def test_a_failed_write_never_exits_0(cli, women, monkeypatch, number):
    def fail(*_, **__):
        raise pl.exceptions.ComputeError(f"parquet: underlying IO error (os error {number})")

    women.write_csv(f"failing-{number}.csv", null_value=" " * number)
    monkeypatch.setattr(pl.LazyFrame, "sink_parquet", fail)
    outcome = cli("run", f"failing-{number}.csv")
    assert outcome.code == 1 and outcome.err.splitlines()[-1].startswith("Error: ")
    assert ("in use" in outcome.err) == (sys.platform == "win32" and number in (32, 33))


def test_a_failed_write_of_another_command_has_no_traceback(cli, monkeypatch):
    def fail(*_, **__):
        raise pl.exceptions.ComputeError("parquet: underlying IO error (os error 112)")

    monkeypatch.setattr(pl.DataFrame, "write_parquet", fail)
    outcome = cli("simulate", "--women", "50", "--to", "women.parquet")
    assert (outcome.code, outcome.err.startswith("Error: "), list(Path().iterdir())) == (1, True, [])


@pytest.mark.parametrize("held_for", [2, 100])
def test_a_move_waits_a_little_for_a_virus_scanner(monkeypatch, held_for):
    denied = PermissionError(13, "Access is denied")
    denied.winerror = 5
    waits, replace = [], Path.replace

    def held(draft, target):
        if len(waits) < held_for:
            raise denied
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(renaming.time, "sleep", waits.append)
    Path("draft").touch()
    with pytest.raises(PermissionError) if held_for == 100 else nullcontext():
        renaming.move(Path("draft"), Path("target"))
    assert Path("target").exists() == (held_for == 2) and sum(waits) < 2


def test_a_run_waits_for_no_library_that_it_does_not_use(women):
    women.write_csv("women.csv")
    arguments = [sys.executable, "-X", "importtime", "-m", "parityflow", "run", "women.csv", "--tables", "tfr"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "scipy.sparse" in done.stderr and "pandas.core" not in done.stderr and "scipy.linalg" not in done.stderr


@pytest.mark.parametrize(("words", "first", "ungrouped"), [([], "run", "Commands"), (["run"], "--by", "Parameters")])
def test_help_puts_everything_under_a_task(cli, words, first, ungrouped):
    out = cli(*words, "--help").out
    under_first_task = out.split("Choose the women" if words else "Estimate from a survey")[1].splitlines()[1]
    assert under_first_task.split()[1] == first and f" {ungrouped} " not in out
