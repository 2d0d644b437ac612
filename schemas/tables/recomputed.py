"""What the estimator counts in two ways must agree before anything is published."""

from collections.abc import Collection

import polars as pl

from parityflow.schemas.checks import Rule, Schema, check
from parityflow.schemas.names import BIRTHS, CHAINED, GROUP, PARITY_METHODS, PERIOD
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.survey import TOTAL, Status
from parityflow.schemas.tables import TABLES
from parityflow.schemas.tables.invariants import TOLERANCE, Reader

_NEARLY_ONE = 0.9999
_LEFT, _RIGHT = pl.col("left"), pl.col("right")


def check_recomputed(read: Reader, made: Collection[str] = OUTPUTS) -> None:
    if "pprs" in made:
        _check_ratios(read)
    if (recounted := read("recounted_rates")).height:
        _check_risk_sets(read("rates"), recounted)
    if (recounted := read("recounted_exposure")).height:
        _check_exposure_by_age(read, recounted, made)


def _check_ratios(read: Reader) -> None:
    """The ratios and parity TFRs are computed twice, by the paper's tables and for their errors. They must agree."""
    agree = ((_LEFT - _RIGHT).abs() <= TOLERANCE * pl.max_horizontal(_LEFT, 1)).fill_null(_LEFT.eq_missing(_RIGHT))
    pprs, totals = read("pprs"), read("tfr").filter(pl.col("method").is_in(PARITY_METHODS))
    # The open tail divides by 1 - p, which magnifies rounding as p nears 1. That ratio is itself compared.
    endless = pprs.filter(pl.col("ppr") > _NEARLY_ONE, progression="8plus_to_next").select(
        *GROUP, *PERIOD, endless=True
    )
    withheld = (pl.col("method") == "parity_open") & (pl.col("endless").is_not_null() | _LEFT.is_null())
    for name, table, value, exempt in [("pprs", pprs, "ppr", pl.lit(False)), ("tfr", totals, "tfr", withheld)]:
        keys = TABLES[name].unique
        again = read(f"recomputed_{name}").select(*keys, right=value)
        figures = table.select(*keys, left=value).join(again, on=keys, how="full", coalesce=True)
        figures = figures.join(endless, on=[*GROUP, *PERIOD], how="left")
        holds = Rule(f"{value} is the same when recomputed for its sampling error", agree | exempt)
        check(Schema(name, rules=[holds]), figures, quick=True)


def _check_risk_sets(rates: pl.DataFrame, recounted: pl.DataFrame) -> None:
    """Before any reweighting or stand-in, the correction's risk sets are the paper's, wherever it has any."""
    row, amounts = [*GROUP, *PERIOD], ["events", "at_risk"]
    rates = rates.filter(pl.col("progression").is_in(CHAINED)).join(recounted.select(row).unique(), on=row, how="semi")
    keys = [*row, "progression", "interval"]
    figures = rates.select(*keys, *amounts).join(recounted, on=keys, how="full").fill_null(0.0)
    # The paper's risk sets come from subtracting exits, which loses digits in proportion to the largest of them.
    allowed = TOLERANCE * pl.max("at_risk")
    agree = pl.all_horizontal((pl.col(name) - pl.col(f"{name}_right")).abs() <= allowed for name in amounts)
    check(Schema("rates", rules=[Rule("the correction starts from the same risk sets", agree)]), figures, quick=True)


def _check_exposure_by_age(read: Reader, recounted: pl.DataFrame, made: Collection[str]) -> None:
    """All women's exposure by age group, by single age, and by age and parity is the correction's."""
    row, age = [*PERIOD, "age"], pl.col("age")
    as_year_begins = recounted.filter(table="age_order_rates")
    pairs = {
        "asfr": (recounted.filter(table="asfr").with_columns(age // 5 * 5), pl.sum("exposure")),
        "age_order_rates": (as_year_begins, pl.first("exposure")),
    }
    # A woman with a lost date has no known parity for some years. On the interview clock, whose years are negative,
    # a birth placed at mid-year can fall in the year before the birth that it follows, and she then has two.
    lost = pl.col("status").is_in([Status.NOT_STATED, Status.REVERSED])
    of_births = pl.col("progression").is_in([*BIRTHS, "8plus_to_next"])
    by_calendar = (recounted["last_year"] > 0).all()
    if by_calendar and "edits" in made and read("edits").filter(lost, of_births).is_empty():
        pairs["age_parity_rates"] = as_year_begins, pl.sum("at_risk")
    for name, (again, exposure) in pairs.items():
        if name in made and (table := read(name).filter(dimension=TOTAL)).height:
            figures = again.group_by(row).agg(right=pl.sum("exposure"))
            figures = figures.join(table.group_by(row).agg(left=exposure), on=row, how="left").fill_null(0.0)
            agree = Rule("the correction counts the same exposure", (_LEFT - _RIGHT).abs() <= TOLERANCE * _RIGHT.max())
            check(Schema(name, rules=[agree]), figures, quick=True)
