"""Values that parse but cannot be what their column claims, such as ages or two-digit years."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.schemas.dates import written
from parityflow.schemas.errors import InputError
from parityflow.transforms import dates

_FORMAT = "Check the columns, and `format` under [dates] in a survey file."


def check_ages(women: pl.LazyFrame, born_column: str, interview_column: str, messages: Messages) -> int:
    """Returns the 99th percentile of age at interview."""
    born, interviewed = pl.col("born"), pl.col("interviewed")
    age = pl.when(~dates.not_stated(born)).then(dates.age(born, interviewed))
    facts = women.select(
        year=(interviewed // 100).median(), median=age.median(), old=age.quantile(0.95), oldest=age.quantile(0.99)
    )
    year, median, old, oldest = facts.collect(engine="streaming").row(0)
    if year > date.today().year + 1:
        raise InputError(
            f"column '{interview_column}' puts the interviews in the future. If the survey counts months in "
            'its own calendar, set format = "cmc" and a `shift` under [dates] in a survey file.'
        )
    if median is None or not 10 <= median <= 110:
        raise InputError(
            f"columns '{born_column}' and '{interview_column}' give most women no plausible age. "
            f"Years need four digits. {_FORMAT}"
        )
    if oldest > min(old + 15, 105):
        messages.warnings.append(
            f"Column '{born_column}' makes some women far older than the rest, and oldest_age and the truncated "
            "flag rest on them. If it holds a placeholder, list that as not_stated under [dates] in a survey file."
        )
    return int(oldest)


def fieldwork(women: pl.LazyFrame, messages: Messages) -> tuple[str, str]:
    """The first and last dates of interview."""
    counts = women.group_by("interviewed").len().collect(engine="streaming").sort("interviewed")
    earlier = (pl.col("len").cum_sum() - pl.col("len")) / pl.sum("len")
    if counts.filter(dates.months(pl.col("interviewed")).diff() > 18, earlier.is_between(0.05, 0.95)).height:
        messages.warnings.append(
            "The interviews fall in rounds over 18 months apart, and are read as one survey. If they are several, "
            "name the column that tells them apart as `survey` under [columns] in a survey file."
        )
    return written(counts["interviewed"][0]), written(counts["interviewed"][-1])


def check_sequence(women: pl.LazyFrame, events: Mapping[str, str]) -> None:
    """A few events out of order are left to self-editing. Most of them is a misread column."""
    ages = f"Ages are not dates. {_FORMAT}"
    order = "Correct `newest_first` under [dates], or the column of birth orders."
    for a, b, problem in [
        ("born", "birth_1", f"most first births come before the mother's own birth. {ages}"),
        ("born", "married", f"most marriages come before the woman's own birth. {ages}"),
        ("birth_1", "birth_2", f"most second births come before the first. {order}"),
        ("birth_1", "interviewed", f"most first births come after the interview. {_FORMAT}"),
        *(
            (event, "interviewed", f"most dates in column '{column}' come after the interview. {_FORMAT}")
            for event, column in events.items()
        ),
    ]:
        if a != b and b in women.collect_schema() and a in women.collect_schema():
            both = women.filter(pl.col(a) > 0, pl.col(b) > 0)
            reversal = both.select(pl.len(), dates.before(pl.col(b), pl.col(a)).mean())
            count, share = reversal.collect(engine="streaming").row(0)
            if count >= 20 and share > 0.8:
                raise InputError(problem)


def check_factor(women: pl.LazyFrame, factor: str, column: str) -> None:
    """Nearly all older women have married, so the lowest factor is close to 1."""
    lowest, highest = women.select(pl.min(factor), high=pl.max(factor)).collect(engine="streaming").row(0)
    if lowest is not None and (lowest >= 50 or 0 < highest < 0.5):
        raise InputError(
            f"the all-women factors in column '{column}' do not start near 1. Set factor_divisor under [weights] "
            "in a survey file: 100 if they have two implied decimals, 1 if not."
        )
