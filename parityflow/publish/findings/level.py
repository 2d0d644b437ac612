"""How high fertility is in the latest period."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import Row, figure, when, why_not, with_interval
from parityflow.publish.findings.doubt import suspicion
from parityflow.publish.legend import FLAGS
from parityflow.publish.views import Views, reasons
from parityflow.publish.words import listed
from parityflow.schemas.names import BIRTH_TO_BIRTH, GROUP

_MOST_RATIOS = 3
_IS_WHOLE = pl.col("caveat").ne_missing("partial")


def headline(latest: pl.DataFrame, totals: list[str]) -> str | None:
    """The first of these TFRs that is a population's, or else the first that there is."""
    present = [code for code in totals if code in latest["code"]]
    return next(iter([*(code for code in present if code in latest.filter(_IS_WHOLE)["code"]), *present]), None)


def sentences(latest: pl.DataFrame, total: str | None, views: Views) -> list[str]:
    """`latest` holds one group's estimates for one period."""
    if latest.is_empty():
        return []
    period = when(latest["period"][0])
    if total is None:
        methods = views.settings.methods or ["parity", "age"]
        tables = ["tfr"] if "plain" in views.bases else [f"{views.bases[0]}_tfr"]
        why = reasons.why_absent(views.plan, tables, methods, latest[GROUP].row(0))
        return [f"There is no total fertility for {period}. {why}".strip(), *_ratios(latest, period)]
    own = latest.filter(code=total)
    row = own.row(0, named=True)
    if row["caveat"] == "partial":
        return [f"No level of total fertility is stated for {period}: {why_not(own)}.", *_ratios(latest, period)]
    beside = latest.filter(_IS_WHOLE, pl.col("code") != total, code="tfr_by_age").to_dicts()
    by_age = f", and {figure(beside[0])} by age" if beside else ""
    level = f"In {period}, {labels.of(total).phrase} was {with_interval(row, unit=' births per woman')}{by_age}."
    return [level, *doubt(row, views), *(["That leaves out over 5% of births."] if row["capped"] else [])]


def doubt(row: Row, views: Views) -> list[str]:
    period = when(row["period"])
    match row["caveat"]:
        case "misreported":
            return [f"Misreporting may have moved that figure, since {suspicion(views.described, row)}."]
        case "restored" if row["adjustment"] is not None:
            done = "added" if row["adjustment"] > 0 else "taken off"
            return [
                f"The figure for {period} has {abs(row['adjustment']):.2f} {done} to make up for misreported births."
            ]
        case "restored":
            return [f"The figure for {period} is adjusted for misreported births."]
        case None:
            return []
    meaning = FLAGS[row["caveat"]].meaning
    return [f"That figure {meaning[0].lower()}{meaning[1:]}"]


def _ratios(latest: pl.DataFrame, period: str) -> list[str]:
    between_births = latest.filter(pl.col("code").is_in(BIRTH_TO_BIRTH))
    sound = between_births.filter(caution="").head(_MOST_RATIOS)
    if sound.is_empty():
        return [f"No ratio is stated for {period}: {why_not(between_births)}."] if between_births.height else []
    ratios = [f"{with_interval(row)} from the {row['series']}" for row in sound.to_dicts()]
    return [f"In {period}, the share who would go on was {listed(ratios)}."]
