"""Checks on the numbers and options that a model is given."""

import numpy as np
from numpy.typing import ArrayLike

from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError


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


def numbers_in(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, such as 0.95,0.9, not '{text}'.") from None


def refuse_unused(reason: str, **options: object) -> None:
    """An option that changed nothing would leave the user believing that it had."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {reason}. Leave it out.")
