"""Running parityflow in processes of its own, with the network guarded."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
from filelock import FileLock
from polars.testing import assert_frame_equal

WINDOWS = sys.platform == "win32"
needs_signals = pytest.mark.skipif(WINDOWS, reason="Windows cannot send a POSIX signal to one process")
HAS_DASK = not WINDOWS or bool(find_spec("prefect_dask"))
needs_dask = pytest.mark.skipif(not HAS_DASK, reason="Dask hangs under Wine, so it is not installed there")
DEADLINE = 240
EVERY_TABLE = 'by = "all"\nno_report = true\nse = "none"\nfirst_year = 2015\n'
QUICK = f'{EVERY_TABLE}tables = "edits,pprs"\n'


def survey_file(folder, name, women, more=QUICK):
    folder.mkdir(exist_ok=True)
    # Moved into place, as a careful download is.
    women.write_csv(folder / "incoming")
    (folder / "incoming").replace(folder / f"{name}.csv")
    (folder / f"{name}.toml").write_text(f'source = "{name}.csv"\n{more}', encoding="utf-8")
    return folder / f"{name}.toml"


def assert_same_version(one, other):
    assert (one.version, one.tables, one.warnings) == (other.version, other.tables, other.warnings)
    for name in one.tables:
        assert_frame_equal(one.table(name), other.table(name), rel_tol=1e-10, abs_tol=1e-10)


def until(condition, *alive):
    deadline = time.monotonic() + DEADLINE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        for program in alive:
            assert program.process.poll() is None, program.err
        time.sleep(0.5 if alive else 0.05)
    return found


def guarded(folder, **more):
    paths = filter(None, [str(Path(__file__).parent / "network_guard"), os.environ.get("PYTHONPATH")])
    guard = {"PYTHONPATH": os.pathsep.join(paths), "NETWORK_LOG": str(folder / "network.log")}
    # The product must switch usage reports off itself, which Prefect would do for it in CI.
    # Without saved bytecode, each of these many processes would compile Prefect again.
    dropped = ("CI", "DO_NOT_TRACK", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if name not in dropped}
    return inherited | guard | {"PREFECT_HOME": str(folder / "prefect"), "POLARS_MAX_THREADS": "1"} | more


def addresses_used(folder):
    return [json.loads(line) for line in (folder / "network.log").read_text().splitlines()]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Program:
    def __init__(self, folder, name):
        self._stem = folder / name

    @contextmanager
    def running(self, environment, *arguments):
        with self._stem.with_suffix(".out").open("w") as out, self._stem.with_suffix(".err").open("w") as err:
            command = [sys.executable, *map(str, arguments)]
            self.process = subprocess.Popen(command, cwd=self._stem.parent, env=environment, stdout=out, stderr=err)
        try:
            yield self
        finally:
            if self.process.poll() is None:
                for process in [*self.descendants(), self.process]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            self._stem.with_suffix(".code").write_text(str(self.process.wait()))

    def wait(self):
        return self.process.wait(DEADLINE)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    @property
    def out(self):
        return self._stem.with_suffix(".out").read_text()

    @property
    def err(self):
        return self._stem.with_suffix(".err").read_text()

    @property
    def code(self):
        return int(self._stem.with_suffix(".code").read_text())


def made_once(tmp_path_factory, name, make):
    """A folder that `make` fills once for all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            folder.mkdir()
            make(folder)
            (folder / "made").touch()
    assert (folder / "made").exists(), "it failed in another worker"
    return folder
