"""A refresh of a folder of downloads, against the same runs made as separate commands. Exits 1 if a ratio is missed.

python benchmarks/refresh.py [--surveys 100] [--countries 25] [--women 8000] [--dask]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
from measure import Cost

from parityflow import config

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import downloads

FIRST_OF_SEPARATE, UNCHANGED_OF_FIRST, MEGABYTES = 0.75, 0.1, 3000
# Their surveys count months in calendars of their own.
_OTHER_CALENDARS = ("AF", "ET", "NP")
_NOTING_READS = """
import sys
from parityflow.cli import main

def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".ZIP"):
        print("opened", arguments[0], file=sys.stderr)

sys.addaudithook(note)
main()
"""


def make_downloads(folder: Path, surveys: int, countries: int, women: int) -> list[Path]:
    """Zipped Stata files with DHS's names. Returns all that there is to run: those, and a pool for each country."""
    codes = [code for code in config.read("countries") if code not in _OTHER_CALENDARS][:countries]
    rounds: dict[str, list[Path]] = {}
    for number in range(surveys):
        earlier, place = divmod(number, len(codes))
        code, phase = codes[place], 8 - earlier % 8
        rows = downloads.women.__wrapped__(2020 - 5 * earlier - place % 4, number, women, 0.45 + 0.05 * (place % 8))
        path = folder / "downloads" / f"{code}IR{phase}{'1AHQ'[earlier // 8]}DT.ZIP"
        rounds.setdefault(code, []).append(downloads.dhs(path, rows, f"{code}{phase}"))
    pools = {folder / f"{code}.toml": paths for code, paths in rounds.items() if paths[1:]}
    for pool, paths in pools.items():
        pool.write_text(f"pool = {[path.as_posix() for path in paths]}", encoding="utf-8")
    return [*(path for paths in rounds.values() for path in paths), *pools]


def command(home: Path, *arguments: str | Path) -> tuple[Cost, str]:
    """Its cost and its standard error. The memory is that of all its processes, with Prefect's server."""
    home.mkdir(exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PARITYFLOW_CACHE": str(home / "cache"), "PREFECT_HOME": str(home / "prefect")}
    words = [sys.executable, "-c", _NOTING_READS, *map(str, arguments)]
    most, start = 0, time.perf_counter()
    with (home / "errors.txt").open("w") as errors:
        process = psutil.Popen(words, cwd=home, env=environment, stdout=subprocess.DEVNULL, stderr=errors)
        code = None
        while code is None:
            with suppress(psutil.Error):
                most = max(most, sum(map(held, [process, *process.children(recursive=True)])))
            with suppress(psutil.TimeoutExpired):
                code = process.wait(0.5)
    said = (home / "errors.txt").read_text(errors="replace")
    if code:
        raise SystemExit(said)
    return Cost(time.perf_counter() - start, most / 1e6), said


def held(process: psutil.Process) -> int:
    """In bytes. Where the system can tell, pages that several processes share count once in all."""
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.rss))


def versions(home: Path) -> pl.DataFrame:
    return pl.read_parquet(home / "outputs" / "catalog.parquet").select("name", "version", "status")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in {"surveys": 100, "countries": 25, "women": 8000}.items():
        parser.add_argument(f"--{name}", type=int, default=usual)
    parser.add_argument("--dask", action="store_true", help="also refresh under --dask local")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = make_downloads(folder, options.surveys, options.countries, options.women)
        refresh = ["refresh", folder / "downloads"]
        first, _ = command(folder / "refreshed", *refresh)
        print(f"First refresh: {first.seconds:.0f} s, {first.megabytes:,.0f} MB", flush=True)
        again, said = command(folder / "refreshed", *refresh)
        print(f"Unchanged refresh: {again.seconds:.1f} s", flush=True)
        separate = sum(command(folder / "separate", "run", path)[0].seconds for path in runs)
        print(f"{len(runs)} separate runs: {separate:.0f} s", flush=True)
        checks = {
            "First refresh over separate runs": (first.seconds / separate, FIRST_OF_SEPARATE),
            "Unchanged refresh over the first": (again.seconds / first.seconds, UNCHANGED_OF_FIRST),
            "Memory of the first refresh, in MB": (first.megabytes, MEGABYTES),
            "Data files opened by the unchanged refresh": (said.count("opened "), 0),
            "Runs that the catalogue lacks": (len(runs) - versions(folder / "refreshed").height, 0),
        }
        if options.dask:
            spread, _ = command(folder / "dask", *refresh, "--dask", "local")
            print(f"First refresh under --dask local: {spread.seconds:.0f} s, {spread.megabytes:,.0f} MB")
            same = versions(folder / "dask").equals(versions(folder / "refreshed"))
            checks["Catalogues that differ under Dask"] = (int(not same), 0)
    for what, (found, most) in checks.items():
        print(f"{what}: {found:,.{2 if 0 < most < 1 else 0}f} (at most {most:,}){'' if found <= most else ' MISSED'}")
    return int(any(found > most for found, most in checks.values()))


if __name__ == "__main__":
    sys.exit(main())
