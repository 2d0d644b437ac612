"""What a run prints by default: one screen, which leads with the trend."""

from dataclasses import replace

import polars as pl

from parityflow.publish import labels, words
from parityflow.publish.findings import findings, level
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.result import Result, views_of
from parityflow.publish.revision import headline
from parityflow.publish.views import Views
from parityflow.publish.views.rows import of_one_basis
from parityflow.schemas.names import BIRTH_TO_BIRTH, BIRTHS, GROUP
from parityflow.schemas.survey import TOTAL
from parityflow.terminal.tables import Screen, with_intervals_only
from parityflow.terminal.text import paragraph, plain_text

SCREEN = 30
_MOST_PERIODS, _FEWEST_GROUPS = 5, 7
# The lines of progress before it, the line of marks, and the two that say where to look next.
_AROUND = 8
_RATIOS = 5


def overview(result: Result) -> str:
    views, screen = views_of(result), Screen()
    trend = _trend(views, screen)
    lines = [_heading(views), *trend.splitlines()]
    if len(views.wholes) == 1 and trend:
        # The marks and their key tell of every other caveat.
        quoted = headline(views)
        restored = level.doubt(quoted, views) if quoted and quoted["caveat"] == "restored" else []
        lines.append(paragraph(plain_text(" ".join([*restored, findings(views, by=TOTAL)[0].change[0]]))))
    room = max(SCREEN - _AROUND - len(lines) - len(words.warnings(views.notices)) - 1, _FEWEST_GROUPS)
    latest, left_out = _latest(views, screen, room)
    footer = [*screen.key(), *([f"{left_out:,} more groups are in the tables."] if left_out else [])]
    if not (trend or latest):
        footer.append(f"This version holds the tables {', '.join(result.tables)}.")
    return "\n".join(filter(None, [*lines, latest, paragraph(" ".join(footer))]))


def _heading(views: Views) -> str:
    described = views.described
    said = [f"{described.title}: {words.sample(described)}; {described.survey.layout} layout."]
    said += [] if views.settings.clock == "calendar" else ["Years count back from the interview."]
    said += words.restrictions(described)
    leading = views.latest.filter(
        pl.col("code").eq_missing(views.lead), pl.col("dimension").is_in(views.dimensions[:1])
    )
    if leading.height and "smoothed" not in leading["basis"]:
        said.append(views.basis(leading))
    return paragraph(" ".join(said))


def _trend(views: Views, screen: Screen) -> str:
    """The TFRs of the last few periods, or the first ratios where there is no TFR."""
    codes = views.totals or BIRTH_TO_BIRTH[:3]
    rows = views.up_to_latest.filter(
        pl.col("code").is_in(codes), pl.col("dimension").is_in(views.dimensions[:1]), width=views.main_width
    )
    rows, _ = of_one_basis(rows.sort("last_year", maintain_order=True) if len(views.wholes) == 1 else rows)
    if len(views.wholes) > 1:
        rows = rows.with_columns(period=pl.format("{} {}", "group", "period"))
    shown = rows["period"].unique(maintain_order=True).tail(_MOST_PERIODS * len(views.wholes[:2]))
    rows = rows.filter(pl.col("period").is_in(shown.implode()))
    headings = {code: labels.of(code, views.settings.to_age).heading if views.totals else code for code in codes}
    return screen.table(replace(LAYOUTS["tfr"], headings=headings), rows, rule=False)


def _latest(views: Views, screen: Screen, room: int) -> tuple[str, int]:
    """With the number of groups left out. Groupings of few groups come first, so that most are shown whole."""
    latest = views.latest.filter(width=views.main_width)
    headings = dict.fromkeys(views.totals[:1], "TFR")
    headings |= {code: code for code in [code for code in BIRTHS if code in latest["code"]][:_RATIOS]}
    latest = latest.filter(pl.col("code").is_in(list(headings)))
    groups = views.groups.join(latest, on=GROUP, how="semi", maintain_order="left")
    chosen = groups.sort(pl.len().over("dimension"), maintain_order=True).head(room)
    rows = latest.join(chosen, on=GROUP, how="semi", maintain_order="left")
    name = pl.when(dimension=TOTAL).then("group").otherwise(words.group_names(views.described))
    if has_one_period := rows["period"].n_unique() == 1:
        rows = rows.with_columns(name=name)
    else:
        rows = rows.with_columns(name=pl.format("{}, {}", name, "period"))
    tables: list[str] = []
    # Groups of another basis get a table of their own, under its name.
    while rows.height:
        shown, rows = of_one_basis(rows)
        stub = [
            plain_text(shown["period"][0]) if has_one_period else "Latest",
            *(shown["basis"].unique() if tables else ()),
        ]
        layout = replace(LAYOUTS["pprs"], stub=", ".join(stub), down="name", headings=headings)
        tables.append(screen.table(layout, with_intervals_only(shown, pl.col("kind") == "tfr"), rule=False))
    return "\n".join(tables), groups.height - chosen.height
