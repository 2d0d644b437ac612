"""A simulated survey: clusters, weights and interviews around simulated histories, and faults on request."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.simulation.lives import NO_EVENT, Integers, Regime, histories, year_of

LOST = 9999
YOUNGEST = 15
_BLOCK = 250_000


@dataclass(frozen=True)
class Design:
    women: int
    clusters: int
    regions: int
    population_shares: tuple[float, ...]
    """The share of clusters in each of the regime's populations."""
    oldest: int
    first_interview: int
    older_cohorts: int = 0
    """The years of birth that live through the ratios beside the sample, and are too old to be interviewed."""
    fieldwork_months: int = 1
    lost_dates: float = 0
    swapped_dates: float = 0


@dataclass(frozen=True)
class Women:
    """Dates are century-month codes, NO_EVENT or LOST."""

    born: Integers
    interviewed: Integers
    married: Integers
    births: Integers
    weight: Floats
    cluster: Integers
    region: Integers
    population: Integers


def survey(design: Design, regime: Regime, seed: int) -> Iterator[Women]:
    """The women, in blocks of bounded size. One seed gives the same lives whatever faults are asked for."""
    rng, faults = np.random.default_rng(seed).spawn(2)
    clusters = np.arange(design.clusters, dtype=np.int32)
    bounds = np.cumsum(design.population_shares)[:-1] * design.clusters
    populations = np.searchsorted(bounds, clusters, side="right").astype(np.int32)
    weights = rng.lognormal(0, 0.3, design.clusters)
    weights = (weights / weights.mean()).round(6)
    frailties = rng.lognormal(0, 0.3, design.clusters)
    visits = design.first_interview + rng.integers(design.fieldwork_months, size=design.clusters, dtype=np.int32)

    blocks = -(-design.women // _BLOCK)
    for block in range(blocks):
        size = len(range(block, design.women, blocks))
        ages = design.oldest + 1 - YOUNGEST
        older = round(size * design.older_cohorts / ages)
        cluster = rng.choice(clusters, size + older)
        age = rng.integers(12 * YOUNGEST, 12 * (YOUNGEST + ages), size, dtype=np.int32)
        if older:
            too_old = 12 * (YOUNGEST + ages) + rng.integers(12 * design.older_cohorts, size=older, dtype=np.int32)
            age = np.concatenate([age, too_old])
        born = visits[cluster] - age
        last_year = int(year_of(visits).max())
        events = histories(born, populations[cluster], frailties[cluster], last_year, regime, rng)
        cluster, born, events = cluster[:size], born[:size], events[:size]
        interviewed = visits[cluster]
        events[events > interviewed[:, None]] = NO_EVENT
        births = events[:, 1:]
        _swap(births, design.swapped_dates, faults)
        if design.lost_dates:
            births[(births != NO_EVENT) & (faults.random(births.shape) < design.lost_dates)] = LOST
        region = cluster % design.regions
        yield Women(born, interviewed, events[:, 0], births, weights[cluster], cluster, region, populations[cluster])


def _swap(births: Integers, share: float, rng: np.random.Generator) -> None:
    """For this share of women with two births or more, exchange the dates of two that follow each other."""
    children = (births != NO_EVENT).sum(axis=1)
    women = np.flatnonzero((children >= 2) & (rng.random(len(births)) < share))
    first = rng.integers(children[women] - 1)
    births[women, first], births[women, first + 1] = births[women, first + 1], births[women, first]
