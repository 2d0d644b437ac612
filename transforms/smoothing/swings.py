"""Bayesian model averaging for a group's own swings: it has none, or some in every year, or one short episode.

A famine or a war is local in time. Swings in every year would fit it too, but pay in the marginal likelihood for all
the years in which nothing happened.
"""

from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats

SWING_PROBABILITY = 0.02
"""Half of it is for swings in every year, and half is shared by the episodes."""


class Averaged(NamedTuple):
    """The last three are as in `fit.Posterior`."""

    mean: Floats
    covariance: Floats
    between_models: Floats
    prior: Floats


def averaged(mean: Floats, covariance: Floats, episodes: Floats | None) -> Averaged:
    """From the swing's posterior under a standard normal prior. `episodes` are as in `Effect`."""
    # Dividing that prior out leaves the likelihood, in natural parameters.
    precision, every_year = np.linalg.inv(covariance), np.eye(len(mean))[None]
    shift, precision = precision @ mean, precision - every_year[0]
    families = [every_year] if episodes is None else [every_year, episodes]
    priors, covariances, log_weights = [0 * every_year], [0 * every_year], [np.log([1 - SWING_PROBABILITY])]
    for roots in families:
        system = np.eye(roots.shape[-1]) + roots.swapaxes(1, 2) @ precision @ roots
        priors.append(roots @ roots.swapaxes(1, 2))
        covariances.append(roots @ np.linalg.solve(system, roots.swapaxes(1, 2)))
        log_bayes_factors = (covariances[-1] @ shift @ shift - np.linalg.slogdet(system)[1]) / 2
        log_weights.append(np.log(SWING_PROBABILITY / len(families) / len(roots)) + log_bayes_factors)
    by_model, log_weight = np.concatenate(covariances), np.concatenate(log_weights)
    weights = np.exp(log_weight - log_weight.max())
    weights /= weights.sum()
    means = by_model @ shift
    return Averaged(
        weights @ means,
        np.tensordot(weights, by_model, axes=1),
        (means - weights @ means).T * np.sqrt(weights),
        np.tensordot(weights, np.concatenate(priors), axes=1),
    )
