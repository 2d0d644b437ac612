"""Step 5: the coefficients of one or more groups, and the standard deviations that they share. It knows no demography.

A cell's events are Poisson, with a mean of those expected times exp(the sum of the effects). Coefficients are held in
units of their standard deviation, so that each one's prior is standard normal. Given those, each group is fitted by
itself, and the cost is linear in groups.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.smoothing import swings
from parityflow.transforms.smoothing.design import Design, Role

ROUNDS = 10
_LONGEST_STEP = 1
_WIDE = 5
_T_FREEDOM = 4
# The standard deviations have settled by then, and the last rounds let the groups follow their neighbours.
_ROUNDS_WITHOUT_NEIGHBOURS = 8


class Prior(NamedTuple):
    """One group's: standard normal, but for a mean and a variance along each of some orthonormal directions."""

    directions: Floats
    """[coefficient, direction]"""
    mean: Floats
    variance: Floats

    @classmethod
    def standard(cls, coefficients: int) -> "Prior":
        return cls(np.zeros((coefficients, 0)), np.zeros(0), np.ones(0))

    def matrix(self, power: int) -> Floats:
        """The covariance for a power of 1, and the precision for -1."""
        return np.asarray(
            np.eye(len(self.directions)) + self.directions * (self.variance**power - 1) @ self.directions.T
        )


@dataclass(frozen=True)
class Group:
    """The cells are [time, row]."""

    events: Floats
    expected: Floats
    scale: Floats | float = 1.0
    """[coefficient]: what multiplies its standard deviation in this group."""
    share: Floats | None = None
    """[coefficient of misreporting]: with these weights, the groups' coefficients average zero."""
    prior: Prior | None = None


class Posterior(NamedTuple):
    mean: Floats
    covariance: Floats
    """Its mean over the models of swings.py."""
    between_models: Floats
    """[coefficient, model]: times its transpose, the covariance that comes of not knowing which of them holds."""
    information: Floats
    swing_prior: Floats
    """The prior covariance of the swing's coefficients, averaged over the models by their posterior probabilities."""

    @property
    def second_moments(self) -> Floats:
        return np.asarray(self.mean**2 + self.covariance.diagonal() + (self.between_models**2).sum(axis=1))


PriorsFromNeighbours = Callable[[Floats, Floats, Callable[[int], Posterior]], list[Prior]]
"""From the mean posterior covariance, which coefficients are of the trend, and each group's posterior."""


@dataclass(frozen=True)
class Fit:
    design: Design
    groups: Sequence[Group]
    sds: Floats
    """[effect]"""
    coefficients: Floats
    """[group, coefficient]"""

    def scale(self, group: int) -> Floats:
        """[coefficient]: the standard deviations in one group."""
        return np.asarray(self.sds[self.design.effect] * self.groups[group].scale)

    def log_ratios(self, group: int, *roles: Role) -> Floats:
        """[time, row]: the sum of the effects, or of those of some roles."""
        return self.design.log_ratios(
            self.coefficients[group] * self.scale(group) * self.design.has_role(*roles or Role)
        )

    def posterior(self, group: int) -> Posterior:
        own = posterior(self.design, self.groups[group], self.scale(group), self.log_ratios(group))
        return own._replace(mean=self.coefficients[group])

    def unpooled(self, group: int) -> tuple["Fit", Posterior]:
        """One group alone, under a prior for its trend so wide that it borrows next to nothing."""
        effects = zip(self.design.effects, self.sds, strict=True)
        sds = [max(sd, _WIDE * effect.prior_median_sd) if effect.role == Role.TREND else sd for effect, sd in effects]
        alone = Fit(self.design, [replace(self.groups[group], prior=None)], np.array(sds), self.coefficients[:0])
        own = posterior(self.design, alone.groups[0], alone.scale(0), self.log_ratios(group))
        return replace(alone, coefficients=own.mean[None]), own


def fit(design: Design, groups: Sequence[Group], from_neighbours: PriorsFromNeighbours | None = None) -> Fit:
    """Each round is a weighted least squares for every group, and then a step of Fisher scoring for the log sds."""
    log_medians = np.log([effect.prior_median_sd for effect in design.effects])
    log_sd_precision = np.array([effect.log_sd_prior_scale for effect in design.effects]) ** -2.0
    of_effect = np.eye(len(design.effects))[design.effect]
    # Starting near each cell's own ratio keeps the first step from overshooting.
    log_ratios, log_sds = [np.log((group.events + 1) / (group.expected + 1)) for group in groups], log_medians
    for done in range(1, ROUNDS + 1):
        state = Fit(design, groups, np.exp(log_sds), np.zeros((len(groups), len(design.effect))))
        averaging = _AveragingToZero(design, groups)
        excess, information = np.zeros(len(design.effect)), np.diag(log_sd_precision)
        mean_covariance, rescaled = np.zeros((len(design.effect), len(design.effect))), []
        for place, group in enumerate(groups):
            own = posterior(design, group, state.scale(place), log_ratios[place])
            state.coefficients[place] = own.mean
            averaging.add(group, state.scale(place), own)
            variance_reduction = np.eye(len(own.mean)) - own.covariance
            excess += own.second_moments - own.mean**2 - 1
            information += 2 * of_effect.T @ variance_reduction**2 @ of_effect
            mean_covariance += own.covariance / len(groups)
            rescaled.append(_with_its_own_misreporting_sds(design, group, own, of_effect))
        excess += averaging.applied_to(state.coefficients) + (state.coefficients**2).sum(axis=0)
        log_ratios = [state.log_ratios(place) for place in range(len(groups))]
        if from_neighbours and done == _ROUNDS_WITHOUT_NEIGHBOURS:
            priors = from_neighbours(mean_covariance, design.has_role(Role.TREND).astype(float), state.posterior)
            groups = [replace(group, prior=prior) for group, prior in zip(groups, priors, strict=True)]
        elif not (from_neighbours and done > _ROUNDS_WITHOUT_NEIGHBOURS):
            # The slope of the log marginal likelihood by each log sd, with that of the prior.
            slope = excess @ of_effect + (log_medians - log_sds) * log_sd_precision
            log_sds = log_sds + np.linalg.solve(information, slope).clip(-_LONGEST_STEP, _LONGEST_STEP)
            log_sds = np.log(np.maximum(np.exp(log_sds), [effect.least_sd for effect in design.effects]))
            groups = rescaled
    return state


def _with_its_own_misreporting_sds(design: Design, group: Group, own: Posterior, of_effect: Floats) -> Group:
    """A few groups may misreport far more than the rest, so each one's coefficients are multivariate t.

    A shared normal sd would let every group's real swings pass for misreporting.
    """
    if group.share is None:
        return group
    squares, reduction = np.stack([(own.mean * group.scale) ** 2, 1 - own.covariance.diagonal()]) @ of_effect
    variance = (_T_FREEDOM + squares) / (_T_FREEDOM + reduction)
    return replace(
        group, scale=np.where(design.has_role(Role.MISREPORTING), np.sqrt(variance)[design.effect], group.scale)
    )


def posterior(design: Design, group: Group, scale: Floats, log_ratios: Floats) -> Posterior:
    """The normal approximation about these log ratios."""
    fitted, prior = group.expected * np.exp(log_ratios), group.prior or Prior.standard(len(scale))
    information = design.information(fitted) * np.outer(scale, scale)
    covariance: Floats = np.asarray(np.linalg.inv(information + prior.matrix(-1)), np.float64)
    score = scale * design.scores(fitted * log_ratios + group.events - fitted)
    mean = covariance @ (score + prior.directions @ (prior.mean / prior.variance))
    swing = design.has_role(Role.SWING)
    if not swing.any():
        return Posterior(mean, covariance, np.zeros((len(mean), 0)), information, np.zeros((0, 0)))
    [episodes] = [effect.episodes for effect in design.effects if effect.role == Role.SWING]
    of_swing = covariance[np.ix_(swing, swing)]
    averaged = swings.averaged(mean[swing], of_swing, episodes)
    # The models differ only in the swing's prior, so the other coefficients follow it by their regression on it.
    regression = np.linalg.solve(of_swing, covariance[swing]).T
    return Posterior(
        mean + regression @ (averaged.mean - mean[swing]),
        covariance + regression @ (averaged.covariance - of_swing) @ regression.T,
        regression @ averaged.between_models,
        information,
        averaged.prior,
    )


class _AveragingToZero:
    """Conditions the groups' misreporting on its weighted mean being zero, since all women's holds what they share."""

    def __init__(self, design: Design, groups: Sequence[Group]) -> None:
        self._kept = design.has_role(Role.MISREPORTING) & (groups[0].share is not None)
        self._mean, self._variance = np.zeros(self._kept.sum()), np.zeros((self._kept.sum(), self._kept.sum()))
        self._covariances: list[Floats] = []

    def add(self, group: Group, scale: Floats, own: Posterior) -> None:
        if group.share is not None:
            weights = group.share * scale[self._kept]
            self._covariances.append(own.covariance[:, self._kept] * weights)
            self._mean += weights * own.mean[self._kept]
            self._variance += weights[:, None] * self._covariances[-1][self._kept]

    def applied_to(self, coefficients: Floats) -> Floats:
        """Returns, by coefficient, the prior variance that the condition takes away less the posterior variance."""
        is_weighted = self._variance.diagonal() > 0
        precision = np.linalg.inv(self._variance + np.diag(~is_weighted))
        taken = np.zeros(len(self._kept))
        taken[self._kept] = is_weighted
        for own, covariance in zip(coefficients, self._covariances, strict=False):
            regression = covariance @ precision
            own -= regression @ self._mean
            taken -= (regression * covariance).sum(axis=1)
        return taken
