"""The table `bridge`: from the TFR of a survey's report to the one to quote, with one thing changed at each step."""

from collections.abc import Iterator, Sequence

import polars as pl

from parityflow.publish import labels, legend, words
from parityflow.publish.findings.claims import Row, capitalised, when
from parityflow.publish.paper.notes import notes
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.views import Views, choice, reasons
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BASES, GROUP, LAST_AGE, PERIOD, TOTALS, Basis
from parityflow.schemas.plan import Group

_DIGITS = labels.DIGITS["tfr"]
_TABLES = ("estimates", "tfr", "corrected_tfr", "smoothed_tfr")

Step = tuple[str, Row | None]
"""What changes, and the TFR after it, if the version has that."""


def printed(views: Views, groups: Sequence[Group], period: int | None, measure: str | None) -> Table:
    if "survey_report" not in views.held:
        raise InputError(words.not_held("survey_report", views.described))
    reported = legend.flagged(views.table("survey_report").filter(indicator="tfr"))
    latest = views.latest.filter(pl.col("code").is_in([*TOTALS, "parity"]))
    if reported.is_empty():
        why = views.why_absent(["survey_report"], ["current_fertility"])
        raise InputError(f"this version has no TFR of a survey's report to start from. {why}".strip())
    if latest.is_empty():
        raise InputError(f"this version has no TFR, as chosen, to end at. {views.why_absent(_TABLES)}".strip())
    code = one_of(choice.measure(views, latest, measure), [*TOTALS, "parity"], "measure")
    latest = latest.filter(code=code, width=choice.width(views, period, views.main_width))
    starts, ends = ({(row["dimension"], row["group"]): row for row in one.to_dicts()} for one in (reported, latest))
    bridged = [group for group in groups if group in starts and group in ends]
    if not bridged:
        raise InputError("no group, as chosen, has both the report's TFR and one for a period of that width.")

    lines: list[list[Cell]] = []
    said = []
    for group in bridged:
        steps = list(_steps(views, ends[group]))
        lines += [[words.group(*group, views.described)], *_lines(starts[group], steps)]
        if any(row is None for _, row in steps):
            said.append("Steps share a line where this version has no TFR between them.")
        if ends[group]["adjustment"] and not views.described.is_pool:
            said.append(f"The allowance is for {words.listed(views.described.smoothing_allows_for)} alone.")
    if lacking := [f"“{label}”" for dimension, label in groups if (dimension, label) not in bridged]:
        said.append(f"One of the two TFRs is lacking for {words.listed(lacking)}.")
    shown = latest.join(pl.DataFrame(bridged, GROUP, orient="row"), on=GROUP, how="semi")
    has_intervals = any(line[-1] for line in lines if len(line) > 1)
    *about, source = notes(views, shown, "estimates", has_intervals)
    opening = (
        "Each line changes what it names, and keeps the changes above it. The changes are between the rounded TFRs, so "
        "they add up. Their sizes depend on this order, and include sampling error."
    )
    about[0] = f"In the last line, {about[0][:1].lower()}{about[0][1:]}"
    header = ["Step", "Change", "TFR", "95% CI"][: 3 + has_intervals]
    body = [line[: len(header)] for line in lines]
    title = "From the report's total fertility rate to the estimate, in births per woman"
    return Table(title, header, body, [opening, *dict.fromkeys(said), *about, source])


def _steps(views: Views, end: Row) -> Iterator[Step]:
    """The last is always the figure to quote."""

    def figure(basis: Basis, code: str) -> Row | None:
        rows = views.of_bases(basis).every_period.filter(code=code, **{key: end[key] for key in (*GROUP, *PERIOD)})
        return rows.row(0, named=True) if rows.height else None

    code, to_age = end["code"], views.settings.to_age
    period = f"the period: {when(end['period'])}"
    period += ", from all the pool's surveys" * views.described.is_pool
    by_age = figure("plain", "tfr_by_age")
    if to_age <= LAST_AGE:
        # That TFR is cut short and the report's is not, so only an end that is cut short too passes through it.
        period, by_age = (f"{period}, and ages under {to_age}", by_age) if code == "tfr_by_age" else (period, None)
    yield period, by_age
    if code != "tfr_by_age":
        yield (
            f"the measure: by parity{', to the 8th birth' * (code == 'parity')}, in place of age",
            figure("plain", code),
        )
    corrected = figure("corrected", code) if BASES.index(end["basis"]) <= BASES.index("corrected") else None
    if corrected or (end["basis"] == "smoothed" and reasons.can_be_corrected(views.plan)):
        yield "the correction for age truncation and lost dates", corrected
    if end["basis"] == "smoothed" and end["adjustment"]:
        yield "the smoothing", {"value": end["value"] - end["adjustment"]}
        yield "the allowance for misreported births", end
    elif end["basis"] == "smoothed":
        yield "the smoothing", end


def _lines(start: Row, steps: Sequence[Step]) -> Iterator[list[Cell]]:
    """A step whose TFR is lacking joins the next, so that every change has its line."""
    yield ["The survey's report: by age, for the 36 months before the interview", "", *_level(start)]
    before, changed = start, []
    for name, after in steps:
        changed.append(name)
        if after:
            yield [capitalised("; ".join(changed)), _change(before, after), *_level(after)]
            before, changed = after, []
    yield ["The estimate, and all the changes together", _change(start, before), *_level(before)]


def _change(before: Row, after: Row) -> Figure:
    return Figure(round(round(after["value"], _DIGITS) - round(before["value"], _DIGITS), _DIGITS), _DIGITS)


def _level(row: Row) -> list[Cell]:
    footnotes = tuple(legend.meanings(row.get("marks", "")).values())
    limits = Aside(interval(row.get("lower"), row.get("upper"), _DIGITS))
    return [Figure(round(row["value"], _DIGITS), _DIGITS, footnotes), limits]
