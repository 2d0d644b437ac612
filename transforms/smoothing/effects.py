"""Steps 3 and 4: a term of the log hazard is a sum of normal effects, each the product of three patterns.

A pattern over series, bands or years is a matrix whose columns each take a standard normal coefficient. Times its own
transpose, it is the correlation that the effect has along that axis.
"""

from collections.abc import Mapping

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.smoothing.design import Effect, Role

SMOOTH_YEARS, SWING_YEARS, EPISODE_YEARS = 12, 1.5, 3
# A famine or a war can halve the births.
SWING_SD, EPISODE_SD = 0.25, 0.5
NEIGHBOURS = 0.7
RISES_FOR = 4
_NEGLIGIBLE = 5e-4

# Each is a pattern over series, one over bands and one over years, with the prior median of the effect's sd.
NATIONAL = {
    ("alike", "alike", "smooth"): 0.08,
    ("rising", "alike", "smooth"): 0.08,
    ("first", "alike", "smooth"): 0.04,
    ("each", "alike", "smooth"): 0.04,
    ("first", "tilted", "smooth"): 0.08,
    ("later", "tilted", "smooth"): 0.04,
    ("first", "curved", "smooth"): 0.04,
    ("later", "curved", "smooth"): 0.02,
    ("each", "alike", "independent"): 0.02,
    ("alike", "alike", "independent"): 0.02,
}
GROUP = {
    ("alike", "alike", "fixed"): 0.08,
    ("rising", "alike", "fixed"): 0.08,
    ("first", "alike", "fixed"): 0.08,
    ("each", "alike", "fixed"): 0.04,
    ("first", "tilted", "fixed"): 0.08,
    ("later", "tilted", "fixed"): 0.04,
    ("each", "tilted", "fixed"): 0.02,
    ("first", "curved", "fixed"): 0.04,
    ("later", "curved", "fixed"): 0.02,
    ("alike", "alike", "smooth"): 0.04,
    ("rising", "alike", "smooth"): 0.08,
    ("first", "alike", "smooth"): 0.04,
    ("each", "alike", "smooth"): 0.02,
    # Early intervals hold most of the events, so without these a group's later births would pass for fewer births.
    ("first", "tilted", "smooth"): 0.08,
    ("later", "tilted", "smooth"): 0.04,
    ("first", "curved", "smooth"): 0.02,
    ("later", "curved", "smooth"): 0.02,
    ("alike", "alike", "independent"): 0.01,
}


class Patterns:
    """For cells whose rows are the series by their bands, and whose times fall in these years, counted from 0."""

    def __init__(self, series: int, bands: int, year_of_time: Array) -> None:
        order, years = np.arange(series)[:, None], int(year_of_time.max()) + 1
        self._over_series = {
            "alike": np.ones((series, 1)),
            "rising": np.minimum(order / RISES_FOR, 1),
            "first": 1.0 * (order == 0),
            "later": 1.0 * (order > 0),
            "each": _root(NEIGHBOURS ** _apart(series)),
        }
        # Wider spacing stretches the intervals, so its effect is smooth in their log.
        log_interval = np.log(np.maximum(np.arange(bands), 1))
        self._over_ages = _over_bands((2 * np.arange(bands) + 1) / bands - 1)
        self._over_intervals = _over_bands(2 * quotient(log_interval, log_interval[-1:]) - (bands > 1))
        over_years = {
            "fixed": np.ones((years, 1)),
            "smooth": matern(years, SMOOTH_YEARS),
            "independent": np.eye(years)[:, np.unique(year_of_time)],
            "swing": matern(years, SWING_YEARS),
        }
        self._over_times = {name: pattern[year_of_time] for name, pattern in over_years.items()}
        self._episodes = _episodes(over_years["swing"])
        self._rows, self._bands = series * bands, bands

    def national(self) -> list[Effect]:
        """How all women's hazards depart from the standard."""
        # The standard is itself estimated, and this carries its error.
        return [Effect.of_known_sd("level", np.eye(self._rows), self._over_times["fixed"]), *self._effects(NATIONAL)]

    def of_a_group(self) -> list[Effect]:
        """How one group's hazards depart from all women's."""
        swing = Effect.of_known_sd("swing", np.ones((self._rows, 1)), self._over_times["swing"], SWING_SD, Role.SWING)
        effects = self._effects(GROUP)
        if self._bands == 1:
            # By age, a decline lowers the young's rates and the old's together. Taken as independent, those effects'
            # estimated sds leave the TFR too little room to change, and its intervals too narrow.
            effects = [_floored(effect) if effect.name.endswith("smooth") else effect for effect in effects]
        return [*effects, swing._replace(episodes=self._episodes)]

    def _effects(self, products: Mapping[tuple[str, str, str], float]) -> list[Effect]:
        effects = []
        for (series, bands, years), sd in products.items():
            over_bands = self._over_ages if series == "first" else self._over_intervals
            rows = np.kron(self._over_series[series], over_bands[bands])
            # A schedule with one band has no tilt.
            if rows.any():
                effects.append(Effect(f"{series}, {bands}, {years}", rows, self._over_times[years], sd))
        return effects


def _episodes(over_years: Floats) -> Floats:
    """For each run of a few years, the coefficients of this pattern that make a swing in those years alone."""
    length = min(EPISODE_YEARS, len(over_years))
    coefficients, within = np.linalg.pinv(over_years), matern(length, SWING_YEARS) * EPISODE_SD / SWING_SD
    starts = range(len(over_years) - length + 1)
    return np.stack([coefficients[:, start : start + length] @ within for start in starts])


def _floored(effect: Effect) -> Effect:
    """With no bands it also carries what the tilts would, so its sd is at least twice the usual."""
    return effect._replace(prior_median_sd=2 * effect.prior_median_sd, least_sd=2 * effect.prior_median_sd)


def _over_bands(places: Floats) -> dict[str, Floats]:
    """Legendre's polynomials at these places from -1 to 1, each with a mean square of about 1."""
    polynomials = np.asarray(np.polynomial.legendre.legvander(places, 3) * np.sqrt([1, 3, 5, 7]), np.float64)
    return {
        "alike": polynomials[:, :1],
        "tilted": polynomials[:, 1:2],
        "curved": polynomials[:, 2:] * (len(places) > 1),
    }


def matern(years: int, range_in_years: float) -> Floats:
    """The pattern of the Matérn correlation of order 3/2."""
    scaled = np.sqrt(3) * _apart(years) / range_in_years
    return _root((1 + scaled) * np.exp(-scaled))


def _apart(count: int) -> Floats:
    return np.asarray(abs(np.arange(count) - np.arange(count)[:, None]), np.float64)


def _root(correlation: Floats) -> Floats:
    """The pattern of this correlation, without the columns that add next to nothing."""
    variances, shapes = np.linalg.eigh(correlation)
    kept = variances > _NEGLIGIBLE * variances.max()
    return np.asarray(shapes[:, kept] * np.sqrt(variances[kept]))
