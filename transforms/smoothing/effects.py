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
_NEGLIGIBLE = 5e-4


class Effect(NamedTuple):
    name: str
    columns: Array
    """[cell, coefficient]"""
    usual_size: float
    size_doubt: float = 1.5
    """Its standard deviation has a log-normal prior, with `usual_size` as the median and this as the spread."""

    @classmethod
    def free(cls, name: str, columns: Array) -> "Effect":
        """One whose size is fixed at 1, which is wide enough to leave its coefficients to the data."""
        return cls(name, columns, usual_size=1, size_doubt=1e-6)


def national(series: int, bands: int, years: int) -> list[Effect]:
    """How all women's hazards depart from the standard."""
    patterns = _patterns(series, bands, years)
    # The standard is itself estimated, and this carries its error.
    level = Effect.free("level", np.kron(np.eye(series * bands), patterns[2]["fixed"]))
    return [level, *_effects(NATIONAL, patterns)]


def of_a_group(series: int, bands: int, years: int) -> list[Effect]:
    """How one group's hazards depart from all women's."""
    return _effects(GROUP, _patterns(series, bands, years))


# Each is a pattern over series, one over bands and one over years, with the effect's usual size.
NATIONAL = {
    ("alike", "alike", "smooth"): 0.08,
    ("rising", "alike", "smooth"): 0.08,
    ("each", "alike", "smooth"): 0.04,
    ("first", "tilted", "smooth"): 0.08,
    ("later", "tilted", "smooth"): 0.04,
    ("alike", "alike", "independent"): 0.02,
    ("each", "alike", "independent"): 0.02,
}
GROUP = {
    ("alike", "alike", "fixed"): 0.08,
    ("rising", "alike", "fixed"): 0.08,
    ("first", "alike", "fixed"): 0.08,
    ("each", "alike", "fixed"): 0.04,
    ("first", "tilted", "fixed"): 0.08,
    ("later", "tilted", "fixed"): 0.04,
    ("each", "tilted", "fixed"): 0.02,
    ("alike", "alike", "smooth"): 0.04,
    ("rising", "alike", "smooth"): 0.08,
    ("first", "alike", "smooth"): 0.04,
    ("each", "alike", "smooth"): 0.02,
    # Early intervals hold most of the events, so without these a group's later births would pass for fewer births.
    ("first", "tilted", "smooth"): 0.08,
    ("later", "tilted", "smooth"): 0.04,
    ("alike", "alike", "independent"): 0.01,
}


def _effects(products: dict[tuple[str, str, str], float], patterns: list[dict[str, Array]]) -> list[Effect]:
    effects = []
    for names, usual_size in products.items():
        columns = reduce(np.kron, [of_axis[name] for of_axis, name in zip(patterns, names, strict=True)])
        # A schedule with one band has no tilt.
        if columns.any():
            effects.append(Effect(", ".join(names), columns, usual_size))
    return effects


def _patterns(series: int, bands: int, years: int) -> list[dict[str, Array]]:
    order = np.arange(series)[:, None]
    over_series = {
        "alike": np.ones((series, 1)),
        "rising": np.minimum(order / RISES_FOR, 1),
        "first": 1.0 * (order == 0),
        "later": 1.0 * (order > 0),
        "each": _root(NEIGHBOURS ** _apart(series)),
    }
    over_bands = {"alike": np.ones((bands, 1)), "tilted": (np.arange(bands) - (bands - 1) / 2)[:, None]}
    over_years = {"fixed": np.ones((years, 1)), "smooth": smooth(years), "independent": np.eye(years)}
    return [over_series, over_bands, over_years]


def smooth(years: int) -> Array:
    """The pattern of the Matérn correlation of order 3/2."""
    scaled = np.sqrt(3) * _apart(years) / SMOOTH_YEARS
    return _root((1 + scaled) * np.exp(-scaled))


def _apart(count: int) -> Array:
    return np.asarray(abs(np.arange(count) - np.arange(count)[:, None]), np.float64)


def _root(correlation: Array) -> Array:
    """The pattern of this correlation, without the columns that add next to nothing."""
    variances, shapes = np.linalg.eigh(correlation)
    kept = variances > _NEGLIGIBLE * variances.max()
    return np.asarray(shapes[:, kept] * np.sqrt(variances[kept]))
