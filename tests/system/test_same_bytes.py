"""The same input gives the same bytes, however the threads fall."""

import os
import subprocess
import sys
from pathlib import Path

import parityflow


def test_two_runs_that_share_nothing_publish_the_same_files(real):
    source, files = real("dhs/ZZIR62FL.DTA"), []
    for name in ("one", "other"):
        subprocess.run(
            [sys.executable, "-m", "parityflow", "run", source, "--by", "region", "--name", "model", "--out", name],
            env=os.environ | {"POLARS_MAX_THREADS": "4", "PARITYFLOW_CACHE": str(Path(f"{name} cache").resolve())},
            check=True,
            capture_output=True,
        )
        version = parityflow.load(f"{name}/model").path
        # The manifest holds the time of the run.
        files.append({path.name: path.read_bytes() for path in version.iterdir() if path.name != "datapackage.json"})
    assert "estimates.parquet" in files[0] and [name for name in files[0] if files[0][name] != files[1][name]] == []
