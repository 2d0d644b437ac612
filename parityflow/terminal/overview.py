"""What a run prints by default: one screen, which leads with the corrected trend."""

from dataclasses import replace

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import findings
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.result import Result, views_of
from parityflow.publish.views import Views
from parityflow.schemas.names import BIRTH_TO_BIRTH, BIRTHS, GROUP
from parityflow.schemas.survey import TOTAL
from parityflow.terminal.tables import Screen, with_intervals_only
from parityflow.terminal.text import paragraph, plain_text

SCREEN = 30
_MOST_PERIODS, _FEWEST_GROUPS = 5, 7
# The lines of progress before it, the line of marks, and the two that say where to look next.
_AROUND = 8
_RATIOS = 5
_METHODS = {
    "parity": "by parity",
    "parity_open": "by parity, all births",
    "age": "by age",
    "age_cohort_period": "by age",
}


def overview(result: Result) -> str:
    views, screen = views_of(result), Screen()
    trend = _trend(views, screen)
    lines = [_heading(views), *trend.splitlines()]
    if len(views.wholes) == 1 and trend:
        lines += [paragraph(plain_text(findings(views)[0].change[0]))]
    room = max(SCREEN - _AROUND - len(lines) - len(words.warnings(views.notices)) - 1, _FEWEST_GROUPS)
    latest, left_out = _latest(views, screen, room)
    footer = screen.key() + [f"{left_out:,} more groups are in the tables."] * bool(left_out)
    if not (trend or latest):
        footer.append(f"This version holds the tables {', '.join(result.tables)}.")
    return "\n".join(filter(None, [*lines, latest, paragraph(" ".join(footer))]))


def _heading(views: Views) -> str:
    manifest, latest = views.manifest, views.latest.drop_nulls("value")
    said = [f"{manifest['title']}: {words.sample(manifest)}; {manifest['survey']['layout']} layout."]
    said += ["Years count back from the interview."] * (views.settings["clock"] != "calendar")
    said += words.restrictions(manifest)
    if latest.height and not latest["corrected"].any():
        leading = pl.col("code").is_in(views.methods[:1] or BIRTH_TO_BIRTH)
        said.append(views.basis(latest.filter(leading, dimension=views.dimensions[0])))
    return paragraph(" ".join(said))


def _trend(views: Views, screen: Screen) -> str:
    """The TFRs of the last few periods, or the first ratios where there is no TFR."""
    codes = views.methods or BIRTH_TO_BIRTH[:3]
    rows = (views.quoted_tfr if views.methods else views.quoted_pprs).filter(
        ~pl.col("rolling"),
        views.up_to_latest,
        pl.col("code").is_in(codes),
        pl.col("dimension").is_in(views.dimensions[:1]),
        width=views.main_width,
    )
    rows = rows.drop_nulls("value").with_columns(
        period=pl.format("{} {}", "group", "period") if views.wholes[1:] else "period"
    )
    shown = rows["period"].unique(maintain_order=True).tail(_MOST_PERIODS * len(views.wholes[:2]))
    rows = rows.filter(pl.col("period").is_in(shown.implode()))
    stub = "Corrected " * rows["corrected"].any() + ("TFR" if views.methods else "ratios")
    headings = {code: _METHODS.get(code, code) for code in codes}
    return screen.table(replace(LAYOUTS["tfr"], stub=stub[0].upper() + stub[1:], headings=headings), rows, rule=False)


def _latest(views: Views, screen: Screen, room: int) -> tuple[str, int]:
    """With the number of groups left out. Groupings of few groups come first, so that most are shown whole."""
    latest = views.latest.filter(width=views.main_width).drop_nulls("value")
    headings = dict.fromkeys(views.methods[:1], "TFR")
    headings |= {code: code for code in [code for code in BIRTHS if code in latest["code"]][:_RATIOS]}
    latest = latest.filter(pl.col("code").is_in(list(headings)))
    if latest.is_empty():
        return "", 0
    groups = views.groups.join(latest, on=GROUP, how="semi", maintain_order="left")
    chosen = groups.sort(pl.len().over("dimension"), maintain_order=True).head(room)
    rows = groups.join(chosen, on=GROUP, how="semi", maintain_order="left").join(
        latest, on=GROUP, maintain_order="left"
    )
    rows = rows.with_columns(name=pl.when(dimension=TOTAL).then("group").otherwise(words.group_names(views.manifest)))
    period = plain_text(latest["period"][0]) if latest["period"].n_unique() == 1 else "Latest"
    layout = replace(
        LAYOUTS["pprs"], stub=period + ", corrected" * rows["corrected"].any(), down="name", headings=headings
    )
    table = screen.table(layout, with_intervals_only(rows, pl.col("kind") == "tfr"), rule=False)
    return table, groups.height - chosen.height
