"""Steps 4 and 5: how large the cohorts were that were too old to be asked, and what they would have reported."""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.corrections.cells import (
    FIRST_BIRTH,
    FIRST_IN_MARRIAGE,
    FROM_A_BIRTH,
    FROM_OWN_BIRTH,
    MARRIAGE,
    Cells,
    quotient,
)
from parityflow.transforms.corrections.counts import Counts
from parityflow.transforms.corrections.standard import StandardAndLevel, spacing_of
from parityflow.transforms.corrections.window import PROJECTED_AGES, Window

# Ten cohorts hold the same heaps on ages that end in 0 and 5, wherever they start.
_DECADE = 10
_PRIOR_WOMEN = 50
_SLOWEST_GROWTH, _FASTEST_GROWTH = -0.03, 0.08
_OPEN = -1
# A thin cell can make q_E near 1 after the eighth birth, and the births of one year endless.
_HIGHEST_OPEN_Q_E = 0.5


def sizes(women: Cells, window: Window, mean_weight: Floats) -> Floats:
    """Step 4, as [missing cohort, replicate]: the growth of the 20 cohorts after them, carried backwards.

    Whoever was asked in a missing cohort is taken off, so one that was partly eligible is only topped up.
    """
    missing = window.missing_cohorts
    cohorts, cohort = range(missing[0], missing.stop + 2 * _DECADE), pl.col("born_month") // 12
    born = women.numbered.filter(cohort.is_between(cohorts[0], cohorts[-1])).with_columns(cohort=cohort)
    asked, older, younger = np.split(women.summed(born, {"cohort": cohorts}), [len(missing), len(missing) + _DECADE])
    # In a small group, chance alone would make the cohorts grow or shrink fast.
    prior = _PRIOR_WOMEN * mean_weight
    growth = np.log((younger.sum(axis=0) + prior) / (older.sum(axis=0) + prior)) / _DECADE
    growth = growth.clip(_SLOWEST_GROWTH, _FASTEST_GROWTH)
    years_before_middle_of_older = np.arange(len(missing), 0, -1) + (_DECADE - 1) / 2
    expected = older.mean(axis=0) * np.exp(-growth * years_before_middle_of_older[:, None])
    return np.asarray(np.maximum(expected - asked, 0))


def childless_brides(spells: Cells, window: Window) -> Floats:
    """[replicate]: the share of the oldest cohorts' brides who had not yet had a birth."""
    brides = spells.where(
        (pl.col("progression") == FIRST_IN_MARRIAGE) & (pl.col("cohort") <= window.standard_cohorts[-1])
    )
    return quotient(brides.where(pl.col("enters")).total, brides.total)


def projected(
    sizes: Floats, rates: StandardAndLevel, window: Window, childless_share: Floats, last_interval: Array
) -> Counts:
    """Step 5: every missing cohort starts childless at age 10, and lives each year at q = standard x level.

    All the cohorts pass through one age together. They are in order of birth, so they do that in consecutive years.
    """
    cohorts, replicates = sizes.shape
    stand_ins = Counts(*np.zeros((2, len(CHAINED), last_interval.max() + 1, len(window.years), replicates)))
    # [progression, interval, cohort, replicate]. From her own birth a woman is always in the open interval.
    at_risk = np.zeros((len(CHAINED), window.open_interval + 1, cohorts, replicates))
    at_risk[FROM_OWN_BIRTH, _OPEN] = sizes
    level = rates.level[:, spacing_of(np.arange(window.open_interval + 1))].copy(order="C")
    for age in PROJECTED_AGES:
        years = range(window.missing_cohorts[0] + age, min(window.youngest_missing + age, window.last_year) + 1)
        # The youngest cohorts drop out once they pass the last year.
        at_risk = at_risk[:, :, : len(years)]
        q = _q(rates.standard, level, age, years, window)
        events = at_risk * q
        _enter_next_progression(at_risk, events, q[:, 0], childless_share)
        _record(stand_ins.events, events, age, years, window)
        _record(stand_ins.exposure, at_risk, age, years, window)
        at_risk = _a_year_later(at_risk, events)
    # Like the observed women, they count only up to each progression's last interval.
    too_long = np.arange(last_interval.max() + 1) > last_interval[:, None]
    stand_ins.events[too_long] = stand_ins.exposure[too_long] = 0
    return stand_ins


def _q(standard: Floats, level: Floats, age: int, years: range, window: Window) -> Floats:
    """[progression, interval, cohort, replicate], for the cohorts that are of this age in these years."""
    first = years.start - window.level_years[0]
    q = standard[:, :, age - PROJECTED_AGES[0], None] * level[:, :, first : first + len(years)]
    return np.minimum(q, 1, out=q)


def _enter_next_progression(at_risk: Floats, events: Floats, q_e: Floats, childless_share: Floats) -> None:
    """Fill in interval 0: those who exit one progression enter the next in the same year, and may exit that too.

    `at_risk` and `events` are [progression, interval, cohort, replicate]. `q_e` is q at interval 0.
    """
    exits = events.sum(axis=1)
    entries = at_risk[:, 0]
    entries[FIRST_IN_MARRIAGE] = exits[MARRIAGE] * childless_share
    entries[FROM_A_BIRTH] = exits[FIRST_BIRTH:-1]
    for progression in range(FROM_A_BIRTH.start + 1, len(CHAINED)):
        entries[progression] += entries[progression - 1] * q_e[progression - 1]
    # A birth after the eighth enters the open progression again, and so does its twin: 1 + q + q^2 and so on.
    entries[-1] = (entries[-1] + exits[-1]) / (1 - np.minimum(q_e[-1], _HIGHEST_OPEN_Q_E))
    events[:, 0] = entries * q_e


def _record(by_year: Floats, by_cohort: Floats, age: int, years: range, window: Window) -> None:
    """Add one age's amounts to the years in which the cohorts live it, as far as those years are corrected.

    The arrays are [progression, interval, year or cohort, replicate].
    """
    too_early = max(window.years[0] - years.start, 0)
    amounts = by_cohort[:, :, too_early:]
    first = years.start + too_early - window.years[0]
    in_those_years = by_year[:, :, first : first + amounts.shape[2]]
    closed = min(window.open_interval, by_year.shape[1])
    in_those_years[:, :closed] += amounts[:, :closed]
    if age < by_year.shape[1]:
        # From her own birth, the interval is her age.
        in_those_years[FROM_OWN_BIRTH, age] += amounts[FROM_OWN_BIRTH, _OPEN]


def _a_year_later(at_risk: Floats, events: Floats) -> Floats:
    """Those who stay move up one interval, and the open one keeps its women."""
    later = np.empty_like(at_risk)
    later[:, 0] = 0
    np.subtract(at_risk[:, :-1], events[:, :-1], out=later[:, 1:])
    later[:, _OPEN] += at_risk[:, _OPEN] - events[:, _OPEN]
    return later
