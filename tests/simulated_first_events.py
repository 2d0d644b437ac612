"""Simulated ages from a known Coale-McNeil schedule, drawn by way of the gamma distribution."""

import numpy as np
import polars as pl

INTERVIEW_YEAR = 2020


def lives(women, seed, *, mean=22.0, sd=4.5, ever=0.9, ages=(25, 50)):
    """Each woman's exact age at the event, NaN if it has not come, and at interview."""
    rng = np.random.default_rng(seed)
    event = mean + sd * (-np.log(rng.gamma(0.604, size=women)) / 1.896 - 0.805)
    interview = rng.uniform(*ages, women)
    return np.where((rng.random(women) < ever) & (event < interview), event, np.nan), interview


def survey(women, seed, *, years=(), **schedule):
    """The plain layout in century-month codes, with bare years in the columns that `years` names."""
    event, age = lives(women, seed, **schedule)
    interviewed = INTERVIEW_YEAR + np.random.default_rng(seed + 1).random(women)
    moments = {"born": interviewed - age, "interviewed": interviewed, "birth_1": interviewed - age + event}
    dates = {name: np.floor(at if name in years else (at - 1900) * 12 + 1) for name, at in moments.items()}
    return pl.DataFrame(dates, nan_to_null=True).cast(pl.Int64)
