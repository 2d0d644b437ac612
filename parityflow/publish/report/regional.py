"""The charts `ranking` and `map` for a chosen measure, and for a chosen period or a change between two."""

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.findings.claims import BEYOND_ERROR, Row, quoted
from parityflow.publish.labels import DIGITS
from parityflow.publish.maps.classes import classed
from parityflow.publish.paper.table import number
from parityflow.publish.report import choropleth, comparisons
from parityflow.publish.report.drawing import Drawing, about
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views, regions
from parityflow.publish.views.rows import to_rank
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import REPLACEMENT
from parityflow.schemas.survey import TOTAL

NAMES = ("ranking", "map")
_MOST_NAMED = 60


def drawing(views: Views, name: str, asked: regions.Asked, change: bool) -> Drawing:
    if len(asked.years) > 2:
        raise InputError("give --year once for a period, or twice for the change between two.")
    if name == "map" and views.regions and asked.by not in (None, views.regions["dimension"]):
        raise InputError(f"the map's shapes are the groups by {views.regions['dimension']}, and not by {asked.by}.")
    is_change = change or len(asked.years) == 2
    by, rows, of_other_bases = (regions.changes if is_change else regions.levels)(views, asked)
    first = rows.filter(dimension=by).row(0, named=True)
    if is_change:
        when = f"change between {first['versus_period']} and {first['period']}"
    else:
        when = first["period"] if rows["period"].n_unique() == 1 else "the latest period of each"
    chosen = [views.described.title, f"by {by}", first["series"], when]
    if name == "map":
        assert views.shapes
        rows = classed(rows.filter(dimension=by), is_change)
        spec, values = choropleth.spec(views.shapes, rows), choropleth.features(views.shapes, rows.to_dicts())
        said = _about_the_map(views, rows, [shape["value"] for shape in values])
    else:
        rows = to_rank(rows, views.described).sort("value", descending=True, maintain_order=True)
        is_named = rows.height <= _MOST_NAMED
        spec, values = (comparisons.ranking if is_named else comparisons.long_ranking)(rows, ""), rows.to_dicts()
        said = _about_the_ranking(views, rows, by, is_named)
    return Drawing(
        spec, rows, values, CHARTS[name].title, chosen, " ".join([*about(views, rows, of_other_bases), *said])
    )


def _figure(row: Row) -> str:
    return number(row["value"], DIGITS[row["kind"]])


def _about_the_map(views: Views, rows: pl.DataFrame, values: list[float | None]) -> list[str]:
    assert views.regions
    rows = rows.filter(pl.col("group").is_in([shape["group"] for shape in views.regions["shapes"]]))
    said = ["Names and figures are printed where they fit."]
    if doubts := [
        one.caution.lower() for one in legend.FLAGS.values() if one.caution and one.caution in rows["caution"]
    ]:
        count = rows.filter(pl.col("caution") != "").height
        said.append(f"Hatching marks the doubtful estimates, {count:,} of the {rows.height:,}: {'; or '.join(doubts)}.")
    if "test" in rows and (unclear := rows.filter(~BEYOND_ERROR, caution="").height):
        said.append(f"Dotted lines mark the changes whose 95% interval includes zero: {unclear:,} of the others.")
    said += legend.key(rows["marks"])
    said += ["A white region has no estimate."] * (None in values)
    if lost := views.regions["without_shape"]:
        said.append(f"No shape was found for: {'; '.join(lost)}.")
    return said


def _about_the_ranking(views: Views, rows: pl.DataFrame, by: str, is_named: bool) -> list[str]:
    own = rows.filter(dimension=by)
    said = []
    if rows["lower"].count():
        said.append("Bars are 95% intervals. Where they overlap much, the order is uncertain.")
    for whole in rows.filter("whole").to_dicts():
        who = words.group(TOTAL, TOTAL, views.described)
        said.append(f"The solid line is the figure for {who[:1].lower()}{who[1:]}, {_figure(whole)}.")
    if rows["replacement"].count():
        said.append(f"The dashed line is replacement level, {REPLACEMENT}.")
    if not is_named:
        ends = [f"{quoted(row['group'])}, at {_figure(row)}" for row in (own.row(end, named=True) for end in (0, -1))]
        said.append(f"The {own.height:,} groups are too many to name. They run from {ends[0]}, to {ends[1]}.")
    if lacking := views.groups.filter(dimension=by).join(own, on="group", how="anti")["group"].to_list():
        said.append(f"Not drawn: {words.listed([*map(quoted, lacking)])}.")
    return [*said, *legend.hollow_marks(rows["caution"])]
