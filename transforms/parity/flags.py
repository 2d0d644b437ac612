"""The flags that tell a reader which ratios and TFRs not to rely on. None of this is in the paper.

A period's `oldest_age` is the age that the survey's oldest women had when it began. Where that is under 40, the period
is `truncated`: the survey lacks the women who were then finishing their families.
"""

import polars as pl

from parityflow.schemas.names import PERIOD
from parityflow.transforms.parity.ratios import RATIO
from parityflow.transforms.parity.tables import known_sum
from parityflow.transforms.parity.tfr import FIRST_BIRTH, ROW, after_the_eighth, side_by_side, terms

# DHS reports withhold a rate that rests on fewer woman-years than this.
SMALL_EXPOSURE = 125
# The others are rules of thumb: the women in a cell, and the shares of a TFR that may rest on thin or open-ended cells.
SMALL_CELL = 5
FRAGILE_SHARE, LONG_TAIL = 0.1, 0.25

_METHOD, _TFR = pl.col("method"), pl.col("tfr")


def flag_ratios(pprs: pl.DataFrame, rates: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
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
        .join(periods.select(*PERIOD, "oldest_age", "truncated"), on=PERIOD)
        .with_columns(woman_years=pl.when(no_one).then(0.0).otherwise("woman_years"))
        .with_columns(small=(pl.coalesce("woman_years", "women").round(6) < SMALL_EXPOSURE) | pl.col("forced"))
        .drop("women", "forced")
    )


def flag_totals(tfr: pl.DataFrame, pprs: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The TFRs with `small` and `fragile`, and their period's `oldest_age` and `truncated`. `pprs` is flagged.

    `parity_open` is withheld, as null, in a truncated period.
    """
    beside = (
        tfr.join(side_by_side(pprs), on=ROW)
        .join(side_by_side(pprs, "small"), on=ROW, suffix=" is small")
        .join(periods.select(*PERIOD, "oldest_age", "truncated"), on=PERIOD)
    )
    # Without a period's older women, the ratio after the eighth birth nears 1 and the open tail explodes.
    beside = beside.with_columns(tfr=pl.when((_METHOD != "parity_open") | ~pl.col("truncated")).then(_TFR))
    return beside.with_columns(
        small=_small("0_to_1", "1_to_2"), fragile=_TFR.is_not_null() & _fragile().fill_null(False)
    ).select(*tfr.columns, "small", "oldest_age", "truncated", "fragile")


def _small(*progressions: str) -> pl.Expr:
    return pl.any_horizontal(f"{name} is small" for name in progressions).fill_null(False)


def _fragile() -> pl.Expr:
    """Thin cells that `small` does not see weigh on the total."""
    longest_tail = pl.when(_small("8plus_to_next")).then(FRAGILE_SHARE).otherwise(LONG_TAIL)
    thin = {
        "parity": pl.lit(False),
        "parity_via_marriage": _small("birth_to_marriage", "marriage_to_1"),
        "parity_marital": _small("marriage_to_1"),
        "parity_open": after_the_eighth() > longest_tail * _TFR,
    }
    return pl.coalesce(
        pl.when(method == _METHOD).then(_ends_early(p_0) | thin[method]) for method, p_0 in FIRST_BIRTH.items()
    )


def _ends_early(p_0: pl.Expr) -> pl.Expr:
    """A null ratio ends the sum while many women are still in it, so the total is too low."""
    shares = terms(p_0)
    return shares[-1].is_null() & (pl.coalesce(reversed(shares)) > FRAGILE_SHARE)
