"""Speed and memory against their goals, as ratios measured in one run. `--women` makes a quick, smaller trial."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import polars as pl
from measure import Cost, cost, parityflow

from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated
from parityflow.terminal.text import aligned

HERE = Path(__file__).absolute().parent
DHS = HERE.parents[1] / "shared" / "data" / "dhs" / "ZZIR62FL.DTA"
CLUSTERS = 20_000
FLOOR = "import polars as pl, sys; pl.scan_parquet(sys.argv[1]).select(pl.selectors.numeric().sum()).collect()"
HASH = "import hashlib, sys; hashlib.file_digest(open(sys.argv[1], 'rb'), 'sha256')"
LIBRARIES = (
    "import cyclopts, jinja2, numpy, pandera.polars, polars, pyarrow.parquet, pydantic, pyreadstat, rich, scipy.sparse"
)
HELP = (
    "import sys, parityflow.cli as c; c.exit_code(['--help']); print(*{'polars', 'prefect', 'scipy'} & {*sys.modules})"
)


def typical(measure: Callable[[], Cost], times: int = 5) -> float:
    return statistics.median(measure().seconds for _ in range(times))


def surveys(women: int, folder: Path) -> tuple[Path, Path, Path]:
    """Simulated women in 5 regions, a tenth of them in the same clusters, and all of them in 500 regions."""
    table = simulated(Simulation(women=women, clusters=CLUSTERS))
    region = pl.col("cluster") % 500
    many = table.with_columns(
        region=pl.format("region {}", region), stratum=2 * region + (pl.col("residence") == "rural")
    )
    paths = folder / "whole.parquet", folder / "tenth.parquet", folder / "many.parquet"
    for rows, path in zip([table, table.head(women // 10), many], paths, strict=True):
        rows.write_parquet(path)
    return paths


def lines(women: int, folder: Path) -> list[tuple[str, float, float, str, float]]:
    """For each: the work, its cost, what it is set against, their unit, and the highest ratio allowed."""
    whole, tenth, many = surveys(women, folder)
    # A shared machine's speed drifts from minute to minute, so the floor is taken between the runs.
    floors, runs = [], []
    for attempt in range(3):
        (home := folder / f"home{attempt}").mkdir()
        floors.append(typical(lambda: cost(["-c", FLOOR, whole]), 3))
        runs.append(parityflow("run", whole, "--no-report", home=home))
    floor, run = statistics.median(floors), sorted(runs)[1]
    unchanged = typical(lambda: parityflow("run", whole, "--no-report", home=home), 3)
    small, groups = parityflow("run", tenth, "--no-report"), parityflow("run", many, "--no-report")
    jackknife = parityflow("run", whole, "--no-report", "--se", "jackknife")
    print("Cold runs:", ", ".join(f"{one.seconds:.1f} s" for one in runs))
    found = [
        ("A cold run with every table, against the floor", run.seconds, floor, "s", 50),
        ("Its peak memory, against 3 GB", run.megabytes, 3000, "MB", 1),
        ("Its time, against a tenth of the women", run.seconds, small.seconds, "s", 12),
        ("Its memory, against a tenth of the women", run.megabytes, small.megabytes, "MB", 3),
        ("500 regions, against 5", groups.seconds, run.seconds, "s", 3),
        ("Jackknife, against linearised errors", jackknife.seconds, run.seconds, "s", 2),
        ("Nothing changed, against hashing the input", unchanged, typical(lambda: cost(["-c", HASH, whole])), "s", 2),
    ]
    survey, name = DHS, "The DHS model file"
    if not DHS.is_file():
        survey, name = folder / "small.parquet", "8,348 simulated women, for want of the DHS model file,"
        simulated(Simulation(women=8348, regions=4)).write_parquet(survey)
    imports = typical(lambda: cost(["-c", LIBRARIES]))
    return [
        *found,
        (f"{name} with its report, against imports", typical(lambda: parityflow("run", survey)), imports, "s", 3),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--women", type=int, default=10_000_000)
    women = parser.parse_args().women
    with tempfile.TemporaryDirectory() as folder:
        measured = lines(women, Path(folder))
    rows = []
    for work, own, base, unit, goal in measured:
        costs = [f"{amount:,.{2 if unit == 's' else 0}f} {unit}" for amount in (own, base)]
        rows.append([work, *costs, f"{own / base:.2f}", f"at most {goal}", "yes" if own <= goal * base else "NO"])
    heavy = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True).stdout.splitlines()[-1]
    rows.append(
        ["--help imports of Polars, Prefect and SciPy", heavy or "none", "", "", "none", "NO" if heavy else "yes"]
    )
    print(f"{women:,} simulated women in {CLUSTERS:,} clusters; {os.cpu_count()} cores, {platform.machine()}.")
    print(aligned(["work", "cost", "against", "ratio", "goal", "met"], rows, left=[0]))


if __name__ == "__main__":
    main()
