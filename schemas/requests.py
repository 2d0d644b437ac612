"""What a command asks of a file's columns, beyond its layout and its groupings."""

import re

from pydantic import BaseModel

from parityflow.schemas.layout import Lists
from parityflow.schemas.options import Settings

AGE_AT_START = "age_at_start"
"""The covariate for her age at A. It also answers to `age`, unless the file has a column of that name."""
PERIOD = "period"
"""The covariate for the years in which she is at risk."""


def interacting(term: str) -> list[str]:
    """The covariates in a term of a regression.

    >>> interacting("period * education"), interacting("a:b"), interacting("a")
    (['period', 'education'], ['a', 'b'], ['a'])
    """
    return [part.strip() for part in re.split(r"[*:]", term)]


class Requests(BaseModel, frozen=True):
    subpop: tuple[str, ...] = ()
    since: str | None = None
    until: str | None = None
    covariates: tuple[str, ...] | None = ()
    """None asks for the layout's usual ones."""
    categories: tuple[str, ...] = ()
    """The covariates whose numbers are codes."""
    recode: dict[str, Lists] = {}
    """A pool's, which follows the survey's own."""
    on_a_map: bool = False
    """`area` is then each woman's area on it, whatever column the file has of that name."""

    @classmethod
    def of(cls, settings: Settings) -> "Requests":
        return cls(subpop=settings.subpop or (), since=settings.since, until=settings.until)
