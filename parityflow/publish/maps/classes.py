"""A map's classes: a few, of one round width, and each with a colour that can be told from the next."""

import itertools

import numpy as np
import polars as pl

from parityflow.publish.labels import DIGITS

_MOST_CLASSES = 7
# The share at each end that may lie in an open class, so that one wild estimate does not leave the rest one colour.
_TAIL = 0.04
# ColorBrewer's YlGnBu, Blues and Oranges, by Cynthia Brewer. Each darkens steadily, and so keeps its order in grey.
_LEVELS = ["#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"]
_FALLS = ["#deebf7", "#c6dbef", "#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#084594"]
_RISES = ["#fee6ce", "#fdd0a2", "#fdae6b", "#fd8d3c", "#f16913", "#d94801", "#8c2d04"]
_CLASS = {"band": pl.String, "band_order": pl.Int64, "shade": pl.String}


def classed(rows: pl.DataFrame, is_change: bool = False) -> pl.DataFrame:
    """With each row's `band`, `band_order` and `shade`. Each measure, width and basis has classes of its own."""
    parts = rows.partition_by("code", "width", "basis")
    return (
        pl.concat(_of_one_map(part, is_change) for part in parts) if parts else rows.hstack(pl.DataFrame(schema=_CLASS))
    )


def _of_one_map(rows: pl.DataFrame, is_change: bool) -> pl.DataFrame:
    digits = DIGITS[rows["kind"][0]]
    # In units of the last printed digit, so that a region's figure always lies within its class's label.
    printed = np.array([round(round(value, digits) * 10**digits) for value in rows["value"]])
    low, high = (int(end) for end in np.quantile(printed, [_TAIL, 1 - _TAIL], method="nearest"))
    if is_change:
        # An open class must not hold both falls and rises.
        low, high = (min(low, -1) if printed.min() < 0 else low), (max(high, 0) if printed.max() >= 0 else high)
    steps = (int(size * 10**power) for power in itertools.count() for size in (1, 2, 2.5, 5))
    step = next(step for step in steps if high // step - low // step < _MOST_CLASSES)
    first, last = low // step, high // step
    # While there is room, those in the tails get a class to themselves.
    last += int(printed.max() >= (last + 1) * step and last - first + 1 < _MOST_CLASSES)
    first -= int(printed.min() < first * step and last - first + 1 < _MOST_CLASSES)
    places = list(range(first, last + 1))

    def text(units: int) -> str:
        return f"{units / 10**digits:z.{digits}f}".replace("-", "\N{MINUS SIGN}")

    bands = [
        text(place) if step == 1 else f"{text(place * step)} to {text((place + 1) * step - 1)}" for place in places
    ]
    if printed.min() < places[0] * step:
        bands[0] = f"{text((places[0] + 1) * step - 1)} or less"
    if printed.max() >= (places[-1] + 1) * step:
        bands[-1] = f"{text(places[-1] * step)} or more"
    shades = _diverging(places) if is_change else _spread(_LEVELS, len(places))
    order = (printed // step).clip(places[0], places[-1]) - places[0]
    return rows.with_columns(
        band=pl.Series(bands).gather(order),
        band_order=pl.Series(order, dtype=pl.Int64),
        shade=pl.Series(shades).gather(order),
    )


def _spread(colours: list[str], count: int) -> list[str]:
    return [colours[round(place)] for place in np.linspace(0, len(colours) - 1, max(count, 3))[:count]]


def _diverging(places: list[int]) -> list[str]:
    """A fall and a rise of one size are equally dark."""
    sizes = [place if place >= 0 else -place - 1 for place in places]
    falls, rises = (_spread(colours, max(sizes) - min(sizes) + 1) for colours in (_FALLS, _RISES))
    return [(falls if place < 0 else rises)[size - min(sizes)] for place, size in zip(places, sizes, strict=True)]
