"""Women written out in a test, handed straight to `estimate`: no file, no reader and no publication."""

import io
from types import SimpleNamespace

import polars as pl
import quick

from parityflow import config
from parityflow.schemas.dates import NOT_STATED, written
from parityflow.schemas.options import Settings
from parityflow.schemas.outputs import with_sources
from parityflow.schemas.survey import Design, Dimension, Progression, Survey, birth
from parityflow.schemas.tables import TABLES
from parityflow.schemas.tables.recomputed import check_recomputed
from parityflow.transforms.estimate import estimate
from parityflow.transforms.population import dates

DATES = pl.col("^(born|interviewed|married|birth_[0-9]+)$")
PARITY_TABLES = ("edits", "entries", "exits", "late_entries", "withdrawals", "rates", "pprs", "components")


def literal(text):
    """From CSV text whose dates are written as 1990-03, 1990 or ?."""
    rows = pl.read_csv(io.StringIO(text), infer_schema=False)
    number = DATES.str.replace("-", "").str.pad_end(6, "0").cast(pl.Int32, strict=False)
    return rows.with_columns(pl.when(DATES == "?").then(NOT_STATED).otherwise(number).name.keep())


def as_staged(rows, by=()):
    """The staged table of these women, whose dates are already year * 100 + month, and what is known of it."""
    most_births = sum(name.startswith("birth_") for name in rows.columns)
    unset = {"married": None, "weight": 1.0, "cluster": pl.int_range(pl.len()), "stratum": 0}
    unset |= {birth(order): None for order in range(1, max(most_births, 8) + 2)}
    women = rows.with_columns(**{name: value for name, value in unset.items() if name not in rows}).with_columns(
        DATES.cast(pl.Int32), pl.col("cluster", "stratum").cast(pl.Int32), pl.col("weight").cast(pl.Float64)
    )
    progressions = [
        Progression(name=name, pairs=[(pair["from"], pair["to"])])
        for name, pair in config.read("progressions")["progressions"].items()
        if name != "8plus_to_next" and ("marriage" not in name or (women["married"] > 0).any())
    ]
    later = [(birth(order), birth(order + 1)) for order in range(8, max(most_births, 8) + 1)]
    stated = women.select(DATES).unpivot()["value"].drop_nulls()
    by_month = int(((stated > 0) & (stated % 100 > 0)).sum())
    ages = dates.age(pl.col("born"), pl.col("interviewed")).filter(pl.col("born") > 0)
    survey = Survey(
        label=None,
        layout="plain",
        recognised_because="",
        columns={"born": "born"},
        mapping={},
        fieldwork=(written(women["interviewed"].min()), written(women["interviewed"].max())),
        sample="all_women",
        design=Design(
            cluster="cluster",
            stratum="stratum",
            clusters_by_stratum=tuple(women.group_by("stratum").n_unique().sort("stratum")["cluster"]),
        ),
        women=women.height,
        oldest=women.select(ages.quantile(0.99)).item(),
        most_births=most_births,
        births_without_a_woman=None,
        by_month=by_month > 0,
        intervals_by_month=by_month > 0,
        left_out={},
        dimensions=[Dimension(name="all"), *(Dimension(name=name, columns=[name]) for name in by)],
        progressions=[*progressions, Progression(name="8plus_to_next", pairs=later, open_ended=True)],
        dates_by_month=by_month,
        dates_by_year=int((stated > 0).sum()) - by_month,
    )
    return women, survey


def estimated(rows, by=(), tables=PARITY_TABLES, **settings):
    """The tables as attributes. `rows` is a frame or literal text."""
    women, survey = as_staged(literal(rows) if isinstance(rows, str) else rows, by)
    return _estimated(women, survey, tables, settings)


def read_and_estimated(rows, tables, by="all", layout=None, **settings):
    """The same for a frame in the plain layout, which goes through the reader. `layout` has a survey file's keys."""
    return _estimated(*quick.staged(rows, by, **(layout or {}), **settings), tables, settings)


def _estimated(women, survey, tables, settings):
    found = estimate(women, survey, Settings(**{"se": "none", **settings}), tables)
    check_recomputed(found.get, with_sources(tables or TABLES))
    return SimpleNamespace(**found, table=found.get, survey=survey)
