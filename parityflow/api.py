"""The public Python interface."""

import logging
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import polars as pl

from parityflow.flows.launch import Source, run_survey
from parityflow.flows.refreshing.launch import checked, refresh_quietly
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, open_version
from parityflow.publish.versions.stacking import stacked

__all__ = ["Result", "load", "refresh", "run", "stack"]


def run(
    source: "Source | Sequence[Source]",
    births: "Source | None" = None,
    *,
    by: str | Sequence[str] | None = None,
    subpop: str | Sequence[str] | None = None,
    name: str | None = None,
    out: str | PathLike[str] | None = None,
    layout: str | None = None,
    survey: str | int | None = None,
    member: str | None = None,
    births_member: str | None = None,
    dictionary: str | PathLike[str] | None = None,
    births_dictionary: str | PathLike[str] | None = None,
    areas: str | PathLike[str] | None = None,
    locations: str | PathLike[str] | None = None,
    area_names: str | None = None,
    region_table: str | PathLike[str] | None = None,
    clock: Literal["calendar", "interview"] | None = None,
    period: int | Sequence[int] | None = None,
    rolling: int | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    since: str | None = None,
    until: str | None = None,
    max_duration: int | None = None,
    max_entry_age: int | None = None,
    to_age: int | None = None,
    window: int | None = None,
    horizon: int | None = None,
    se: Literal["linearised", "jackknife", "none"] | None = None,
    draws: int | None = None,
    tables: str | Sequence[str] | None = None,
    methods: str | Sequence[str] | None = None,
    min_women: int | None = None,
    map: str | PathLike[str] | None = None,
    no_report: bool | None = None,
    prefect: bool | None = None,
) -> Result:
    """Estimate ratios and TFRs from a data file, a survey .toml or a Polars or pandas frame, and publish them.

    `births` is a second table, with a row for each birth. A pandas frame's categories are its labels. A list
    of sources is run as a pool, named `pool`, in which each survey's weights add up to its number of women.

    The options are those of `parityflow run`. One left as None takes the survey file's value, or else its
    default; a frame's default name is `survey`. The `parityflow` logger gets faults and cautions as warnings,
    and notes as information. All are kept in `Result.notices`. Raises InputError for a file or option that
    cannot be used.
    """
    options = {key: value for key, value in locals().items() if key != "source"}
    result = Result(run_survey(source, options))
    for notice in result.notices:
        level = logging.INFO if notice["kind"] == "note" else logging.WARNING
        logging.getLogger("parityflow").log(level, notice["text"])
    return result


def load(path: str | PathLike[str]) -> Result:
    """Open OUT/NAME/VERSION, or the latest version of OUT/NAME."""
    return open_version(Path(path).expanduser())


def refresh(
    folder: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    discover: bool = False,
    dask: str | None = None,
    split_above: float = 100,
) -> pl.DataFrame:
    """Redo the surveys of a folder that have changed, their countries' series and the catalogue, as a Prefect flow.

    The options are those of `parityflow refresh`. Returns the summary, with the columns `state`, `attention`, `name`,
    `files`, `version`, `women`, `tfr` (as text) and `note`. A survey that fails raises nothing: its `state` is
    `failed`, and a RuntimeWarning gives the reason. Raises InputError for a folder or option
    that cannot be used.
    """
    summary = refresh_quietly(checked(Path(folder), None if out is None else Path(out), discover, dask, split_above))
    for files, note in summary.filter(state="failed").select("files", "note").iter_rows():
        # Prefect takes over the logging of a program that has set up none, and a failure must be seen.
        warnings.warn(printable(f"{files}: {note}"), RuntimeWarning, stacklevel=2)
    return summary


def stack(out: str | PathLike[str], table: str) -> pl.DataFrame:
    """One table from the latest version of every survey in OUT, with `survey` and `version` before its columns.

    The `parityflow` logger warns of surveys that lack the table, that failed or were removed at the last refresh,
    and of settings that differ between surveys.
    """
    frame, said = stacked(Path(out).expanduser(), table)
    for warning in said:
        logging.getLogger("parityflow").warning(warning)
    return frame
