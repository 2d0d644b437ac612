"""Sampling errors and intervals beside the ratios and the parity TFRs."""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.models import summaries
from parityflow.models.variance import Floats
from parityflow.schemas.names import PARITY_METHODS, PERIOD
from parityflow.transforms.errors import PARITY_TFR, bounds
from parityflow.transforms.groups import Grouping
from parityflow.transforms.series import Series
from parityflow.transforms.totals import long, widened


def of_ratios(
    pprs: pl.DataFrame,
    errors: Mapping[str, Floats],
    series: Sequence[Series],
    grouping: Grouping,
    periods: pl.DataFrame,
) -> pl.DataFrame:
    names = pl.DataFrame({"progression": grouping.survey.progression_names})
    tables = [
        long([grouping.groups, names[list(one.progressions)], periods.select(PERIOD)], se=errors[one.name])
        for one in series
        if one.summary is summaries.progression_ratio
    ]
    return _beside(pprs, tables).with_columns(bounds("ppr", "logit"))


def of_totals(
    tfr: pl.DataFrame, errors: Mapping[str, Floats], grouping: Grouping, periods: pl.DataFrame
) -> pl.DataFrame:
    axes = [grouping.groups, periods.select(PERIOD), pl.DataFrame({"method": PARITY_METHODS})]
    shape = [axis.height for axis in axes]
    tables = [long(axes, se=errors[PARITY_TFR].reshape(shape))] if PARITY_TFR in errors else []
    return _beside(tfr, tables).with_columns(bounds("tfr", "plain"))


def _beside(estimates: pl.DataFrame, errors: Sequence[pl.DataFrame]) -> pl.DataFrame:
    if not errors:
        return estimates.with_columns(se=pl.lit(None, pl.Float64))
    return estimates.join(widened(pl.concat(errors)).collect(), on=errors[0].columns[:-1], how="left")
