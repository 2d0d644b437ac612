"""What tells one survey from another: its label, its fieldwork and its women."""

from contextlib import suppress
from pathlib import Path

import polars as pl
from pydantic import BaseModel

from parityflow.flows.discovery.likeness import Sample, sample_of, signature_of
from parityflow.flows.job import Job
from parityflow.flows.remembered import remembered
from parityflow.readers import cache, staging
from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.population.selection import filled
from parityflow.readers.identity import key
from parityflow.readers.layouts.choice import choose
from parityflow.readers.layouts.names import is_pattern
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.requests import Requests
from parityflow.schemas.survey import NO_GROUP, Survey

DESIGN = ("weight", "cluster", "stratum")
# Of more than these, some would be mothers.
_FEW_WOMEN = 20


class Facts(BaseModel, frozen=True):
    label: str | None
    layout: str
    fieldwork: tuple[str, str]
    women: int
    has_births: bool = True
    lacks: str | None = None
    """Why it cannot stand for a population's births by parity, if it cannot."""
    design: tuple[str, ...] = ()
    """The roles of DESIGN that it has columns for."""
    groups: dict[str, list[list[str]]] = {}
    """By dimension, the labels of each of its columns."""
    sample: Sample
    signature: str = ""
    left_out: list[str] = []
    """The faults of the file's other surveys that could not be read."""

    @property
    def year(self) -> int:
        return int(self.fieldwork[0][:4])

    def overlaps(self, first: str | None, last: str | None) -> bool:
        return bool(first and last and self.fieldwork[0] <= last and first <= self.fieldwork[1])


class _OfFile(BaseModel):
    surveys: list[Facts]


def facts_of(job: Job) -> list[Facts]:
    """Those of each survey in the job's files, or none if they are refused for having no birth history.

    Learning them stages the files, which the run then need not do.
    """
    inputs, by, requests = job.inputs, job.settings.by, Requests.of(job.settings)
    assert isinstance(inputs, Inputs)
    name = key("facts", pl.__version__, inputs.hashes, job.layout.written(), by, requests.model_dump())

    def learn() -> _OfFile:
        try:
            return _OfFile(surveys=list(map(_learnt, staging.stage(inputs, job.layout, by, requests))))
        except InputError:
            if _lists_no_birth(inputs, job.layout):
                return _OfFile(surveys=[])
            raise

    return remembered(name, _OfFile, learn).surveys


def _lists_no_birth(inputs: Inputs, layout: Layout) -> bool:
    """A survey that did not ask for births can still have their columns, all empty."""
    with suppress(InputError), cache.scratch() as scratch:
        choice = choose(inputs, layout, scratch, Messages())
        patterns = [spec.date for spec in choice.fit.layout.columns.births or () if is_pattern(spec.date)]
        if patterns and choice.births is None:
            first = choice.women.names.numbered(patterns[0])[0]
            table = choice.women.source.table([first])
            women, dated = table.rows.select(pl.len(), dated=filled(table, first).sum()).collect().row(0)
            return women > _FEW_WOMEN and not dated
    return False


def _learnt(staged: Path) -> Facts:
    survey, women = staging.survey(staged), staging.women(staged)
    return Facts(
        label=survey.label,
        layout=survey.layout,
        fieldwork=survey.fieldwork,
        women=survey.women,
        has_births=survey.most_births > 0 and women.select((pl.col("birth_1") > 0).any()).collect().item(),
        lacks=_lacks(survey),
        design=tuple(role for role in DESIGN if role in survey.columns),
        groups={one.name: [_labels(women, column) for column in one.columns] for one in survey.dimensions},
        sample=sample_of(women, survey.most_births),
        signature=signature_of(women),
        left_out=[notice.text for notice in survey.notices if notice.code == "survey_left_out"],
    )


def _labels(women: pl.LazyFrame, column: str) -> list[str]:
    present = women.select(pl.col(column).unique().sort()).collect().to_series()
    return [label for label in present if label != NO_GROUP]


def _lacks(survey: Survey) -> str | None:
    if survey.sample == "mothers":
        return "it has no childless women"
    return None if survey.parity_known and survey.lists_every_order else "it does not list every birth of each woman"
