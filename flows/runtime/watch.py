"""What `serve` watches beside its ticks: runs that a crash left behind, and whether the server answers."""

import asyncio
import math
from collections.abc import Callable
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.states import Crashed

from parityflow.flows.runtime import ticks

_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]
_ANSWER_SECONDS = 20


async def unfinished_runs(deployment: UUID) -> list[FlowRun]:
    async with get_client() as client:
        return await client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
            flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": _UNFINISHED}}}),
        )


async def mark_crashed(runs: list[FlowRun], say: Callable[[str], None]) -> list[FlowRun]:
    """Returns those that are still at work: a tick can outlive the `serve` that started it."""
    alive = [run for run in runs if ticks.is_at_work(str(run.id))]
    async with get_client() as client:
        for run in (run for run in runs if run not in alive):
            state = (await client.read_flow_run(run.id)).state
            if state and not state.is_final():
                crashed: State[None] = Crashed(
                    message="Its process ended without a result, as after a kill or a power cut."
                )
                await client.set_flow_run_state(run.id, crashed, force=True)
                say(f"The run {run.name} never finished, and is now marked as crashed. The next tick does its work.")
    return alive


async def answers() -> bool:
    try:
        async with get_client() as client:
            await asyncio.wait_for(client.hello(), _ANSWER_SECONDS)
    except (httpx.HTTPError, RuntimeError, TimeoutError):
        return False
    return True


async def watch(
    left: list[FlowRun], seconds: float, address: str, say: Callable[[str], None], patience: float = math.inf
) -> None:
    """Until the server has failed to answer `patience` times running. Each change is said once."""
    silences = 0
    while silences < patience:
        await asyncio.sleep(seconds)
        is_there = await answers()
        if is_there == bool(silences):
            news = "answers again" if is_there else "cannot be reached. No tick can start until it answers"
            say(f"The Prefect server at {address} {news}.")
        silences = 0 if is_there else silences + 1
        if is_there and left:
            try:
                left = await mark_crashed(left, say)
            except httpx.HTTPError:
                continue
