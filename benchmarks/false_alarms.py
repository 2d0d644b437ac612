"""Clean simulated surveys must pass every check. Usage: python benchmarks/false_alarms.py [SURVEYS]"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.flows.job import plan
from parityflow.readers import staging
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import Inputs
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

RATIOS = {
    "high": (0.99, 0.98, 0.97, 0.95, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6),
    "middling": (0.95, 0.96, 0.9, 0.7, 0.5, 0.4),
    "two children": (0.95, 0.95, 0.8, 0.15, 0.1),
    "very low": (0.7, 0.8, 0.4, 0.15, 0.1),
}
BIRTHS = pl.selectors.starts_with("birth_")


def clean_survey(seed: int, most_women: int = 20_000) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The women, and any births in rows, in one of the shapes and orders that whole histories come in."""
    rng = np.random.default_rng(seed)
    options = Simulation(
        women=round(200 * (most_women / 200) ** rng.random()),
        seed=seed,
        ratios=list(RATIOS.values())[seed % len(RATIOS)],
        regions=2,
        oldest=int(rng.choice([44, 49, 49, 64])),
        twins=float(rng.choice([0.005, 0.012, 0.03])),
        years_only=bool(rng.random() < 0.2),
    )
    women = simulated(options)
    orders = [["id"], ["cluster"], ["born"], ["children"], ["region", "children"], ["married"]]
    women = women.sort(orders[rng.integers(len(orders))], maintain_order=True).with_columns(id=pl.int_range(pl.len()))
    women = women.drop(name for name in ("children", "married", "weight", "cluster") if rng.random() < 0.4)
    if rng.random() < 0.4:
        births = women.unpivot(BIRTHS, index="id", value_name="date").drop_nulls().select("id", "date")
        return women.drop(BIRTHS), births
    # Questionnaires have more slots than any family fills.
    women = women.with_columns(pl.lit(None, pl.Int16).alias(f"birth_{women.select(BIRTHS).width + 1}"))
    return women.drop("id") if rng.random() < 0.4 else women, None


def alarms(women: pl.DataFrame, births: pl.DataFrame | None, folder: Path) -> list[str]:
    women.write_parquet(folder / "women.parquet")
    if births is not None:
        births.write_parquet(folder / "births.parquet")
    job = plan(folder / "women.parquet", {} if births is None else {"births": folder / "births.parquet"})
    assert isinstance(job.inputs, Inputs)
    try:
        [staged] = staging.stage(job.inputs, job.layout, None)
    except InputError as error:
        return [str(error)]
    return list(staging.survey(staged).warnings)


def main() -> int:
    surveys, raised = int(sys.argv[1]) if sys.argv[1:] else 200, 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PARITYFLOW_CACHE"] = f"{folder}/cache"
        for seed in range(surveys):
            women, births = clean_survey(seed)
            for alarm in alarms(women, births, Path(folder)):
                raised += 1
                print(f"Seed {seed}, {women.height:,} women: {alarm}")
    print(f"{raised} alarms in {surveys} clean surveys of 200 to 20,000 women.")
    return int(raised > 0)


if __name__ == "__main__":
    sys.exit(main())
