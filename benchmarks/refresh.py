"""Refreshes of folders of simulated downloads. Exits 1 if a goal is missed.

python benchmarks/refresh.py [--surveys 100] [--countries 25] [--women 8000] [--dask]   against separate runs
python benchmarks/refresh.py rounds                         the memory of a series of 20 rounds of 1,500 women
python benchmarks/refresh.py irrelevant --against PYTHON    what 5,000 other files add, beside release 0.5.0's Python
python benchmarks/refresh.py accidents [--seeds 20]         100 nights of random accidents for each seed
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

import accidents
import downloads

FIRST_OF_SEPARATE, UNCHANGED_OF_FIRST, MEGABYTES = 0.75, 0.1, 3000
MEGABYTES_OF_ROUNDS, IRRELEVANT_OF_EARLIER = 1500, 0.25
Checks = dict[str, tuple[float, float]]
"""What was found, and the most that it may be."""
_OTHER_FILES = ("pdf", "docx", "jpg", "do", "log", "txt", "csv", "csv", "xlsx", "dta")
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
# Starting a server varies by more than these files add, so this is the processor time of the flow alone.
_TIMING_THE_FLOW = """
import sys, time
from parityflow.flows.runtime.prefect_api import connected
from parityflow.flows.runtime.tuning import tune_this_process

tune_this_process()
with connected():
    from parityflow.flows.refresh_flow import refresh

    for out in ("warm", "outputs"):
        folder = sys.argv[1] if out == "outputs" else sys.argv[2]
        for _ in range(4):
            start = time.process_time()
            refresh(folder, out)
            print("seconds", time.process_time() - start, file=sys.stderr)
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


def command(
    home: Path, *arguments: str | Path, python: str = sys.executable, script: str = _NOTING_READS
) -> tuple[Cost, str]:
    """Its cost and its standard error. The memory is that of all its processes, with Prefect's server."""
    home.mkdir(exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PARITYFLOW_CACHE": str(home / "cache"), "PREFECT_HOME": str(home / "prefect")}
    words = [python, "-c", script, *map(str, arguments)]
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


def against_separate_runs(folder: Path, options: argparse.Namespace) -> Checks:
    runs = make_downloads(folder, options.surveys, options.countries, options.women)
    refresh = ["refresh", folder / "downloads"]
    first, _ = command(folder / "refreshed", *refresh)
    print(f"First refresh: {first.seconds:.0f} s, {first.megabytes:,.0f} MB", flush=True)
    again, said = command(folder / "refreshed", *refresh)
    print(f"Unchanged refresh: {again.seconds:.1f} s", flush=True)
    separate = sum(command(folder / "separate", "run", path)[0].seconds for path in runs)
    print(f"{len(runs)} separate runs: {separate:.0f} s", flush=True)
    checks: Checks = {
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
    return checks


def many_rounds(folder: Path, options: argparse.Namespace) -> Checks:
    for number in range(20):
        downloads.dhs(folder / "downloads" / f"{number}.dta", downloads.women(1982 + 2 * number, number, 1500), "PE7")
    cost, _ = command(folder / "refreshed", "refresh", folder / "downloads")
    print(f"First refresh: {cost.seconds:.0f} s")
    return {
        "Memory of 20 rounds and their series, in MB": (cost.megabytes, MEGABYTES_OF_ROUNDS),
        "Runs that the catalogue lacks": (21 - versions(folder / "refreshed").height, 0),
    }


def irrelevant_files(folder: Path, options: argparse.Namespace) -> Checks:
    """Half are tables or text, which have to be opened. Each differs from the rest."""
    for seed, name in enumerate(["warm", "bare", "littered"]):
        downloads.dhs(folder / name / "KEIR72DT.ZIP", downloads.women(2014, min(seed, 1)), "KE7")
        (folder / name / "defaults.toml").write_text('se = "none"\nno_report = true\ntables = "tfr"', encoding="utf-8")
    prices = pl.DataFrame({"item": ["rice", "oil"] * 50, "price": range(100)})
    for number in range(5000):
        path = folder / "littered" / f"project {number // 250}" / f"file{number}.{_OTHER_FILES[number % 10]}"
        path.parent.mkdir(exist_ok=True)
        if path.suffix in (".csv", ".dta"):
            downloads.saved(path, prices.with_columns(shop=number))
        elif path.suffix == ".xlsx":
            prices.with_columns(shop=number).write_excel(path)
        else:
            path.write_text(f"Notes on visit {number}.\n" * 200, encoding="utf-8")
        downloads.settled(path)

    def seconds(python: str, name: str) -> tuple[float, float]:
        """Of the first refresh, and of the quickest with nothing changed."""
        home = Path(tempfile.mkdtemp(dir=folder))
        _, said = command(home, folder / name, folder / "warm", python=python, script=_TIMING_THE_FLOW)
        first, *again = [float(line.split()[1]) for line in said.splitlines() if line.startswith("seconds")][4:]
        return first, min(again)

    added = {}
    for release, python in {"this release": sys.executable, "the earlier": options.against}.items():
        bare, littered = seconds(python, "bare"), seconds(python, "littered")
        added[release] = first, again = littered[0] - bare[0], littered[1] - bare[1]
        print(f"In {release}, they add {first:.2f} s to the first refresh and {again:.2f} s to an unchanged one")
    ratios = [now / then for now, then in zip(*added.values(), strict=True)]
    names = ["Added to the first refresh, over the earlier release", "Added to an unchanged one, over the same"]
    return {name: (ratio, IRRELEVANT_OF_EARLIER) for name, ratio in zip(names, ratios, strict=True)}


def many_accidents(folder: Path, options: argparse.Namespace) -> Checks:
    """Raises AssertionError at the first night after which something does not hold."""
    os.environ["PARITYFLOW_CACHE"] = str(folder / "cache")
    for seed in range(options.seeds):
        happened = accidents.live_through(folder / str(seed), seed, nights=100)
        print(f"Seed {seed}: {len(happened)} accidents and repairs, and nothing lost", flush=True)
    return {}


def main() -> int:
    parts = {"rounds": many_rounds, "irrelevant": irrelevant_files, "accidents": many_accidents}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=parts)
    for name, usual in {"surveys": 100, "countries": 25, "women": 8000, "seeds": 20}.items():
        parser.add_argument(f"--{name}", type=int, default=usual)
    parser.add_argument("--dask", action="store_true", help="also refresh under --dask local")
    parser.add_argument("--against", help="the Python of an environment that has release 0.5.0")
    options = parser.parse_args()
    if options.part == "irrelevant" and not options.against:
        parser.error("irrelevant needs --against")
    with tempfile.TemporaryDirectory() as name:
        checks = parts.get(options.part, against_separate_runs)(Path(name), options)
    for what, (found, most) in checks.items():
        print(f"{what}: {found:,.{2 if 0 < most < 1 else 0}f} (at most {most:,}){'' if found <= most else ' MISSED'}")
    return int(any(found > most for found, most in checks.values()))


if __name__ == "__main__":
    sys.exit(main())
