"""The steps of a run. Each reads what earlier ones left in the scratch folder, and leaves its own result there."""

from collections.abc import Sequence
from pathlib import Path

from parityflow.flows import mapping
from parityflow.flows.job import Job
from parityflow.flows.provenance import provenance
from parityflow.flows.runtime.runner import in_threads
from parityflow.flows.scratch import Scratch
from parityflow.publish.versions.writing import point_latest_at, write_version
from parityflow.readers import staging
from parityflow.schemas.errors import about
from parityflow.schemas.inputs import Member, Pool
from parityflow.schemas.names import TFR_METHODS
from parityflow.schemas.notices import caution
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.requests import Requests
from parityflow.schemas.tables.invariants import check_tables
from parityflow.schemas.tables.recomputed import check_recomputed
from parityflow.transforms import estimate, planning, sampling_errors
from parityflow.transforms.analysis import analysis_of
from parityflow.transforms.population import groups
from parityflow.transforms.warnings import notices


def stage(job: Job, requests: Requests | None = None) -> list[Path]:
    """The staged table of each survey in the job's files."""
    members = (
        job.inputs.members.values() if isinstance(job.inputs, Pool) else [Member(inputs=job.inputs, layout=job.layout)]
    )
    requests = requests or Requests.of(job.settings)
    if isinstance(job.inputs, Pool):
        requests = requests.model_copy(update={"recode": job.layout.recode})
    return [staged for one in members for staged in staging.stage(one.inputs, one.layout, job.settings.by, requests)]


def merge_groups(job: Job, staged: Sequence[Path], folder: Path) -> list[Path]:
    """The surveys of one file, or of one member of a pool, stay in one folder."""
    # Only this option needs SciPy's linear algebra, which is slow to import.
    from parityflow.readers import merging

    assert job.settings.min_women
    targets = [folder / f"merged {path.parent.name}" / path.name for path in staged]
    pairs = list(zip(staged, targets, strict=True))
    with about(job.label):
        for together in [pairs] if isinstance(job.inputs, Pool) else [[pair] for pair in pairs]:
            merging.write_merged(dict(together), job.settings.min_women)
    return targets


def prepare(scratch: Scratch, fewest_parts: int) -> int:
    """Fix the periods and groups, and cut the women into parts. Returns how many."""
    scratch.folder.mkdir()
    women = staging.women(scratch.staged)
    scratch.save("analysis", analysis_of(women, scratch.survey, scratch.settings, scratch.periods, scratch.tables))
    return scratch.split(fewest_parts)


def tabulate(scratch: Scratch, part: int) -> None:
    sums, clusters = estimate.tabulate(scratch.women(part), scratch.analysis)
    scratch.save(f"sums {part}", sums)
    scratch.save(f"clusters {part}", clusters)


def add_up(scratch: Scratch, parts: int) -> None:
    scratch.release()
    sums = estimate.add_up(scratch.load(f"sums {part}") for part in range(parts))
    scratch.save("sums", sums)
    if scratch.analysis.has_errors:
        scratch.save("fits", sampling_errors.fits(sums.totals, scratch.analysis))
    del sums
    scratch.release()


def score_clusters(scratch: Scratch, part: int) -> None:
    clusters = scratch.load(f"clusters {part}")
    scratch.save(f"spread {part}", sampling_errors.spread(clusters, scratch.fits, scratch.analysis))


def make_tables(scratch: Scratch, parts: int) -> None:
    scratch.release()
    spreads = (scratch.load(f"spread {part}") for part in range(parts) if scratch.analysis.has_errors)
    tables = estimate.make_tables(scratch.load("sums"), spreads, scratch.analysis, in_threads, scratch.release)
    scratch.save_tables(tables)


def validate(scratch: Scratch, quick: bool) -> None:
    scratch.release()
    settings = scratch.settings
    check_tables(scratch.table, scratch.survey, settings.tables or OUTPUTS, settings.methods or TFR_METHODS, quick)
    check_recomputed(scratch.table, scratch.analysis.wanted)


def publish(job: Job, surveys: Sequence[Scratch], folder: Path) -> None:
    """The files that were validated are the ones published, unless several surveys share a version."""
    plans = {one.survey.label or "": planning.plan_of(one.scan, one.analysis) for one in surveys}
    said = [notices(one.table, plan, one.analysis) for one, plan in zip(surveys, plans.values(), strict=True)]
    plan = next(iter(plans.values()))
    tables = [surveys[0].path(name) for name in job.settings.tables or OUTPUTS]
    if surveys[1:]:
        plan = planning.of_several_surveys(plans, [one.analysis.grouping.groups.rows() for one in surveys])
        tables = [folder / table.name for table in tables]
        for table in tables:
            groups.by_survey({one.survey.label or "": one.table(table.stem) for one in surveys}).write_parquet(table)
    regions, unmatched = mapping.matched(job.map, [one.staged for one in surveys]) if job.map else (None, [])
    if job.inputs.areas and not job.map and not surveys[1:]:
        regions = mapping.of_areas(job.inputs.areas, surveys[0].survey)
    said[0] += [caution("map_names", text) for text in unmatched]
    suspects = [
        row | ({"survey": one.survey.label} if surveys[1:] else {})
        for one in surveys
        for row in one.table("suspects").to_dicts()
    ]
    made = provenance(job, [one.survey for one in surveys], said, plan) | {"suspect_births": suspects}
    made["tiny_groups"] = [
        groups.within_survey(one.survey.label or "", group) if surveys[1:] else group
        for one in surveys
        for group in groups.tiny_groups(one.table("edits")).rows()
    ]
    made["smoothing_allows_for"] = surveys[0].table("allowed_for")["effect"].to_list()
    write_version(job.version, tables, made, regions, surveys[0].survey.region_draft)
    point_latest_at(job.version)
