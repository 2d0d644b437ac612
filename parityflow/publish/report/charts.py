"""One of a version's charts, for a chosen group and period width."""

import textwrap
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.report import comparisons, marks, trends
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views, choice
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BIRTHS, GROUP
from parityflow.schemas.survey import TOTAL

if TYPE_CHECKING:
    import altair as alt

_MOST_PANELS = 36
_IS_DRAWN = pl.any_horizontal(pl.col("^(value|line)$").is_not_null())
_MEASURED = ("groups", "map", "contrasts", "rates")
_BY_GROUPING = ("groups", "contrasts")
_EITHER = ("pprs", "tfr", "decomposition")


@dataclass(frozen=True)
class Drawing:
    spec: marks.Spec
    rows: pl.DataFrame
    values: list[dict[str, Any]]
    """What the spec draws: the rows, or a map's shapes."""
    title: str
    chosen: list[str]
    notes: str

    @property
    def caption(self) -> str:
        return f"{self.title}: {', '.join(self.chosen)}. {self.notes}"


def available(views: Views) -> list[str]:
    return [name for name, chart in CHARTS.items() if _has_estimates(chart.rows(views))]


def chart(drawn: Drawing) -> "alt.LayerChart | alt.FacetChart":
    import altair as alt

    spec = marks.titled(drawn.spec, drawn.title, [" · ".join(drawn.chosen), *textwrap.wrap(drawn.notes, 112)])
    kind = alt.FacetChart if "facet" in spec else alt.LayerChart
    made = kind.from_dict(spec | {"data": {"values": []}})
    made.data = alt.InlineData(drawn.values) if "projection" in spec else drawn.rows
    return made


def drawing(
    views: Views,
    name: str,
    group: str | None,
    period: int | None,
    measure: str | None,
    by: str | None,
    *,
    plain_line: bool = True,
    smoothed_line: bool = True,
) -> Drawing:
    chosen = CHARTS[one_of(name, list(CHARTS), "chart")]
    chosen = chosen if smoothed_line else chosen.without_smoothed_line()
    rows = chosen.rows(views)
    if not _has_estimates(rows):
        raise InputError(f"this version has nothing for the chart '{name}'. {chosen.why_absent(views)}")
    side_by_side = name in _BY_GROUPING or (by is not None and name in _EITHER and (views.corrected or name != "tfr"))
    takes = {
        "group": not side_by_side and name != "map",
        "by": side_by_side,
        "period": "width" in rows,
        "measure": name in _MEASURED or (side_by_side and name != "decomposition"),
    }
    for option, value in {"group": group, "by": by, "period": period, "measure": measure}.items():
        if value is not None and not takes[option]:
            raise InputError(f"the chart '{name}' takes no {option}{' with by' * (by is not None and takes['by'])}.")

    said, of_group = [views.manifest["title"]], None
    if takes["group"]:
        dimension, label = of_group = choice.group(views, group)
        rows = rows.filter(dimension=dimension, group=label)
        rows = rows.filter(between="periods") if "between" in rows else rows
        said.append(words.group(dimension, label, views.manifest))
    elif takes["by"]:
        by = one_of(by or next((one for one in views.dimensions if one != TOTAL), TOTAL), views.dimensions, "grouping")
        rows = _of_grouping(rows, name, by, views)
        said += [f"by {by}"] * (by != TOTAL)
    if takes["measure"]:
        usual = "1_to_2" if name == "rates" and "1_to_2" in rows["code"] else None
        # Groups by sons have no TFR, though the total beside them does.
        own = rows.filter(pl.col("dimension") != TOTAL)
        code = choice.measure(views, own if own["value"].count() else rows, measure or usual)
        rows = rows.filter(code=code)
        said.append(words.measure(code, views.settings.get("to_age")))
    if takes["period"]:
        rows = _of_width(rows, name, period, views, said)
    if not _has_estimates(rows):
        raise InputError(f"there is nothing to draw for {', '.join(said)}. {chosen.why_absent(views, of_group)}")
    if name in ("pprs", "progressions", "tfr", "trend") and views.corrected:
        rows = rows.filter(_IS_DRAWN.any().over(*GROUP, "code"))
    if not plain_line and "plain" in rows:
        rows = rows.with_columns(plain=pl.lit(None, pl.Float64))
    values = (
        comparisons.features(views.regions, rows.to_dicts()) if name == "map" and views.regions else rows.to_dicts()
    )
    notes = " ".join([*words.restrictions(views.manifest), *_basis(rows, views), chosen.note(views, rows)])
    return Drawing(chosen.spec(views, rows), rows, values, chosen.title, said, notes)


def overlaid(views: Views, by: str, period: int | None) -> Drawing | None:
    """For print: every ratio of one grouping's groups in one figure. None if they are too many to tell apart."""
    rows = views.quoted_pprs.filter(pl.col("code").is_in(BIRTHS), dimension=one_of(by, views.dimensions, "grouping"))
    rows = rows.drop_nulls("value")
    if not 0 < rows["group"].n_unique() <= trends.MOST_OVERLAID:
        return None
    said = [views.manifest["title"], f"by {by}"]
    rows = _of_width(rows, "pprs", period or views.main_width, views, said)
    note = "The share who would go on to each birth at the period's rates. Bars are 95% intervals, where estimated."
    hollow = (
        " Hollow marks rest on few women, or lack the older ones." * ((rows["caution"] != "") | rows["smoothed"]).any()
    )
    notes = " ".join([*words.restrictions(views.manifest), *_basis(rows, views), note + hollow])
    spec = replace(CHARTS["pprs"], draw=lambda views: trends.overlaid).spec(views, rows)
    return Drawing(spec, rows, rows.to_dicts(), CHARTS["pprs"].title, said, notes)


def _of_grouping(rows: pl.DataFrame, name: str, by: str, views: Views) -> pl.DataFrame:
    rows = rows.filter(pl.col("dimension").is_in([TOTAL, by]))
    if name == "contrasts":
        return rows.filter((pl.col("between") == "groups") | (pl.col("dimension") == TOTAL))
    if name == "groups":
        return rows
    if name == "decomposition":
        rows = rows.filter(between="groups")
    else:
        everyone = pl.lit(words.group(TOTAL, TOTAL, views.manifest))
        rows = rows.with_columns(panel=pl.when(dimension=TOTAL).then(everyone).otherwise("group"))
    if (panels := rows["label" if name == "decomposition" else "panel"].n_unique()) > _MOST_PANELS:
        raise InputError(
            f"by {by}, the chart '{name}' would have {panels:,} panels. Choose one group, or the chart 'groups'."
        )
    return rows


def _of_width(rows: pl.DataFrame, name: str, period: int | None, views: Views, said: list[str]) -> pl.DataFrame:
    if name in ("groups", "map"):
        rows = rows.filter(width=choice.width(views, period, views.main_width if views.corrected else views.widths[-1]))
        said.append(rows["period"][0] if rows["period"].n_unique() == 1 else "the latest period of each")
        return rows
    over_time = name not in ("contrasts", "decomposition", "asfr")
    usual = views.main_width if not over_time else views.trend_width if views.corrected else views.usual_width
    width = choice.width(views, period, usual)
    overlapping = over_time and width == views.settings.get("rolling")
    said.append("single years" if width == 1 else f"{'overlapping ' * overlapping}{width}-year periods")
    rows = rows.filter(~pl.col("rolling")) if name == "asfr" and period is None else rows
    return rows.filter(pl.col("width").fill_null(width) == width)


def _basis(rows: pl.DataFrame, views: Views) -> list[str]:
    said = [views.basis(rows)] if "corrected" in rows and rows["value"].count() else []
    if "capped" in rows and rows.filter(pl.col("code").cast(pl.String) == "parity")["capped"].any():
        said.append("The parity-based TFR stops at the eighth birth, and here leaves out many births.")
    return [*said, *views.note_left_out(rows), *filter(None, [views.caveat(rows)])]


def _has_estimates(rows: pl.DataFrame) -> bool:
    return rows.height > 0 and ("value" not in rows or rows.select(_IS_DRAWN.any()).item())
