"""Which years are reported, how they are pooled, and how old the sample's oldest women were then."""

import polars as pl

from parityflow.schemas.errors import InputError
from parityflow.schemas.settings import Clock, Settings
from parityflow.transforms import dates

TRUNCATED_BELOW = 40
REPORTED_FROM = 30


def last_year(women: pl.LazyFrame, clock: Clock) -> int:
    """The last year that every woman had lived through when she was interviewed."""
    earliest = women.select(dates.year(pl.col("interviewed"), clock).min())
    return int(earliest.collect(engine="streaming").item()) - 1


def _birth_years(women: pl.LazyFrame, clock: Clock) -> tuple[int, int]:
    """The earliest year of birth, and that of the woman at the 99th percentile of age (nearest rank)."""
    born = pl.col("born")
    cohorts = women.filter(~dates.not_stated(born)).group_by(year=dates.year(born, clock)).len()
    youngest_first = cohorts.collect(engine="streaming").sort("year", descending=True)
    count = pl.col("len").cast(pl.Int64)
    oldest = youngest_first.filter(100 * count.cum_sum() >= 99 * count.sum())["year"]
    return oldest[-1], oldest[0]


def periods(women: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """One row per period: `first_year`, `last_year`, `oldest_age` and `truncated`."""
    last = last_year(women, settings.clock)
    earliest_born, oldest_born = _birth_years(women, settings.clock)
    if settings.first_year is None:
        # A sample of young women still gets its latest period, flagged.
        first = min(oldest_born + REPORTED_FROM + 1, last + 1 - min(settings.period))
    elif settings.first_year < 0 and settings.clock == "calendar":
        raise InputError("--first-year is negative. Give a calendar year, or add --clock interview.")
    else:
        first = max(settings.first_year, earliest_born)
    bounds = [
        (start, start + width - 1) for width in settings.period for start in range(last + 1 - width, first - 1, -width)
    ]
    if not bounds:
        raise InputError(
            f"No period of {min(settings.period)} year(s) fits between {first} and {last}, the last whole "
            f"year on the {settings.clock} clock. Give an earlier --first-year or a shorter --period."
        )
    # Those born in year Y - x - 1 are x years old as year Y begins, as in the paper's q_x.
    oldest_age = (pl.col("first_year") - oldest_born - 1).clip(lower_bound=0)
    frame = pl.DataFrame(bounds, schema=["first_year", "last_year"], orient="row")
    return frame.with_columns(oldest_age=oldest_age, truncated=oldest_age < TRUNCATED_BELOW)
