"""The figures of docs/misreporting.md: how often faults are named, and what the smoothed series makes of them."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
import quick
import regions
from misreported import Fault, surveys
from parts import main
from populations import SCENARIOS, Rates, population

from parityflow.terminal.text import aligned

WOMEN, POPULATION = 8000, 400_000
SOUND, DISPLACED, STEP, GRADUAL = Fault(), Fault(0.2), Fault(0.2, 0.1), Fault(omitted_at_last=1 / 6)
TRENDS = {
    "a steady decline": SCENARIOS["stopping"],
    "a fast decline": lambda year: Rates(level=float(np.interp(year, [2008, 2020], [1, 0.45]))),
    "a slump in the last two years": regions.with_slump(SCENARIOS["stopping"], range(2018, 2020), 0.2),
}
STEADY, FAST, SLUMP = TRENDS


@cache
def everyone(trend: str) -> tuple[pl.DataFrame, float]:
    """The population, and its TFR of the latest five years."""
    women = population(TRENDS[trend], POPULATION, seed=1)
    tfr = quick.estimated(women, ["pprs"], first_year=2015)["tfr"]
    return women, tfr.filter(method="parity_open")["tfr"].item()


def named(samples: int) -> Iterator[str]:
    rows, samples = [], 5 * samples
    cases = {
        f"Sound, {STEADY}": (STEADY, SOUND),
        f"Sound, {FAST}": (FAST, SOUND),
        f"Sound, {SLUMP}": (SLUMP, SOUND),
        "A fifth displaced, a tenth omitted": (STEADY, STEP),
        "A fifth displaced": (STEADY, DISPLACED),
        "A tenth omitted": (STEADY, Fault(omitted=0.1)),
        "Omission that grows to a sixth": (STEADY, GRADUAL),
        "A tenth heaped on years ending in 0 or 5": (STEADY, Fault(heaped=0.1)),
    }
    for name, (trend, fault) in cases.items():
        drawn = (surveys(everyone(trend)[0], [0], [fault], WOMEN, seed)["2020"] for seed in range(samples))
        suspects = [quick.estimated(women, ["quality"])["suspects"] for women in drawn]
        at_cut_off = [[2015] in one.filter(test="step")["years"].to_list() for one in suspects]
        rows.append([name, f"{np.mean([one.height > 0 for one in suspects]):.0%}", f"{np.mean(at_cut_off):.0%}"])
    yield aligned([f"{samples} surveys each", "Fault raised", "Step named in its year"], rows, left=[0])


def restored(samples: int) -> Iterator[str]:
    rows = []
    cases = {
        "One survey, sound": (STEADY, [SOUND]),
        "One survey, a fifth displaced": (STEADY, [DISPLACED]),
        "One survey, that and a tenth omitted": (STEADY, [STEP]),
        "Three surveys, sound": (STEADY, [SOUND] * 3),
        "Three, a fifth displaced and a tenth omitted": (STEADY, [STEP] * 3),
        "Three, omission that grows to a sixth": (STEADY, [GRADUAL] * 3),
        "Three, only the latest faulty": (STEADY, [SOUND, SOUND, STEP]),
        "Three, only the earlier two faulty": (STEADY, [STEP, STEP, SOUND]),
        "Three, sound, with a true slump": (SLUMP, [SOUND] * 3),
        "Three, faulty, with a true slump": (SLUMP, [STEP] * 3),
    }
    for name, (trend, faults) in cases.items():
        women, truth = everyone(trend)
        latest, disagree = [], []
        for seed in range(samples):
            drawn = surveys(women, [11, 6, 0][-len(faults) :], faults, WOMEN, seed)
            tables = quick.estimated(
                drawn if faults[1:] else drawn["2020"], ["corrected_tfr", "smoothed_tfr"], se="linearised"
            )
            direct, smoothed = (
                tables[table].filter(method="parity_open")[-1] for table in ("corrected_tfr", "smoothed_tfr")
            )
            latest.append((direct["tfr"].item(), *smoothed["tfr", "lower", "upper"].row(0)))
            disagree.append("disagreement" in tables["suspects"]["test"])
        direct, smoothed, lower, upper = np.transpose(latest) / truth - 1
        figures = [f"{direct.mean():+.1%}", f"{smoothed.mean():+.1%}", f"{np.sqrt((smoothed**2).mean()):.1%}"]
        rows.append([name, *figures, f"{((lower < 0) & (upper > 0)).mean():.0%}", f"{np.mean(disagree):.0%}"])
    header = [f"{samples} samples each", "Direct", "Smoothed", "Its RMS error", "Covered", "Disagree"]
    yield aligned(header, rows, left=[0])


def long_series(samples: int) -> Iterator[str]:
    faulted = []
    for seed in range(5 * samples):
        rounds = surveys(everyone(STEADY)[0], range(20, -1, -4), [SOUND] * 6, WOMEN // 2, seed)
        faulted.append(quick.estimated(rounds, ["quality"])["suspects"].height > 0)
    yield f"Of {len(faulted)} series of six sound surveys, {np.mean(faulted):.0%} raise a fault."


if __name__ == "__main__":
    main(__doc__, restored, named, long_series, samples=8)
