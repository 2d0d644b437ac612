"""The flags that tell a reader which ratios and TFRs not to rely on. None of this is in the paper.

A period's `oldest_age` is the age that the survey's oldest women had when it began. The period is `truncated` where
that is under 40, or where allowing for the missing older women moves the TFR by over 3%. Both come from ../coverage.py.
"""

import polars as pl

from parityflow.schemas.names import PERIOD
from parityflow.transforms.parity.ratios import RATIO
from parityflow.transforms.parity.tables import known_sum
from parityflow.transforms.parity.tfr import (
    FIRST_BIRTH,
    P_0,
    P_LATER,
    ROW,
    after_the_eighth,
    side_by_side,
    terms,
    total,
)

# DHS reports withhold a rate that rests on fewer woman-years than this.
SMALL_EXPOSURE = 125
# The others are rules of thumb: the women in a cell, and the shares of a TFR that may rest on thin or open-ended cells.
SMALL_CELL = 5
FRAGILE_SHARE, LONG_TAIL = 0.1, 0.25
CAPPED_SHARE = 0.05
HIGHEST_OPEN_RATIO = 0.8

_METHOD, _TFR = pl.col("method"), pl.col("tfr")


def flag_ratios(pprs: pl.DataFrame, rates: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """The ratios with `woman_years` and `small`, and their period's `oldest_age` and `truncated`."""
    cells = rates.group_by(RATIO).agg(
        pl.sum("women"),
        known_sum("woman_years"),
        # One woman who is alone at risk, and has B, makes the whole ratio 1.
        forced=((pl.col("q") == 1) & (pl.col("women") < SMALL_CELL)).any(),
    )
    no_one = pl.col("women").is_null()
    return (
        pprs.join(cells, on=RATIO, how="left")
        .join(coverage.select(*ROW, "oldest_age", "truncated"), on=ROW)
        .with_columns(woman_years=pl.when(no_one).then(0.0).otherwise("woman_years"))
        .with_columns(small=(pl.coalesce("woman_years", "women").round(6) < SMALL_EXPOSURE) | pl.col("forced"))
        .drop("women", "forced")
    )


def flag_totals(tfr: pl.DataFrame, pprs: pl.DataFrame, coverage: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The TFRs with `small`, `fragile`, `capped`, `oldest_age` and `truncated`. `pprs` is already flagged.

    `parity_open` is withheld, as null, where the whole survey's `oldest_age` is under 40.
    """
    beside = (
        tfr.join(side_by_side(pprs), on=ROW)
        .join(side_by_side(pprs, "small"), on=ROW, suffix=" is small")
        .join(capped(pprs), on=ROW)
        .join(periods.select(*PERIOD, lacks_older="truncated"), on=PERIOD)
        .join(coverage.select(*ROW, "oldest_age", "truncated"), on=ROW)
    )
    # Without a period's older women, the ratio after the eighth birth nears 1 and the open tail explodes.
    beside = beside.with_columns(tfr=pl.when((_METHOD != "parity_open") | ~pl.col("lacks_older")).then(_TFR))
    return beside.with_columns(
        capped=pl.col("capped") & (_METHOD != "parity_open") & _TFR.is_not_null(),
        small=_small("0_to_1", "1_to_2"),
        fragile=_TFR.is_not_null() & _fragile().fill_null(False),
    ).select(*tfr.columns, "small", "oldest_age", "truncated", "fragile", "capped")


def capped(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per period. `capped` says that a TFR which stops at the eighth birth leaves out many."""
    # A thin cell can make the open ratio 1, and its tail endless.
    ratios = side_by_side(pprs).with_columns(P_LATER.clip(upper_bound=HIGHEST_OPEN_RATIO))
    later = after_the_eighth()
    return ratios.select(*ROW, capped=(later > CAPPED_SHARE * (total(P_0) + later)).fill_null(False))


def long_tails(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per period. `long_tail` says that the births after the eighth make `parity_open` fragile."""
    beside = side_by_side(pprs).join(side_by_side(pprs, "small"), on=ROW, suffix=" is small")
    return beside.select(*ROW, long_tail=_has_long_tail().fill_null(False))


def _has_long_tail() -> pl.Expr:
    longest = pl.when(_small("8plus_to_next")).then(FRAGILE_SHARE).otherwise(LONG_TAIL)
    return after_the_eighth() > longest * (total(P_0) + after_the_eighth())


def _small(*progressions: str) -> pl.Expr:
    return pl.any_horizontal(f"{name} is small" for name in progressions).fill_null(False)


def _fragile() -> pl.Expr:
    """Thin cells that `small` does not see weigh on the total."""
    thin = {
        "parity": pl.lit(False),
        "parity_via_marriage": _small("birth_to_marriage", "marriage_to_1"),
        "parity_marital": _small("marriage_to_1"),
        "parity_open": _has_long_tail(),
    }
    return pl.coalesce(
        pl.when(method == _METHOD).then(_ends_early(p_0) | thin[method]) for method, p_0 in FIRST_BIRTH.items()
    )


def _ends_early(p_0: pl.Expr) -> pl.Expr:
    """A null ratio ends the sum while many women are still in it, so the total is too low."""
    shares = terms(p_0)
    return shares[-1].is_null() & (pl.coalesce(reversed(shares)) > FRAGILE_SHARE)
