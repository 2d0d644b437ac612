"""What is known of a staged survey, beside its rows."""

from enum import IntEnum

from pydantic import BaseModel

from parityflow.schemas.layout import Sample

TOTAL = "all"
NO_GROUP = "not stated"
MAX_BIRTHS = 40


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


class Survey(BaseModel, frozen=True):
    layout: str
    columns: dict[str, str]
    """The source's column for each role."""
    sample: Sample
    women: int
    left_out: dict[str, int]
    dimensions: tuple[Dimension, ...]
    progressions: tuple[Progression, ...]
    dates_by_month: int
    dates_by_year: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def ever_married(self) -> bool:
        return self.sample == "ever_married"
