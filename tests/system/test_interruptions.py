"""Whatever befalls a run, LATEST names a whole version, and the next run succeeds and clears what was left."""

import itertools
import multiprocessing
import os
import re
import shutil
import threading
from functools import partial
from pathlib import Path

import psutil
import pytest
from processes import DEADLINE, WINDOWS, survey_file, until

import parityflow
from parityflow.flows import launch, steps
from parityflow.flows.runtime.runner import Runner
from parityflow.publish.versions import history
from parityflow.publish.versions import writing as versions
from parityflow.publish.versions.verification import verify
from parityflow.readers import cache
from parityflow.readers.histories import women as reader

RUN = Path("outputs/women")
KILLED = 15 if WINDOWS else -9

# Each child is forked from a process that has imported the product and never run it, which saves seconds.
CHILDREN = multiprocessing.get_context("spawn" if WINDOWS else "forkserver")
if not WINDOWS:
    CHILDREN.set_forkserver_preload(
        [
            "parityflow.api",
            "parityflow.flows.survey",
            "parityflow.readers.histories.women",
            "pytest",
        ]
    )


@pytest.fixture(scope="module")
def published(women, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    return parityflow.run(survey_file(folder, "women", women.head(200)), out=folder).path.parent


@pytest.fixture
def first(published, women, tmp_path, monkeypatch):
    """A published version, whose source has changed since."""
    monkeypatch.setenv("PARITYFLOW_CACHE", str(tmp_path / "cache"))
    survey_file(tmp_path, "women", women.head(201))
    return parityflow.load(shutil.copytree(published, RUN))


@pytest.fixture
def child():
    started = []

    def start(prepare, *arguments):
        started.append(CHILDREN.Process(target=_run, args=(cache.root(), prepare, arguments)))
        started[-1].start()
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.join()


def _run(root, prepare, arguments):
    from parityflow.cli import exit_code

    os.environ["PARITYFLOW_CACHE"] = str(root)
    prepare(*arguments)
    os._exit(exit_code(["run", "women.toml"]))


def ended(process):
    process.join(DEADLINE)
    return process.exitcode


def leftovers():
    return [*RUN.glob(".*"), *cache.root().glob("scratch/*")]


def assert_whole(women):
    latest = parityflow.load(RUN)
    assert verify(latest.path) == {latest.version: []}
    assert latest.manifest["survey"]["women"] == women


def assert_the_next_run_mends(women):
    assert parityflow.run("women.toml").version == versions.latest(RUN)
    assert parityflow.load(RUN).manifest["survey"]["women"] == women
    assert leftovers() == []


def die():
    psutil.Process().kill()


def hold():
    Path("held").touch()
    until(Path("go").exists)


def before_step(number, act):
    count = itertools.count()

    def as_step(step):
        def interrupted(*arguments):
            if next(count) == number:
                act()
            return step(*arguments)

        return interrupted

    launch.Runner = partial(Runner, as_step)


def after_call(module, name, act, fits=""):
    module = {"reader": reader, "versions": versions, "steps": steps}[module]
    function = getattr(module, name)

    def interrupted(*arguments):
        found = function(*arguments)
        if str(found).endswith(fits):
            act()
        return found

    setattr(module, name, interrupted)


@pytest.mark.long
def test_a_run_killed_before_any_step(first, child, women):
    for number in itertools.count():
        code = ended(child(before_step, number, die))
        if code == 0:
            break
        assert code == KILLED and leftovers()
        assert_whole(200 + number)
        assert_the_next_run_mends(201 + number)
        survey_file(Path(), "women", women.head(202 + number))
    assert number >= 3


@pytest.mark.parametrize(
    ("module", "name", "fits", "latest"),
    [
        ("reader", "write_women", "", 200),
        ("versions", "_write", ".parquet", 200),
        ("steps", "write_version", "", 200),
        ("steps", "point_latest_at", "", 201),
    ],
)
def test_a_run_killed_inside_a_step(first, child, module, name, fits, latest):
    assert ended(child(after_call, module, name, die, fits)) == KILLED
    assert leftovers()
    assert_whole(latest)
    assert_the_next_run_mends(201)


def no_room():
    """From here on the system refuses to let any file grow, as it does on a full disk."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def complaint_to(connection, prepare, *arguments):
    from parityflow import cli

    cli._fail = lambda message, code: connection.send(message) or code
    # The test's standard error is a file too.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    prepare(*arguments)


@pytest.mark.skipif(WINDOWS, reason="only POSIX can limit the size of a process's files")
@pytest.mark.parametrize(
    "when",
    [
        (before_step, 0, no_room),
        (before_step, 1, no_room),
        (after_call, "versions", "_write", no_room, ".parquet"),
        (after_call, "steps", "write_version", no_room),
    ],
    ids=["staging", "counting", "writing the version", "moving LATEST"],
)
def test_a_full_disk(first, child, when):
    ours, theirs = CHILDREN.Pipe()
    assert ended(child(complaint_to, theirs, *when)) == 1
    assert ours.poll() and re.search("File too large|The disk may be full", said := ours.recv())
    assert str(cache.root() if when[0] is before_step else Path("outputs").absolute()) in said
    assert leftovers() == []
    assert_whole(200)
    assert_the_next_run_mends(201)


def test_a_source_that_changes_while_it_is_read(first, child, women):
    reader = child(after_call, "reader", "write_women", hold)
    until(Path("held").exists)
    women.head(300).write_csv("women.csv")
    Path("go").touch()
    assert ended(reader) == 2
    assert_whole(200)
    assert_the_next_run_mends(300)
    assert len(history.version_folders(RUN)) == 2


@pytest.mark.parametrize("second", [201, 300], ids=["the same source", "a corrected source"])
def test_two_runs_at_once(first, child, women, caplog, second):
    slow = child(after_call, "versions", "_write", hold, ".parquet")
    until(Path("held").exists)
    in_use = leftovers()
    survey_file(Path(), "women", women.head(second))
    results = []
    later = threading.Thread(target=lambda: results.append(parityflow.run("women.toml")), daemon=True)
    later.start()
    until(lambda: "Waiting for another run" in caplog.text)
    assert any(path.name.startswith(".draft") for path in in_use) and all(path.exists() for path in in_use)
    assert versions.latest(RUN) == first.version
    Path("go").touch()
    later.join(DEADLINE)
    assert (ended(slow), len(results)) == (0, 1)
    assert_whole(second)
    assert len(history.version_folders(RUN)) == len({200, 201, second})
    assert leftovers() == []


def test_pruning_waits_for_a_run_that_has_yet_to_move_latest(first, child, caplog):
    slow = child(after_call, "steps", "write_version", hold)
    until(Path("held").exists)
    pruning = threading.Thread(target=history.prune, args=(RUN, 1), daemon=True)
    pruning.start()
    until(lambda: "Waiting for another run" in caplog.text)
    Path("go").touch()
    pruning.join(DEADLINE)
    assert ended(slow) == 0
    assert_whole(201)
    assert not first.path.exists()
