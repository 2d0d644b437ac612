"""Commands that keep a folder of surveys up to date."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter, validators

from parityflow.cli.app import app
from parityflow.schemas.errors import InputError

Folder = Annotated[Path, Parameter(help="A folder of survey .toml files.")]
Out = Annotated[Path | None, Parameter(help="The output folder. Default: each survey file's `out`, or else outputs.")]
Dask = Annotated[str | None, Parameter(help="Run on Dask: `local`, or a scheduler's address.")]
SplitAbove = Annotated[
    float,
    Parameter(
        help="With --dask, a survey whose files pass this many MB is split among the workers.",
        validator=validators.Number(gte=0),
    ),
]
Port = Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))]


@app.command
def refresh(folder: Folder, /, *, out: Out = None, dask: Dask = None, split_above: SplitAbove = 100) -> int:
    """Redo every survey in a folder whose inputs or settings have changed, as a Prefect flow.

    Example: `parityflow refresh surveys --out outputs`
    """
    parameters = _checked(folder, out, dask, split_above)
    from parityflow.flows.runtime.prefect_api import connected

    with connected():
        from parityflow.flows import refresh_flow

        # Each survey has its one line.
        logging.getLogger("parityflow.progress").setLevel(logging.WARNING)
        try:
            refresh_flow.refresh(**parameters)
        except refresh_flow.SurveysFailed as error:
            message, bad_input = error.args
            print(f"Error: {message}", file=sys.stderr)
            return 2 if bad_input else 1
    return 0


@app.command
def serve(
    folder: Folder,
    /,
    *,
    cron: str,
    out: Out = None,
    timezone: str | None = None,
    port: Port = 4200,
    dask: Dask = None,
    split_above: SplitAbove = 100,
) -> None:
    """Refresh a folder on a schedule, as a Prefect deployment, until stopped.

    Example: `parityflow serve surveys --cron "0 2 * * *"`

    Parameters
    ----------
    cron
        The minute, hour, day, month and weekday, in quotes.
    timezone
        The zone of the schedule, such as UTC or Africa/Nairobi. Default: this machine's.
    port
        For the server that starts on 127.0.0.1 if no Prefect API is configured. 0 takes any free port.
    """
    import asyncio
    import signal
    from contextlib import ExitStack, suppress

    from tzlocal import get_localzone_name

    # Until the deployment takes over both signals, either is a plain request to stop.
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        parameters = _checked(folder.expanduser().absolute(), out and out.expanduser().absolute(), dask, split_above)
        from parityflow.flows.runtime import deployment
        from parityflow.flows.runtime.prefect_api import connected

        zone = timezone or get_localzone_name() or "UTC"
        deployment.check_schedule(cron, zone)

        def ready(name: str) -> None:
            print(f"Serving the deployment {name} on '{cron}' in {zone}. Stop it with Ctrl-C.", flush=True)

        with connected(port) as address:
            if address:
                print(f"The Prefect server is at {address}", flush=True)
            asyncio.run(deployment.serve(parameters, cron, zone, bool(address), ready))


def _checked(folder: Path, out: Path | None, dask: str | None, split_above: float) -> dict[str, Any]:
    """The flow's parameters. What is wrong with them is said before a server starts."""
    from parityflow.flows.runtime.survey_folder import survey_files

    survey_files(folder.expanduser(), out and out.expanduser())
    if dask not in (None, "local") and ":" not in str(dask):
        raise InputError(f"--dask: '{dask}' is neither `local` nor an address such as tcp://127.0.0.1:8786.")
    if dask and not find_spec("prefect_dask"):
        raise InputError("--dask needs the extra `dask`. In parityflow's folder, run: pip install '.[dask]'")
    return {"folder": str(folder), "out": out and str(out), "dask": dask, "split_above": split_above}
