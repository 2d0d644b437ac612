"""Why a figure is missing, or is plain, in the words of the version's plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.schemas.names import GROUP, TFR_METHODS
from parityflow.schemas.outputs import NOT_ASKED
from parityflow.schemas.plan import Group, Plan


def why_absent(plan: Plan, tables: Sequence[str], measures: Sequence[str] = (), group: Group | None = None) -> str:
    """Why none of the tables gives any of the measures, or nothing if the plan withholds only some."""
    wanted: Sequence[str | None] = measures or (None,)
    found = [plan.why_not(table, measure, group) for table in tables for measure in wanted]
    withheld = [one for one in found if one]
    if len(withheld) < len(found):
        return ""
    # That a table was not asked for says less than why the one that was asked for is empty.
    return min(withheld, key=lambda one: one.code == NOT_ASKED.code).reason


def can_be_corrected(plan: Plan) -> bool:
    """If so, the smoothed estimates are corrected, whether or not the corrected tables were asked for."""
    withheld = (plan.why_not(table) for table in ("corrected_pprs", "corrected_tfr"))
    return any(one is None or one.code == NOT_ASKED.code for one in withheld)


def plain(plan: Plan, rows: Iterable[Mapping[str, Any]]) -> str:
    """That these estimates are plain, and why."""
    return f"The estimates are plain, not corrected{_because(plan, rows)}."


def basis(plan: Plan, rows: pl.DataFrame) -> str:
    """Whether these estimates are corrected or smoothed, and why any are plain."""
    rows = rows.drop_nulls("value")
    is_smoothed = rows.get_column("smoothed", default=pl.repeat(False, rows.height, eager=True))
    if rows.height and is_smoothed.all():
        return "The estimates are smoothed over years and groups."
    where_thin = " A smoothed estimate replaces any that is missing or rests on few women." * is_smoothed.any()
    uncorrected = (
        rows.filter(~is_smoothed, ~pl.col("corrected")).unique([*GROUP, "code"], maintain_order=True).to_dicts()
    )
    if not rows["corrected"].any():
        return plain(plan, uncorrected) + where_thin
    but = f" Some have no corrected estimate, and are plain{_because(plan, uncorrected)}." if uncorrected else ""
    return f"The estimates are corrected for age truncation and lost dates.{but}{where_thin}"


def _because(plan: Plan, rows: Iterable[Mapping[str, Any]]) -> str:
    clauses = []
    for row in rows:
        table = "corrected_tfr" if row["code"] in TFR_METHODS else "corrected_pprs"
        withheld = plan.why_not(table, row["code"], (row["dimension"], row["group"]))
        if withheld and withheld.code != NOT_ASKED.code:
            clauses.append(withheld.because)
        # Differences are corrected whether or not the corrected tables were asked for.
        elif withheld and "between" not in row:
            clauses.append("--tables left the corrected ones out")
    return f": {'; '.join(dict.fromkeys(clauses))}" if clauses else ""
