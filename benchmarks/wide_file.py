"""Peak memory of a run on a Stata file of 5,000 columns, against the same rows with only the needed ones."""

import tempfile
from pathlib import Path

import polars as pl
import pyreadstat
from measure import parityflow

from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

WOMEN, COLUMNS, GOAL = 20_000, 5_000, 1.5


def main() -> None:
    women = simulated(Simulation(women=WOMEN)).with_columns(pl.selectors.integer().cast(pl.Int32))
    others = {f"s{n}": pl.col("born") + n for n in range(COLUMNS - women.width)}
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for table in (women, women.with_columns(**others)):
            path = Path(folder) / f"{table.width}.dta"
            pyreadstat.write_dta(table, path)
            seconds, peak = parityflow("run", path)
            peaks.append(peak)
            print(f"{table.width:5} columns, {path.stat().st_size / 1e6:4.0f} MB: {seconds:5.1f} s, peak {peak:.0f} MB")
    print(f"Ratio of peaks {peaks[1] / peaks[0]:.2f}; goal at most {GOAL}")


if __name__ == "__main__":
    main()
