"""How often 95% intervals cover the truth, over simulated clustered surveys.

Each survey draws clusters with replacement, within strata, from one large simulated population, whose own values
are the truth. The surveys are estimated side by side, as groups with strata of their own. The panels
are the same samples, with women entering and leaving at random.
"""

import logging
import os
import tempfile

import numpy as np
import polars as pl
from populations import observed_in_part

import parityflow
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated
from parityflow.terminal.text import aligned

SURVEYS, CLUSTERS_PER_STRATUM = 500, 20
MEASURES = [("pprs", "progression", "ppr", ["1_to_2", "3_to_4"]), ("tfr", "method", "tfr", ["parity", "age"])]


def estimates(women: pl.DataFrame, by: str, se: str) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as out:
        os.environ["PARITYFLOW_CACHE"] = f"{out}/cache"
        result = parityflow.run(women, by=by, period=5, first_year=2015, last_year=2019, se=se, out=out, no_report=True)
        quantum = result.intervals.filter(dimension=by, cohort="all", progression="1_to_2").select(
            measure=pl.lit("quantum of 1_to_2"),
            value="quantum",
            **{c: f"quantum_{c}" for c in ("se", "lower", "upper")},
        )
        tables = [
            result.table(table)
            .filter(pl.col(key).is_in(names), dimension=by)
            .select(measure=key, value=value, se="se", lower="lower", upper="upper")
            for table, key, value, names in MEASURES
        ]
    return pl.concat([*tables, quantum])


def main() -> None:
    logging.getLogger("parityflow").setLevel(logging.ERROR)
    population = simulated(Simulation(women=1_000_000, seed=1)).drop("id")
    truth = estimates(population, "all", "none").select("measure", truth="value")
    rng, draws = np.random.default_rng(2), []
    for stratum, clusters in (
        population.group_by("stratum").agg(pl.col("cluster").unique().sort()).sort("stratum").rows()
    ):
        # Strata differ in size, and an equal draw from each needs weights that undo it.
        chosen = {"cluster": rng.choice(clusters, SURVEYS * CLUSTERS_PER_STRATUM), "scale": len(clusters)}
        draws.append(pl.DataFrame(chosen).with_columns(draw=pl.int_range(pl.len()), stratum=stratum))
    drawn = pl.concat(draws).join(population.drop("stratum"), on="cluster")
    survey = pl.col("draw") % SURVEYS
    women = drawn.with_columns(
        pl.col("weight") * pl.col("scale"), sample=survey, cluster="draw", stratum=100 * survey + pl.col("stratum")
    )
    rows = []
    designs = [
        ("surveys", women, "linearised"),
        ("surveys", women, "jackknife"),
        ("panels", observed_in_part(women), "linearised"),
    ]
    for design, sample, se in designs:
        found = estimates(sample, "sample", se).join(truth, on="measure", maintain_order="left")
        summary = found.group_by("measure", maintain_order=True).agg(
            pl.first("truth"),
            mean=pl.mean("value"),
            covered=pl.col("truth").is_between("lower", "upper").fill_null(False).mean(),
            ratio=(pl.col("se") ** 2).mean().sqrt() / pl.std("value"),
        )
        rows += [
            [design, se, name, f"{true:.3f}", f"{mean:.3f}", f"{share:.1%}", f"{ratio:.2f}"]
            for name, true, mean, share, ratio in summary.rows()
        ]
    print(f"{SURVEYS:,} simulated surveys of about {women.height / SURVEYS:,.0f} women, 2015-2019. Goal: 92% to 97%.")
    print(aligned(["design", "errors", "measure", "truth", "mean", "covered", "error / spread"], rows, left=[0, 1, 2]))


if __name__ == "__main__":
    main()
