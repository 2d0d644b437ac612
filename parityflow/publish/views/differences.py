"""Rows of differences and of their parts, with both sides named and valued."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.described import Described
from parityflow.publish.legend import flagged
from parityflow.publish.views.rows import dated, measured, period, worded
from parityflow.schemas.names import GROUP, PERIOD
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.answers.caveats import SIDES, with_sides
from parityflow.transforms.answers.figures import VERSUS
from parityflow.transforms.variance.intervals import Z

PAIR = [*GROUP, *PERIOD, *VERSUS, "corrected"]
WHOLE_CHANGE = "Total fertility"


def named(comparisons: pl.DataFrame, figures: pl.DataFrame, described: Described) -> pl.DataFrame:
    """`own` less `versus` is the difference: two estimates or, for `change_gap` and `slowing`, two changes."""
    rows = with_sides(comparisons, figures.with_columns(side=pl.col("estimate")))
    own_now, own_between, own_then, other_now, other_then = map(pl.col, SIDES)
    against = pl.when(pl.col("versus_group") == TOTAL).then(pl.lit("the total")).otherwise("versus_group")
    by_test = {
        "change": (own_now, own_then, pl.format("{} against {}", "period", "versus_period")),
        "gap": (own_now, other_now, pl.format("{} against {}", "group", against)),
        "change_gap": (
            own_now - own_then,
            other_now - other_then,
            pl.format("{} against {}, since {}", "group", against, "versus_period"),
        ),
        "slowing": (own_now - own_between, own_between - own_then, pl.lit("Latest change against the one before")),
    }
    rows = dated(rows.rename({"measure": "code", "difference": "value"}), described)
    rows = rows.with_columns(versus_period=period("versus_")).with_columns(
        pl.coalesce(pl.when(test=test).then(columns[place]) for test, columns in by_test.items()).alias(name)
        for place, name in enumerate(["own", "versus", "label"])
    )
    between = pl.when(pl.col("test").is_in(["change", "slowing"])).then(pl.lit("periods")).otherwise(pl.lit("groups"))
    return flagged(measured(rows, described)).with_columns(between=between).drop(*SIDES, "rolling")


def decomposition(table: pl.DataFrame, direct: pl.DataFrame) -> pl.DataFrame:
    """Each of these `direct` differences in the TFR to the 8th birth, as the code `parity`, after its eight parts."""
    totals = direct.filter(pl.col("test").is_in(["change", "gap"]), code="parity").with_row_index("pair")
    totals = totals.with_columns(corrected=pl.col("basis") == "corrected")
    about = ["pair", *PAIR, "basis", "label", "between", "width", "period", "versus_period"]
    value, se = pl.col("value"), pl.col("se")
    parts = table.rename({"progression": "code", "contribution": "value"}).drop_nulls("value")
    parts = parts.join(totals.select(*about, "caveat"), on=PAIR, maintain_order="left").with_columns(
        caveat=pl.coalesce("caveat", pl.when("small").then(pl.lit("small"))), lower=value - Z * se, upper=value + Z * se
    )
    columns = [*about, "code", "series", "value", "lower", "upper", "caveat", "caution", "marks"]
    totals = totals.with_columns(series=pl.lit(WHOLE_CHANGE)).join(parts, on="pair", how="semi")
    both = [worded(flagged(parts), labels.heading).select(columns), totals.select(columns)]
    return pl.concat(both).sort("pair", maintain_order=True)
