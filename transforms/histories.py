"""A part of the staged table in long form, with dates as months on the run's clock."""

from dataclasses import dataclass

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Status, Survey, birth
from parityflow.transforms import dates
from parityflow.transforms.status import status, young_enough
from parityflow.transforms.timeline import month


@dataclass(frozen=True)
class Histories:
    """Every frame has `unit`, `round`, `weight`, `count`, and the months `born` and `interviewed`."""

    women: pl.DataFrame
    """Those whose own birth is dated."""
    births: pl.DataFrame
    """Their dated births: `order` and `month`."""
    spells: pl.DataFrame
    """Statuses 1 and 2: `progression` by its position, the months `start` and `end`, and `young` enough to count."""


def histories(women: pl.DataFrame, survey: Survey, settings: Settings) -> Histories:
    """`women` has a column `unit`, which says whose totals each adds to."""
    born = pl.col("born")
    clocked = women.with_columns(
        born_month=pl.when(~dates.not_stated(born)).then(month(born, settings.clock)),
        interview_month=month(pl.col("interviewed"), settings.clock),
    ).lazy()
    carried = [
        pl.col("unit", "round", "weight", "count"),
        pl.col("born_month").alias("born"),
        pl.col("interview_month").alias("interviewed"),
    ]
    aged = clocked.filter(pl.col("born_month").is_not_null())
    births = [
        aged.filter(date > 0).select(*carried, order=pl.lit(order, pl.Int8), month=month(date, settings.clock))
        for order in range(1, max(survey.most_births, 1) + 1)
        for date in [pl.col(birth(order))]
    ]
    spells = [
        clocked.filter(a > 0)
        .filter(status(a, b) <= Status.OPEN)
        .select(
            *carried,
            progression=pl.lit(position, pl.Int16),
            start=month(a, settings.clock),
            end=month(b, settings.clock),
            young=young_enough(a, progression, settings),
        )
        for position, progression in enumerate(survey.progressions)
        for a, b in (map(pl.col, pair) for pair in progression.pairs)
    ]
    return Histories(*pl.collect_all([aged.select(carried), pl.concat(births), pl.concat(spells)]))


def with_never_married(women: pl.DataFrame, survey: Survey, factor: str | None) -> pl.DataFrame:
    """`women` with `count`, and with the women whom an all-women factor says that the survey did not ask.

    Those have the dates of birth and interview of a woman who was asked, and no events. Where she is left out of
    a progression, so are they. Their `count` is negative, which keeps them out of counts of real women.
    """
    women = women.with_columns(count=pl.lit(1.0))
    if factor is None:
        return women
    events = {b for progression in survey.progressions for _, b in progression.pairs}
    events |= {a for progression in survey.progressions for a, _ in progression.pairs} - {"born"}
    extra = pl.col(factor) - 1
    unasked = women.filter(extra > 0).with_columns(
        *(
            pl.when(status(pl.col("born"), pl.col(event)) > Status.OPEN).then(pl.lit(NOT_STATED, pl.Int32)).alias(event)
            for event in events - {"born", "interviewed"}
        ),
        weight=pl.col("weight") * extra,
        count=-extra,
    )
    return pl.concat([women, unasked])
