"""What is known of a staged survey, beside its rows."""

import math
from enum import IntEnum
from typing import Any, Literal

from pydantic import BaseModel

from parityflow.schemas.layout import Sample, first_month
from parityflow.schemas.notices import Notice

OWN_EVENT = "event_"
"""Starts the staged name of an event that only a survey file's own progressions use."""
TOTAL = "all"
NO_GROUP = "not stated"
SONS = "sons"
"""The number of boys among the births up to A. It groups spells, where any other grouping groups women."""
MAX_BIRTHS = 40
AREA = "area"
"""The grouping that --areas adds."""
FURTHEST_KM = 10
"""DHS moves a cluster by up to this, so one that lies no further outside the map goes to the nearest area."""
REGION_TABLE, REGION_TABLE_COLUMNS = "regions.csv", ("survey", "label", "region")


class Status(IntEnum):
    """Where a woman stands in a progression from event A to event B (Feeney and Yu 1987, appendix)."""

    CLOSED = 1
    OPEN = 2
    REVERSED = 3
    NOT_STATED = 4
    NOT_ENTERED = 5


def birth(order: int) -> str:
    """The staged column that dates the birth of this order."""
    return f"birth_{order}"


def order_of(event: str) -> int:
    """The order of the birth that a staged column dates, or 0 if it dates another event."""
    return int(event.removeprefix("birth_")) if event.startswith("birth_") else 0


class Progression(BaseModel, frozen=True):
    name: str
    pairs: tuple[tuple[str, str], ...]
    """The staged columns of A and B: one pair, or one for each order that an open-ended progression pools."""
    open_ended: bool = False

    @property
    def from_own_birth(self) -> bool:
        return self.pairs[0][0] == "born"


class Dimension(BaseModel, frozen=True):
    """One way to divide the women: the total, a column, or columns crossed."""

    name: str
    columns: tuple[str, ...] = ()
    factor: str | None = None
    """The staged column of all-women factors that belongs to this grouping."""
    sons_at: int | None = None
    """Where it crosses the number of sons: the place of that among its columns."""
    neighbours: dict[str, tuple[str, ...]] | None = None
    """For the areas of a map: every one of them, with or without women, and those that it borders."""

    @property
    def by_sons(self) -> bool:
        return self.sons_at is not None

    @property
    def parts(self) -> list[str]:
        return (
            list(self.columns)
            if self.sons_at is None
            else [*self.columns[: self.sons_at], SONS, *self.columns[self.sons_at :]]
        )


class Design(BaseModel, frozen=True):
    """The source's columns of clusters and strata. Without the first, each woman is a cluster."""

    cluster: str | None
    stratum: str | None
    clusters_by_stratum: tuple[int, ...]


class Observation(BaseModel, frozen=True):
    """Of women who are each observed from their own first date to their own last.

    The staged table then has `observed_from`, and `interviewed` is the last date. It has a row for each unbroken stay:
    `returned` marks those after her first, and `orders_stated` those whose births have their true orders.
    """

    returns: int
    earlier_births_unknown: bool


class Placement(BaseModel, frozen=True):
    """How a survey's women were put in the areas of a map."""

    by: Literal["coordinates", "names"]
    areas: int
    named_by: str
    """The map's property that names them."""
    empty_areas: int = 0
    unplaced_women: int = 0
    clusters: int = 0
    """This and the rest count clusters, where they have coordinates."""
    just_outside: int = 0
    swapped: int = 0
    by_name: int = 0
    """They have no location, and the other clusters of their region lie in the area of its name."""
    without_location: int = 0
    off_the_map: int = 0


class Survey(BaseModel, frozen=True):
    label: str | None
    """Its value in the file's column of surveys."""
    layout: str
    recognised_because: str
    columns: dict[str, str]
    """The source's column for each role."""
    mapping: dict[str, Any]
    """The keys of a survey file that reads it."""
    fieldwork: tuple[str, str]
    sample: Sample
    design: Design
    women: int
    oldest: int
    """The 99th percentile of age at interview."""
    most_births: int
    births_without_a_woman: int | None
    by_month: bool
    """Some births have a month, so the measures that count in months can be given."""
    intervals_by_month: bool
    """Most do. Intervals between bare years would give tempo a precision that it does not have."""
    left_out: dict[str, int]
    dimensions: tuple[Dimension, ...]
    progressions: tuple[Progression, ...]
    dates_by_month: int
    dates_by_year: int
    parity_known: bool = True
    """False if women's earlier births are not listed, or only some of their months count. Nothing can then be
    given by parity or birth order."""
    births_from: int | None = None
    """The first month, as a staged date, from which every birth is listed. None if all of them are."""
    complete_orders: int | None = None
    """The highest order up to which every birth is listed, if later ones are not. The progressions end there."""
    single_mothers: int = 0
    """How many of an `ever_married` sample have not married, and were asked because they are mothers."""
    observation: Observation | None = None
    of_everyone: tuple[int, int, int] | None = None
    """For a subpopulation: how many women, mothers and ever-married women the whole sample has."""
    has_sexes: bool = False
    """The staged `boys` and `girls` then have a bit set for the order of each."""
    covariates: dict[str, str] = {}
    """The staged column of each that a regression asked for."""
    new_labels: dict[str, list[str]] = {}
    """For each staged column that was recoded, the labels that come first."""
    unmatched_of_pool: tuple[tuple[str, str], ...] = ()
    """The codes and labels of its pool's [recode.NAME] that it lacks, each after that NAME."""
    restricted_to: tuple[str, ...] = ()
    """[where] in words: clauses that follow "the women for whom"."""
    overruled: tuple[str, ...] = ()
    """The checks that found a fault, and that the survey file set aside."""
    merged: dict[str, dict[str, list[str]]] = {}
    """By dimension: each group that --min-women made, and the groups that went into it."""
    placement: Placement | None = None
    region_draft: tuple[tuple[str, str, str], ...] = ()
    """For a pool whose regions change: the rows of a REGION_TABLE for the user to finish."""
    rounds: tuple["Survey", ...] = ()
    """The surveys of a pool, which its staged column `survey_number` numbers."""
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(notice.text for notice in self.notices)

    @property
    def group_columns(self) -> list[str]:
        return sorted({column for dimension in self.dimensions for column in dimension.columns})

    @property
    def by_sons(self) -> bool:
        return any(dimension.by_sons for dimension in self.dimensions)

    @property
    def factors(self) -> list[str | None]:
        """Each all-women factor in use, and None if any dimension has none."""
        return list(dict.fromkeys(dimension.factor for dimension in self.dimensions))

    @property
    def progression_names(self) -> list[str]:
        return [progression.name for progression in self.progressions]

    @property
    def has_marriages(self) -> bool:
        return "marriage_to_1" in self.progression_names

    @property
    def ever_married(self) -> bool:
        return self.sample == "ever_married"

    @property
    def lacks_the_childless(self) -> bool:
        """Nothing says how many women have had no birth, so it gives neither first births nor rates by age."""
        return self.sample == "mothers" or (self.ever_married and not self.dimensions[0].factor)

    @property
    def rounds_without_tfr(self) -> list[int]:
        """Those of a pool that lack the childless, where others do not. They count only in later progressions."""
        lacking = [number for number, survey in enumerate(self.rounds) if survey.lacks_the_childless]
        return lacking if len(lacking) < len(self.rounds) else []

    def cannot_give(self) -> list[str]:
        """The progressions in which such a round does not count. Every mother has gone on from marriage to a birth."""
        return [
            p.name
            for p in self.progressions
            if p.from_own_birth or (self.sample == "mothers" and p.pairs[0][1] == birth(1))
        ]

    @property
    def latest_number(self) -> int:
        """The `survey_number` of a pool's latest survey, in whatever order they are listed."""
        return max(range(len(self.rounds)), key=lambda number: self.rounds[number].fieldwork[1], default=0)

    @property
    def latest(self) -> "Survey":
        return self.rounds[self.latest_number] if self.rounds else self

    @property
    def months_listed(self) -> float:
        """For how many months before the first interview every birth is listed."""
        if self.births_from is None:
            return math.inf
        (year, month), (from_year, from_month) = (
            divmod(first_month(self.fieldwork[0]), 100),
            divmod(self.births_from, 100),
        )
        return 12 * (year - from_year) + month - max(from_month, 1)

    @property
    def lists_every_order(self) -> bool:
        return not any(survey.complete_orders for survey in self.rounds or [self])
