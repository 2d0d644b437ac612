"""One of a version's charts, for a chosen group and period width."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from parityflow.publish import labels, legend, words
from parityflow.publish.report import marks, regional, trends
from parityflow.publish.report.drawing import Drawing, about
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views, choice
from parityflow.publish.views.pathways import in_order_of_change
from parityflow.publish.views.regions import Asked
from parityflow.publish.views.rows import of_one_basis
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BIRTHS
from parityflow.schemas.survey import TOTAL

if TYPE_CHECKING:
    import altair as alt

_MOST_PANELS = 36
_IS_DRAWN = pl.any_horizontal(pl.col("^(value|line)$").is_not_null())
_MEASURED = ("groups", "contrasts", "rates")
_BY_GROUPING = ("groups", "contrasts", "pathways")
_OF_TOTALS = ("tfr", "trend")
_EITHER = ("pprs", "tfr", "decomposition")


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
    years: Sequence[int] = (),
    change: bool = False,
) -> Drawing:
    chosen = CHARTS[one_of(name, list(CHARTS), "chart")]
    rows = getattr(views, chosen.view) if measure and name in _OF_TOTALS else chosen.rows(views)
    if not _has_estimates(rows):
        raise InputError(f"this version has nothing for the chart '{name}'. {chosen.why_absent(views)}")
    if name in regional.NAMES:
        if group is not None:
            raise InputError(f"the chart '{name}' takes no group.")
        return regional.drawing(views, name, Asked(by, measure, period, years), change)
    if years or change:
        raise InputError(f"the chart '{name}' takes no --year or --change. Only ranking and map do.")
    side_by_side = name in _BY_GROUPING or (by is not None and name in _EITHER)
    side_by_side &= not (name == "pathways" and group is not None)
    takes = {
        "group": not side_by_side,
        "by": side_by_side,
        "period": "width" in rows,
        "measure": name in _MEASURED
        or (side_by_side and name not in ("decomposition", "pathways"))
        or bool(measure and name in _OF_TOTALS),
    }
    for option, value in {"group": group, "by": by, "period": period, "measure": measure}.items():
        if value is not None and not takes[option]:
            raise InputError(f"the chart '{name}' takes no {option}{' with by' * (by is not None and takes['by'])}.")

    said, of_group = [views.described.title], None
    if takes["group"]:
        dimension, label = of_group = choice.group(views, group)
        rows = rows.filter(dimension=dimension, group=label)
        rows = rows.filter(between="periods") if "between" in rows else rows
        said.append(words.group(dimension, label, views.described))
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
        said.append(labels.of(code, views.settings.to_age).heading)
    if takes["period"]:
        rows = _of_width(rows, name, period, views, said)
    if not _has_estimates(rows):
        raise InputError(f"there is nothing to draw for {', '.join(said)}. {chosen.why_absent(views, of_group)}")
    rows, of_other_bases = of_one_basis(rows)
    notes = " ".join([*about(views, rows, of_other_bases), chosen.note(views, rows)])
    return Drawing(chosen.spec(views, rows), rows, rows.to_dicts(), chosen.title, said, notes)


def overlaid(views: Views, by: str, period: int | None) -> Drawing | None:
    """For print: every ratio of one grouping's groups in one figure. None if they are too many to tell apart."""
    rows = views.pprs.filter(pl.col("code").is_in(BIRTHS), dimension=one_of(by, views.dimensions, "grouping"))
    rows, of_other_bases = of_one_basis(rows)
    if not 0 < rows["group"].n_unique() <= trends.MOST_OVERLAID:
        return None
    said = [views.described.title, f"by {by}"]
    rows = _of_width(rows, "pprs", period or views.main_width, views, said)
    note = "The share who would go on to each birth at the period's rates. Bars are 95% intervals, where estimated."
    notes = " ".join([*about(views, rows, of_other_bases), note, *legend.hollow_marks(rows["caution"])])
    spec = replace(CHARTS["pprs"], draw=lambda views: trends.overlaid).spec(views, rows)
    return Drawing(spec, rows, rows.to_dicts(), CHARTS["pprs"].title, said, notes)


def _of_grouping(rows: pl.DataFrame, name: str, by: str, views: Views) -> pl.DataFrame:
    rows = rows.filter(pl.col("dimension").is_in([TOTAL, by]))
    if name == "contrasts":
        return rows.filter((pl.col("between") == "groups") | (pl.col("dimension") == TOTAL))
    if name in ("groups", "pathways"):
        return rows
    if name == "decomposition":
        rows = rows.filter(between="groups")
    else:
        everyone = pl.lit(words.group(TOTAL, TOTAL, views.described))
        rows = rows.with_columns(panel=pl.when(dimension=TOTAL).then(everyone).otherwise("group"))
    if (panels := rows["label" if name == "decomposition" else "panel"].n_unique()) > _MOST_PANELS:
        raise InputError(
            f"by {by}, the chart '{name}' would have {panels:,} panels. Choose one group, or the chart 'ranking'."
        )
    return rows


def _of_width(rows: pl.DataFrame, name: str, period: int | None, views: Views, said: list[str]) -> pl.DataFrame:
    if name == "groups":
        rows = rows.filter(width=choice.width(views, period, views.main_width))
        said.append(rows["period"][0] if rows["period"].n_unique() == 1 else "the latest period of each")
        return rows
    if name == "pathways":
        rows = rows.filter(width=choice.width(views, period, views.main_width))
        spans = rows.select(pl.format("{} to {}", "versus_period", "period")).to_series().unique()
        said.append(spans[0] if len(spans) == 1 else "up to the latest period of each")
        return in_order_of_change(rows)
    over_time = name not in ("contrasts", "decomposition", "asfr", "components", "rates", "cohorts")
    usual = views.trend_width if over_time else views.main_width
    if usual not in rows["width"]:
        # The plain tables lack the periods that only a smoothed series adds.
        usual = max(rows["width"].drop_nulls(), default=usual)
    width = choice.width(views, period, usual)
    overlapping = name not in ("contrasts", "decomposition", "asfr") and width == views.settings.rolling
    said.append("single years" if width == 1 else f"{'overlapping ' * overlapping}{width}-year periods")
    rows = rows.filter(~pl.col("rolling")) if name == "asfr" and period is None else rows
    return rows.filter(pl.col("width").fill_null(width) == width)


def _has_estimates(rows: pl.DataFrame) -> bool:
    return rows.height > 0 and ("value" not in rows or rows.select(_IS_DRAWN.any()).item())
