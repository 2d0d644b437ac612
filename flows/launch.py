"""Starting a run: directly, or as a Prefect flow."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.flows.job import Job, plan
from parityflow.flows.outcome import carry_out
from parityflow.flows.runtime import prefect_settings
from parityflow.flows.runtime.runner import Runner
from parityflow.readers import cache

Frame = pl.DataFrame | pl.LazyFrame


def run_survey(source: Path | Frame, options: Mapping[str, Any], label: str = "the frame", note: str = "") -> Path:
    """A frame goes through a private file, so that it is hashed and read like any other source."""
    with cache.scratch() as scratch:
        labels = {scratch / "survey.parquet": label, scratch / "births.parquet": "the frame of births"}
        path, births = map(_as_file, [source, options.get("births")], labels)
        job = plan(path, {**options, "births": births}, labels)
        return _launch(job.model_copy(update={"notes": (note,) if note else ()}))


def _as_file(table: Any, path: Path) -> Any:
    if not isinstance(table, Frame):
        return table
    # The same rows must give the same bytes, however they are chunked in memory.
    rows = table.lazy().drop(pl.selectors.object()).collect().rechunk()
    rows.write_parquet(path, compression="lz4", row_group_size=250_000)
    return path


def _launch(job: Job) -> Path:
    # A Prefect server takes far longer to start than most surveys take to run.
    if not (job.destination.prefect or prefect_settings.api_is_configured()):
        carry_out(job, job.label, Runner())
        return job.version
    from parityflow.flows.runtime.prefect_api import connected

    with connected():
        from parityflow.flows.runtime.prefect_flow import survey_flow

        return survey_flow(job)
