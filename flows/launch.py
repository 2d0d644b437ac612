"""Starting a run: directly, or as a Prefect flow."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.flows import prefect_settings
from parityflow.flows.job import Job, plan
from parityflow.flows.steps import pipeline, progress
from parityflow.readers import cache
from parityflow.schemas.errors import InputError


def run_file(path: Path, options: Mapping[str, Any]) -> Path:
    return _launch(plan(path, options))


def run_frame(
    frame: pl.DataFrame | pl.LazyFrame,
    options: Mapping[str, Any],
    label: str = "the frame",
    notes: tuple[str, ...] = (),
) -> Path:
    """The frame goes through a private file, so that it is hashed and read like any other source."""
    with cache.scratch() as scratch:
        path = scratch / "survey.parquet"
        # The same rows must give the same bytes, however they are chunked in memory.
        frame.lazy().drop(pl.selectors.object()).collect().rechunk().write_parquet(
            path, compression="lz4", row_group_size=250_000
        )
        return _launch(plan(path, options, label).model_copy(update={"notes": notes}))


def _launch(job: Job) -> Path:
    # Prefect's temporary server takes far longer to start than most surveys take to run.
    if not (job.destination.prefect or prefect_settings.api_is_configured()):
        return pipeline(job)
    progress.info("Starting a Prefect flow run; a temporary server can take half a minute")
    from parityflow.flows.prefect_flow import survey_flow

    try:
        return survey_flow(job)
    except RuntimeError as error:
        if "Failed to reach API" not in str(error):
            raise
        raise InputError("The configured Prefect API does not answer. Start it, or unset PREFECT_API_URL.") from None
