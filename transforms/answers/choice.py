"""The tables `estimates` and `differences`: for each group and measure, the figures of the best basis that has any."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.names import AGE_RATES, BASES, GROUP, PERIOD, TESTS, TFR_METHODS, TIMING, TOTALS
from parityflow.transforms.answers import caveats
from parityflow.transforms.answers.figures import VERSUS

_SERIES = [*GROUP, "measure"]
_RANK = pl.col("basis").cast(pl.Enum(BASES)).to_physical()
_WIDTH = pl.col("last_year") - pl.col("first_year")


def best(figures: pl.DataFrame) -> pl.DataFrame:
    """A series never mixes two bases, since the step from one to the other would pass for a change."""
    return figures.filter(_RANK.min().over(_SERIES) == _RANK)


def estimates(figures: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str]) -> pl.DataFrame:
    """One row for each group, measure and period, in the order of publication. `figures` have their caveats."""
    chosen = best(figures.filter(~pl.col("measure").is_in(TFR_METHODS))).with_columns(years=_WIDTH + 1)
    return _in_order(chosen, groups, progressions, [_WIDTH, pl.col("first_year")])


def differences(
    comparisons: pl.DataFrame, figures: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str]
) -> pl.DataFrame:
    """One row for each comparison of the figures in `estimates`. `figures` are those of every basis."""
    comparisons = comparisons.join(figures, on=[*_SERIES, "basis"], how="semi")
    chosen = best_comparisons(comparisons.filter(~pl.col("measure").is_in(TFR_METHODS)), figures)
    place = groups.with_row_index("versus_place").rename({"group": "versus_group"})
    chosen = chosen.join(place, on=["dimension", "versus_group"], how="left")
    keys = [pl.col("test").cast(pl.Enum(TESTS)), _WIDTH, *map(pl.col, [PERIOD[1], "versus_place", VERSUS[2]])]
    return _in_order(chosen, groups, progressions, keys)


def best_comparisons(comparisons: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """With their caveats. Two groups whose own figures are of different bases meet on the best that they share."""
    rows = caveats.of_comparisons(comparisons, figures)
    return rows.filter(_RANK.min().over(*_SERIES, "versus_group") == _RANK)


def _in_order(
    rows: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str], keys: list[pl.Expr]
) -> pl.DataFrame:
    measures = pl.Enum(list(dict.fromkeys([*TOTALS, *progressions, *AGE_RATES, *TIMING])))
    return rows.join(groups.with_row_index("place"), on=GROUP).sort("place", pl.col("measure").cast(measures), *keys)
