"""A part of the staged table in long form, with dates as months on the run's clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Progression, Status, Survey, birth
from parityflow.transforms import dates
from parityflow.transforms.status import status
from parityflow.transforms.timeline import month


@dataclass(frozen=True)
class Histories:
    """Each frame has a woman's `unit`, `round`, `weight` and factors, and the months `born` and `interviewed`."""

    staged: pl.DataFrame
    survey: Survey
    settings: Settings

    @property
    def _bare(self) -> bool:
        return self.survey.dates_by_year > 0

    def _month(self, date: pl.Expr) -> pl.Expr:
        return month(date, self.settings.clock, self._bare)

    @cached_property
    def _clocked(self) -> pl.LazyFrame:
        born = pl.col("born")
        born_month = pl.when(~dates.not_stated(born, self._bare)).then(self._month(born))
        return self.staged.with_columns(
            born_month=born_month, interview_month=self._month(pl.col("interviewed"))
        ).lazy()

    @property
    def _carried(self) -> list[pl.Expr]:
        own = pl.col(r"^(unit|round|weight|unasked|factor_\d+)$")
        return [own, pl.col("born_month").alias("born"), pl.col("interview_month").alias("interviewed")]

    @property
    def women(self) -> pl.LazyFrame:
        """Those whose own birth is dated."""
        return self._clocked.filter(pl.col("born_month").is_not_null()).select(self._carried)

    @cached_property
    def births(self) -> pl.LazyFrame:
        """Their dated births: `order` and `month`."""
        births = [
            self._clocked.filter(date > 0, pl.col("born_month").is_not_null()).select(
                *self._carried, order=pl.lit(order, pl.Int8), month=self._month(date)
            )
            for order in range(1, max(self.survey.most_births, 1) + 1)
            for date in [pl.col(birth(order))]
        ]
        return pl.concat(births).collect(engine="in-memory").lazy()

    @cached_property
    def coded(self) -> list[pl.DataFrame]:
        """For each progression, those who had A: their `status`, and the months `start` and `end`."""
        return pl.collect_all(map(self._coded, self.survey.progressions), engine="in-memory")

    def _coded(self, progression: Progression) -> pl.LazyFrame:
        return pl.concat(
            self._clocked.filter(a.is_not_null()).select(
                *self._carried, status=status(a, b, self._bare), start=self._month(a), end=self._month(b)
            )
            for a, b in (map(pl.col, pair) for pair in progression.pairs)
        )

    def enters(self, progression: int, *, at_any_age: bool = False) -> pl.Expr:
        """Statuses 1 and 2, begun before any --max-entry-age."""
        entered, limit = pl.col("status") <= Status.OPEN, self.settings.max_entry_age
        if limit is None or at_any_age or self.survey.progressions[progression].from_own_birth:
            return entered
        return entered & (pl.col("start") - pl.col("born") < 12 * limit).fill_null(False)

    def spells(self, progressions: Sequence[int], *, at_any_age: bool = False) -> pl.LazyFrame:
        """Those who enter these progressions, each of which is a `layer`."""
        return pl.concat(
            self.coded[n]
            .lazy()
            .filter(self.enters(n, at_any_age=at_any_age))
            .with_columns(layer=pl.lit(layer, pl.Int16))
            for layer, n in enumerate(progressions)
        )


def with_never_married(women: pl.DataFrame, survey: Survey, factor: str) -> pl.DataFrame:
    """`women`, and a row for each that stands for as many `unasked` women as her all-women factor implies.

    Those have her dates of birth and interview, and no events. Where she is left out of a progression, so are they.
    """
    events = {event for progression in survey.progressions for pair in progression.pairs for event in pair}
    extra = pl.col(factor) - 1
    unasked = women.filter(extra > 0).with_columns(
        *(
            pl.when(status(pl.col("born"), pl.col(event)) > Status.OPEN).then(pl.lit(NOT_STATED, pl.Int32)).alias(event)
            for event in events - {"born", "interviewed"}
        ),
        weight=pl.col("weight") * extra,
        unasked=extra,
    )
    return pl.concat([women.with_columns(unasked=0.0), unasked])
