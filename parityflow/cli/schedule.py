"""Commands that keep a folder of surveys up to date."""

import logging
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from parityflow.cli.app import app

Folder = Annotated[Path, Parameter(help="A folder of downloads, or of survey .toml files.")]
Out = Annotated[Path | None, Parameter(help="The output folder. Default: each survey file's `out`, or else outputs.")]
Discover = Annotated[
    bool, Parameter(help="Search the folder and its subfolders for surveys. Default: only if it has no survey file.")
]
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
def refresh(
    folder: Folder, /, *, out: Out = None, discover: Discover = False, dask: Dask = None, split_above: SplitAbove = 100
) -> int:
    """Redo the surveys of a folder that have changed, their places' series and the catalogue, as a Prefect flow.

    Example: `parityflow refresh downloads --out outputs`
    """
    from parityflow.flows.refreshing.launch import checked
    from parityflow.flows.runtime.prefect_api import connected

    parameters = checked(folder, out, discover, dask, split_above)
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
    discover: Discover = False,
    timezone: str | None = None,
    port: Port = 4200,
    dask: Dask = None,
    split_above: SplitAbove = 100,
) -> None:
    """Refresh a folder on a schedule, as a Prefect deployment, until stopped.

    Example: `parityflow serve downloads --cron "0 2 * * *"`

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
        from parityflow.flows.refreshing.launch import checked

        place = out and out.expanduser().absolute()
        parameters = checked(folder.expanduser().absolute(), place, discover, dask, split_above, to_serve=True)
        from parityflow.flows.runtime import deployment
        from parityflow.flows.runtime.prefect_api import connected

        zone = timezone or get_localzone_name() or "UTC"
        deployment.check_schedule(cron, zone)

        def ready(name: str) -> None:
            print(f"Serving the deployment {name} on '{cron}' in {zone}. Stop it with Ctrl-C.", flush=True)

        def say(news: str) -> None:
            print(f"Warning: {news}", file=sys.stderr, flush=True)

        with connected(port) as address:
            if address:
                print(f"The Prefect server is at {address}", flush=True)
            asyncio.run(deployment.serve(parameters, cron, zone, bool(address), ready, say))
