"""Speed and memory against their goals, as ratios measured in one run. Every time is that of a fresh process."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from measure import Cost, cost, parityflow
from speed_files import OTHER_COLUMNS, Files, Unavailable

from parityflow.schemas.outputs import with_sources
from parityflow.schemas.tables import TABLES
from parityflow.terminal.text import aligned

PYREADSTAT = "import pyreadstat, sys; pyreadstat.read_dta(sys.argv[1], output_format='polars')"
BARE_SCAN = "import polars as pl, sys; pl.scan_parquet(sys.argv[1]).select(pl.selectors.numeric().sum()).collect()"
PLAIN_READ = "import sys\nwith open(sys.argv[1], 'rb') as file:\n    while file.read(1 << 20): pass"
BY_REGION = ("--by", "region", "--se", "jackknife", "--no-report")
BY_AGE = ("--tables", "tfr", "--methods", "age")


class Ratio(NamedTuple):
    work: str
    own: float
    against: float
    unit: str
    goal: float


class Bench:
    """Each public method is a line of the benchmark."""

    def __init__(self, files: Files, repeats: int) -> None:
        self._files, self._repeats = files, repeats

    def _in_turn(self, *measures: Callable[[], Cost]) -> list[Cost]:
        """The median of each. A shared machine's speed drifts, so the things compared take turns."""
        rounds = [[measure() for measure in measures] for _ in range(self._repeats)]
        return [sorted(costs)[len(costs) // 2] for costs in zip(*rounds, strict=True)]

    def _stata_runs(self, *tables: str) -> list[Cost]:
        path = self._files.doubles()
        return self._in_turn(_run(path, *BY_REGION, *tables), _script(PYREADSTAT, path))

    def stata_tfr(self) -> Iterator[Ratio]:
        run, read = self._stata_runs(*BY_AGE)
        yield Ratio("835,000 women in Stata, the age TFR, against pyreadstat", run.seconds, read.seconds, "s", 1)

    def stata_all(self) -> Iterator[Ratio]:
        run, read = self._stata_runs()
        yield Ratio("835,000 women in Stata, every table, against pyreadstat", run.seconds, read.seconds, "s", 3)

    def wide(self) -> Iterator[Ratio]:
        paths = self._files.stata(OTHER_COLUMNS), self._files.stata()
        wide, narrow, read = self._in_turn(
            *(_run(path, *BY_REGION, *BY_AGE) for path in paths), _script(PLAIN_READ, paths[0])
        )
        work = f"The age TFR among 4,000 other columns ({paths[0].stat().st_size / 1e9:.1f} GB)"
        yield Ratio(f"{work}: memory, against 1.5 GB", wide.megabytes, 1500, "MB", 1)
        yield Ratio("Its extra time, against a plain read", wide.seconds - narrow.seconds, read.seconds, "s", 2)

    def _release(self) -> Callable[[], Cost]:
        arguments = ["-m", "parityflow", "run", self._files.dhs()]
        earlier = partial(cost, arguments, source=self._files.earlier_release())
        earlier()  # Compiles it.
        return earlier

    def dhs(self) -> Iterator[Ratio]:
        now, then = self._in_turn(_run(self._files.dhs()), self._release())
        yield Ratio("The DHS model file's whole run, against release 0.5.0", now.seconds, then.seconds, "s", 1.15)

    def districts(self) -> Iterator[Ratio]:
        rest = ",".join(name for name in TABLES if not with_sources([name]) & {"smoothed_pprs", "smoothed_tfr"})
        run = (self._files.districts(), "--by", "district")
        whole, without = _run(*run)(), _run(*run, "--tables", rest)()
        added = whole.seconds - without.seconds
        yield Ratio("700 districts: the smoothing, against the rest of the run", added, without.seconds, "s", 1)
        yield Ratio("Its memory, against 3 GB", whole.megabytes, 3000, "MB", 1)

    def csv(self) -> Iterator[Ratio]:
        paths = self._files.million_csv(), self._files.million()
        text, parquet = self._in_turn(*(_run(path, "--no-report") for path in paths))
        yield Ratio("A million women in CSV, against Parquet", text.seconds, parquet.seconds, "s", 1.2)

    def ten_million(self) -> Iterator[Ratio]:
        path = self._files.ten_million()
        run, scan, tenth = self._in_turn(
            _run(path, "--no-report"), _script(BARE_SCAN, path), _run(self._files.million(), "--no-report")
        )
        yield Ratio("10 million women, every table, against a bare scan", run.seconds, scan.seconds, "s", 60)
        yield Ratio("Its memory, against 3 GB", run.megabytes, 3000, "MB", 1)
        yield Ratio("Its time, against a million women", run.seconds, tenth.seconds, "s", 12)

    def regress(self) -> Iterator[Ratio]:
        path = self._files.million()
        on = [f"--on={name}" for name in ("region", "residence", "age_at_start", "weight", "interviewed")]
        fit, run = self._in_turn(partial(parityflow, "regress", path, *on), _run(path, "--no-report"))
        yield Ratio("A million women, five covariates, against a whole run", fit.seconds, run.seconds, "s", 2)
        yield Ratio("Its memory, against 2 GB", fit.megabytes, 2000, "MB", 1)

    def groups(self) -> Iterator[Ratio]:
        run = _run(self._files.many_groups(), "--no-report")()
        yield Ratio(f"The same in 500 groups ({run.seconds:.0f} s): memory, against 3 GB", run.megabytes, 3000, "MB", 1)


LINES = [name for name in vars(Bench) if not name.startswith("_")]


def _run(*arguments: str | Path) -> Callable[[], Cost]:
    return partial(parityflow, "run", *arguments)


def _script(code: str, path: Path) -> Callable[[], Cost]:
    return partial(cost, ["-c", code, path])


def _rows(bench: Bench, line: str) -> Iterator[list[str]]:
    try:
        for work, own, against, unit, goal in getattr(bench, line)():
            costs = [f"{amount:,.{2 if unit == 's' else 0}f} {unit}" for amount in (own, against)]
            met = "yes" if own <= goal * against else "NO"
            yield [line, work, *costs, f"{own / against:.2f}", f"at most {goal}", met]
    except Unavailable as lack:
        yield [line, f"Not measured: it {lack}", "", "", "", "", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", metavar="LINE", help=f"any of {', '.join(LINES)}; default: all")
    parser.add_argument("--repeats", type=int, default=3, help="take the median of this many runs")
    parser.add_argument("--scale", type=float, default=1, help="a share of the women, for a quick trial")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the files, about 5 GB, for the next time")
    options = parser.parse_args()
    if unknown := set(options.lines) - set(LINES):
        parser.error(f"there is no line {min(unknown)}")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(Files(folder, options.scale), options.repeats)
        rows = [row for line in options.lines or LINES for row in _rows(bench, line)]
    trial = "" if options.scale == 1 else f" A trial on {options.scale:g} of the women, which the goals are not for."
    print(f"{os.cpu_count()} cores, {platform.machine()}; medians of {options.repeats}.{trial}")
    print(aligned(["line", "work", "cost", "against", "ratio", "goal", "met"], rows, left=[0, 1]))


if __name__ == "__main__":
    main()
