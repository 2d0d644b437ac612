"""A Prefect server on 127.0.0.1, as a program: `python -m parityflow.flows.runtime.prefect_server PORT temporary|full`.

It prints its port when it is ready, and stops when its standard input closes. That happens however the process
that started it ends, so even a killed run leaves no server behind.
"""

import asyncio
import os
import socket
import sys
import threading
from pathlib import Path

from filelock import FileLock

from parityflow.flows.runtime.tuning import tune_this_process

HOST = "127.0.0.1"
PORT_REFUSED = 98


def main(port: int, temporary: bool) -> None:
    tune_this_process()
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        sys.exit(PORT_REFUSED)
    port = listener.getsockname()[1]
    # By default Prefect lets any web page that the user opens call the API.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", f"http://{HOST}:{port}")
    os.environ.setdefault("PREFECT_UI_API_URL", "/api")
    if temporary:
        # parityflow uses no blocks, and registering them takes seconds.
        os.environ.setdefault("PREFECT_SERVER_REGISTER_BLOCKS_ON_START", "false")
    asyncio.run(_serve(listener, temporary, _taken_from_standard_input()))


def _taken_from_standard_input() -> int:
    """The parent's pipe, under another number.

    On Windows a library that looks at standard input as it loads, as NumPy does, waits for any read of it to end.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


async def _serve(listener: socket.socket, temporary: bool, parent: int) -> None:
    import uvicorn
    from prefect.server.api import collections
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    # Some pages of the UI make the server fetch catalogues from GitHub. Without an address it uses its own copies.
    collections.KNOWN_VIEWS.update(dict.fromkeys(collections.KNOWN_VIEWS, ""))
    app = create_app(ephemeral=temporary, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", lifespan="on", timeout_graceful_shutdown=5))

    def stop_with_parent() -> None:
        os.read(parent, 1)
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    # Two servers that create or migrate one database together both fail.
    with FileLock(get_current_settings().home / "parityflow-start.lock"):
        serving = asyncio.create_task(server.serve([listener]))
        while not (server.started or serving.done()):
            await asyncio.sleep(0.05)
    if server.started and not server.should_exit:
        print(listener.getsockname()[1], flush=True)
    await serving


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
