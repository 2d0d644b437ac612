"""The errors of a fit under the sample's design, and how much its clusters differ."""

from collections.abc import Sequence

import numpy as np

from parityflow.schemas.arrays import Floats, Mask
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.smoothing.cells import Cells
from parityflow.transforms.smoothing.design import Role
from parityflow.transforms.smoothing.fit import Fit, Posterior

# A variance from this many sets of clusters, less one, counts as much as the model's.
_SETS_FOR_HALF = 5


def under_the_design(
    model: Fit, group: int, own: Posterior, cells: Cells, ratios: Floats, kept: Mask
) -> tuple[Floats, Floats]:
    """The two fields of `linear.Errors`, for the `kept` coefficients. `ratios` are the fitted events over the expected.

    The posterior covariance is part shrinkage and part sampling error. The sampling error is replaced by the spread
    between the sets of clusters, which carries the weights and all that a cluster's cells share. A few sets say little,
    so with few the model's own sampling error stays.
    """
    sets, covariance = cells.sets.sum(), own.covariance[kept]
    whole = covariance[:, kept] + own.between_models[kept] @ own.between_models[kept].T
    by_set = np.zeros((kept.sum(), len(cells.sets)))
    if sets < 2:
        return whole, by_set
    scores = model.design.scores(cells.shifts[0] - cells.shifts[1] * ratios) * model.scale(group)
    cluster_weight = (sets - 1) / (sets - 1 + _SETS_FOR_HALF)
    by_set[:, cells.sets] = covariance @ (scores - scores.mean(axis=0)).T * np.sqrt(cluster_weight * sets / (sets - 1))
    of_clusters = covariance[:, model.design.has_role(Role.CLUSTERS)]
    sampling = covariance @ own.information @ covariance.T + of_clusters @ of_clusters.T
    return whole - cluster_weight * sampling, by_set


def cluster_sds(groups: Sequence[Cells], everyone: Cells, ratios: Floats, of_survey: Floats) -> Floats:
    """[group, survey]: the sd of the log level of its clusters about its own. `of_survey` is [time, survey].

    A survey's design effect is pooled over its groups, so that one of two clusters is not trusted for their agreeing.
    Where the groups have too few clusters each, that of all women fills in.
    """
    within = np.array([_spread(cells, ratios, of_survey) for cells in groups])
    squares, events, freedom = within.sum(axis=0)
    of_all, all_events, _ = _spread(everyone, ratios, of_survey)
    pooled_weight = freedom / (freedom + _SETS_FOR_HALF)
    design_effect = pooled_weight * quotient(squares, events) + (1 - pooled_weight) * quotient(of_all, all_events)
    expected = np.array([(cells.expected * ratios).sum(axis=1) @ of_survey for cells in groups])
    return np.asarray(np.sqrt(quotient(np.maximum(design_effect - 1, 0), np.maximum(expected, 1))))


def _spread(cells: Cells, ratios: Floats, of_survey: Floats) -> Floats:
    """By survey: the squared residuals of one group's sets, their Poisson expectation and degrees of freedom."""
    events, expected = cells.shifts[0].sum(axis=-1) @ of_survey, (cells.shifts[1] * ratios).sum(axis=-1) @ of_survey
    shares = quotient(expected, expected.sum(axis=0))
    squares = ((events - shares * events.sum(axis=0)) ** 2).sum(axis=0)
    freedom = np.maximum((shares > 1e-6).sum(axis=0) - 1, 0)
    return np.array([squares, events.sum(axis=0) * (1 - (shares**2).sum(axis=0)), freedom])
