"""The steps of a run and their order. Steps hand each other paths, never frames."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.flows.job import Job
from parityflow.flows.provenance import provenance
from parityflow.publish.result import Result
from parityflow.publish.versions import point_latest_at, write_version
from parityflow.readers import cache, parquet, staging
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.invariants import check_tables
from parityflow.schemas.tables import TABLES
from parityflow.transforms import cautions, counts, groups, order, periods, quality, rates, ratios

progress = logging.getLogger("parityflow.progress")

Step = Callable[..., Any]


def pipeline(job: Job, as_step: Callable[[Step], Step] = lambda step: step) -> Path:
    """Run the job and return its version's folder. `as_step` lets Prefect wrap each step as a task."""
    if job.version.exists():
        progress.info("Nothing has changed since version %s", job.version.name)
        as_step(reuse)(job)
        return job.version
    progress.info("Reading %s", job.label)
    surveys = as_step(stage)(job)
    with cache.scratch() as scratch:
        works = {staged: scratch / str(position) for position, staged in enumerate(surveys)}
        for staged, work in works.items():
            work.mkdir()
            which = f", survey {staging.survey(staged).label}" if len(works) > 1 else ""
            for step, doing in [
                (code_status, "Coding status and interval"),
                (count_entries_and_exits, "Counting entries and exits"),
                (compute_rates, "Computing rates"),
                (compute_ratios, "Computing ratios and TFRs"),
                (validate, "Validating the tables"),
            ]:
                progress.info("%s%s", doing, which)
                with about(job.label + which):
                    as_step(step)(job, staged, work)
        progress.info("Publishing")
        as_step(publish)(job, works)
    return job.version


def reuse(job: Job) -> None:
    result = Result(job.version)
    for name in result.tables:
        result.table(name)
    point_latest_at(job.version)


def stage(job: Job) -> list[Path]:
    return staging.stage(job.inputs, job.layout, job.settings.by)


def code_status(job: Job, staged: Path, work: Path) -> None:
    women, survey = staging.women(staged), staging.survey(staged)
    if job.settings.clock == "interview" and not survey.dates_by_month:
        raise InputError("its dates are bare years, and the interview clock needs months. Use --clock calendar.")
    _save(work, periods=periods.periods(women, job.settings), tally=counts.tally(women, survey, job.settings))


def count_entries_and_exits(job: Job, staged: Path, work: Path) -> None:
    women, survey = staging.women(staged), staging.survey(staged)
    tally = _load(work, "tally")
    first_year, last_year = _load(work, "periods").select(pl.min("first_year"), pl.max("last_year")).row(0)
    _save(work, groups=order.groups(tally))
    exits = counts.exits(tally, last_year)
    longest = rates.last_intervals(survey.progressions, job.settings.max_duration)
    _save_in_order(staged, work, edits=counts.edits(tally), entries=counts.entries(tally, last_year), exits=exits)
    _save_in_order(staged, work, quality=quality.quality(women, _load(work, "exits"), survey, first_year, longest))


def compute_rates(job: Job, staged: Path, work: Path) -> None:
    longest = rates.last_intervals(staging.survey(staged).progressions, job.settings.max_duration)
    table = rates.rates(_load(work, "entries"), _load(work, "exits"), _load(work, "periods"), longest)
    _save_in_order(staged, work, rates=table)


def compute_ratios(job: Job, staged: Path, work: Path) -> None:
    pprs = ratios.pprs(_load(work, "rates"), _load(work, "groups"), _progressions(staged), _load(work, "periods"))
    _save_in_order(staged, work, pprs=pprs, components=ratios.components(pprs), tfr=ratios.tfr(pprs))


def validate(job: Job, staged: Path, work: Path) -> None:
    check_tables({name: _load(work, name) for name in TABLES}, staging.survey(staged))


def publish(job: Job, works: dict[Path, Path]) -> None:
    surveys, results, warnings = [], [], []
    for staged, work in works.items():
        surveys.append(staging.survey(staged))
        results.append({name: _load(work, name) for name in TABLES})
        warnings.append(
            cautions.cautions(staging.women(staged), results[-1], _load(work, "periods"), surveys[-1], job.settings)
        )
    tables = results[0]
    if len(surveys) > 1:
        labelled = {survey.label or "": result for survey, result in zip(surveys, results, strict=True)}
        tables = {name: groups.by_survey({label: own[name] for label, own in labelled.items()}) for name in TABLES}
    write_version(job.version, tables, provenance(job, surveys, warnings))
    point_latest_at(job.version)


def _progressions(staged: Path) -> list[str]:
    return [progression.name for progression in staging.survey(staged).progressions]


def _load(work: Path, name: str) -> pl.DataFrame:
    return parquet.scan(work / f"{name}.parquet").collect()


def _save(work: Path, **tables: pl.DataFrame) -> None:
    for name, table in tables.items():
        table.write_parquet(work / f"{name}.parquet", compression="lz4")


def _save_in_order(staged: Path, work: Path, **tables: pl.DataFrame) -> None:
    groups, progressions = _load(work, "groups"), _progressions(staged)
    _save(work, **{name: order.in_order(name, table, groups, progressions) for name, table in tables.items()})
