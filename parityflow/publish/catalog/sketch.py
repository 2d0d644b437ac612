"""The shapes of a small chart of one trend. The index draws them as SVG, so that it needs no script."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from parityflow.publish.views import Views
from parityflow.schemas.survey import TOTAL

WIDTH, HEIGHT = 300, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 22, 286, 8, 130


@dataclass(frozen=True)
class Axes:
    """Every country has the same, so that their lines compare."""

    first_year: float
    last_year: float
    highest: int

    def x(self, year: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (year - self.first_year) / (self.last_year - self.first_year), 1)

    def y(self, value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * min(max(value, 0), self.highest) / self.highest, 1)

    @property
    def years(self) -> list[int]:
        step = next((step for step in (1, 2, 5, 10, 20) if (self.last_year - self.first_year) / step <= 6), 50)
        return list(range(math.ceil(self.first_year / step) * step, math.floor(self.last_year) + 1, step))

    @property
    def values(self) -> list[int]:
        return list(range(0, self.highest + 1, math.ceil(self.highest / 5)))


def drawn_rows(views: Views) -> pl.DataFrame:
    """The leading TFR of all women, as the report's first chart has it."""
    rows = views.estimates.filter(pl.col("code").is_in(views.totals[:1]), ~pl.col("rolling"), dimension=TOTAL)
    return rows.filter(width=views.trend_width if views.trend_width in rows["width"] else views.main_width).sort("year")


def axes_for(drawn: Sequence[pl.DataFrame]) -> Axes:
    years = [year for rows in drawn for year in rows["year"]]
    # One wild estimate, or one very wide interval, must not flatten every line.
    is_tame = (pl.col("caution") == "") | (pl.col("value") <= 1.5 * pl.median("value"))
    highest = min(highest_bound(drawn), 1.5 * max(value for rows in drawn for value in rows.filter(is_tame)["value"]))
    return Axes(min(years) - 1, max(years) + 1, math.floor(highest) + 1)


def highest_bound(drawn: Sequence[pl.DataFrame]) -> float:
    return float(max(bound for rows in drawn for bound in rows["upper"].fill_null(rows["value"])))


def shapes(rows: pl.DataFrame, axes: Axes) -> dict[str, Any]:
    """Lines and bands break at years that no survey covers, and a line is dotted where it touches a flagged value."""
    points = rows.to_dicts()
    paths = {"solid": "", "dotted": "", "band": "", "bars": ""}
    for one, following in zip(points, [*points[1:], None], strict=True):
        x = axes.x(one["year"])
        if one["lower"] is not None and (one["width"] > 1 or len(points) == 1):
            paths["bars"] += f"M{x} {axes.y(one['lower'])}V{axes.y(one['upper'])}"
        if not following or following["first_year"] > one["last_year"] + 1:
            continue
        then = axes.x(following["year"])
        kind = "dotted" if one["caution"] or following["caution"] else "solid"
        paths[kind] += f"M{x} {axes.y(one['value'])}L{then} {axes.y(following['value'])}"
        if one["width"] == 1 and None not in (one["lower"], following["lower"]):
            paths["band"] += (
                f"M{x} {axes.y(one['lower'])}V{axes.y(one['upper'])}"
                f"L{then} {axes.y(following['upper'])}V{axes.y(following['lower'])}Z"
            )
    return paths | {"points": [one | {"x": axes.x(one["year"]), "y": axes.y(one["value"])} for one in points]}
