"""The Coale-McNeil fit to one cohort, and the rules for when its data cannot support one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from parityflow.models.coale_mcneil.censoring import EventAges
from parityflow.models.coale_mcneil.likelihood import Likelihood, NoConvergence, log_standard, maximise
from parityflow.models.sandwich import Clusters
from parityflow.schemas.errors import InputError

FEWEST_EVENTS = 25
SMALL_EVENTS, SMALL_CLUSTERS = 100, 10
EXTRAPOLATED_BELOW = 0.95
# Early on, few events soon and many events later look alike. The age guards against a fit that mistakes
# the one for the other, and so believes itself nearly complete.
_LIVED_FOR_SHARE, _AGE_FOR_SHARE = 0.75, 25
_LIVED_FOR_TIMING = 0.25


class TooYoung(InputError):
    """The cohort has not lived enough of its schedule."""


@dataclass(frozen=True, kw_only=True)
class CoaleMcNeil:
    """A fitted schedule. `mean` and `sd` are in years, among those who ever have the event."""

    mean: float
    """The mean age at the event."""
    mean_se: float | None
    """Its standard error."""
    sd: float
    """The standard deviation of that age."""
    sd_se: float | None
    """Its standard error."""
    ever: float | None
    """The share who ever have the event."""
    ever_se: float | None
    """Its standard error."""
    basis: Literal["estimated", "bound", "fixed", "conditional"]
    """Where `ever` comes from. Only an estimated share has an error, and a conditional fit has no share."""
    lived: float
    """The fitted share of eventual events that fall before the age reached by the oldest tenth of the women."""
    extrapolated: bool
    """`lived` is low, so the estimates lean on the model's shape."""
    small: bool
    """The fit rests on few dated events or few clusters."""


def check_share(name: str, share: float | None) -> None:
    if share is not None and not 0 < share <= 1:
        raise InputError(f"{name} is {share:g}, and must be a share above 0 and at most 1, such as 0.9 for 90%.")


def fit_cohort(women: EventAges, design: Clusters, ever: float | None, conditional: bool) -> CoaleMcNeil:
    """A conditional fit uses only women with a dated event, each given that it came before her interview."""
    dated = women.where(women.dated)
    if len(dated.lower) < FEWEST_EVENTS:
        raise InputError(f"fewer than {FEWEST_EVENTS} dated events")
    reached = float(np.quantile(women.reached, 0.9))
    fixed = ever is not None and not conditional
    too_young = TooYoung(
        "too young to show the mean age" if fixed or conditional else "too young to show the share who ever have it"
    )
    if not fixed and reached < _AGE_FOR_SHARE:
        raise too_young

    used = dated if conditional else women.with_absent_women()
    likelihood = Likelihood(used, conditional)
    ages = (dated.lower + dated.upper) / 2
    maximum = maximise(likelihood, float(ages.mean()), max(1.25 * float(ages.std()), 1), 1 if conditional else ever)
    mean, log_sd, share = map(float, maximum.parameters)
    sd = float(np.exp(log_sd))
    lived = float(np.exp(log_standard(np.array([(reached - mean) / sd]))[0][0]))
    if lived < (_LIVED_FOR_TIMING if fixed else _LIVED_FOR_SHARE):
        raise too_young

    scores = likelihood.by_cell(maximum.parameters)[1][:, maximum.free][likelihood.cell] * likelihood.weight[:, None]
    variances = design.variances(scores, used.cluster, maximum.information)
    if not np.isfinite(variances).all():
        raise NoConvergence
    clusters = int(np.count_nonzero(np.bincount(used.cluster)))
    # Within one cluster the scores add to zero, which would pass for certainty.
    errors = np.sqrt(np.maximum(variances, 0)) * np.array([1, sd, 1])[maximum.free] if clusters > 1 else []
    mean_se, sd_se, ever_se = [*map(float, errors), None, None, None][:3]
    return CoaleMcNeil(
        mean=mean,
        mean_se=mean_se,
        sd=sd,
        sd_se=sd_se,
        ever=None if conditional else share,
        ever_se=ever_se,
        basis="conditional" if conditional else "fixed" if fixed else "estimated" if maximum.free[2] else "bound",
        lived=lived,
        extrapolated=lived < EXTRAPOLATED_BELOW,
        small=len(ages) < SMALL_EVENTS or clusters < SMALL_CLUSTERS,
    )
