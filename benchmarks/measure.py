"""Time and peak memory of a fresh process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# An installed package has its bytecode, and no run here should report to a Prefect server.
_UNSET = ("PREFECT_", "PYTHONDONTWRITEBYTECODE")
# A child inherits its parent's high-water mark, so a small process in between does the measuring.
_WATCHER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(arguments: Sequence[str | Path], source: Path | None = None) -> Cost:
    """Run Python with these arguments, an empty cache and an empty output folder. `source` holds another release."""
    with tempfile.TemporaryDirectory() as empty:
        folder = Path(empty)
        environment = {name: value for name, value in os.environ.items() if not name.startswith(_UNSET)}
        environment |= {"PARITYFLOW_CACHE": str(folder / "cache"), "PREFECT_HOME": str(folder / "prefect")}
        if source:
            environment["PYTHONPATH"] = str(source)
        command = [sys.executable, "-S", "-c", _WATCHER, sys.executable, *map(str, arguments)]
        start = time.perf_counter()
        run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        seconds = time.perf_counter() - start
    if run.returncode:
        raise SystemExit(run.stderr)
    return Cost(seconds, int(run.stdout) / (1e6 if sys.platform == "darwin" else 1e3))


def parityflow(*arguments: str | Path) -> Cost:
    return cost(["-m", "parityflow", *arguments])
