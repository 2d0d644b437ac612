"""Simulated populations whose monthly chance of a birth depends on age, parity, duration, the year and the woman.

They share no code or model with the correction that they test. Women differ in fecundity, and so do clusters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array

INTERVIEW = 1443
"""March 2020, as a century-month code."""
MOST_BIRTHS = 16
WOMEN_PER_CLUSTER = 25


class Rates(NamedTuple):
    """The rates of one moment."""

    first_birth_age: float = 22
    """Where the hazard of a first birth peaks."""
    interval_months: float = 30
    """Where the hazard of a later birth peaks."""
    stopping: float = 0.06
    """How fast the hazard falls with each birth."""
    decline_age: float = 40
    """Where the hazard of a later birth has halved."""
    level: float = 1


def _change(year: float) -> float:
    """From 0 before 1995 to 1 in 2020."""
    return min(max((year - 1995) / 25, 0), 1)


SCENARIOS: dict[str, Callable[[float], Rates]] = {
    "constant": lambda year: Rates(),
    "stopping": lambda year: Rates(stopping=0.06 + 0.4 * _change(year)),
    "spacing": lambda year: Rates(interval_months=30 + 22 * _change(year), level=1 - 0.3 * _change(year)),
    "postponement": lambda year: Rates(first_birth_age=22 + 6 * _change(year)),
    "slump": lambda year: Rates(level=0.5 if 2007 <= year < 2010 else 1),
    "older women first": lambda year: Rates(decline_age=40 - 8 * _change(year)),
    "low fertility": lambda year: Rates(first_birth_age=29, interval_months=36, stopping=1.0, level=0.8),
}


def population(
    scenario: str | Callable[[float], Rates], women: int, seed: int = 0, oldest: int = 74, growth: float = 0.02
) -> pl.DataFrame:
    """Women from 15 to `oldest`, in the plain layout. Each cohort is larger than the last by `growth`."""
    rng, rates_in = np.random.default_rng(seed), SCENARIOS[scenario] if isinstance(scenario, str) else scenario
    months = np.arange(12 * 15, 12 * (oldest + 1))
    share = np.exp(-growth * months / 12)
    born = np.sort(INTERVIEW - rng.choice(months, women, p=share / share.sum()))
    cluster = rng.integers(max(women // WOMEN_PER_CLUSTER, 1), size=women)
    fecundity = rng.gamma(6, 1 / 6, women) * rng.lognormal(0, 0.15, cluster.max() + 1)[cluster]
    births = np.zeros((women, MOST_BIRTHS), np.int16)
    parity, last = np.zeros(women, np.intp), born.copy()
    for month in range(born[0] + 12 * 12, INTERVIEW + 1):
        own = slice(*np.searchsorted(born, [month - 12 * 50 + 1, month - 12 * 12]))
        rates = rates_in(1900 + (month - 1) / 12)
        hazard = _hazard(rates, month - born[own], parity[own], month - last[own]) * fecundity[own]
        mothers = own.start + np.flatnonzero(rng.random(len(hazard)) < hazard)
        births[mothers, parity[mothers]] = last[mothers] = month
        parity[mothers] += 1
    return as_plain_layout(cluster, born, births, INTERVIEW, seed)


def as_plain_layout(cluster: Array, born: Array, births: Array, interview: int, seed: int) -> pl.DataFrame:
    """`births` is [woman, order], with 0 for none."""
    parity = (births > 0).sum(axis=1)
    dates = {f"birth_{n + 1}": pl.Series(births[:, n]).replace(0, None) for n in range(parity.max())}
    own_columns = {"cluster": cluster, "born": born, "interviewed": np.full(len(born), interview), "children": parity}
    return pl.DataFrame(own_columns | dates).sample(fraction=1, shuffle=True, seed=seed)


def _hazard(rates: Rates, age: Array, parity: Array, duration: Array) -> Array:
    """Age and duration are in months."""
    years, months, parities = np.arange(601) / 12, np.arange(1, 602), np.arange(MOST_BIRTHS + 1)
    spread = np.where(years < rates.first_birth_age, 3.5, 9)
    first = 0.018 * np.exp(-(((years - rates.first_birth_age) / spread) ** 2) / 2) / (1 + np.exp((years - 41) / 2))
    by_age = 1 / (1 + np.exp((years - rates.decline_age) / 2.5))
    by_duration = 0.04 * np.exp(-((np.log(months / rates.interval_months) / 0.6) ** 2) / 2) * (months > 9)
    by_parity = np.exp(-rates.stopping * (parities - 1)) * (parities < MOST_BIRTHS)
    later = by_age[age] * by_duration[duration] * by_parity[parity]
    return rates.level * np.where(parity == 0, first[age], later)


def under(women: pl.DataFrame, age: int) -> pl.DataFrame:
    return women.filter(pl.col("interviewed") - pl.col("born") < 12 * age)


def losing_dates(women: pl.DataFrame, how: str, seed: int = 0) -> pl.DataFrame:
    """A tenth of the dates of birth become the code 9999."""
    rng = np.random.default_rng(seed)
    columns = [name for name in women.columns if name.startswith("birth_")]
    dates = women.select(columns).to_numpy()
    age = (women["interviewed"] - women["born"]).to_numpy()[:, None] / 12
    leaning = {
        "at random": np.ones_like(dates),
        "by woman": np.ones_like(dates),
        "among older women": np.where(age >= 35, 5.0, 1.0) * np.ones_like(dates),
        "among the earliest births": np.where(INTERVIEW - dates > 12 * 15, 5.0, 1.0),
    }[how]
    chance = 0.1 * leaning / leaning[~np.isnan(dates)].mean()
    lost = (rng.random((len(dates), 1) if how == "by woman" else dates.shape) < chance) & ~np.isnan(dates)
    return women.with_columns(
        pl.when(pl.Series(lost[:, n])).then(9999).otherwise(name).alias(name) for n, name in enumerate(columns)
    )


def postponed(women: pl.DataFrame, since: int, per_year: float, seed: int = 0) -> pl.DataFrame:
    """From the year `since`, births of every order come later by `per_year` each year. None is forgone."""
    start, within_month = 12 * (since - 1900) + 1, np.random.default_rng(seed).random(women.height)
    date = pl.col(r"^birth_\d+$")
    later = (start + (date + pl.Series(within_month) - start) / (1 - per_year)).floor().cast(pl.Int16)
    moved = women.with_columns(pl.when(date < start).then(date).when(later <= INTERVIEW).then(later).name.keep())
    return moved.drop("children")


def observed_in_part(women: pl.DataFrame, seed: int = 0) -> pl.DataFrame:
    """Half enter in a random month of the last 12 years, and half leave in one, whatever their births."""
    rng, interviewed = np.random.default_rng(seed), women["interviewed"].to_numpy()
    months = np.sort(interviewed - rng.integers(0, 144, (2, women.height)), axis=0)
    enters, leaves = rng.random((2, women.height)) < 0.5
    entry = pl.when(pl.Series(enters)).then(pl.Series(months[0]))
    return women.with_columns(observed_from=entry, observed_to=np.where(leaves, months[1], interviewed))
