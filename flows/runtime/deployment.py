"""The refresh flow as a Prefect deployment on a cron schedule."""

import asyncio
import hashlib
import json
import math
import re
import signal
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from parityflow.flows.refresh_flow import refresh  # isort: split

import httpx
from prefect import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from parityflow.flows.runtime import watch
from parityflow.schemas.errors import InputError

_SILENCES = 6


def check_schedule(cron: str, timezone: str) -> None:
    """Prefect accepts a schedule that never comes true, such as 30 February, so it is asked for a first tick."""
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone: unknown zone '{timezone}'. Give one such as UTC or Africa/Nairobi.") from None
    try:
        ticks = asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(n=1))
    except ValueError:
        ticks = []
    if not ticks:
        raise InputError(
            f"--cron: '{cron}' is no cron expression that comes true. Give the minute, hour, day, month and weekday "
            'in quotes: "0 2 * * *" is 02:00 each night.'
        )


async def serve(
    parameters: Mapping[str, Any],
    cron: str,
    timezone: str,
    own_server: bool,
    ready: Callable[[str], None],
    say: Callable[[str], None],
) -> None:
    """Until SIGINT or SIGTERM, which cancel a tick in progress and pause the schedule."""
    # A tick fetched ahead of its time would meet the one before it, and be dropped.
    runner = Runner(prefetch_seconds=0)
    name = _name(parameters)
    deployment = await runner.aadd_flow(
        refresh,
        name=name,
        schedule=Cron(cron, timezone=timezone),
        parameters=dict(parameters),
        # A tick that finds one running is dropped, not queued: the next does all that it would have done.
        concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    left = await watch.mark_crashed(await watch.unfinished_runs(deployment), say)
    for run in left:
        say(f"The run {run.name}, of an earlier serve, is still at work.")
    if own_server:
        # A server forgets its leases when it stops, so a slot held through a power cut would never be freed.
        async with get_client() as client:
            free = GlobalConcurrencyLimitUpdate(active_slots=0)
            await client.update_global_concurrency_limit(f"deployment:{deployment}", free)
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    ready(f"{refresh.name}/{name}")
    # Without any password that the address holds.
    address = str(httpx.URL(str(get_current_settings().api.url)).copy_with(userinfo=b""))
    # Somebody may start a configured server again, but nobody will start this process's own.
    patience = _SILENCES if own_server else math.inf
    watching = asyncio.create_task(watch.watch(left, runner.query_seconds, address, say, patience))
    running = asyncio.create_task(runner.start())
    await asyncio.wait([watching, running], return_when=asyncio.FIRST_COMPLETED)
    gave_up = watching.done()
    if gave_up:
        watching.result()
    for task in (watching, running):
        task.cancel()
    [ending, _] = await asyncio.gather(running, watching, return_exceptions=True)
    if gave_up or (ending and not await watch.answers()):
        raise OSError(f"The Prefect server at {address} cannot be reached, so serve has stopped")
    if ending:
        raise ending


def _name(parameters: Mapping[str, Any]) -> str:
    """The same folders give the same deployment again, and two folders of one name do not replace each other."""
    digest = hashlib.sha256(json.dumps([parameters["folder"], parameters["out"]]).encode()).hexdigest()
    return re.sub(r"[^\w-]+", "-", f"{Path(parameters['folder']).name}-{digest[:8]}")
