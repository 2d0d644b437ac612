"""The two-stage fit of Rosenberg and Thomas's model: lambda, and then m1, m2 and A given lambda."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar

from parityflow.models.age_parity.model import AgeParityModel, bounded
from parityflow.models.shared.checks import amounts, within
from parityflow.schemas.arrays import Floats, Indices
from parityflow.schemas.errors import InputError

Criterion = Literal["probability", "age"]

FITTED_AGES = (22, 47)
SPACINGS = np.arange(-4.0, 7.0)
# Without a floor, rates that fall in a straight line send m1 to minus infinity.
LEAST_MENARCHE = 0.0
_MOST_YEARS = 200.0
_MOST_SCALE = 100.0
_LEAST_AGES = 5


@dataclass(frozen=True)
class AgeParityFit:
    model: AgeParityModel
    """The model with the fitted parameters."""
    rmse: float
    """The root mean square of fitted less observed probabilities, weighted as in the fit."""
    relative_rmse: float
    """That over the mean observed probability."""
    cells: int
    """How many rates were fitted."""
    at_bound: bool
    """A parameter stopped at the edge of its range, so the parameters describe a curve and no more."""


@dataclass(frozen=True)
class _Cells:
    age: Floats
    parity: Indices
    observed: Floats
    weight: Floats
    """Adds up to 1."""
    scale: Indices
    """Which A each cell takes."""


def fit_age_parity(
    ages: ArrayLike,
    probabilities: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    by_parity: bool = False,
    spacing: float | None = None,
    criterion: Criterion = "probability",
    age_range: tuple[int, int] = FITTED_AGES,
) -> AgeParityFit:
    """Fit a table with a row for each of `ages` and a column for each parity from 0. NaN marks an empty cell.

    Stage one seeks the lambda at which stage two leaves the least error, unless `spacing` gives it.
    Stage two is least squares in the probabilities or, with criterion "age", in equation 2 as the paper writes it.
    """
    if criterion not in ("probability", "age"):
        raise InputError(f"the criterion must be 'probability' or 'age', not {criterion!r}.")
    cells = _cells(ages, probabilities, weights, by_parity, criterion, age_range)
    at_bound = False
    if spacing is None:
        spacing = _stage_one(cells, criterion)
        at_bound = not SPACINGS[0] + 0.01 < spacing < SPACINGS[-1] - 0.01
    _, (menarche, span, *scales) = _stage_two(cells, within(spacing, "spacing (lambda), in years,", -20, 20), criterion)
    at_bound |= menarche < LEAST_MENARCHE + 0.01 or span > 0.999 * _MOST_YEARS or max(scales) > 0.999 * _MOST_SCALE

    # A parity with no cells takes the A of the nearest one below it, or failing that of the lowest.
    present = np.unique(cells.parity) if by_parity else np.zeros(1, dtype=np.intp)
    nearest = np.maximum(np.searchsorted(present, np.arange(present[-1] + 1), side="right") - 1, 0)
    model = AgeParityModel(spacing, menarche, menarche + span, tuple(scales[place] for place in nearest))
    rmse = float(np.sqrt(cells.weight @ (model.probability(cells.age, cells.parity) - cells.observed) ** 2))
    return AgeParityFit(model, rmse, rmse / float(cells.weight @ cells.observed), len(cells.age), at_bound)


def _cells(
    ages: ArrayLike,
    probabilities: ArrayLike,
    weights: ArrayLike | None,
    by_parity: bool,
    criterion: Criterion,
    age_range: tuple[int, int],
) -> _Cells:
    age = amounts(ages, "ages")
    observed = amounts(probabilities, "birth probabilities", most=1, dimensions=2, gaps=True)
    weight = np.ones_like(observed) if weights is None else amounts(weights, "weights", dimensions=2, gaps=True)
    if len(age) != len(observed) or weight.shape != observed.shape:
        raise InputError("the probabilities, and any weights, need a row for each age and the same parities.")
    used = ~np.isnan(observed) & (weight > 0) & ((age >= age_range[0]) & (age <= age_range[1]))[:, None]
    telling = used & (observed > 0) & (observed < 1)
    if (telling.sum(axis=0) >= _LEAST_AGES).sum() < 2:
        raise InputError(
            f"a fit needs two parities that each have probabilities between 0 and 1 at {_LEAST_AGES} ages or more "
            f"from {age_range[0]} to {age_range[1]}."
        )
    # Equation 2 inverts the curve, and so says nothing where the curve is flat at 0 or 1.
    row, parity = np.nonzero(telling if criterion == "age" else used)
    scale = np.unique(parity, return_inverse=True)[1] if by_parity else np.zeros_like(parity)
    return _Cells(age[row], parity, observed[row, parity], weight[row, parity] / weight[row, parity].sum(), scale)


def _stage_one(cells: _Cells, criterion: Criterion) -> float:
    def error(spacing: float) -> float:
        return _stage_two(cells, spacing, criterion)[0]

    # The error can dip more than once, so a grid picks the dip first.
    best = SPACINGS[np.argmin([error(spacing) for spacing in SPACINGS])]
    bounds = max(best - 1, SPACINGS[0]), min(best + 1, SPACINGS[-1])
    return float(minimize_scalar(error, bounds=bounds, method="bounded", options={"xatol": 1e-7}).x)


def _stage_two(cells: _Cells, spacing: float, criterion: Criterion) -> tuple[float, list[float]]:
    """The least error given lambda, and its m1, m2 - m1 and scales."""
    net_age = cells.age - spacing * cells.parity
    root_weight = np.sqrt(cells.weight)

    def residuals(guess: Floats) -> Floats:
        menarche, span, scale = guess[0], guess[1], guess[2:][cells.scale]
        if criterion == "age":
            return np.asarray(root_weight * (menarche + span * np.exp(-cells.observed / scale) - net_age))
        return root_weight * (bounded(net_age, menarche, span, scale) - cells.observed)

    # Start with the curve clear of both its bounds, where it has a slope to follow.
    inside = net_age[(cells.observed > 0) & (cells.observed < 1)]
    menarche = float(np.clip(inside.min() / 2, 0.5, 100))
    span = float(np.clip(np.quantile(inside, 0.95) - menarche, 5, 100))
    unit_level = float(cells.weight @ bounded(net_age, menarche, span, np.ones(1)))
    level = float(cells.weight @ cells.observed) / max(unit_level, 0.01)
    scales = int(cells.scale.max()) + 1
    found = least_squares(
        residuals,
        [menarche, span, *[np.clip(level, 0.01, 10)] * scales],
        bounds=([LEAST_MENARCHE, 0.1, *[1e-6] * scales], [_MOST_YEARS, _MOST_YEARS, *[_MOST_SCALE] * scales]),
        x_scale=[10, 10, *[0.1] * scales],
        ftol=1e-10,
        gtol=1e-13,
    )
    return float(found.cost), found.x.tolist()
