"""The Coale-McNeil schedule of age at first marriage or first birth, on plain arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from parityflow.models.coale_mcneil.censoring import OLDEST, EventAges
from parityflow.models.coale_mcneil.cohort import CoaleMcNeil, check_share, fit_cohort
from parityflow.models.coale_mcneil.likelihood import log_standard
from parityflow.models.sandwich import Clusters
from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.errors import InputError

__all__ = ["CoaleMcNeil", "cumulative", "fit"]

_HALF_DAY = 0.5 / 365


def cumulative(age: ArrayLike, *, mean: float, sd: float, ever: float = 1.0) -> Floats:
    """The share of a cohort who have had the event by each exact age.

    >>> cumulative([20, 25], mean=21, sd=4, ever=0.9).round(3).tolist()
    [0.43, 0.774]
    """
    for name, value in {"mean": mean, "sd": sd}.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}, and must be a number of years above 0.")
    check_share("ever", ever)
    return np.asarray(ever * np.exp(log_standard((np.asarray(age, dtype=np.float64) - mean) / sd)[0]))


def fit(
    age_at_event: ArrayLike,
    age_at_interview: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
    stratum: ArrayLike | None = None,
    ever: float | None = None,
    conditional: bool = False,
    completed_years: bool = False,
) -> CoaleMcNeil:
    """Fit the schedule by weighted maximum likelihood, with design-based errors.

    Each array has an entry per woman, and `age_at_event` is NaN where the event has not happened. Ages are exact,
    in years, unless `completed_years`. `ever` fixes the share who ever have the event. `conditional` is for samples
    that hold only women who have had it. Data that cannot support a fit raise InputError.
    """
    check_share("ever", ever)
    if conditional and ever is not None:
        raise InputError("a conditional fit has no share to fix. Give ever or conditional, not both.")
    try:
        event, reached = np.asarray(age_at_event, dtype=np.float64), np.asarray(age_at_interview, dtype=np.float64)
        weights = np.ones_like(event) if weight is None else np.asarray(weight, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("ages and weights must be numbers.") from None
    keys = [np.asarray(key) for key in (cluster, stratum) if key is not None]
    if event.ndim != 1 or any(other.shape != event.shape for other in (reached, weights, *keys)):
        raise InputError("every array must have one dimension, with an entry for each woman.")
    if not ((reached > 0) & (reached <= OLDEST)).all():
        raise InputError(f"every age_at_interview must be in years, above 0 and at most {OLDEST}.")
    if ((event < 1) | (event > reached)).any():
        raise InputError("every age_at_event must lie between 1 and age_at_interview, or be NaN if there was none.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("every weight must be finite, and zero or more.")
    if completed_years and ((event % 1 > 0) | (reached % 1 > 0)).any():
        raise InputError("with completed_years, every age must be a whole number.")

    counted = weights > 0
    event, reached, weights = event[counted], reached[counted], weights[counted]
    lower, upper = (event, event + 1) if completed_years else (event - _HALF_DAY, event + _HALF_DAY)
    # In completed years, her current year of age is only partly lived.
    happened = event < reached if completed_years else ~np.isnan(event)
    clusters = np.arange(len(event)) if cluster is None else _numbered(np.asarray(cluster)[counted])
    strata = np.zeros_like(clusters) if stratum is None else _numbered(np.asarray(stratum)[counted])
    _, member, clusters = np.unique(strata * len(event) + clusters, return_index=True, return_inverse=True)
    women = EventAges(
        lower=np.where(happened, lower, reached),
        upper=np.where(happened, np.minimum(upper, reached), np.inf),
        reached=reached,
        year_only=np.zeros_like(happened),
        weight=weights,
        factor=np.ones_like(weights),
        cluster=clusters,
    )
    return fit_cohort(women, Clusters(strata[member]), ever, conditional)


def _numbered(keys: ArrayLike) -> Indices:
    return np.unique(np.asarray(keys).astype(str), return_inverse=True)[1]
