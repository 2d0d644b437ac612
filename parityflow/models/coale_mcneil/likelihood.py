"""The Coale-McNeil likelihood of censored ages, and its maximum. Parameters are (mean, log sd, share ever)."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from parityflow.models.coale_mcneil.censoring import EventAges
from parityflow.schemas.arrays import Floats, Indices, Mask
from parityflow.schemas.errors import InputError

# The standard schedule, with mean 0 and variance 1 (Rodríguez and Trussell 1980).
SHAPE, RATE, SHIFT = 0.604, 1.896, 0.805

_LOWEST = np.array([5, np.log(0.5), 1e-9])
_HIGHEST = np.array([60, np.log(30), 1])
_UNDERFLOW = 600
_TINY = 1e-300
_NODES, _NODE_WEIGHTS = special.roots_legendre(4)


class NoConvergence(InputError):
    def __init__(self) -> None:
        super().__init__("the fit does not converge")


def log_standard(z: Floats) -> tuple[Floats, Floats]:
    """The logs of the standard schedule's distribution function and density, accurate far into both tails."""
    log_x = np.minimum(-RATE * (z + SHIFT), _UNDERFLOW)
    x = np.exp(log_x)
    kernel = SHAPE * log_x - x - special.gammaln(SHAPE)
    # The asymptote stands only where the incomplete gamma function underflows.
    log_cdf = np.array(kernel - np.log(x + 1 - SHAPE))
    late, early = x < 1, (x >= 1) & (x < _UNDERFLOW)
    log_cdf[late] = np.log1p(-special.gammainc(SHAPE, x[late]))
    log_cdf[early] = np.log(special.gammaincc(SHAPE, x[early]))
    return log_cdf, np.log(RATE) + kernel


class Likelihood:
    """Women are collapsed to distinct cells, and the schedule is evaluated once for each distinct age."""

    def __init__(self, women: EventAges, conditional: bool) -> None:
        self._conditional = conditional
        bounds = [women.lower, np.where(women.happened, women.upper, women.lower)]
        bounds += [women.reached] if conditional else []
        ages = np.unique(np.concatenate(bounds))
        self._ages = ages
        self._any_year_only = bool(women.year_only.any())
        # The second half of each evaluated array is for women whose birth has no month.
        edges = [np.searchsorted(ages, bound) + len(ages) * women.year_only for bound in bounds]
        self.cell, member = _cells(edges, 2 * len(ages))
        self._edges = [edge[member] for edge in edges]
        self._happened = women.happened[member]
        self.weight = women.weight / women.weight.sum()
        self._cell_weight = np.bincount(self.cell, self.weight)

    def by_cell(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each cell's log likelihood, and its score as a row."""
        ever = parameters[2]
        log_cdf, slopes = self._schedule(parameters[0], np.exp(parameters[1]))
        lower, upper = self._edges[:2]

        def slope(edge: Indices, log_divisor: Floats) -> Floats:
            return np.asarray(slopes[edge] * np.exp(log_cdf[edge] - log_divisor)[:, None])

        between = log_cdf[upper] + np.log(np.maximum(-np.expm1(log_cdf[lower] - log_cdf[upper]), _TINY))
        waiting = np.log(np.maximum(1 - ever - ever * np.expm1(log_cdf[lower]), _TINY))
        value = np.where(self._happened, np.log(ever) + between, waiting)
        divisor = value - np.log(ever)
        timing = self._happened[:, None] * slope(upper, divisor) - slope(lower, divisor)
        level = np.where(self._happened, 1 / ever, -np.exp(log_cdf[lower] - waiting))
        if self._conditional:
            reached = self._edges[2]
            value, timing, level = between - log_cdf[reached], timing - slopes[reached], np.zeros_like(level)
        return value, np.column_stack([timing, level])

    def loss(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the mean log likelihood, and its gradient."""
        value, score = self.by_cell(parameters)
        return -float(self._cell_weight @ value), -self._cell_weight @ score

    def information(self, parameters: Floats, free: Mask) -> Floats:
        # The likelihood bends sharply as the share nears 1, and does not exist beyond.
        steps = np.diag([1e-5, 1e-6, 1e-4 * min(parameters[2], 1 - parameters[2])])[free]
        rows = [(self.loss(parameters + h)[1] - self.loss(parameters - h)[1])[free] / (2 * h.sum()) for h in steps]
        return np.asarray((np.array(rows) + np.array(rows).T) / 2)

    def _schedule(self, mean: float, sd: float) -> tuple[Floats, Floats]:
        """At each age, the log of the distribution function and its derivatives by the mean and by log sd."""
        rules = [(np.zeros(1), np.ones(1))] + self._any_year_only * [(_NODES / 2, _NODE_WEIGHTS / 2)]
        logs, slopes = [], []
        for offsets, weights in rules:
            z = (self._ages[:, None] + offsets - mean) / sd
            log_cdf, log_density = log_standard(z)
            # Ages rise with the offset, so the last is the largest term.
            average = log_cdf[:, -1] + np.log1p(np.expm1(log_cdf - log_cdf[:, -1:]) @ weights)
            relative = np.exp(log_density - average[:, None])
            logs.append(average)
            slopes.append(np.column_stack([-(relative @ weights) / sd, -(relative * z) @ weights]))
        return np.concatenate(logs), np.concatenate(slopes)


@dataclass(frozen=True)
class Maximum:
    parameters: Floats
    free: Mask
    """False for a share that is fixed or at its bound."""
    information: Floats


def maximise(likelihood: Likelihood, mean: float, sd: float, ever: float | None) -> Maximum:
    """Start from `mean` and `sd`. The share is estimated if `ever` is None."""
    lowest, highest = _LOWEST.copy(), _HIGHEST.copy()
    if ever is not None:
        lowest[2] = highest[2] = ever

    def tamed(parameters: Floats) -> tuple[float, Floats]:
        # The loss is doubly exponential in the early tail, which would defeat the line search.
        loss, gradient = likelihood.loss(parameters)
        return float(np.log1p(loss)), gradient / (1 + loss)

    with np.errstate(all="ignore"):
        for start in ([mean, np.log(sd), 0.8], [mean + sd, np.log(2 * sd), 0.5]):
            found = optimize.minimize(
                tamed,
                np.clip(start, lowest, highest),
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(lowest, highest),
                options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 300},
            )
            if maximum := _confirmed(likelihood, found.x, ever is None):
                return maximum
    raise NoConvergence


def _confirmed(likelihood: Likelihood, parameters: Floats, share_is_free: bool) -> Maximum | None:
    """An optimiser also stops on a ridge or a bound. At a true maximum, Newton's steps vanish."""
    at_bound = parameters[2] == 1
    if share_is_free and at_bound and likelihood.loss(parameters)[1][2] > 0:
        return None
    free = np.array([True, True, share_is_free and not at_bound])
    parameters = parameters.copy()
    for _ in range(8):
        if not ((parameters > _LOWEST) & (parameters < _HIGHEST))[free].all():
            return None
        information = likelihood.information(parameters, free)
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-9:
            return None
        step = np.linalg.solve(information, likelihood.loss(parameters)[1][free])
        if np.abs(step).max() < 1e-9:
            return Maximum(parameters, free, information)
        parameters[free] -= step
    return None


def _cells(edges: list[Indices], size: int) -> tuple[Indices, Indices]:
    """Each woman's cell, and a woman from each cell."""
    cell = edges[0]
    for edge in edges[1:]:
        distinct, cell = np.unique(cell * size + edge, return_inverse=True)
    member = np.empty(len(distinct), dtype=np.intp)
    member[cell] = np.arange(len(cell))
    return cell, member
