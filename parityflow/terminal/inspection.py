"""What `parityflow inspect` prints."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from parityflow.flows.job import Job
from parityflow.readers import staging
from parityflow.schemas.inputs import PATH_KEYS
from parityflow.schemas.survey import OWN_EVENT, Survey
from parityflow.terminal.text import aligned, paragraph
from parityflow.transforms.population.groups import label

_MOST_GROUPS = 12
_SAMPLES = {"all_women": "all women", "ever_married": "ever-married women", "mothers": "mothers only"}


def described(job: Job, surveys: Sequence[Path]) -> str:
    first = staging.survey(surveys[0])
    files = [f"{role.replace('_', ' ').capitalize()}: {file.label}" for role, file in job.inputs.files.items()]
    heading = [*files, f"Layout: {first.layout}, because {first.recognised_because}."]
    columns = [(_role(role), _shortened(names)) for role, names in first.columns.items()]
    columns += [(f"by {name} (not in use)", column) for name, column in _other_groups(first).items()]
    parts = ["\n".join(map(paragraph, heading)), aligned(["role", "column"], columns, left=[0, 1])]
    parts += ["\n".join(map(paragraph, _survey(staged))) for staged in surveys]
    return "\n\n".join([*parts, "Add --toml for a survey file to start from."])


def _other_groups(survey: Survey) -> dict[str, str]:
    return {name: column for name, column in survey.mapping["groups"].items() if f"by {name}" not in survey.columns}


def _role(role: str) -> str:
    """A survey file's own events are staged as event_N, a name that its author never wrote."""
    return "event of a progression" if role.startswith(OWN_EVENT) else role


def _shortened(names: str) -> str:
    parts = names.split(", ")
    return names if len(parts) < 5 else f"{parts[0]} ... {parts[-1]} ({len(parts)} columns)"


def _survey(staged: Path) -> Iterator[str]:
    survey = staging.survey(staged)
    if survey.label:
        yield f"Survey: {survey.label}"
    yield f"Women: {survey.women:,}"
    yield f"Fieldwork: {' to '.join(dict.fromkeys(survey.fieldwork))}"
    yield f"Sample: {_SAMPLES[survey.sample]}"
    sizes = survey.design.clusters_by_stratum
    clusters = f"{sum(sizes):,} clusters" if survey.design.cluster else "no clusters"
    yield f"Design: {clusters}, {f'{len(sizes):,} strata' if survey.design.stratum else 'no strata'}"
    for dimension in (one for one in survey.dimensions if one.columns and not one.by_sons):
        sizes_by_group = staging.women(staged).group_by(dimension.columns).len().sort(dimension.columns).collect()
        groups = [f"{name} ({women:,})" for name, women in sizes_by_group.select(label(dimension), "len").iter_rows()]
        more = f", and {len(groups) - _MOST_GROUPS:,} more" if len(groups) > _MOST_GROUPS else ""
        yield f"Groups by {dimension.name}: {', '.join(groups[:_MOST_GROUPS])}{more}"
    yield from survey.notes


def survey_file(job: Job, survey: Survey) -> str:
    """Paths are absolute, so the file works wherever it is saved."""
    keys: dict[str, Any] = {role: str(job.inputs.files[role].path) for role in PATH_KEYS if role in job.inputs.files}
    keys |= job.settings.model_dump(mode="json", exclude_defaults=True)
    keys["by"] = [dimension.name for dimension in survey.dimensions[1:]] or ["all"]
    keys |= job.layout.model_dump(include={"member", "births_member"}, exclude_none=True) | survey.mapping
    text = tomli_w.dumps({key: value for key, value in keys.items() if value != {}}, indent=0)
    # tomli-w gives each item of a list its own line, and these lists are short.
    return text.replace("[\n", "[").replace(",\n]", "]").replace(",\n", ", ").rstrip()
