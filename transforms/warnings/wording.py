"""Phrases that several notices share."""

from collections.abc import Iterable

import polars as pl

from parityflow.schemas.names import GROUP
from parityflow.schemas.outputs import NOT_ASKED
from parityflow.schemas.plan import ALL_WOMEN, Group, Plan
from parityflow.schemas.survey import TOTAL

_MOST_NAMED = 5


def named(rows: pl.DataFrame) -> str:
    """The first few groups of these rows."""
    names = [
        "all women" if dimension == TOTAL else label if label.startswith(f"{dimension} ") else f"{dimension} {label}"
        for dimension, label in rows.select(GROUP).unique(maintain_order=True).iter_rows()
    ]
    more = f"; and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more


def which_periods(periods: pl.DataFrame, chosen: pl.Expr) -> str | None:
    """These periods, as the start of a sentence."""
    latest = periods.filter(chosen).select(pl.max("first_year")).item()
    if latest is None:
        return None
    if periods.select(chosen.all()).item():
        return "Every period is"
    if periods.filter(pl.col("first_year") <= latest).select(chosen.all()).item():
        return f"Periods that start in {latest} or earlier are"
    return f"Some periods, the latest starting in {latest}, are"


def corrected_tables(plan: Plan, groups: Iterable[Group] = (ALL_WOMEN,)) -> str | None:
    """Where the run has corrected parity estimates for all these groups, as the object of a sentence."""
    groups = list(groups)
    withheld = [plan.why_not("corrected_pprs", None, one) for one in groups]
    if plan.gives("estimates") and all(one is None or one.code == NOT_ASKED.code for one in withheld):
        return "the estimates"
    parity = {"corrected_pprs": None, "corrected_tfr": "parity"}
    given = [table for table, measure in parity.items() if all(plan.gives(table, measure, one) for one in groups)]
    return "the corrected tables" if len(given) > 1 else f"the table {given[0]}" if given else None


def how_to_get_corrected(plan: Plan) -> str:
    """A sentence with a space before it, if --tables alone stands in the way."""
    withheld = plan.why_not("corrected_pprs")
    return " To correct for it, leave out --tables." if withheld and withheld.code == NOT_ASKED.code else ""
