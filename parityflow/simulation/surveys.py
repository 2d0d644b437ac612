"""Simulated surveys in the plain layout: the user's own, and the demo's."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from parityflow import config
from parityflow.flows.launch import run_survey
from parityflow.flows.runtime.runner import progress
from parityflow.publish.words import SIMULATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.survey import birth
from parityflow.simulation.lives import LAST_FERTILE_AGE, NO_EVENT, Integers, Regime, year_of
from parityflow.simulation.options import Simulation
from parityflow.simulation.sampling import LOST, Design, Women, survey

_RESIDENCE = {"urban": 0.4, "rural": 0.6}
_MARCH_2020 = 1443
_WOMEN_PER_CLUSTER = 25
# A run reaches back until the oldest women were 30. The population of that year must still have its women of 60.
_OLDER_COHORTS = 30


def simulated(options: Simulation, older_cohorts: int = _OLDER_COHORTS) -> pl.DataFrame:
    """Every year, region and residence has the same true ratios, in a population of which the older women go unseen."""
    design = Design(
        women=options.women,
        clusters=options.clusters or max(options.women // _WOMEN_PER_CLUSTER, 4 * options.regions),
        regions=options.regions,
        population_shares=tuple(_RESIDENCE.values()),
        oldest=options.oldest,
        first_interview=_MARCH_2020,
        older_cohorts=max(options.oldest, LAST_FERTILE_AGE) - options.oldest + older_cohorts,
        fieldwork_months=6,
        lost_dates=options.lost_dates,
        swapped_dates=options.swapped_dates,
    )
    regime = Regime(np.tile(options.ratios, (len(_RESIDENCE), 1, 1)), first_year=0, twins=options.twins)
    return _plain(survey(design, regime, options.seed), list(_RESIDENCE), options.years_only)


def write_simulated(options: Simulation, to: Path) -> None:
    suffix = to.suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"{to}: give --to a name that ends in .csv or .parquet.")
    women = simulated(options)
    to.parent.mkdir(parents=True, exist_ok=True)
    draft = to.with_name(f".{to.name}.draft")
    try:
        with draft.open("wb") as file:
            (women.write_csv if suffix == ".csv" else women.write_parquet)(file)
        draft.replace(to)
    finally:
        draft.unlink(missing_ok=True)


def demo_women() -> pl.DataFrame:
    demo = config.read("demo")
    printed = np.array([area["years"] for area in demo["areas"].values()])[:, :, :-1] / 1000
    ratios = np.concatenate([printed, printed[:, :, -1:] * demo["later_orders"]], axis=2)
    design = Design(
        women=demo["women"],
        clusters=demo["clusters"],
        regions=1,
        population_shares=tuple(area["share"] for area in demo["areas"].values()),
        oldest=demo["oldest"],
        first_interview=demo["interviewed"],
    )
    regime = Regime(ratios, demo["first_year"], Simulation().twins, by_quota=True)
    return _plain(survey(design, regime, demo["seed"]), list(demo["areas"]), years_only=False).drop("region")


def run_demo(out: Path) -> Path:
    progress.info("Simulating the women")
    first_year = config.read("demo")["first_year"]
    options = {"name": "demo", "out": out, "by": "residence", "first_year": first_year, "prefect": True}
    return run_survey(demo_women(), options, label="the simulated survey", note=SIMULATED)


def printed_tfrs() -> pl.DataFrame:
    """The TFR columns of tables 2 and 3 in Feeney and Yu (1987)."""
    demo = config.read("demo")
    rows = [
        (name, year, figures[-1])
        for name, area in demo["areas"].items()
        for year, figures in enumerate(area["years"], start=demo["first_year"])
    ]
    return pl.DataFrame(rows, schema=["group", "first_year", "printed"], orient="row")


def _plain(blocks: Iterable[Women], residences: Sequence[str], years_only: bool) -> pl.DataFrame:
    def dates(cmc: Integers) -> pl.Series:
        written = np.where((cmc == LOST) | (cmc == NO_EVENT), cmc, year_of(cmc)) if years_only else cmc
        return pl.Series(written, dtype=pl.Int16).replace(NO_EVENT, None)

    frames = []
    for women in blocks:
        children = (women.births != NO_EVENT).sum(axis=1)
        columns = {
            "cluster": women.cluster + 1,
            "stratum": women.region * len(residences) + women.population + 1,
            "region": "region " + pl.Series(women.region + 1).cast(pl.String),
            "residence": pl.Series(residences).gather(women.population),
            "weight": women.weight,
            "born": dates(women.born),
            "interviewed": dates(women.interviewed),
            "married": dates(women.married),
            "children": children.astype(np.int8),
            **{birth(slot + 1): dates(women.births[:, slot]) for slot in range(max(children.max(), 1))},
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames, how="diagonal").with_row_index("id", offset=1)
