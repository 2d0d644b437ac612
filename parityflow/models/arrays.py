"""The names of array types, and checks on the numbers that callers hand to a model."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parityflow.schemas.errors import InputError
from parityflow.transforms.variance.arrays import Floats, Indices

__all__ = ["Floats", "Indices", "Mask", "amounts", "within"]

Mask = NDArray[np.bool_]


def amounts(values: ArrayLike, name: str, most: float = np.inf, dimensions: int = 1, gaps: bool = False) -> Floats:
    """A copy as floats, each from 0 to `most`. With `gaps`, NaN stands for a missing value."""
    shape = "a list" if dimensions == 1 else "a table"
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {shape} of numbers.") from None
    if array.ndim != dimensions or not array.size:
        raise InputError(f"{name} must be {shape} of numbers, and not empty.")
    known = array[~np.isnan(array)] if gaps else array.ravel()
    wrong = known[~(np.isfinite(known) & (known >= 0) & (known <= most))]
    if wrong.size:
        bounds = "be finite and 0 or more" if np.isinf(most) else f"lie between 0 and {most:g}"
        raise InputError(f"{name} must {bounds}, and {wrong[0]:g} does not.")
    return array


def within(value: float, name: str, least: float, most: float) -> float:
    if not least <= value <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, and {value:g} does not.")
    return value
