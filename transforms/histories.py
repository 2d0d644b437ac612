"""A part of the staged table as records of women, births and spells, with dates as months on the run's clock."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from parityflow.models.summaries import Array
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.settings import Clock, Settings
from parityflow.schemas.survey import Status, Survey, birth
from parityflow.transforms import dates
from parityflow.transforms.records import NEVER, Records, stacked
from parityflow.transforms.status import status


def _month(clock: Clock, bare: bool, rows: Records, event: str) -> Array:
    return dates.month(rows[event], rows["interviewed"], clock, bare)


def _of_women(women: Records, clock: Clock, bare: bool, name: str) -> Array:
    match name:
        case "woman":
            return np.arange(women.size, dtype=np.int32)
        case "born_month":
            return _month(clock, bare, women, "born")
        case "interview_month":
            return _month(clock, bare, women, "interviewed")
        case "age_known":
            return ~dates.unusable(women["born"], women["interviewed"], bare)
    return women[name]


class Histories:
    """All records keep the women's order. Beside a woman's own columns they have `born_month`, `interview_month`
    and `age_known`."""

    def __init__(self, women: Records, survey: Survey, settings: Settings) -> None:
        self.survey, self._settings, self.bare = survey, settings, survey.dates_by_year > 0
        self._month = partial(_month, settings.clock, self.bare)
        self.everyone = Records(women.size, partial(_of_women, women, settings.clock, self.bare))
        self._had: dict[str, Records] = {}
        self._coded: dict[int, Records] = {}
        self._spells: dict[tuple[int, bool], Records] = {}
        self._births: Records | None = None

    def had(self, event: str) -> Records:
        if event not in self._had:
            self._had[event] = self.everyone.where(self.everyone[event] != NEVER)
        return self._had[event]

    def _merged(self, parts: Sequence[Records]) -> Records:
        rows = stacked(parts)
        return rows.take(np.argsort(rows["woman"], kind="stable")) if parts[1:] else rows

    @property
    def women(self) -> Records:
        """Those whose own birth is dated."""
        return self.everyone.where(self.everyone["age_known"])

    @property
    def births(self) -> Records:
        """Their dated births: `order` and `month`."""
        if self._births is None:
            orders = range(1, max(self.survey.most_births, 1) + 1)
            self._births = self._merged([self._born_as(order) for order in orders])
        return self._births

    def _born_as(self, order: int) -> Records:
        mothers = self.had(birth(order))
        births = mothers.with_columns(
            order=np.full(mothers.size, order, np.int8), month=self._month(mothers, birth(order))
        )
        return births.where((mothers[birth(order)] != NOT_STATED) & mothers["age_known"])

    def coded(self, progression: int) -> Records:
        """Those who had A: their `status`, and the months `start` and `end`. An open spell ends after all others."""
        if progression not in self._coded:
            pairs = self.survey.progressions[progression].pairs
            self._coded[progression] = self._merged([self._code(a, b) for a, b in pairs])
        return self._coded[progression]

    def _code(self, a: str, b: str) -> Records:
        rows = self.had(a)
        standing = status(rows[a], rows[b], rows["interviewed"], self.bare)
        return rows.with_columns(status=standing, start=self._month(rows, a), end=self._month(rows, b))

    def enters(self, progression: int, *, at_any_age: bool = False) -> Array:
        """Which of `coded` have status 1 or 2, and began before any --max-entry-age."""
        coded = self.coded(progression)
        entered = coded["status"] <= Status.OPEN.value
        if limit := self._age_limit(progression, at_any_age):
            entered &= coded["age_known"] & (coded["start"] - coded["born_month"] < 12 * limit)
        return np.asarray(entered)

    def _age_limit(self, progression: int, at_any_age: bool) -> int | None:
        unlimited = at_any_age or self.survey.progressions[progression].from_own_birth
        return None if unlimited else self._settings.max_entry_age

    def spells(self, progressions: Sequence[int], *, at_any_age: bool = False) -> Iterator[Records]:
        """Those who enter each of these progressions."""
        for progression in progressions:
            key = progression, self._age_limit(progression, at_any_age) is None
            if key not in self._spells:
                self._spells[key] = self.coded(progression).where(self.enters(progression, at_any_age=at_any_age))
            yield self._spells[key]


def with_never_married(women: Records, survey: Survey, factor: str) -> Records:
    """After each woman, a row that stands for as many `unasked` women as her all-women factor implies.

    Those have her dates of birth and interview, and no events. Where she is left out of a progression, so are they.
    """
    woman = np.repeat(np.arange(women.size), 1 + (women[factor] > 1))
    rows, added = women.take(woman), np.diff(woman, prepend=-1) == 0
    unasked = (rows[factor] - 1) * added
    columns = {"unasked": unasked, "weight": rows["weight"] * np.where(added, unasked, 1)}
    events = {event for progression in survey.progressions for pair in progression.pairs for event in pair}
    for event in events - {"born", "interviewed"}:
        left_out = status(rows["born"], rows[event], rows["interviewed"]) > Status.OPEN.value
        columns[event] = np.where(added, np.where(left_out, np.int32(NOT_STATED), np.int32(NEVER)), rows[event])
    return rows.with_columns(**columns)
