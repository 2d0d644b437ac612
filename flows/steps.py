"""The steps of a run and their order. Steps hand each other paths, never frames."""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import groupby
from pathlib import Path
from typing import Any, Protocol

from parityflow.flows import estimation
from parityflow.flows.job import Job
from parityflow.flows.provenance import provenance
from parityflow.flows.work import Part, Work
from parityflow.publish.result import Result
from parityflow.publish.versions import point_latest_at, write_version
from parityflow.readers import cache, pooling, staging
from parityflow.schemas.errors import about
from parityflow.schemas.inputs import Pool
from parityflow.transforms import groups, overlap
from parityflow.transforms.cautions import cautions

progress = logging.getLogger("parityflow.progress")

_MOST_THREADS = 3

Step = Callable[..., Any]


class Spread(Protocol):
    """Somewhere else to run the parts of a survey, such as a cluster."""

    @property
    def parts(self) -> int: ...

    def map(self, step: Step, calls: Sequence[tuple[Any, ...]]) -> None: ...


def pipeline(job: Job, as_step: Callable[[Step], Step] = lambda step: step, spread: Spread | None = None) -> Path:
    """Run the job and return its version's folder. `as_step` lets Prefect wrap each step as a task."""
    if job.version.exists():
        progress.info("Nothing has changed since version %s", job.version.name)
        as_step(reuse)(job)
        return job.version
    progress.info("Reading %s", job.label)
    surveys = as_step(stage)(job)
    with cache.scratch() as scratch:
        if isinstance(job.inputs, Pool):
            works = [_estimate_pool(job, surveys, scratch, as_step, spread)]
        else:
            works = [Work(staged, scratch / str(position), job.settings) for position, staged in enumerate(surveys)]
            for work in works:
                which = f", survey {work.survey.label}" if len(works) > 1 else ""
                with about(job.label + which):
                    _estimate(work, as_step, spread, which)
        for work in works:
            progress.info("Validating the tables")
            as_step(estimation.validate)(work)
        progress.info("Publishing")
        as_step(publish)(job, works)
    return job.version


def _estimate(work: Work, as_step: Callable[[Step], Step], spread: Spread | None, which: str) -> None:
    work.folder.mkdir()
    shares = work.parts(spread.parts if spread else 1)
    steps: list[tuple[Step, list[Part] | None, str]] = [
        (estimation.choose_periods, None, "Choosing the periods"),
        (estimation.code_status, shares, "Coding status and interval"),
        (estimation.count_entries_and_exits, None, "Counting entries and exits"),
        (estimation.compute_rates, None, "Computing rates"),
        (estimation.sum_clusters, [] if work.settings.se == "none" else shares, "Estimating sampling errors"),
        (estimation.compute_ratios, None, "Computing ratios, TFRs and life tables"),
    ]
    for step, parts, doing in steps:
        calls: list[tuple[Any, ...]] = [(work,)] if parts is None else [(work, part) for part in parts]
        if calls:
            progress.info("%s%s", doing, which)
        if spread and parts:
            spread.map(step, calls)
        else:
            _side_by_side(as_step(step), calls)


def _side_by_side(step: Step, calls: Sequence[tuple[Any, ...]]) -> None:
    """NumPy, SciPy and Polars let other threads run. Each thread holds a part in memory, so they are few."""
    if len(calls) == 1:
        step(*calls[0])
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        # Prefect finds its flow run through the context.
        runs = [threads.submit(copy_context().run, step, *call) for call in calls]
        try:
            for run in runs:
                run.result()
        finally:
            threads.shutdown(cancel_futures=True)


def _estimate_pool(
    job: Job, surveys: Sequence[Path], scratch: Path, as_step: Callable[[Step], Step], spread: Spread | None
) -> Work:
    """The pooled series, and then each survey alone over the years that it shares with another."""
    assert isinstance(job.inputs, Pool)
    members = _named(job.inputs, surveys)
    with about(job.label):
        staged = as_step(pooling.pooled)(members, job.inputs.weights, scratch / "pool.parquet")
        work = Work(staged, scratch / "pool", job.settings)
        _estimate(work, as_step, spread, "")
    pairs = overlap.overlaps(work.timeline.rounds, list(members))
    alone = {}
    for position, (name, staged) in enumerate(members.items()):
        if years := {period for pair in pairs if name in pair[:2] for period in pair.periods}:
            settings = job.settings.model_copy(update={"first_year": min(years)[0]})
            alone[name] = Work(staged, scratch / str(position), settings, tuple(sorted(years)))
            _estimate(alone[name], as_step, spread, f", {name} alone")
    if pairs:
        as_step(estimation.compare_surveys)(work, pairs, alone)
    return work


def _named(pool: Pool, surveys: Sequence[Path]) -> dict[str, Path]:
    """A member that holds several surveys, which are staged in one folder, brings each under its label."""
    named: dict[str, Path] = {}
    for name, (_, group) in zip(pool.members, groupby(surveys, lambda staged: staged.parent), strict=True):
        own = list(group)
        named |= {f"{name} {staging.survey(staged).label}" if own[1:] else name: staged for staged in own}
    return named


def reuse(job: Job) -> None:
    result = Result(job.version)
    for name in result.tables:
        result.table(name)
    point_latest_at(job.version)


def stage(job: Job) -> list[Path]:
    """The staged table of each survey in the job's files."""
    if not isinstance(job.inputs, Pool):
        return staging.stage(job.inputs, job.layout, job.settings.by)
    members = job.inputs.members.values()
    return [staged for one in members for staged in staging.stage(one.inputs, one.layout, job.settings.by)]


def publish(job: Job, works: Sequence[Work]) -> None:
    results = {work.survey.label or "": estimation.published(work) for work in works}
    warnings = [
        cautions(work.women, tables, work.timeline.periods, work.survey, job.settings)
        for work, tables in zip(works, results.values(), strict=True)
    ]
    tables, *others = results.values()
    if others:
        tables = {name: groups.by_survey({label: own[name] for label, own in results.items()}) for name in tables}
    write_version(job.version, tables, provenance(job, [work.survey for work in works], warnings))
    point_latest_at(job.version)
