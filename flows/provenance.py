"""What a manifest says of how its version was made."""

from collections.abc import Sequence
from typing import Any

from parityflow.flows.job import Job
from parityflow.schemas.inputs import Pool
from parityflow.schemas.notices import Notice, ranked
from parityflow.schemas.plan import Plan
from parityflow.schemas.survey import Survey

_INTERNAL = {
    "dimensions",
    "progressions",
    "mapping",
    "most_births",
    "oldest",
    "rounds",
    "design",
    "notes",
    "notices",
    "covariates",
    "new_labels",
    "unmatched_of_pool",
    "of_everyone",
    "region_draft",
}


def provenance(job: Job, surveys: Sequence[Survey], said: Sequence[Sequence[Notice]], plan: Plan) -> dict[str, Any]:
    """`said` holds each survey's notices about its estimates."""
    of_each = [[*survey.notices, *of_estimates] for survey, of_estimates in zip(surveys, said, strict=True)]
    notices = ranked(
        notice if all(notice in others for others in of_each) else notice.about(survey.label)
        for survey, of_survey in zip(surveys, of_each, strict=True)
        for notice in of_survey
    )
    described = [_described(survey) for survey in surveys]
    whole: dict[str, Any] = {"survey": described[0]}
    if surveys[0].rounds:
        whole["surveys"] = [_described(survey) for survey in surveys[0].rounds]
    pool = job.inputs.settings if isinstance(job.inputs, Pool) else {}
    notes = list(job.notes)
    if job.settings.tables:
        notes.append(
            f"This version holds only the tables {', '.join(job.settings.tables)}. Leave out --tables for all."
        )
    if job.settings.methods:
        notes.append(f"Only these methods give TFRs: {', '.join(job.settings.methods)}. Leave out --methods for all.")
    if len(surveys) > 1:
        women = sum(survey.women for survey in surveys)
        shared = {"layout": surveys[0].layout, "women": women, "restricted_to": list(surveys[0].restricted_to)}
        whole = {"survey": shared, "surveys": described}
        notes.append(f"The file holds {len(surveys)} surveys. Each is estimated on its own, and there is no total.")
    return {
        "inputs": [
            {"file": file.path.name, "hash": f"sha256:{file.sha256}", "role": role}
            for role, file in (job.inputs.files | ({"map": job.map} if job.map else {})).items()
        ],
        "settings": {**job.settings.model_dump(mode="json"), **job.layout.written(), **pool},
        **whole,
        "notes": [*notes, *once(surveys, [survey.notes for survey in surveys])],
        "warnings": [notice.text for notice in notices],
        "notices": [notice.model_dump() for notice in notices],
        "withheld": plan.written(),
        **({"catalogued": True} if job.is_catalogued else {}),
    }


def _described(survey: Survey) -> dict[str, Any]:
    sizes = survey.design.clusters_by_stratum
    design = {
        "cluster": survey.design.cluster,
        "stratum": survey.design.stratum,
        "clusters": sum(sizes),
        "strata": len(sizes),
        "strata_of_one_cluster": sizes.count(1),
    }
    return {**survey.model_dump(mode="json", exclude=_INTERNAL), "design": design}


def once(surveys: Sequence[Survey], messages: Sequence[Sequence[str]]) -> list[str]:
    """A remark that holds for every survey stands once, and any other under its survey's label."""
    return list(
        dict.fromkeys(
            remark if all(remark in others for others in messages) else f"{survey.label}: {remark}"
            for survey, own in zip(surveys, messages, strict=True)
            for remark in own
        )
    )
