"""Starting a refresh, from the command line or from Python."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.flows.refreshing.folder import folder_at, nothing_in
from parityflow.flows.refreshing.ledger import ledger_at
from parityflow.schemas.errors import InputError


def checked(
    folder: Path, out: Path | None, discover: bool, dask: str | None, split_above: float, *, to_serve: bool = False
) -> dict[str, Any]:
    """The flow's parameters. What is wrong with them is said before a server starts."""
    found = folder_at(folder.expanduser(), out and out.expanduser(), discover)
    # One that gave surveys before is refreshed, so that they are listed as failed. But it cannot show how to serve it.
    if found.is_empty and (to_serve or not ledger_at(found.out, found).entries):
        raise nothing_in(found)
    if dask not in (None, "local") and ":" not in str(dask):
        raise InputError(f"--dask: '{dask}' is neither `local` nor an address such as tcp://127.0.0.1:8786.")
    if dask and not find_spec("prefect_dask"):
        raise InputError("--dask needs the extra `dask`. In parityflow's folder, run: pip install '.[dask]'")
    if split_above < 0:
        raise InputError("--split-above: should be 0 or more.")
    # Settled now, so that a survey file which is added later does not end the search in a deployment's ticks.
    options = {"dask": dask, "split_above": split_above, "discover": found.searched}
    return {"folder": str(folder), "out": out and str(out), **options}


def refresh_quietly(parameters: dict[str, Any]) -> pl.DataFrame:
    """The summary, whether or not any survey failed."""
    from parityflow.flows.runtime.prefect_api import connected

    with connected():
        from parityflow.flows import refresh_flow
        from parityflow.flows.refreshing import console

        token = console.quiet.set(True)
        try:
            summary: pl.DataFrame = refresh_flow.refresh(**parameters)
            return summary
        except refresh_flow.SurveysFailed as error:
            return error.summary
        finally:
            console.quiet.reset(token)
