"""Clean simulated surveys must pass every check. Usage: python benchmarks/false_alarms.py [SURVEYS OF EACH KIND]"""

import os
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from populations import INTERVIEW, SCENARIOS, Rates, population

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
DATES = BIRTHS | pl.selectors.by_name("born", "interviewed", "married", "observed_to", require_all=False)
# True changes that look somewhat like a list of births that begins late.
CHANGES = SCENARIOS | {
    "a boom": lambda year: Rates(level=0.7 + 0.3 * min(max((year - 2008) / 4, 0), 1)),
    "a sudden rise": lambda year: Rates(level=1 if year >= 2012 else 0.6),
    "a rebound": lambda year: Rates(level=0.4 if 2008 <= year < 2012 else 1.3 if 2012 <= year < 2015 else 1),
    "fast postponement": lambda year: Rates(first_birth_age=22 + 0.3 * min(max(year - 1995, 0), 25), stopping=0.8),
    "early mothers": lambda year: Rates(first_birth_age=17),
    "many childless": lambda year: Rates(first_birth_age=31, interval_months=40, stopping=1.2, level=0.55),
}
# What is true of such a sample, and so no alarm.
TRUE_OF_SOME = {"mothers_only"}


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


def unusual_survey(seed: int, most_women: int = 20_000) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Whole histories from the other simulator: true changes, early marriage, and genealogies of past centuries."""
    rng = np.random.default_rng(seed)
    size, change = round(200 * (most_women / 200) ** rng.random()), list(CHANGES.values())[seed % len(CHANGES)]
    kind = rng.choice(["survey", "survey", "genealogy", "mothers", "marriages"])
    oldest = int(rng.choice([44, 49, 64])) if kind == "survey" else int(rng.choice([80, 150]))
    women = population(change, size, seed, oldest, growth=rng.choice([0, 0.02])).cast(pl.Int64)
    # Most mothers marry shortly before the first birth, and the childless at any age from 14.
    chance, wait = pl.Series(rng.random(size)), pl.Series(rng.integers(6, 30, size))
    married = pl.coalesce(pl.col("birth_1") - wait, pl.col("born") + 12 * 14 + 8 * wait)
    women = women.with_columns(
        pl.lit(None, pl.Int64).alias(f"birth_{women.select(BIRTHS).width + 1}"),
        id=pl.int_range(size),
        married=pl.when(married < INTERVIEW, chance > rng.choice([0.01, 0.1, 0.4])).then(married),
    )
    if kind != "survey":
        # Each is observed until she dies or the records end.
        dies = pl.min_horizontal(pl.col("born") + pl.Series(rng.integers(12 * 25, 12 * 90, size)), INTERVIEW)
        women = women.with_columns(observed_to=dies).drop("children", "interviewed")
        women = women.with_columns(
            pl.when((BIRTHS | pl.selectors.by_name("married")) <= pl.col("observed_to")).then(
                BIRTHS | pl.selectors.by_name("married")
            )
        )
    if kind == "marriages":
        women = women.filter(pl.col("married") > INTERVIEW - 12 * 45)
    women = women.drop(name for name in ("children", "married", "cluster") if name in women and rng.random() < 0.4)
    women = _written(women, years_back=0 if kind == "survey" else 200, by_year=rng.choice([0, 0, 0.2, 1]), rng=rng)
    if kind in ("mothers", "marriages"):
        births = women.unpivot(BIRTHS, index="id", value_name="date").drop_nulls().select("id", "date")
        return women.drop(BIRTHS).join(births, on="id", maintain_order="left_right"), None
    return women, None


def _written(women: pl.DataFrame, years_back: int, by_year: float, rng: np.random.Generator) -> pl.DataFrame:
    """With dates as text. This share of the women have years alone for their own birth and their children's."""
    lacks_months = pl.Series(rng.random(women.height) < by_year)

    def text(name: str) -> pl.Expr:
        year, month = 1900 - years_back + (pl.col(name) - 1) // 12, (pl.col(name) - 1) % 12 + 1
        is_bare = lacks_months & (name not in ("interviewed", "observed_to"))
        return pl.when(is_bare).then(year.cast(pl.String)).otherwise(pl.format("{}-{}", year, month)).alias(name)

    return women.with_columns(map(text, women.select(DATES).columns))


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
    return [notice.text for notice in staging.survey(staged).notices if notice.code not in TRUE_OF_SOME]


def main() -> int:
    surveys, raised = int(sys.argv[1]) if sys.argv[1:] else 200, 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PARITYFLOW_CACHE"] = f"{folder}/cache"
        for make, seed in product((clean_survey, unusual_survey), range(surveys)):
            women, births = make(seed)
            for alarm in alarms(women, births, Path(folder)):
                raised += 1
                print(f"{make.__name__}, seed {seed}, {women.height:,} rows: {alarm}")
    print(f"{raised} alarms in {2 * surveys} clean surveys of 200 to 20,000 women.")
    return int(raised > 0)


if __name__ == "__main__":
    sys.exit(main())
