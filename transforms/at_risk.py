"""Who is at risk, by year and interval: the one count behind the errors, the corrections and the regression.

`parity/rates.py` reaches the same risk sets in the paper's way, by taking exits from entries. Nothing is published
unless the two agree.
"""

import polars as pl

from parityflow.schemas.survey import Status, Survey, order_of

YEAR_A = pl.col("year").alias("year_a")
YEAR_B = pl.when(pl.col("status") == Status.CLOSED).then(pl.col("year") + pl.col("interval")).alias("year_b")
"""Of a coded spell. It is null while the spell is open."""


def years_at_risk(spells: pl.LazyFrame, first_year: pl.Expr, last_year: pl.Expr) -> pl.LazyFrame:
    """One row per spell and `year` between these two in which it is at risk, with its `interval` and `event`.

    Those who had A in year Y are at interval k in year Y + k. They are at risk up to and including the year of B.

    >>> spell = pl.LazyFrame({"year_a": [2000], "year_b": [2003]})
    >>> years_at_risk(spell, pl.lit(2002), pl.lit(2010)).select("year", "interval", "event").collect().rows()
    [(2002, 2, False), (2003, 3, True)]
    """
    first, last = pl.max_horizontal("year_a", first_year), pl.min_horizontal("year_b", last_year)
    year = pl.col("year")
    return (
        spells.filter(first <= last)
        .with_columns(year=pl.int_ranges(first, last + 1, dtype=pl.Int32))
        .explode("year")
        .with_columns(interval=year - pl.col("year_a"), event=year.eq_missing(pl.col("year_b")))
    )


def has_lost_date(survey: Survey) -> pl.Expr:
    """Picks the spells whose dates are not stated, or are reversed. A birth before marriage is no lost date."""
    after_marriage = [p.name for p in survey.progressions if p.pairs[0][0] == "married" and order_of(p.pairs[0][1])]
    is_premarital = pl.col("progression").is_in(after_marriage)
    return (pl.col("status") == Status.NOT_STATED) | ((pl.col("status") == Status.REVERSED) & ~is_premarital)
