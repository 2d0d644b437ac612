"""The gravest doubt about each figure, and about each difference."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from parityflow.schemas.names import CAVEATS, GROUP, PERIOD
from parityflow.transforms.answers.figures import FLAGS, VERSUS

LARGE_ADJUSTMENT = 0.05
SIDES = ["own_now", "own_between", "own_then", "other_now", "other_then"]
_NOT_BIRTHS = ["birth_to_marriage"]
_FIRST, _LAST = map(pl.col, PERIOD)
_RANKED = pl.Enum(CAVEATS)
_IS_SMOOTHED = pl.col("basis") == "smoothed"

Suspect = Mapping[str, Any]
"""A row of `misreporting.suspects.SUSPECTS`."""


class Misreporting(NamedTuple):
    """What the tests of misreporting found, and what the smoothing did about it."""

    suspects: Sequence[Suspect] = ()
    omission_is_fitted: bool = False
    surveys_stand_alone: bool = False
    """The rows are those of a file of several surveys, and each group's label starts with its survey's."""


def of_figures(figures: pl.DataFrame, misreporting: Misreporting) -> pl.DataFrame:
    """The figures with their `caveat`."""
    moved = pl.col("adjustment").abs() > LARGE_ADJUSTMENT * (pl.col("estimate") - pl.col("adjustment"))
    steps = [one for one in misreporting.suspects if one["test"] == "step"]
    if misreporting.omission_is_fitted:
        # Versions before release 0.6 did not store how far a figure moved.
        moved = moved.fill_null(_IS_SMOOTHED & _in_any(steps, misreporting, displaced_too=False))
        # No later survey checks the latest one's last years.
        last_year = figures.select(_LAST.max()).item() or 0
        steps = [one for one in steps if _survey_year(one) > last_year]
    unrestored = _in_any(steps, misreporting, displaced_too=False) & ~(moved & misreporting.omission_is_fitted)
    suspect = pl.when(_IS_SMOOTHED).then(unrestored).otherwise(_in_any(misreporting.suspects, misreporting, True))
    doubts = {"misreported": suspect & ~pl.col("measure").is_in(_NOT_BIRTHS), "restored": moved}
    return figures.with_columns(
        caveat=pl.coalesce(pl.when(doubts.get(name, pl.col(name))).then(pl.lit(name)) for name in CAVEATS)
    )


def _survey_year(suspect: Suspect) -> int:
    return int(suspect["years"][0] + suspect["years_before"])


def _in_any(suspects: Sequence[Suspect], misreporting: Misreporting, displaced_too: bool) -> pl.Expr:
    """Picks the rows whose period holds a suspect year. Displaced births swell the year before a cut-off."""
    picks = []
    for suspect in suspects:
        years, survey_year = suspect["years"], _survey_year(suspect)
        # The interview clock counts back from 0.
        first, last = (end + pl.when(_LAST < 0).then(survey_year).otherwise(0) for end in (_FIRST, _LAST))
        if suspect["test"] == "heaping":
            # A heap takes its births from the years beside it, so a longer period is hardly moved.
            in_years = (first == last) & first.is_in([year + apart for year in years for apart in (-1, 0, 1)])
        elif suspect["test"] == "step":
            in_years = (last >= years[0] - displaced_too) & (first <= survey_year)
        else:
            in_years = (last >= years[0]) & (first <= years[-1])
        whose = (pl.col("group") + " + ").str.starts_with(f"{suspect['survey']} + ")
        picks.append(in_years & (whose if misreporting.surveys_stand_alone else True))
    return pl.any_horizontal(False, *picks)


def of_comparisons(comparisons: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """Each takes the gravest caveat of the figures behind it, or of its own flags.

    Whether a difference is borrowed is its own matter: a group's level can be well known, and its change not.
    """
    rank = pl.when(pl.col("caveat") != "borrowed").then(pl.col("caveat").cast(_RANKED).to_physical())
    rows = with_sides(comparisons, figures.with_columns(side=rank))
    gravest = pl.min_horizontal(*SIDES, *(pl.when(name).then(CAVEATS.index(name)) for name in FLAGS))
    return rows.with_columns(caveat=pl.lit(pl.Series(CAVEATS)).gather(gravest)).drop(SIDES)


def with_sides(comparisons: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """With the figures' column `side` for each of the SIDES. Only `slowing` has a period between its two."""
    keys = [*GROUP, *PERIOD, "measure", "basis"]
    # The other group may be the whole, which is in a dimension of its own.
    wholes = figures.filter(pl.col("dimension") == pl.first("dimension"))
    of_whole = pl.col("versus_group").is_in(wholes["group"].unique().implode()) & (
        pl.col("versus_group") != pl.col("group")
    )
    other_dimension = pl.when(of_whole).then(pl.lit(wholes["dimension"].first(), pl.String)).otherwise("dimension")
    own, other = [*map(pl.col, GROUP)], [other_dimension, pl.col("versus_group")]
    now, then = [_FIRST, _LAST], [*map(pl.col, VERSUS[1:])]
    between = [pl.when(test="slowing").then((a + b) // 2).otherwise(a) for a, b in zip(now, then, strict=True)]
    rows, places = comparisons.lazy(), [(own, now), (own, between), (own, then), (other, now), (other, then)]
    for name, (group, period) in zip(SIDES, places, strict=True):
        side = dict(zip([f"side_{key}" for key in keys[:4]], [*group, *period], strict=True))
        of_side = figures.lazy().select(*keys, pl.col("side").alias(name))
        rows = rows.with_columns(**side).join(
            of_side, left_on=[*side, *keys[4:]], right_on=keys, how="left", maintain_order="left"
        )
        rows = rows.drop(side)
    return rows.collect(engine="in-memory")
