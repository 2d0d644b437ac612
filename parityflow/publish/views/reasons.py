"""How some figures were estimated, and why any is missing or plain, in the words of the version's plan."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish import labels
from parityflow.publish.words import listed
from parityflow.schemas.names import AGE_RATES, BASES, GROUP, TOTALS
from parityflow.schemas.outputs import NOT_ASKED
from parityflow.schemas.plan import Group, Plan
from parityflow.schemas.survey import TOTAL

_KINDS = {"tfr": "TFRs", "ppr": "ratios", "asfr": "rates by age", "years": "mean ages and intervals"}


def why_absent(plan: Plan, tables: Sequence[str], measures: Sequence[str] = (), group: Group | None = None) -> str:
    """Why none of the tables gives any of the measures, or nothing if the plan withholds only some."""
    wanted: Sequence[str | None] = [TOTALS.get(measure, measure) for measure in measures] or (None,)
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


def basis(plan: Plan, rows: pl.DataFrame, explained: bool) -> str:
    """A sentence for each basis of these rows."""
    by_basis = {basis: own for basis in BASES if (own := rows.filter(basis=basis)).height}
    said = []
    for basis, own in by_basis.items():
        if basis == "smoothed":
            corrected = "corrected" if can_be_corrected(plan) else "not corrected"
            how = f"smoothed, and {corrected} for age truncation and lost dates"
        elif basis == "corrected":
            how = "corrected for age truncation and lost dates, and not smoothed"
        else:
            how = f"plain, neither corrected nor smoothed{_because(plan, own) if explained else ''}"
        said.append(f"{'The estimates' if len(by_basis) == 1 else which(own, rows)} are {how}.")
    return " ".join(said)


def left_out(rows: pl.DataFrame) -> list[str]:
    """A sentence, if these rows are not shown because they are of another basis than their neighbours."""
    if rows.is_empty():
        return []
    groups = [
        "all women" if dimension == TOTAL else f"“{group}”"
        for dimension, group in rows.select(GROUP).unique(maintain_order=True).rows()
    ]
    bases = listed(rows["basis"].unique(maintain_order=True).to_list())
    return [f"The {bases} estimates for {listed(groups)} are left out, so as not to mix bases."]


def which(own: pl.DataFrame, rows: pl.DataFrame) -> str:
    others = rows.filter(pl.col("basis") != own["basis"][0])
    if "kind" in rows and not {*own["kind"]} & {*others["kind"]}:
        return f"The {listed([_KINDS[kind] for kind in own['kind'].unique(maintain_order=True)])}"
    if not {*own["series"]} & {*others["series"]}:
        return f"The estimates of {listed([f'“{name}”' for name in own['series'].unique(maintain_order=True)], 3)}"
    return f"The estimates for {listed([f'“{name}”' for name in own['group'].unique(maintain_order=True)], 3)}"


def _because(plan: Plan, rows: pl.DataFrame) -> str:
    clauses = []
    for dimension, group, code in rows.select(*GROUP, "code").unique(maintain_order=True).rows():
        table = "corrected_pprs" if labels.of(code).kind == "ppr" else "corrected_tfr"
        withheld = plan.why_not(table, "age" if code in AGE_RATES else TOTALS.get(code, code), (dimension, group))
        if withheld:
            clauses.append("--tables left the others out" if withheld.code == NOT_ASKED.code else withheld.because)
    return f": {'; '.join(dict.fromkeys(clauses))}" if clauses else ""
