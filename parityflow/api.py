"""The public Python interface."""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import polars as pl

from parityflow.flows.launch import run_file, run_frame
from parityflow.publish.result import Result, open_version

__all__ = ["Result", "load", "run"]


def run(
    source: str | PathLike[str] | pl.DataFrame | pl.LazyFrame,
    *,
    by: str | Sequence[str] | None = None,
    name: str | None = None,
    out: str | PathLike[str] | None = None,
    layout: str | None = None,
    clock: Literal["calendar", "interview"] | None = None,
    period: int | Sequence[int] | None = None,
    first_year: int | None = None,
    max_duration: int | None = None,
    max_entry_age: int | None = None,
    se: Literal["linearised", "jackknife", "none"] | None = None,
    no_report: bool | None = None,
    prefect: bool | None = None,
) -> Result:
    """Estimate ratios and TFRs from a data file, a survey .toml or a Polars frame, and publish them.

    The options are those of `parityflow run`. One left as None takes the survey file's value, or else its
    default; a frame's default name is `survey`. Warnings go to the `parityflow` logger and are kept in
    `Result.warnings`. Raises InputError for a file or option that cannot be used.
    """
    options = {key: value for key, value in locals().items() if key != "source"}
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        result = Result(run_frame(source, options))
    elif isinstance(source, str | PathLike):
        result = Result(run_file(Path(source).expanduser(), options))
    else:
        raise TypeError("source must be a path or a Polars frame; polars.from_pandas converts a pandas one.")
    for warning in result.warnings:
        logging.getLogger("parityflow").warning(warning)
    return result


def load(path: str | PathLike[str]) -> Result:
    """Open OUT/NAME/VERSION, or the latest version of OUT/NAME."""
    return open_version(Path(path).expanduser())
