"""OUT/estimates.parquet and OUT/differences.parquet, which have each place once, and OUT/revisions.parquet."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish.catalog.places import Place
from parityflow.publish.views.contents import DERIVED
from parityflow.schemas.names import GROUP, PERIOD
from parityflow.schemas.tables import column_types
from parityflow.transforms.answers import stored

KEYS = ["place", "country", "name", "version", "status"]
TABLES = list(DERIVED)
REVISIONS = "revisions"
_ROW = ["place", *GROUP, "measure", *PERIOD]
_REVISIONS = {
    **dict.fromkeys(_ROW[:4], pl.String),
    **dict.fromkeys(PERIOD, pl.Int64),
    **dict.fromkeys(["before", "after", "before_lower", "before_upper"], pl.Float64),
    **dict.fromkeys(["before_name", "before_version", "after_name", "after_version"], pl.String),
}


def stacked(name: str, places: Sequence[Place]) -> pl.DataFrame:
    """A version that does not store the table gives it from those that it has."""
    tables = [pl.DataFrame(schema={**dict.fromkeys(KEYS, pl.String), **column_types(name)})]
    for place in places:
        views, lead = place.views, place.lead
        table = (
            place.result.table(name)
            if name in views.held
            else stored.derived(name, views.whole_table, views.misreporting_found)
        )
        keys = zip(KEYS, [place.title, lead.country, lead.name, lead.version, lead.status], strict=True)
        tables.append(table.with_columns(pl.lit(value, pl.String).alias(key) for key, value in keys))
    return pl.concat(tables, how="diagonal")


def revisions(before: pl.DataFrame, after: pl.DataFrame, earlier: pl.DataFrame | None) -> pl.DataFrame:
    """From the stacked estimates before and after a refresh. A place that has not moved keeps its `earlier` rows."""
    both = _side(before, "before").join(
        _side(after, "after"), on=_ROW, how="full", coalesce=True, maintain_order="right_left"
    )
    names = pl.col("^.*_(name|version)$")
    moved = ~pl.col("before").is_close(pl.col("after"), rel_tol=1e-10).fill_null(False)
    revised = (
        both.with_columns(names.max().over("place"))
        .drop_nulls(["before_version", "after_version"])
        .filter(moved.any().over("place"))
        .select(list(_REVISIONS))
    )
    if earlier is not None and earlier.schema == revised.schema:
        standing = earlier.join(after, on="place", how="semi", maintain_order="left")
        revised = pl.concat([revised, standing.join(revised, on="place", how="anti", maintain_order="left")])
    return revised.sort("place", maintain_order=True)


def _side(estimates: pl.DataFrame, side: str) -> pl.DataFrame:
    return estimates.select(
        *_ROW, pl.col("estimate").alias(side), pl.col("lower", "upper", "name", "version").name.prefix(f"{side}_")
    )
