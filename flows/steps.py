"""The steps of a run and their order. Steps hand each other paths, never frames."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from parityflow.flows import estimation
from parityflow.flows.job import Job
from parityflow.flows.provenance import provenance
from parityflow.flows.work import Part, Work
from parityflow.publish.result import Result
from parityflow.publish.versions import point_latest_at, write_version
from parityflow.readers import cache, staging
from parityflow.schemas.errors import about
from parityflow.transforms import groups
from parityflow.transforms.cautions import cautions

progress = logging.getLogger("parityflow.progress")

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
        works = [Work(staged, scratch / str(position), job.settings) for position, staged in enumerate(surveys)]
        for work in works:
            work.folder.mkdir()
            which = f", survey {work.survey.label}" if len(works) > 1 else ""
            with about(job.label + which):
                _estimate(work, as_step, spread, which)
        progress.info("Publishing")
        as_step(publish)(job, works)
    return job.version


def _estimate(work: Work, as_step: Callable[[Step], Step], spread: Spread | None, which: str) -> None:
    at_least = spread.parts if spread else 1
    clusters = [] if work.settings.se == "none" else work.cluster_parts(at_least)
    steps: list[tuple[Step, list[Part] | None, str]] = [
        (estimation.choose_periods, None, "Choosing the periods"),
        (estimation.code_status, work.row_parts(at_least), "Coding status and interval"),
        (estimation.count_entries_and_exits, None, "Counting entries and exits"),
        (estimation.compute_rates, None, "Computing rates"),
        (estimation.sum_clusters, clusters, "Estimating sampling errors"),
        (estimation.compute_ratios, None, "Computing ratios, TFRs and life tables"),
        (estimation.validate, None, "Validating the tables"),
    ]
    for step, parts, doing in steps:
        calls: list[tuple[Any, ...]] = [(work,)] if parts is None else [(work, part) for part in parts]
        if calls:
            progress.info("%s%s", doing, which)
        if spread and parts:
            spread.map(step, calls)
        else:
            for call in calls:
                as_step(step)(*call)


def reuse(job: Job) -> None:
    result = Result(job.version)
    for name in result.tables:
        result.table(name)
    point_latest_at(job.version)


def stage(job: Job) -> list[Path]:
    return staging.stage(job.inputs, job.layout, job.settings.by)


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
