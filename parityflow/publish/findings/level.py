"""How high fertility is in the latest period."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish.findings.claims import Row, listed, step, total, when, why_not, with_interval
from parityflow.publish.findings.doubt import Doubt
from parityflow.publish.views import Views, reasons
from parityflow.schemas.names import BIRTH_TO_BIRTH, GROUP

_MOST_RATIOS = 3


def headline(latest: pl.DataFrame, methods: Sequence[str]) -> str | None:
    """The first TFR that is sound, or else the first that there is."""
    present = [code for code in methods if code in latest["code"]]
    sound = [code for code in present if latest.filter(code=code)["caution"].item() == ""]
    return next(iter([*sound, *present]), None)


def sentences(latest: pl.DataFrame, method: str | None, views: Views, doubt: Doubt) -> tuple[list[str], list[str]]:
    """What is stated, and any doubt about it."""
    if latest.is_empty():
        return [], []
    period = when(latest["period"][0])
    if method is None:
        methods = views.settings.get("methods") or ["parity", "age"]
        why = reasons.why_absent(views.plan, ["tfr", "corrected_tfr"], methods, latest[GROUP].row(0))
        return [f"There is no total fertility for {period}. {why}".strip(), *_ratios(latest, period)], []
    own = latest.filter(code=method)
    row = own.row(0, named=True)
    if row["caution"]:
        return [f"No level of total fertility is stated for {period}: {why_not(own)}.", *_ratios(latest, period)], []
    said = [f"In {period}, {total(row)} was {with_interval(row, unit=' births per woman')}."]
    if row["capped"]:
        codes = [code for code in views.methods if code in ("age", "age_cohort_period")]
        by_age = latest.filter(pl.col("code").is_in(codes), caution="").to_dicts()
        whole = f" By age, with every birth, it was {with_interval(by_age[0])}." if by_age else ""
        said.append(f"That leaves out many births.{whole}")
    said.append(_corrected(row) if row["corrected"] and not row["smoothed"] else views.basis(own))
    return said, doubt.about_level(row)


def _corrected(row: Row) -> str:
    plain = "" if row["plain"] is None else f"; the plain {'parity-based ' * row['capped']}figure is {row['plain']:.2f}"
    return f"These estimates are corrected for age truncation and lost dates{plain}."


def _ratios(latest: pl.DataFrame, period: str) -> list[str]:
    between_births = latest.filter(pl.col("code").is_in(BIRTH_TO_BIRTH))
    sound = between_births.filter(caution="").head(_MOST_RATIOS)
    if sound.is_empty():
        return [f"No ratio is stated for {period}: {why_not(between_births)}."] if between_births.height else []
    ratios = [f"{with_interval(row)} from {step(row)}" for row in sound.to_dicts()]
    basis = "corrected" if sound["corrected"].all() else "plain"
    if sound["smoothed"].any():
        basis = "smoothed" if sound["smoothed"].all() else f"{basis} or, where few women are behind it, smoothed"
    return [f"In {period}, the {basis} share who would go on was {listed(ratios)}."]
