"""The rows of women and years at risk as a file. These are respondents' records, so they never go among results."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.models.regression.at_risk import AtRisk, woman_years
from parityflow.publish import destination
from parityflow.publish.csv_text import csv_bytes
from parityflow.publish.versions.writing import LATEST
from parityflow.schemas.errors import InputError

SUFFIXES = (".csv", ".dta", ".parquet")
_OWN = ["woman", "progression", "year", "interval", "event", "weight", "cluster", "stratum"]


def check(path: Path, out: Path, inputs: Sequence[Path]) -> None:
    """`out` is the output folder of this survey's runs. Any other is known by the runs in it."""
    destination.check_suffix(path, "--to", SUFFIXES)
    destination.check(path, "--to")
    folder, here = path.resolve().parent, Path.cwd().resolve()
    holds_runs = folder != here and folder not in here.parents and any(folder.glob(f"*/{LATEST}"))
    if holds_runs or out.resolve() in path.resolve().parents:
        raise InputError(
            f"{path} is under an output folder, which is for results that can be shared, and these are respondents' "
            "records. Give --to a place beside the survey's own files."
        )
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{path} is the survey's own file. Give --to another name.")


def records(risk: AtRisk) -> pl.DataFrame:
    """One row per woman, progression and year at risk. A missing covariate is null."""
    parts = []
    for progression in risk.progressions:
        spells, meaningful = risk.spells(progression), risk.covariates_of(progression)
        lived = woman_years(spells)
        parts.append(
            pl.concat([spells[lived["spell"]], lived], how="horizontal").select(
                *(
                    "woman",
                    pl.lit(progression.name).alias("progression"),
                    (pl.col("year_a") + pl.col("interval")).alias("year"),
                    "interval",
                ),
                *(pl.col("event").cast(pl.Int8), "weight", pl.col("cluster", "stratum") + 1),
                *(
                    pl.when(name in meaningful).then(column).alias(f"own_{name}" if name in _OWN else name)
                    for name, column in risk.covariates.items()
                ),
            )
        )
    return pl.concat(parts)


def write(rows: pl.DataFrame, path: Path) -> None:
    with destination.replacing(path) as draft:
        draft.chmod(0o600)
        if path.suffix.lower() == ".csv":
            draft.write_bytes(csv_bytes(rows.cast({pl.Enum: pl.String})))
        elif path.suffix.lower() == ".parquet":
            rows.write_parquet(draft)
        else:
            _write_stata(rows, draft)
        draft.chmod(0o600)


def _write_stata(rows: pl.DataFrame, path: Path) -> None:
    """Categories become labelled codes from 1, which is what Stata's i. prefix takes."""
    import pyreadstat

    names: dict[str, str] = {}
    for column in rows.columns:
        name = re.sub(r"^(?=\d)|[^A-Za-z0-9_]+", "_", column)[:28]
        names[column] = f"{name}_{len(names)}" if name in names.values() else name
    codes = {
        column.name: dict(enumerate(column.dtype.categories, start=1))
        for column in rows
        if isinstance(column.dtype, pl.Enum)
    }
    coded = rows.with_columns(pl.col(name).to_physical().cast(pl.Float64) + 1 for name in codes)
    pyreadstat.write_dta(
        coded.cast({pl.selectors.integer(): pl.Int32}).rename(names),
        path,
        column_labels={name: column[:80] for column, name in names.items()},
        variable_value_labels={names[column]: dict(labels.items()) for column, labels in codes.items()},
        version=14,
    )
