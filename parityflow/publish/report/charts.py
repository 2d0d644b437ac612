"""One of a version's charts, for a chosen group and period width, as an Altair object."""

import textwrap
from typing import TYPE_CHECKING

import polars as pl

from parityflow.publish import words
from parityflow.publish.report import marks
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.report.views import Views
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.survey import TOTAL

if TYPE_CHECKING:
    import altair as alt


def available(views: Views) -> list[str]:
    return [name for name, chart in CHARTS.items() if _has_estimates(chart.rows(views))]


def chart(
    views: Views, name: str, group: str | None, period: int | None, measure: str | None, by: str | None
) -> "alt.LayerChart | alt.FacetChart":
    import altair as alt

    chosen = CHARTS[_one_of(name, list(CHARTS), "chart")]
    rows = chosen.rows(views)
    if not _has_estimates(rows):
        raise InputError(f"this version has nothing for the chart '{name}'. {chosen.absent}")
    takes = {"group": name != "groups", "by": name == "groups", "period": "width" in rows.columns}
    takes["measure"] = name in ("groups", "rates")
    for option, value in {"group": group, "by": by, "period": period, "measure": measure}.items():
        if value is not None and not takes[option]:
            raise InputError(f"the chart '{name}' takes no {option}.")

    said = [views.manifest["title"]]
    if takes["group"]:
        dimension, label = _group(views, group)
        rows = rows.filter(dimension=dimension, group=label)
        said.append(words.group(dimension, label, views.manifest))
    else:
        dimensions = views.groups["dimension"].unique(maintain_order=True).to_list()
        by = _one_of(by or next((one for one in dimensions if one != TOTAL), TOTAL), dimensions, "grouping")
        rows = rows.filter(pl.col("dimension").is_in([TOTAL, by]))
        said.append(f"by {by}")
    if takes["measure"]:
        codes = chosen.rows(views)["code"].unique(maintain_order=True).to_list()
        code = _one_of(measure or ("1_to_2" if name == "rates" and "1_to_2" in codes else codes[0]), codes, "measure")
        rows = rows.filter(code=code)
        series = views.latest.filter(code=code).row(0, named=True)
        said.append(f"TFR: {series['series']}" if series["kind"] == "tfr" else series["series"])
    if takes["period"]:
        usual = views.widths[-1] if name == "groups" else views.usual_width
        width = int(_one_of(str(usual if period is None else period), list(map(str, views.widths)), "period width"))
        rows = rows.filter(width=width)
        if name == "groups":
            said.append(rows["period"][0] if rows["period"].n_unique() == 1 else "the latest period of each")
        else:
            said.append("single years" if width == 1 else f"{width}-year periods")
    if not _has_estimates(rows):
        raise InputError(f"there is nothing to draw for {', '.join(said)}. {chosen.absent}")

    notes = " ".join([*words.restrictions(views.manifest), chosen.note(views)])
    spec = marks.titled(chosen.spec(views), chosen.title, [" · ".join(said), *textwrap.wrap(notes, 112)])
    kind = alt.FacetChart if "facet" in spec else alt.LayerChart
    made = kind.from_dict(spec | {"data": {"values": []}})
    made.data = rows
    return made


def _has_estimates(rows: pl.DataFrame) -> bool:
    return rows.height > 0 and ("value" not in rows.columns or rows["value"].null_count() < rows.height)


def _one_of(choice: str, known: list[str], what: str) -> str:
    if choice not in known:
        listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
        raise InputError(f"there is no {what} '{choice}'.{suggestion(choice, known)} Choose from {listed}.")
    return choice


def _group(views: Views, wanted: str | None) -> tuple[str, str]:
    """By its label, or as DIMENSION=LABEL."""
    groups: list[tuple[str, str]] = views.groups.rows()
    if wanted is None:
        if groups[0][0] != TOTAL and views.groups.filter(dimension=groups[0][0]).height > 1:
            surveys = [label for dimension, label in groups if dimension == groups[0][0]]
            raise InputError(f"this version holds several surveys and no total. Give a group: {', '.join(surveys)}.")
        return groups[0]
    found = [one for one in groups if "=".join(one) == wanted] or [one for one in groups if one[1] == wanted]
    if not found:
        _one_of(wanted, [label for _, label in groups], "group")
    if len(found) > 1:
        raise InputError(f"several groups are named '{wanted}'. Give {' or '.join(map('='.join, found))}.")
    return found[0]
