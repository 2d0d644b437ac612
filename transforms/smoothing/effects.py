"""Steps 3 and 4: a term of the log hazard is a sum of normal effects, each the product of three patterns.

A pattern over series, bands or years is a matrix whose columns each take a standard normal coefficient. Times its own
transpose, it is the correlation that the effect has along that axis.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Array

SMOOTH_YEARS = 12
NEIGHBOURS = 0.7
RISES_FOR = 4
USUAL_SIZE = 0.08
_NEGLIGIBLE = 5e-4


class Effect(NamedTuple):
    name: str
    columns: Array
    """[cell, coefficient]"""
    usual_size: float = USUAL_SIZE
    size_doubt: float = 1
    """Its standard deviation has a log-normal prior, with `usual_size` as the median and this as the spread."""


def national(series: int, bands: int, years: int) -> list[Effect]:
    """How all women's hazards depart from the standard."""
    patterns = _patterns(series, bands, years)
    # The standard is itself estimated. This effect is wide enough to leave it to the data, and so carries its error.
    level = Effect("level", np.kron(np.eye(series * bands), patterns[2]["fixed"]), usual_size=1, size_doubt=1e-3)
    return [level, *_effects(NATIONAL, patterns)]


def of_a_group(series: int, bands: int, years: int) -> list[Effect]:
    """How one group's hazards depart from all women's."""
    return _effects(GROUP, _patterns(series, bands, years))


# Each is a pattern over series, one over bands, and one over years.
NATIONAL = [
    ("alike", "alike", "smooth"),
    ("rising", "alike", "smooth"),
    ("each", "alike", "smooth"),
    ("each", "tilted", "smooth"),
    ("alike", "alike", "independent"),
    ("each", "alike", "independent"),
]
GROUP = [
    ("alike", "alike", "fixed"),
    ("rising", "alike", "fixed"),
    ("each", "alike", "fixed"),
    ("each", "tilted", "fixed"),
    ("alike", "alike", "smooth"),
    ("rising", "alike", "smooth"),
    ("each", "alike", "smooth"),
    ("alike", "alike", "independent"),
]


def _effects(products: list[tuple[str, str, str]], patterns: list[dict[str, Array]]) -> list[Effect]:
    effects = []
    for names in products:
        columns = reduce(np.kron, [of_axis[name] for of_axis, name in zip(patterns, names, strict=True)])
        # A schedule with one band has no tilt.
        if columns.any():
            effects.append(Effect(", ".join(names), columns))
    return effects


def _patterns(series: int, bands: int, years: int) -> list[dict[str, Array]]:
    scaled = np.sqrt(3) * _apart(years) / SMOOTH_YEARS
    over_series = {
        "alike": np.ones((series, 1)),
        "rising": np.minimum(np.arange(series) / RISES_FOR, 1)[:, None],
        "each": _root(NEIGHBOURS ** _apart(series)),
    }
    over_bands = {"alike": np.ones((bands, 1)), "tilted": (np.arange(bands) - (bands - 1) / 2)[:, None]}
    over_years = {
        "fixed": np.ones((years, 1)),
        # The Matérn correlation of order 3/2.
        "smooth": _root((1 + scaled) * np.exp(-scaled)),
        "independent": np.eye(years),
    }
    return [over_series, over_bands, over_years]


def _apart(count: int) -> Array:
    return np.asarray(abs(np.arange(count) - np.arange(count)[:, None]), np.float64)


def _root(correlation: Array) -> Array:
    """The pattern of this correlation, without the columns that add next to nothing."""
    variances, shapes = np.linalg.eigh(correlation)
    kept = variances > _NEGLIGIBLE * variances.max()
    return np.asarray(shapes[:, kept] * np.sqrt(variances[kept]))
