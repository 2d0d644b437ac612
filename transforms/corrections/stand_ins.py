"""The cohorts that were too old to be asked: how large they were, and what they would have reported."""

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, FROM_OWN_BIRTH, Cells
from parityflow.transforms.corrections.standard import FIRST_AGE, LAST_AGE, Reach, Standard, spacing_of
from parityflow.transforms.variance.arrays import summing

# Ten cohorts hold the same heaps on ages that end in 0 and 5, wherever they start.
_DECADE = 10
_PRIOR_WOMEN = 50
_SLOWEST, _FASTEST = -0.03, 0.08
_MARRIAGE, _FIRST_IN_MARRIAGE, _FIRST_BIRTH = map(CHAINED.index, ("birth_to_marriage", "marriage_to_1", "0_to_1"))


def sizes(women: Cells, reach: Reach, mean_weight: Floats) -> Floats:
    """[missing cohort, replicate]: the growth between the two oldest decades of cohorts, carried backwards.

    Whoever was asked in such a cohort is taken off, so a cohort that was partly eligible is only topped up.
    """
    missing = reach.missing
    place = women.keys["born_month"].to_numpy() // 12 - missing.start
    counted = (place >= 0) & (place < len(missing) + 2 * _DECADE)
    cohorts = summing(place[counted], len(missing) + 2 * _DECADE) @ women.weights[counted]
    asked, older, younger = np.split(cohorts, [len(missing), len(missing) + _DECADE])
    # In a small group, chance alone would make the cohorts grow or shrink fast.
    prior = _PRIOR_WOMEN * mean_weight
    growth = np.log((younger.sum(axis=0) + prior) / (older.sum(axis=0) + prior)) / _DECADE
    years_before_middle = np.arange(len(missing), 0, -1) + (_DECADE - 1) / 2
    expected = older.mean(axis=0) * np.exp(-growth.clip(_SLOWEST, _FASTEST) * years_before_middle[:, None])
    return np.asarray(np.maximum(expected - asked, 0))


def projected(sizes: Floats, standard: Standard, reach: Reach, married_first: Floats, intervals: int) -> Floats:
    """The stand-ins' [events or at risk, progression, interval, corrected year, replicate].

    Every cohort starts childless at age 10, and lives each year at q = standard x level. `married_first` is the share
    of brides who have not yet had a birth.
    """
    cohorts, replicates = sizes.shape
    found = np.zeros((2, len(CHAINED), intervals, reach.until + 1 - reach.since, replicates))
    at_risk = np.zeros((len(CHAINED), reach.open_interval + 1, cohorts, replicates))
    at_risk[FROM_OWN_BIRTH, -1] = sizes
    spacing = spacing_of(np.arange(reach.open_interval + 1))
    closed = min(reach.open_interval, intervals)
    for age in range(FIRST_AGE, LAST_AGE + 1):
        # The cohorts are in order of birth, so at one age they are in consecutive years.
        year = reach.missing.start + age
        at_risk = at_risk[:, :, : max(reach.until + 1 - year, 0)]
        level = standard.level[:, :, year - reach.years.start :][:, spacing, : at_risk.shape[2]]
        q = np.minimum(standard.q[:, :, age - FIRST_AGE, None] * level, 1)
        events = at_risk * q
        _enter(at_risk, events, q[:, 0], married_first)

        early = max(reach.since - year, 0)
        for sums, amount in zip(found, (events[:, :, early:], at_risk[:, :, early:]), strict=True):
            years = sums[:, :, year + early - reach.since :][:, :, : amount.shape[2]]
            years[:, :closed] += amount[:, :closed]
            if age < intervals:
                # From her own birth, the interval is her age.
                years[FROM_OWN_BIRTH, age] += amount[FROM_OWN_BIRTH, -1]

        staying = np.subtract(at_risk, events, out=events)
        at_risk[:, 0], at_risk[:, 1:] = 0, staying[:, :-1]
        at_risk[:, -1] += staying[:, -1]
    return found


def _enter(at_risk: Floats, events: Floats, q_e: Floats, married_first: Floats) -> None:
    """Fill in interval 0: those who exit one progression enter the next in the same year, and may exit that too."""
    exits = events.sum(axis=1)
    entries = at_risk[:, 0]
    entries[_FIRST_IN_MARRIAGE] = exits[_MARRIAGE] * married_first
    entries[FROM_A_BIRTH] = exits[_FIRST_BIRTH:-1]
    for progression in range(FROM_A_BIRTH.start + 1, len(CHAINED)):
        entries[progression] += entries[progression - 1] * q_e[progression - 1]
    # A birth after the eighth enters the open progression again, and so does its twin.
    entries[-1] = (entries[-1] + exits[-1]) / (1 - np.minimum(q_e[-1], 0.5))
    events[:, 0] = entries * q_e
