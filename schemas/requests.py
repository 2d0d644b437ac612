"""What a command asks of a file's columns, beyond its layout and its groupings."""

from pydantic import BaseModel

from parityflow.schemas.layout import Lists
from parityflow.schemas.options import Settings

AGE_AT_START = "age_at_start"
"""The covariate for her age at A. It also answers to `age`, unless the file has a column of that name."""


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

    @classmethod
    def of(cls, settings: Settings) -> "Requests":
        return cls(subpop=settings.subpop or (), since=settings.since, until=settings.until)
