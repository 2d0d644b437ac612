"""What tells one survey from another: its label, its fieldwork and its women."""

from pathlib import Path

import polars as pl
from pydantic import BaseModel

from parityflow.flows.job import Job
from parityflow.flows.remembered import remembered
from parityflow.readers import staging
from parityflow.readers.identity import key
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.requests import Requests
from parityflow.schemas.survey import NO_GROUP, Survey, birth

_SAMPLED = 200
_FEWEST_TO_JUDGE = 10
# Dates without months make many women of two surveys look alike by chance, but not this many.
_MOSTLY = 0.8


class Facts(BaseModel, frozen=True):
    label: str | None
    layout: str
    fieldwork: tuple[str, str]
    women: int
    lacks: str | None
    """Why it cannot stand for a population's births by parity, if it cannot."""
    groups: dict[str, list[list[str]]]
    """By dimension, the labels of each of its columns."""
    digest: int
    """The same for the same dates and weights, in any format or order."""
    lowest_hashes: list[int]
    """Of the birth histories. The lowest are a sample that two files of the same women draw alike."""
    left_out: list[str]
    """The faults of the file's other surveys that could not be read."""

    def overlaps(self, first: str | None, last: str | None) -> bool:
        return bool(first and last and self.fieldwork[0] <= last and first <= self.fieldwork[1])

    def has_the_women_of(self, other: "Facts") -> bool:
        """Whether most women of the smaller survey are in the larger."""
        if self.digest == other.digest:
            return True
        full = [one.lowest_hashes[-1] for one in (self, other) if len(one.lowest_hashes) == _SAMPLED]
        ours, theirs = ({h for h in one.lowest_hashes if not full or h <= min(full)} for one in (self, other))
        fewer = min(len(ours), len(theirs))
        return fewer >= _FEWEST_TO_JUDGE and len(ours & theirs) >= _MOSTLY * fewer


class _OfFile(BaseModel):
    surveys: list[Facts]


def facts_of(job: Job) -> list[Facts]:
    """Those of each survey in the job's files. Learning them stages the files, which the run then need not do."""
    inputs, by, requests = job.inputs, job.settings.by, Requests.of(job.settings)
    assert isinstance(inputs, Inputs)
    name = key("facts", pl.__version__, inputs.hashes, job.layout.written(), by, requests.model_dump())

    def learn() -> _OfFile:
        return _OfFile(surveys=list(map(_learnt, staging.stage(inputs, job.layout, by, requests))))

    return remembered(name, _OfFile, learn).surveys


def _learnt(staged: Path) -> Facts:
    survey, women = staging.survey(staged), staging.women(staged)
    dates = ["born", "interviewed", *map(birth, range(1, survey.most_births + 1))]
    # A sum over her dates, so that empty columns of births change nothing.
    history = pl.sum_horizontal(
        pl.when(pl.col(name).is_not_null()).then(pl.col(name).cast(pl.Int64).hash(seed) // 64)
        for seed, name in enumerate(dates)
    ).hash()
    weighted = history ^ (pl.col("weight") / pl.mean("weight")).round(3).hash()
    of_two = women.filter(pl.col(birth(2)).is_not_null()) if survey.most_births > 1 else women.clear()
    return Facts(
        label=survey.label,
        layout=survey.layout,
        fieldwork=survey.fieldwork,
        women=survey.women,
        lacks=_lacks(survey),
        groups={one.name: [_labels(women, column) for column in one.columns] for one in survey.dimensions},
        digest=women.select((weighted // 2**32).sum()).collect().item(),
        lowest_hashes=of_two.select(history.unique().sort().head(_SAMPLED)).collect().to_series().to_list(),
        left_out=[notice.text for notice in survey.notices if notice.code == "survey_left_out"],
    )


def _labels(women: pl.LazyFrame, column: str) -> list[str]:
    present = women.select(pl.col(column).unique().sort()).collect().to_series()
    return [label for label in present if label != NO_GROUP]


def _lacks(survey: Survey) -> str | None:
    if survey.sample == "mothers":
        return "it has no childless women"
    return None if survey.parity_known else "it does not list every birth of each woman"
