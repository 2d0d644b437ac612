"""What a run prints by default: one screen, which leads with the corrected trend."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import findings
from parityflow.publish.result import Result, views_of
from parityflow.publish.views import Views
from parityflow.schemas.names import BIRTH_TO_BIRTH, BIRTHS, GROUP
from parityflow.schemas.survey import TOTAL
from parityflow.terminal.text import aligned, paragraph, plain_text

SCREEN = 30
_MOST_PERIODS, _FEWEST_GROUPS = 5, 7
# The lines of progress before it, the line of marks, and the two that say where to look next.
_AROUND = 8
_RATIOS = 5
_MARKS = {
    "*": "* few women: do not rely on it.",
    "^": "^ truncated: lacks the older women.",
    "!": "! partial: not the population's TFR.",
    "+": "+ stops at the eighth birth, and leaves out many births.",
    "~": "~ plain, since this group cannot be corrected.",
}
Grid = tuple[list[str], list[list[str]]]


def overview(result: Result) -> str:
    views = views_of(result)
    trend = _trend(views)
    lines = [_heading(views), *(_printed(trend) if trend[1] else [])]
    if len(views.wholes) == 1 and trend[1]:
        lines += [paragraph(plain_text(findings(views)[0].change[0]))]
    room = max(SCREEN - _AROUND - len(lines) - len(result.warnings) - 1, _FEWEST_GROUPS)
    (header, rows), left_out = _latest(views, room)
    lines += _printed((header, rows)) if rows else []
    cells = "".join(cell for row in [*trend[1], *rows] for cell in row[1:])
    footer = [meaning for mark, meaning in _MARKS.items() if mark in cells]
    footer += [f"{left_out:,} more groups are in the report."] * bool(left_out)
    if not (trend[1] or rows):
        footer.append(f"This version holds the tables {', '.join(result.tables)}.")
    return "\n".join([*lines, *([paragraph(" ".join(footer))] if footer else [])])


def _printed(grid: Grid) -> list[str]:
    return aligned(*grid, left=[0], rule=False, gap=2).splitlines()


def _heading(views: Views) -> str:
    manifest = views.manifest
    said = [f"{manifest['title']}: {words.sample(manifest)}; {manifest['survey']['layout']} layout."]
    said += ["Years count back from the interview."] * (views.settings["clock"] != "calendar")
    said += words.restrictions(manifest)
    if views.latest.height and not views.latest["corrected"].any():
        said.append(words.why_plain(manifest))
    return paragraph(" ".join(said))


def _trend(views: Views) -> Grid:
    """The TFRs of the last few periods, or the first ratios where there is no TFR."""
    codes = views.methods or BIRTH_TO_BIRTH[:3]
    rows = (views.tfr if views.methods else views.pprs).filter(
        ~pl.col("rolling"),
        pl.col("code").is_in(codes),
        width=views.main_width,
        dimension=views.dimensions[0] if views.dimensions else TOTAL,
    )
    lines: dict[tuple[str, int], dict[str, Any]] = {}
    for row in rows.filter(pl.col("value").is_not_null().any().over(*GROUP, "first_year")).to_dicts():
        lines.setdefault((row["group"], row["first_year"]), {})[row["code"]] = row
    beside = {code: rows.filter(code=code)["plain"].count() > 0 for code in codes}
    corrected = rows["corrected"].any()
    header = [("Corrected TFR" if corrected else "TFR") if views.methods else "Ratios"]
    for code in codes:
        name = {"parity": "by parity", "age": "by age", "age_cohort_period": "by age"}.get(code, code)
        header += [name + " (95% interval)" * (views.settings["se"] != "none"), *["plain"] * beside[code]]
    printed = []
    for (group, _), own in list(lines.items())[-_MOST_PERIODS * len(views.wholes[:2]) :]:
        period = plain_text(next(iter(own.values()))["period"])
        cells = [f"{group} {period}" if views.wholes[1:] else period]
        for code in codes:
            cells.append(_cell(own.get(code), corrected, interval=True))
            cells += [_cell(_as_plain(own[code]), False)] if beside[code] else []
        printed.append(cells)
    return header, printed


def _as_plain(row: Mapping[str, Any]) -> dict[str, Any]:
    return {**row, "value": row["plain"], "marks": row["plain_marks"], "capped": row["plain_capped"]}


def _latest(views: Views, room: int) -> tuple[Grid, int]:
    """Groupings of few groups come first, so that as many as can be are shown whole."""
    latest = views.latest.filter(width=views.main_width).drop_nulls("value")
    codes = [*views.methods[:1], *[code for code in BIRTHS if code in latest["code"]][:_RATIOS]]
    latest = latest.filter(pl.col("code").is_in(codes))
    if latest.is_empty():
        return ([], []), 0
    groups = views.groups.join(latest, on=GROUP, how="semi", maintain_order="left")
    chosen = groups.sort(pl.len().over("dimension"), maintain_order=True).head(room)
    shown = groups.join(chosen, on=GROUP, how="semi", maintain_order="left")
    corrected = latest["corrected"].any()
    period = plain_text(latest["period"][0]) if latest["period"].n_unique() == 1 else "Latest"
    total = "TFR" + " (95% interval)" * (views.settings["se"] != "none")
    header = [period + ", corrected" * corrected, *(total if code in views.methods else code for code in codes)]
    return (header, list(_group_lines(latest, shown, codes, corrected))), groups.height - shown.height


def _group_lines(
    latest: pl.DataFrame, groups: pl.DataFrame, codes: Sequence[str], corrected: bool
) -> Iterator[list[str]]:
    for dimension, group in groups.rows():
        own = {row["code"]: row for row in latest.filter(dimension=dimension, group=group).to_dicts()}
        cells = [_cell(own.get(code), corrected, interval=code not in BIRTHS) for code in codes]
        yield [group if dimension == TOTAL else f"{dimension}: {group}", *cells]


def _cell(row: Mapping[str, Any] | None, among_corrected: bool, interval: bool = False) -> str:
    if row is None or row["value"] is None:
        return "- "
    digits = 2 if row["kind"] == "tfr" else 3
    marks = row["marks"].replace("†", "!") + "+" * row["capped"] + "~" * (among_corrected and not row["corrected"])
    figure = f"{row['value']:.{digits}f}"
    if interval and row["lower"] is not None:
        return f"{figure}{marks:2} ({row['lower']:.{digits}f} to {row['upper']:.{digits}f})"
    return f"{figure}{marks:1}"
