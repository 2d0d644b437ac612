"""Estimates as linear functions of the fits' errors, so that any difference between them has its own variance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Errors:
    """Those of one fit's coefficients: all women's, or one group's departure from them."""

    covariance: Floats
    """The part that is independent of every other fit's."""
    by_set: Floats
    """[coefficient, set]: the rest, which each set of clusters adds to every fit that has its women."""


@dataclass(frozen=True, eq=False)
class GroupErrors(Errors):
    """With what says how much the group's own women have shown."""

    prior: Floats
    posterior: Floats
    """Covariances under the model, before and after its own women are seen."""
    unpooled_shift: Floats
    unpooled_covariance: Floats
    """How far the coefficients move, and their errors, once the group no longer borrows from the others."""


@dataclass(frozen=True)
class Linear:
    """Estimates as [period, measure], and for each fit their slopes as [period, measure, coefficient]."""

    values: Floats
    slopes: Mapping[Errors, Floats]

    def __sub__(self, other: "Linear") -> "Linear":
        slopes = dict(self.slopes)
        for fit, of_other in other.slopes.items():
            slopes[fit] = slopes.get(fit, 0.0) - of_other
        return Linear(self.values - other.values, slopes)

    @property
    def observed(self) -> Mask:
        """[period]: it has some estimate."""
        return np.asarray(~np.isnan(self.values).all(axis=1))

    def __getitem__(self, periods: list[int]) -> "Linear":
        return self.transformed(self.values[periods], lambda slopes: slopes[periods])

    def of_measures(self, measures: list[int]) -> "Linear":
        return self.transformed(self.values[:, measures], lambda slopes: slopes[:, measures])

    def transformed(self, values: Floats, of_slopes: Callable[[Floats], Floats]) -> "Linear":
        return Linear(values, {fit: of_slopes(slopes) for fit, slopes in self.slopes.items()})

    def variance(self, contrasts: Floats | None = None) -> Floats:
        """Of each estimate; or of some contrasts between the periods, which are [contrast, period]."""
        by_set = sum(slopes @ fit.by_set for fit, slopes in self.slopes.items())
        apart = sum(_quadratic(slopes, fit.covariance, contrasts) for fit, slopes in self.slopes.items())
        return np.asarray(apart + _quadratic(np.asarray(by_set), None, contrasts))

    def own_share(self, contrasts: Floats | None = None) -> Floats:
        """1 - posterior variance / prior variance, of the groups' departures from all women. 1 if there is none."""
        groups = [(fit, slopes) for fit, slopes in self.slopes.items() if isinstance(fit, GroupErrors)]
        if not groups:
            return np.ones_like(self.values if contrasts is None else contrasts @ self.values)
        prior = sum(_quadratic(slopes, fit.prior, contrasts) for fit, slopes in groups)
        posterior = sum(_quadratic(slopes, fit.posterior, contrasts) for fit, slopes in groups)
        return np.asarray(1 - posterior / np.where(prior > 0, prior, np.nan)).clip(0, 1)

    def unpooled(self) -> "Linear":
        """What each group's own women would give without the others, to first order."""
        values, slopes = self.values, {}
        for fit, of_fit in self.slopes.items():
            if isinstance(fit, GroupErrors):
                values = values + of_fit @ fit.unpooled_shift
                fit = Errors(fit.unpooled_covariance, np.zeros_like(fit.by_set))
            slopes[fit] = of_fit
        return Linear(values, slopes)


def _quadratic(slopes: Floats, covariance: Floats | None, contrasts: Floats | None) -> Floats:
    weighted = (
        slopes if covariance is None else (slopes.reshape(-1, len(covariance)) @ covariance).reshape(slopes.shape)
    )
    if contrasts is None:
        return np.asarray((weighted * slopes).sum(axis=-1))
    between_periods = weighted.swapaxes(0, 1) @ slopes.transpose(1, 2, 0)
    return np.asarray((contrasts @ between_periods * contrasts).sum(axis=-1).T)
