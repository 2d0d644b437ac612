"""A change in the TFR, split into childlessness, starting, spacing and stopping.

With p the share who become mothers, F their mean age at first birth, I the mean closed interval and L their mean age at
last birth, TFR = p (1 + (L - F) / I), after McDonald (1984).
"""

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import TIMING
from parityflow.transforms.smoothing.linear import Linear
from parityflow.transforms.variance.scores import slopes

INPUTS = ["0_to_1", *TIMING]
"""p, F, I and L, which give the parts in the order of `names.PATHWAYS`."""
# The derivatives are smooth in I, and this many Gauss points integrate them to the last digit.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def parts(then_and_now: Array) -> Array:
    """From [..., p, F, I and L then, and the same now] to [..., part].

    Each is the TFR's derivative by one of the four, integrated along the straight line between the two periods
    (Horiuchi, Wilmoth and Pletcher 2008). They add up to the change.

    >>> parts(np.array([1, 20, 2.5, 35, 1, 20, 2.5, 30])).round(9).tolist()
    [0.0, -0.0, -0.0, -2.0]
    """
    then, change = then_and_now[..., :4], then_and_now[..., 4:] - then_and_now[..., :4]
    on_the_line = then[..., None, :] + (_POINTS[:, None] + 1) / 2 * change[..., None, :]
    mothers, first, interval, last = np.moveaxis(on_the_line, -1, 0)
    per_year = mothers / interval
    derivatives = [1 + (last - first) / interval, -per_year, -per_year * (last - first) / interval, per_year]
    return np.asarray(change * (np.stack(derivatives, axis=-2) @ _WEIGHTS / 2))


def of_changes(inputs: Linear, now: list[int], then: list[int]) -> Linear:
    """[change, part], from the INPUTS by period."""

    def side_by_side(by_period: Floats) -> Floats:
        return np.concatenate([by_period[then], by_period[now]], axis=1)

    values = side_by_side(inputs.values)
    # Twins alone make a mean interval of zero, and no parts.
    values = np.where(values[:, 2::4].all(axis=1, keepdims=True), values, np.nan)
    derivatives = slopes(parts, values).swapaxes(1, 2)
    return inputs.transformed(parts(values), lambda of_inputs: derivatives @ side_by_side(of_inputs))
