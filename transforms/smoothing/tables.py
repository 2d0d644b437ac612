"""The tables `smoothed_pprs` and `smoothed_tfr`."""

import polars as pl

from parityflow.schemas.names import CHAINED, GROUP, LAST_AGE, PERIOD, SMOOTHED_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures.batch import axis
from parityflow.transforms.parity.flags import capped
from parityflow.transforms.smoothing.results import Smoothed

_ROW = [*GROUP, *PERIOD]
_METHOD = pl.col("method")


def smoothed_tables(result: Smoothed | None, flags: pl.DataFrame, analysis: Analysis) -> dict[str, pl.DataFrame]:
    """They have the run's own periods, and a null for what is withheld. `flags` are by group and those periods."""
    if not analysis.wanted & {"smoothed_pprs", "smoothed_tfr"}:
        return {}
    progressions = [name for name in analysis.survey.progression_names if name in CHAINED]
    rows = flags.join(axis("method", [*progressions, *SMOOTHED_METHODS]), how="cross")
    values = ["estimate", "se", "lower", "upper", "own_share"]
    if result:
        figures = result.figures.select(*_ROW, "method", *values, own_flag="partial")
        rows = rows.join(figures, on=[*_ROW, "method"], how="left").with_columns(
            partial=pl.coalesce("own_flag", "partial")
        )
    else:
        rows = rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in values)
    pprs = rows.filter(_METHOD.is_in(progressions)).rename({"method": "progression", "estimate": "ppr"})
    tfr = (
        rows.filter(_METHOD.is_in(SMOOTHED_METHODS))
        .rename({"estimate": "tfr"})
        .join(capped(pprs), on=_ROW, how="left")
        .with_columns(
            partial=pl.col("partial") | ((_METHOD == "age") & (analysis.settings.to_age <= LAST_AGE)),
            capped=pl.col("capped").fill_null(False) & (_METHOD == "parity"),
        )
    )
    tables = {"smoothed_pprs": pprs, "smoothed_tfr": tfr}
    return tables | ({"misreporting": result.misreporting} if result and result.misreporting is not None else {})
