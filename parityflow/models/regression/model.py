"""The fit: q = 1 - exp(-exp(a + x b)), with an intercept a for each interval and covariates x for each spell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from parityflow.models.regression.design import Design
from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.transforms.variance.arrays import Matrix, dense

_MOST_STEPS, _SETTLED = 100, 1e-10
# A hazard ratio of e to this power is no estimate: the likelihood is climbing towards infinity.
_RUNAWAY = 12
_SINGULAR, _ALIASED = 1e-10, 1e-8
NO_DRIFT = 1e-6


class NoFit(Exception):
    """Its text says why, and what to do."""


@dataclass(frozen=True)
class Years:
    """A line for each spell and year at risk."""

    spell: Array
    interval: Array
    event: Mask
    weight: Floats

    def where(self, kept: Mask) -> "Years":
        return Years(self.spell[kept], self.interval[kept], self.event[kept], self.weight[kept])

    def summed(self, amount: Array, shape: tuple[int, int]) -> Matrix:
        """[spell, interval]. The lines are in that order."""
        starts = np.searchsorted(self.spell, np.arange(shape[0] + 1, dtype=self.spell.dtype))
        return sparse.csr_array((amount, self.interval, starts), shape=shape)


@dataclass(frozen=True)
class Fit:
    """The parameters are the intercepts, followed by a coefficient for each column of the design."""

    intercepts: Floats
    coefficients: Floats
    free: Mask
    """The parameters that were estimated. The others are 0 for a reference, or else as good as infinite."""
    scores: Matrix
    """[spell, free parameter]"""
    bread: Array
    """The inverse of the expected information."""
    has_years: Mask
    """The parameters that keep some years at risk once those with a certain outcome have dropped out."""
    estimable: Mask
    """The parameters that the years at risk determine, with the 0 of a reference among them."""
    drift: Floats
    """A change of the parameters that leaves every fitted q as it is. It is 0 unless an interaction lacks cells."""


def probability(linear: Floats) -> tuple[Floats, Floats]:
    """q, and its derivative."""
    hazard = np.exp(np.minimum(linear, 10))
    q = -np.expm1(-hazard)
    return q, hazard * (1 - q)


def fit(years: Years, design: Design) -> Fit:
    """By Fisher scoring, as a general-purpose GLM does it."""
    x, intervals = design.x, int(years.interval.max()) + 1
    parameters, years = _without_certain_cells(years, design, intervals)
    of_spells = np.bincount(years.spell, minlength=x.shape[0])
    has_years = np.concatenate([np.bincount(years.interval, minlength=intervals) > 0, abs(x).T @ of_spells > 0])
    finite, bases = parameters == 0, _bases(design, intervals)
    free = _free(finite & has_years & ~bases, design, intervals)
    if not free.any():
        raise NoFit("at every interval, either no one or everyone has the event. Choose a longer period.")
    events, at_risk = (
        np.bincount(years.interval, amount, intervals) for amount in (years.weight * years.event, years.weight)
    )
    started = np.flatnonzero(free[:intervals])
    parameters[started] = np.log(-np.log1p(-events[started] / at_risk[started]))
    names = [one.name for one in design.covariates.values() for _ in one.columns]
    is_main = np.arange(len(free)) < intervals + len(names)
    names += [one.name for one in design.interactions for _ in one.columns]
    of_columns = np.array(["the intervals"] * intervals + names)
    information = _scores_and_information(parameters, years, x)[1]
    _refuse_collinear(information[free & is_main][:, free & is_main], of_columns[free & is_main])
    unseen = finite & ~has_years & ~bases & (np.arange(len(free)) >= intervals) & bool(design.interactions)
    free, drift = _without_aliases(information, free, unseen, is_main)
    estimable = finite & (has_years | bases) & (drift == 0)

    for _ in range(_MOST_STEPS):
        scores, information = _scores_and_information(parameters, years, x)
        information = information[free][:, free]
        total = scores.sum(axis=0)
        change = np.linalg.lstsq(information, np.concatenate([total, x.T @ scores.sum(axis=1)])[free], rcond=1e-15)[0]
        if abs(change).max() < _SETTLED:
            by_spell = sparse.hstack([scores, x * scores.sum(axis=1)[:, None]], format="csr")[:, np.flatnonzero(free)]
            bread = np.linalg.inv(information)
            return Fit(
                parameters[:intervals], parameters[intervals:], free, by_spell, bread, has_years, estimable, drift
            )
        # Far from the answer a whole step can overshoot.
        parameters[free] += change / max(abs(change).max(), 1)
        if (runaway := free & (abs(parameters) > _RUNAWAY) & (np.arange(len(free)) >= intervals)).any():
            raise NoFit(
                f"{_listed(of_columns[runaway])} can tell those who have the event from those who do not, so a "
                "coefficient is infinite (separation). Merge small levels under [recode.NAME] in a survey file, drop a "
                "covariate or choose a longer period."
            )
    raise NoFit(f"the fit did not converge in {_MOST_STEPS} steps. Drop a covariate, or choose a longer period.")


def _without_certain_cells(years: Years, design: Design, intervals: int) -> tuple[Floats, Years]:
    """An interval or a level with no events, or only events, has an infinite parameter, and its years drop out.

    That can leave another in the same state. Each is less infinite than those before it, which therefore prevail.
    """
    x = design.x
    parameters, infinite = np.zeros(intervals + x.shape[1]), 1e15
    of_levels = [column for one in design.covariates.values() if one.levels for column in one.columns]
    of_cells = [column for one in design.interactions if one.has_cells for column in one.columns]
    levels = np.array(of_levels + of_cells, np.intp)
    while True:
        outcomes = (years.summed(1.0 * own, (x.shape[0], intervals)) for own in (years.event, ~years.event))
        had, had_not = (np.concatenate([own.sum(axis=0), (x.T @ own.sum(axis=1))[levels]]) > 0 for own in outcomes)
        signs = np.zeros_like(parameters)
        signs[np.concatenate([np.arange(intervals), intervals + levels])] = 1.0 * had - had_not
        if signs[:intervals].any():
            signs[intervals:] = 0
        if not signs.any():
            return parameters, years
        parameters += signs * infinite
        infinite = max(infinite / 100, 1e3)
        years = years.where((signs[years.interval] == 0) & (x @ abs(signs[intervals:]) == 0)[years.spell])


def _bases(design: Design, intervals: int) -> Mask:
    """The parameters of the interactions at a reference level."""
    bases = np.zeros(intervals + design.x.shape[1], bool)
    for one in design.interactions:
        bases[intervals + np.array(one.columns)] = list(map(design.is_base, one.cells.values()))
    return bases


def _free(seen: Mask, design: Design, intervals: int) -> Mask:
    """Every parameter that has years, but one level of each covariate: its reference, or the first if that has none."""
    free = seen.copy()
    for one in design.covariates.values():
        present = {
            level: intervals + column
            for level, column in zip(one.levels, one.columns, strict=False)
            if free[intervals + column]
        }
        if present:
            free[present.get(one.reference or "", next(iter(present.values())))] = False
        elif not one.levels:
            free[intervals + one.columns[0]] = seen[:intervals].any()
    return np.asarray(free)


def _without_aliases(information: Floats, free: Mask, unseen: Mask, is_main: Mask) -> tuple[Mask, Floats]:
    """Where cells are missing, some of an interaction's parameters follow from the others, and are held at 0.

    Returns those that stay free, and a mix of all the directions in which the fit could drift.
    """
    # Unequal shares keep two directions from cancelling.
    shares = np.random.default_rng(0).uniform(1, 2, len(free))
    kept, drift = free & is_main, unseen * shares
    for column in np.flatnonzero(free & ~is_main):
        explained = np.linalg.solve(information[kept][:, kept], information[kept, column])
        if information[column, kept] @ explained < (1 - _ALIASED) * information[column, column]:
            kept[column] = True
        else:
            drift[kept] -= shares[column] * np.where(abs(explained) > NO_DRIFT, explained, 0)
            drift[column] = shares[column]
    return kept, drift


def _scores_and_information(parameters: Floats, years: Years, x: Matrix) -> tuple[Matrix, Floats]:
    """The scores of the intercepts as [spell, interval], and the expected information of every parameter."""
    shape = x.shape[0], len(parameters) - x.shape[1]
    hazard = np.exp((parameters[years.interval] + (x @ parameters[shape[1] :])[years.spell]).clip(-200, 5))
    q = -np.expm1(-hazard)
    leverage = years.weight * hazard / q
    weights = years.summed(leverage * hazard * (1 - q), shape)
    across, of_covariates = dense(weights.T @ x), dense(x.T @ (x * weights.sum(axis=1)[:, None]).tocsr())
    information = np.block([[np.diag(weights.sum(axis=0)), across], [across.T, of_covariates]])
    return years.summed(leverage * (years.event - q), shape), information


def _refuse_collinear(information: Floats, names: Array) -> None:
    size = np.sqrt(np.diag(information))
    size[size == 0] = 1
    values, vectors = np.linalg.eigh(information / np.outer(size, size))
    if (involved := (abs(vectors[:, values < _SINGULAR]) > 1e-4).any(axis=1)).any():
        own = [name for name in dict.fromkeys(names[involved]) if name != "the intervals"]
        if len(own) == 1:
            raise NoFit(f"{own[0]} does not vary among those at risk, or is collinear with the interval. Leave it out.")
        raise NoFit(f"{_listed(own)} are collinear: one of them follows from the others. Leave one out.")


def _listed(names: Sequence[str] | Array) -> str:
    return " and ".join(dict.fromkeys(names))
