"""`parityflow.regress`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal

import polars as pl

from parityflow.flows.launch import Source, planned
from parityflow.models.regression.options import OF_A_RUN, Options, Rows
from parityflow.models.regression.tables import regression_tables


@dataclass(frozen=True)
class Regression:
    """What `regress` found."""

    coefficients: pl.DataFrame
    """A row for each progression and level, with its hazard ratio and its adjusted ratio."""
    tfr: pl.DataFrame
    """The adjusted parity TFR of each level. It is empty unless 0_to_1 to 7_to_8 were asked for."""
    rates: pl.DataFrame
    """Each interval's intercept, and its q at the reference levels."""
    first_year: int
    """The first year of the period that was fitted."""
    last_year: int
    """Its last year."""
    women_dropped: int
    """Those at risk who lack a covariate."""
    warnings: list[str]
    """What the reader and the fit warned of."""


def regress(
    source: "Source | Sequence[Source]",
    births: "Source | None" = None,
    *,
    on: str | Sequence[str] = (),
    progression: str | Sequence[str] = (),
    reference: Mapping[str, object] | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    period: int = 5,
    subpop: str | Sequence[str] | None = None,
    clock: Literal["calendar", "interview"] | None = None,
    max_duration: int | None = None,
    max_entry_age: int | None = None,
    layout: str | None = None,
    survey: str | int | None = None,
    member: str | None = None,
    births_member: str | None = None,
    dictionary: str | PathLike[str] | None = None,
    births_dictionary: str | PathLike[str] | None = None,
) -> Regression:
    """Fit the discrete-time hazard model of Retherford and others (2010) to each progression.

    The sources are those of `run`, and the options those of `parityflow regress`. `reference` maps a covariate to
    its reference level. Nothing is published. Raises InputError where a fit that was asked for cannot be made.
    """
    given = locals()
    levels = [f"{name}={level}" for name, level in (reference or {}).items()]
    options = Options.parse({name: given[name] for name in Rows.model_fields} | {"reference": levels})
    with planned(source, {name: given[name] for name in (*OF_A_RUN, "births")}) as job:
        result = regression_tables(job, options)
    for warning in result.messages.warnings:
        logging.getLogger("parityflow").warning(warning)
    tables, figures = result.tables, result.figures
    return Regression(
        coefficients=tables["coefficients"],
        tfr=tables["tfr"],
        rates=tables["rates"],
        first_year=figures["first_year"],
        last_year=figures["last_year"],
        women_dropped=figures["women_dropped"],
        warnings=result.messages.warnings,
    )
