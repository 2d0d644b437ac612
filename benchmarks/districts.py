"""What neighbours add to small areas' estimates: simulated districts of 80 women on a square grid."""

import time
from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
import quick
from parts import main
from regions import ROW, Region, declining, region, summary, truth

from parityflow.schemas.arrays import Array
from parityflow.schemas.options import Settings
from parityflow.terminal.text import aligned
from parityflow.transforms.estimate import estimate

WOMEN, LEVELS, POPULATION = 80, 15, 50_000


@cache
def at_level(level: int, women: int = POPULATION) -> Region:
    """The highest level has twice the hazards of the lowest. Each has its own timing, spacing and decline."""
    scenario, hazards = declining(level), 2 ** (level / (LEVELS - 1) - 0.5)
    return region(lambda year: scenario(year)._replace(level=hazards), women, 70 + level)


def smooth_field(side: int, seed: int) -> Array:
    """Each district's level. Those three districts apart have a correlation of 0.6."""
    place = np.indices((side, side)).reshape(2, -1).T
    correlation = np.exp(-((place[:, None] - place) ** 2).sum(axis=-1) / 18) + 1e-6 * np.eye(side**2)
    field = np.linalg.cholesky(correlation) @ np.random.default_rng(seed).standard_normal(side**2)
    return np.round((field - field.min()) / np.ptp(field) * (LEVELS - 1)).astype(int)


def on_a_grid(side: int) -> dict[str, tuple[str, ...]]:
    steps = [(-1, 0), (1, 0), (0, -1), (0, 1)]
    return {
        f"d{side * y + x}": tuple(
            f"d{side * (y + dy) + x + dx}" for dy, dx in steps if 0 <= y + dy < side and 0 <= x + dx < side
        )
        for y in range(side)
        for x in range(side)
    }


def surveyed(levels: Array, unseen: Array, seed: int, population: int = POPULATION) -> pl.DataFrame:
    rng, parts = np.random.default_rng(seed), []
    for level in np.unique(levels):
        women = at_level(int(level), population).women
        clusters, districts = women["cluster"].unique().sort(), np.setdiff1d(np.flatnonzero(levels == level), unseen)
        each = round(WOMEN * len(clusters) / women.height)
        drawn = pl.DataFrame(
            {"cluster": rng.choice(clusters, each * len(districts), replace=False), "area": np.repeat(districts, each)}
        )
        parts.append(
            women.join(drawn, on="cluster", maintain_order="left").with_columns(
                pl.col("cluster") * LEVELS + int(level), area=pl.format("d{}", "area")
            )
        )
    return pl.concat(parts, how="diagonal")


def estimated(women: pl.DataFrame, neighbours: dict[str, tuple[str, ...]] | None) -> pl.DataFrame:
    staged, survey = quick.staged(women, "area")
    dimensions = (survey.dimensions[0], survey.dimensions[1].model_copy(update={"neighbours": neighbours}))
    return estimate(staged, survey.model_copy(update={"dimensions": dimensions}), Settings(), ["estimates"])[
        "estimates"
    ]


def beside_truth(rows: pl.DataFrame, levels: Array, population: int = POPULATION) -> pl.DataFrame:
    """The TFRs of the latest three periods of five years."""
    true = truth({str(level): at_level(int(level), population) for level in np.unique(levels)}).rename(
        {"group": "level"}
    )
    of_districts = pl.DataFrame({"group": [f"d{n}" for n in range(len(levels))], "level": levels.astype(str)})
    periods = rows.filter(pl.col("first_year").is_in([2005, 2010, 2015]), measure="tfr", years=5)
    return periods.join(of_districts.join(true, on="level"), on=ROW)


def errors(samples: int) -> Iterator[str]:
    lines = []
    for name in ("Smooth", "Shuffled"):
        alone, together = [], []
        for seed in range(samples):
            rng, levels = np.random.default_rng(seed), smooth_field(10, seed)
            levels = rng.permutation(levels) if name == "Shuffled" else levels
            unseen = rng.choice(100, 10, replace=False)
            women = surveyed(levels, unseen, seed)
            alone.append(beside_truth(estimated(women, None), levels))
            together.append(
                beside_truth(estimated(women, on_a_grid(10)), levels).with_columns(
                    seen=pl.col("group").is_in(women["area"].unique().implode())
                )
            )
        [without] = pl.concat(alone).select(**summary()).to_dicts()
        seen, empty = (
            pl.concat(together).filter(seen=side).select(**summary()).row(0, named=True) for side in (True, False)
        )
        sizes = [f"{one['rms']:.3f} ({one['covered']:.1%})" for one in (without, seen, empty)]
        lines.append([name, *sizes[:2], f"{seen['rms'] / without['rms']:.3f}", sizes[2]])
    yield f"RMS error (coverage) of the five-year TFR, in {samples} surveys of 100 districts, 10 with no cluster"
    yield aligned(["Map", "Without neighbours", "With", "Ratio", "With no cluster"], lines, left=[0])


def cost(samples: int) -> Iterator[str]:
    import resource

    side = 27
    women, seconds = surveyed(smooth_field(side, 0), np.array([]), 0), []
    for neighbours in (None, on_a_grid(side)):
        start = time.process_time()
        estimated(women, neighbours)
        seconds.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    yield f"{side**2} districts take {seconds[1] / seconds[0]:.2f} times as long with neighbours, in {peak:.1f} GB."


if __name__ == "__main__":
    main(__doc__, errors, cost, samples=4)
