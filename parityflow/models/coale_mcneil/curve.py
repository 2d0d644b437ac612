"""A fitted Coale-McNeil curve beside the observed one."""

from dataclasses import dataclass

import numpy as np

from parityflow.models.coale_mcneil.censoring import EventAges
from parityflow.models.coale_mcneil.cohort import FEWEST_EVENTS, CoaleMcNeil
from parityflow.models.coale_mcneil.model import cumulative
from parityflow.models.coale_mcneil.product_limit import kaplan_meier, reverse_kaplan_meier
from parityflow.schemas.arrays import Floats

_FIRST_AGE, _LAST_AGE = 10, 50


@dataclass(frozen=True)
class Curves:
    age: Floats
    observed: Floats
    """NaN at ages that too few of the women have reached."""
    fitted: Floats

    @property
    def gap(self) -> float:
        return float(np.nanmax(np.abs(self.observed - self.fitted)))


def curves(women: EventAges, model: CoaleMcNeil) -> Curves:
    """By whole years of age. After a conditional fit, both are shares of those with the event by the last age."""
    reached = women.reached[women.dated] if model.ever is None else women.reached
    last_seen = np.clip(np.floor(np.partition(reached, -FEWEST_EVENTS)[-FEWEST_EVENTS]), _FIRST_AGE, _LAST_AGE)
    ages = np.arange(_FIRST_AGE, _LAST_AGE + 1, dtype=np.float64)
    seen = ages[ages <= last_seen]
    if model.ever is None:
        fitted = cumulative(seen, mean=model.mean, sd=model.sd)
        return Curves(seen, reverse_kaplan_meier(women, seen), fitted / fitted[-1])
    observed = np.append(kaplan_meier(women, seen), np.full(len(ages) - len(seen), np.nan))
    return Curves(ages, observed, cumulative(ages, mean=model.mean, sd=model.sd, ever=model.ever))
