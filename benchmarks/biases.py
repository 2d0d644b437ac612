"""How far age truncation and lost dates move each TFR, in a simulated survey whose truth is known."""

import logging
import os
import tempfile

import polars as pl

import parityflow
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated
from parityflow.simulation.text import true_ratios
from parityflow.terminal.text import aligned

METHODS = ["parity", "age", "age_cohort_period", "age_parity", "age_parity_duration"]
# With no ninth birth, every method counts the same orders.
OPTIONS = Simulation(women=600_000, seed=1, oldest=80, ratios=(0.95, 0.96, 0.9, 0.8, 0.7, 0.65, 0.6, 0.55, 0.5, 0))


def tfrs(women: pl.DataFrame) -> list[float]:
    with tempfile.TemporaryDirectory() as out:
        os.environ["PARITYFLOW_CACHE"] = f"{out}/cache"
        result = parityflow.run(women, by="all", period=5, first_year=2015, se="none", out=out, no_report=True)
        return [result.tfr.filter(method=method)["tfr"].item() for method in METHODS]


def main() -> None:
    logging.getLogger("parityflow").setLevel(logging.ERROR)
    women = simulated(OPTIONS)
    whole = tfrs(women)
    rows = [["all ages, every date", *(f"{tfr:.2f}" for tfr in whole)]]
    age = (pl.col("interviewed") - pl.col("born")) // 12
    cases = {f"women under {limit}": women.filter(age < limit) for limit in (50, 45, 40, 35)}
    for share in (0.02, 0.05, 0.1):
        cases[f"{share:.0%} of birth dates lost"] = simulated(OPTIONS.model_copy(update={"lost_dates": share}))
    for name, case in cases.items():
        rows.append([name, *(f"{tfr / base - 1:+.1%}" for tfr, base in zip(tfrs(case), whole, strict=True))])
    print(true_ratios(OPTIONS.ratios), aligned(["2015-2019", *METHODS], rows, left=[0]), sep="\n\n")


if __name__ == "__main__":
    main()
