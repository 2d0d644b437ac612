"""The figures and the differences of each basis, in one shape, from the published tables."""

from collections.abc import Callable

import polars as pl

from parityflow.schemas.names import AGE_RATES, GROUP, PERIOD, TFR_METHODS, TIMING, TOTALS, Basis

Reader = Callable[[str], pl.DataFrame]
"""Gives a table by name, with no rows if there is none."""

VERSUS = ["versus_group", "versus_first_year", "versus_last_year"]
FLAGS = ["partial", "truncated", "small", "borrowed"]
_ERRORS = dict.fromkeys(["se", "lower", "upper"], pl.Float64)
_KEYS = {**dict.fromkeys([*GROUP, "measure"], pl.String), **dict.fromkeys(PERIOD, pl.Int64)}
FIGURES = pl.Schema(
    {
        **_KEYS,
        "method": pl.String,
        "estimate": pl.Float64,
        **_ERRORS,
        "basis": pl.String,
        "adjustment": pl.Float64,
        **dict.fromkeys([*FLAGS, "capped"], pl.Boolean),
    }
)
"""`measure` is as in `estimates`, or another method of the TFR. `method` is its name in the table that it came from."""
COMPARISONS = pl.Schema(
    {
        **_KEYS,
        "test": pl.String,
        **dict(zip(VERSUS, [pl.String, pl.Int64, pl.Int64], strict=True)),
        "difference": pl.Float64,
        **_ERRORS,
        "p": pl.Float64,
        "basis": pl.String,
        **dict.fromkeys(FLAGS, pl.Boolean),
    }
)
MOSTLY_OWN = 0.5
_RESERVED = [*TOTALS, *TFR_METHODS, *AGE_RATES, *TIMING]


def of_basis(read: Reader, basis: Basis) -> pl.DataFrame:
    """One row for each figure that the tables of this basis hold. A progression with a measure's name is left out."""
    prefix = "" if basis == "plain" else f"{basis}_"
    totals, ratios = read(f"{prefix}tfr"), read(f"{prefix}pprs").filter(~pl.col("progression").is_in(_RESERVED))
    if "partial" not in ratios and "partial" in totals:
        # Before release 0.6 only the TFRs had this flag.
        of_periods = totals.filter(method="parity").select(*GROUP, *PERIOD, "partial")
        ratios = ratios.join(of_periods, on=[*GROUP, *PERIOD], how="left", maintain_order="left")
    tables = [totals.rename({"tfr": "estimate"}), ratios.rename({"progression": "method", "ppr": "estimate"})]
    if basis == "plain":
        rates = read("asfr").with_columns(method=pl.format("asfr_{}_{}", "age", pl.col("age") + 4))
        tables.append(rates.rename({"asfr": "estimate"}))
    return shaped(pl.concat((table.drop("borrowed", strict=False) for table in tables), how="diagonal"), basis)


def shaped(rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """As FIGURES, from rows with a `method`, an `estimate` and whichever flags they have."""
    rows = rows.drop_nulls("estimate").with_columns(basis=pl.lit(basis))
    if "own_share" in rows:
        rows = rows.with_columns(borrowed=pl.col("own_share") < MOSTLY_OWN)
    if "fragile" in rows:
        rows = rows.with_columns(small=pl.any_horizontal("small", "fragile"))
    return _as(FIGURES, rows.with_columns(measure=_measure(rows["method"])))


def direct_comparisons(read: Reader) -> pl.DataFrame:
    """As COMPARISONS, for the corrected and the plain basis."""
    over_time = pl.col("group") == pl.col("versus_group")
    tests = {
        "contrasts": pl.when(over_time).then(pl.lit("change")).otherwise(pl.lit("gap")),
        "change_contrasts": pl.lit("change_gap"),
    }
    rows = pl.concat((read(name).with_columns(test=test) for name, test in tests.items()), how="diagonal")
    rows = rows.drop_nulls("difference").filter(~pl.col("measure").is_in([*TOTALS, *AGE_RATES]))
    return pl.concat(
        compared(of_basis.rename({"measure": "method"}), basis)
        for basis, of_basis in [("corrected", rows.filter("corrected")), ("plain", rows.filter(~pl.col("corrected")))]
    )


def compared(rows: pl.DataFrame, basis: str) -> pl.DataFrame:
    """As COMPARISONS, from rows with a `method`."""
    return _as(COMPARISONS, rows.with_columns(measure=_measure(rows["method"]), basis=pl.lit(basis)))


def _measure(methods: pl.Series) -> pl.Series:
    """Without months, the TFR by age is that of cohorts and periods."""
    measures = {method: measure for measure, method in TOTALS.items()}
    return methods.replace(measures if "age" in methods else measures | {"age_cohort_period": "tfr_by_age"})


def _as(schema: pl.Schema, rows: pl.DataFrame) -> pl.DataFrame:
    """A column that the rows lack is null, or false."""
    rows = rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(dtype).alias(name) for name, dtype in schema.items()
    )
    return rows.with_columns(pl.col(pl.Boolean).fill_null(False))
