"""Starting a run: directly, or as a Prefect flow."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import polars as pl

from parityflow.flows.job import Job, plan
from parityflow.flows.outcome import carry_out
from parityflow.flows.runtime import prefect_settings
from parityflow.flows.runtime.runner import Runner
from parityflow.readers import cache
from parityflow.readers.frames import from_pandas, is_pandas

if TYPE_CHECKING:
    import pandas as pd

Source = Union[str, PathLike[str], pl.DataFrame, pl.LazyFrame, "pd.DataFrame"]


def run_survey(
    source: "Source | Sequence[Source]", options: Mapping[str, Any], label: str = "the frame", note: str = ""
) -> Path:
    with planned(source, options, label) as job:
        return _launch(job.model_copy(update={"notes": (note,) if note else ()}))


@contextmanager
def planned(source: "Source | Sequence[Source]", options: Mapping[str, Any], label: str = "the frame") -> Iterator[Job]:
    """A frame goes through a private file, so that it is hashed and read like any other source."""
    with cache.scratch() as scratch:
        labels = {scratch / "survey.parquet": label, scratch / "births.parquet": "the frame of births"}
        births = options.get("births")
        path: Path | list[Path]
        if isinstance(source, list | tuple):
            places = {scratch / f"frame_{n}.parquet": f"frame {n}" for n in range(1, len(source) + 1)}
            path, labels = list(map(_as_file, source, places)), labels | places
        else:
            path = _as_file(source, scratch / "survey.parquet")
        yield plan(
            path,
            {**options, "births": None if births is None else _as_file(births, scratch / "births.parquet")},
            labels,
        )


def _as_file(table: Any, path: Path) -> Path:
    if isinstance(table, str | PathLike):
        return Path(table).expanduser()
    if is_pandas(table):
        table = from_pandas(table)
    if not isinstance(table, pl.DataFrame | pl.LazyFrame):
        raise TypeError("give a path, or a Polars or pandas frame.")
    # The same rows must give the same bytes, however they are chunked in memory.
    rows = table.lazy().drop(pl.selectors.object()).collect().rechunk()
    rows.write_parquet(path, compression="lz4", row_group_size=250_000)
    return path


def _launch(job: Job) -> Path:
    # A Prefect server takes far longer to start than most surveys take to run.
    if not (job.destination.prefect or prefect_settings.api_is_configured()):
        carry_out(job, job.label, Runner(is_direct=True))
        return job.version
    from parityflow.flows.runtime.prefect_api import connected

    with connected():
        from parityflow.flows.runtime.prefect_flow import survey_flow

        return survey_flow(job)
