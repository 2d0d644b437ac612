"""The Prefect API that a flow run reports to: the user's, or a server that lasts as long as this process."""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from threading import Lock

from parityflow.flows.runtime import prefect_settings
from parityflow.flows.runtime.prefect_server import HOST, PORT_REFUSED
from parityflow.flows.runtime.runner import progress
from parityflow.schemas.errors import InputError

_STOP_SECONDS = 20
_starting = Lock()


@contextmanager
def connected(port: int | None = None) -> Iterator[str | None]:
    """Yields the address of the server that it started, if any. Given a port, that one has a scheduler and a UI."""
    prefect_settings.apply_defaults()
    if prefect_settings.api_is_configured():
        _must_answer()
        yield None
        return
    with _starting:
        address = _own_server(port)
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: f"{address}/api"}):
        _must_answer()
        yield address


def api_answers() -> bool:
    """Raises InputError if it answers with a refusal."""
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            # A server with a password answers the check of its health all the same.
            client.hello()
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise InputError(
                "The Prefect API wants a password, or refuses the one given. Set PREFECT_API_AUTH_STRING to its "
                "user:password or, for Prefect Cloud, PREFECT_API_KEY."
            ) from None
        return False
    except (RuntimeError, ValueError, httpx.InvalidURL) as error:
        if "Failed to reach API" not in str(error):
            raise InputError(f"The configured Prefect API cannot be used: {error}") from None
        return False
    return True


def _must_answer() -> None:
    if not api_answers():
        raise InputError("The configured Prefect API does not answer. Start it, or unset PREFECT_API_URL.")


@cache
def _own_server(port: int | None) -> str:
    progress.info("Starting a Prefect server, which can take half a minute")
    _bypass_proxies()
    kind = "temporary" if port is None else "full"
    # -P keeps the user's folder off the import path.
    command = [sys.executable, "-P", "-m", "parityflow.flows.runtime.prefect_server", str(port or 0), kind]
    # Ctrl-C must leave it to record the ending. POSIX needs a session for that, and Windows a group.
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True, creationflags=group
    )
    # Prefect sends its last logs and events as the process exits, just before this.
    atexit.register(_stop, process)
    # Slow as well, so it is done while the server starts.
    import_module("prefect.flows")
    for line in process.stdout or ():
        if line.strip().isdigit():
            return f"http://{HOST}:{int(line)}"
    if process.wait() == PORT_REFUSED:
        raise InputError(
            f"Port {port} is in use or closed to you. Give another --port or, if a Prefect server has it, "
            f"set PREFECT_API_URL=http://{HOST}:{port}/api to use that one."
        )
    raise OSError("The Prefect server did not start; `prefect server start` shows why")


def _bypass_proxies() -> None:
    """A proxy named in the environment would be sent the calls to this machine too."""
    others = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if others != "*":
        os.environ.update(dict.fromkeys(["no_proxy", "NO_PROXY"], f"{others},{HOST}" if others else HOST))


def _stop(process: "subprocess.Popen[bytes]") -> None:
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
