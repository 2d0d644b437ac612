"""Neighbouring areas inform each other, by a share that is estimated, as in BYM2 (Riebler and others 2016).

Along each of a few directions in the areas' coefficients, the prior covariance between areas is
scale x ((1 - share) I + share R), where R comes from the map. What the other areas show then gives each its own prior.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.smoothing.fit import Posterior, Prior

DIRECTIONS = 6
"""Those about which the areas' data say most."""
SHARES = (0, 0.2, 0.4, 0.6, 0.75, 0.9, 0.97)
SCALES = (1, 0.7, 0.5, 0.35, 0.25)
"""On a very smooth map, neighbours differ by less than R makes of the variance over the whole map."""


def correlation(neighbours: Mapping[str, Sequence[str]], areas: Sequence[str]) -> Floats:
    """R: the generalised inverse of the neighbours' Laplacian, scaled to a unit diagonal. Islands have none."""
    from scipy.sparse.csgraph import connected_components

    places = {area: place for place, area in enumerate(areas)}
    adjacency = np.zeros((len(areas), len(areas)))
    for area, others in neighbours.items():
        bordering = [places[other] for other in others if other != area]
        adjacency[places[area], bordering] = adjacency[bordering, places[area]] = 1
    _, land = connected_components(adjacency, directed=False)
    same_land = land == land[:, None]
    mean_of_land = same_land / same_land.sum(axis=1)
    within = np.linalg.inv(np.diag(adjacency.sum(axis=1)) - adjacency + mean_of_land) - mean_of_land
    # That inverse sums to zero over each land mass, which would set a small island's halves against each other.
    typical = within.diagonal()[adjacency.any(axis=1)].mean() if adjacency.any() else 1
    covariance = within + same_land * typical * (1 - same_land.mean(axis=1))
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
    return np.asarray(covariance / np.outer(sd, sd))


def priors(
    between_areas: Floats, mean_covariance: Floats, of_trend: Floats, posterior: Callable[[int], Posterior]
) -> list[Prior]:
    """From the areas' posteriors under independent priors."""
    variance_reduction = (np.eye(len(of_trend)) - mean_covariance) * np.outer(of_trend, of_trend)
    directions = np.linalg.eigh(variance_reduction)[1][:, -DIRECTIONS:]
    # Dividing its standard normal prior out of an area's posterior leaves its likelihood, in natural parameters.
    precision, shift = np.empty((2, directions.shape[1], len(between_areas)))
    for area in range(len(between_areas)):
        own = posterior(area)
        variance = (directions * (own.covariance @ directions)).sum(axis=0).clip(max=1)
        precision[:, area], shift[:, area] = 1 / variance - 1, own.mean @ directions / variance

    def prior_covariance(share: float) -> Floats:
        return np.asarray((1 - share) * np.eye(len(between_areas)) + share * between_areas)

    def log_likelihood(covariance: Floats) -> float:
        return sum(_log_marginal_likelihood(covariance, *one) for one in zip(precision, shift, strict=True))

    correlated = max(map(prior_covariance, SHARES), key=log_likelihood)
    covariance = max((scale * correlated for scale in SCALES), key=log_likelihood)
    mean, variance = np.array(
        [_from_the_others(covariance, *one) for one in zip(precision, shift, strict=True)]
    ).transpose(1, 2, 0)
    return [Prior(directions, *one) for one in zip(mean, variance, strict=True)]


def _log_marginal_likelihood(covariance: Floats, precision: Floats, shift: Floats) -> float:
    """Up to a constant."""
    system = np.eye(len(shift)) + covariance * precision
    return float(shift @ np.linalg.solve(system, covariance @ shift) - np.linalg.slogdet(system)[1]) / 2


def _from_the_others(covariance: Floats, precision: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """Each area's mean and variance given all the others: its joint posterior, with its own likelihood divided out."""
    joint = np.linalg.solve(np.eye(len(shift)) + covariance * precision, covariance)
    variance = 1 / (1 / joint.diagonal() - precision)
    return variance * (joint @ shift / joint.diagonal() - shift), variance
