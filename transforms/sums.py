"""Sums that come to the same bits in every run."""

import polars as pl


def ordered_sum(amounts: pl.Expr) -> pl.Expr:
    """Polars adds a group's rows as its threads reach them, and rounding depends on that order.

    The sorting is done in a list, since its optimiser drops a plain sort before a sum.
    """
    return amounts.implode().list.sort().list.sum()
