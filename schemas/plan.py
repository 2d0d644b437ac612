"""The plan of a run: which figures it withholds, and why. Whatever speaks of a figure asks the plan first."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel

from parityflow.schemas.survey import TOTAL

Group = tuple[str, str]
"""A dimension and one of its labels."""
ALL_WOMEN: Group = (TOTAL, TOTAL)


class Withheld(BaseModel, frozen=True):
    """A table that is absent, empty or null; or one measure of it, one group, or one group's measure."""

    table: str
    reason: str
    """One sentence."""
    code: str
    """That of the need which is not met."""
    measure: str | None = None
    """A progression, or a method of the TFR."""
    dimension: str | None = None
    group: str | None = None

    @property
    def because(self) -> str:
        """The reason as a clause, to follow "because"."""
        return self.reason[0].lower() + self.reason[1:].removesuffix(".")


class Plan:
    def __init__(self, withheld: Iterable[Withheld] = ()) -> None:
        """Of two reasons for the same figures, the first stands."""
        self._withheld: dict[tuple[str | None, ...], Withheld] = {}
        for one in withheld:
            group = (one.dimension, one.group) if one.dimension and one.group is not None else None
            if self.gives(one.table, one.measure, group):
                self._withheld[one.table, one.measure, one.dimension, one.group] = one

    @property
    def withheld(self) -> list[Withheld]:
        return list(self._withheld.values())

    def why_not(self, table: str, measure: str | None = None, group: Group | None = None) -> Withheld | None:
        """What withholds these figures, the widest reason first; or None if the run gives some of them."""
        keys = ((table, one, *where) for where in [(None, None), group or (None, None)] for one in (None, measure))
        return next((self._withheld[key] for key in keys if key in self._withheld), None)

    def gives(self, table: str, measure: str | None = None, group: Group | None = None) -> bool:
        return self.why_not(table, measure, group) is None

    @property
    def gives_smoothed(self) -> bool:
        return self.gives("smoothed_tfr") or self.gives("smoothed_pprs")

    def methods(self, among: Iterable[str], tables: Sequence[str] = ("tfr",)) -> list[str]:
        """Those of these methods by which any of the tables gives a TFR."""
        return [method for method in among if any(self.gives(table, method) for table in tables)]

    def written(self) -> list[dict[str, Any]]:
        """As the manifest holds it, under `withheld`."""
        return [one.model_dump(exclude_none=True) for one in self.withheld]
