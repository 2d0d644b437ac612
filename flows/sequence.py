"""The order of the steps from staged surveys to a published version."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from parityflow.flows import estimation
from parityflow.flows.execution import Step, Workers, progress, side_by_side
from parityflow.flows.job import Job
from parityflow.flows.provenance import provenance
from parityflow.flows.work import Part, Work
from parityflow.publish.versions import point_latest_at, write_version
from parityflow.readers import cache, staging
from parityflow.readers.histories import pooling
from parityflow.schemas.errors import about
from parityflow.schemas.inputs import Pool
from parityflow.schemas.tables import TABLES
from parityflow.transforms import groups, overlap
from parityflow.transforms.cautions import cautions


def estimate_and_publish(
    job: Job, surveys: Sequence[Path], as_step: Callable[[Step], Step], workers: Workers | None
) -> None:
    with cache.scratch() as scratch:
        if isinstance(job.inputs, Pool):
            works = [_estimate_pool(job, surveys, scratch, as_step, workers)]
        else:
            works = [Work(staged, scratch / str(position), job.settings) for position, staged in enumerate(surveys)]
            for work in works:
                which = f", survey {work.survey.label}" if len(works) > 1 else ""
                with about(job.label + which):
                    _estimate(work, as_step, workers, which)
        for work in works:
            progress.info("Validating the tables")
            as_step(estimation.validate)(work)
        progress.info("Publishing")
        as_step(publish)(job, works, scratch)


def _estimate(work: Work, as_step: Callable[[Step], Step], workers: Workers | None, which: str) -> None:
    work.folder.mkdir()
    shares = work.parts(workers.parts if workers else 1)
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
        if workers and parts:
            workers.map(step, calls)
        else:
            side_by_side(as_step(step), calls)


def _estimate_pool(
    job: Job, surveys: Sequence[Path], scratch: Path, as_step: Callable[[Step], Step], workers: Workers | None
) -> Work:
    """The pooled series, and then each survey alone over the years that it shares with another."""
    assert isinstance(job.inputs, Pool)
    members = _named(job.inputs, surveys)
    with about(job.label):
        staged = as_step(pooling.pooled)(members, job.inputs.weights, scratch / "pool.parquet")
        work = Work(staged, scratch / "pool", job.settings)
        _estimate(work, as_step, workers, "")
    pairs = overlap.overlaps(work.timeline.rounds, list(members))
    alone = {}
    for position, (name, staged) in enumerate(members.items()):
        if years := {period for pair in pairs if name in pair[:2] for period in pair.periods}:
            settings = job.settings.model_copy(update={"first_year": min(years)[0]})
            alone[name] = Work(staged, scratch / str(position), settings, tuple(sorted(years)))
            _estimate(alone[name], as_step, workers, f", {name} alone")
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


def publish(job: Job, works: Sequence[Work], scratch: Path) -> None:
    """The files that were validated are the ones published, unless several surveys share a version."""
    warnings = [
        cautions(work.load("quality"), work.load("edits"), work.timeline, work.survey, job.settings) for work in works
    ]
    tables = [works[0].path(name) for name in TABLES]
    if works[1:]:
        tables = [scratch / table.name for table in tables]
        for table in tables:
            groups.by_survey({work.survey.label or "": work.load(table.stem) for work in works}).write_parquet(table)
    write_version(job.version, tables, provenance(job, [work.survey for work in works], warnings))
    point_latest_at(job.version)
