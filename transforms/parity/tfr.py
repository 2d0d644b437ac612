"""Total fertility from the ratios, and its components by birth order (Feeney and Yu 1987, equations 2 and 3)."""

import operator
from itertools import accumulate

import polars as pl

from parityflow.schemas.names import BIRTH_TO_BIRTH, CHAINED, GROUP, PERIOD

ROW = [*GROUP, *PERIOD]

P_M, P_M1 = pl.col("birth_to_marriage"), pl.col("marriage_to_1")
P_0 = pl.col("0_to_1")
P_1_TO_7 = [pl.col(name) for name in BIRTH_TO_BIRTH]
P_LATER = pl.col("8plus_to_next")

FIRST_BIRTH = {
    "parity": P_0,  # Equation 2, with p_0 taken directly, as footnote 9 allows.
    "parity_via_marriage": P_M * P_M1,  # Equation 2 with p_0 = p_M p_M1, which is equation 3 and the paper's tables.
    "parity_marital": P_M1,  # The term in curly brackets of equation 3: births per married woman.
    "parity_open": P_0,  # Not in the paper: `parity`, and the births after the eighth.
}
"""What stands for p_0 in each method. The two that go through marriage hold only if few births precede it."""


def side_by_side(pprs: pl.DataFrame, value: str = "ppr") -> pl.DataFrame:
    """One row per period, with a column for each progression. Without `0_to_1` there is no TFR, and no row."""
    progression = pl.col("progression").cast(pl.String)
    return (
        pprs.filter((progression == "0_to_1").any())
        .group_by(ROW)
        .agg(pl.col(value).filter(progression == name).first().alias(name) for name in CHAINED)
    )


def terms(p_0: pl.Expr) -> list[pl.Expr]:
    """The terms of equation 2: p_0, p_0 p_1, p_0 p_1 p_2 and so on. They end at p_7, as the paper's tables do.

    Each is the share of women who reach a birth order. A null ratio makes its term and all later ones null.
    """
    return list(accumulate([p_0, *P_1_TO_7], operator.mul))


def total(p_0: pl.Expr) -> pl.Expr:
    """Equation 2: the sum of the terms that are not null."""
    return pl.when(p_0.is_not_null()).then(pl.sum_horizontal(terms(p_0)))


def after_the_eighth() -> pl.Expr:
    """The terms of equation 2 past the eighth birth, if one ratio p holds for them all: p + p^2 + ... = p / (1 - p)."""
    return pl.when(P_LATER.ne_missing(1)).then((terms(P_0)[-1] * P_LATER / (1 - P_LATER)).fill_null(0))


def components(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per period and birth order: its term of equation 2, or multiplicative component.

    They take p_0 directly, and add up to the `parity` TFR. The paper's table 5 has the same terms with p_M p_M1.
    """
    ratios = side_by_side(pprs)
    return pl.concat(
        ratios.with_columns(order=order, multiplicative=term).select(*ROW, "order", "multiplicative")
        for order, term in enumerate(terms(P_0), start=1)
    )


def tfr(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per period and method: equations 2 and 3. The methods that go through marriage need its dates."""
    totals = {method: total(p_0) for method, p_0 in FIRST_BIRTH.items()}
    totals["parity_open"] += after_the_eighth()
    if "marriage_to_1" not in pprs["progression"].cast(pl.String):
        del totals["parity_via_marriage"], totals["parity_marital"]
    return side_by_side(pprs).select(*ROW, **totals).unpivot(index=ROW, variable_name="method", value_name="tfr")
