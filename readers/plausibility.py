"""Values that parse but cannot be what their column claims, such as ages or two-digit years."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from parityflow.readers.source import Remarks
from parityflow.schemas.errors import InputError
from parityflow.transforms import dates

_FORMAT = "Check the columns, and `format` under [dates] in a survey file."


def check_ages(women: pl.LazyFrame, columns: Mapping[str, str], remarks: Remarks) -> None:
    born, interviewed = pl.col("born"), pl.col("interviewed")
    age = pl.when(~dates.not_stated(born)).then(interviewed // 100 - born // 100)
    facts = women.select(
        year=(interviewed // 100).median(), median=age.median(), old=age.quantile(0.95), oldest=age.quantile(0.99)
    )
    year, median, old, oldest = facts.collect(engine="streaming").row(0)
    if year > date.today().year + 1:
        raise InputError(
            f"column '{columns['interviewed']}' puts the interviews in the future. If the survey counts months in "
            'its own calendar, set format = "cmc" and a `shift` under [dates] in a survey file.'
        )
    if median is None or not 10 <= median <= 110:
        raise InputError(
            f"columns '{columns['born']}' and '{columns['interviewed']}' give most women no plausible age. "
            f"Years need four digits. {_FORMAT}"
        )
    if oldest > min(old + 15, 105):
        remarks.warnings.append(
            f"Column '{columns['born']}' makes some women far older than the rest, and oldest_age and the truncated "
            "flag rest on them. If it holds a placeholder, list that as not_stated under [dates] in a survey file."
        )


def check_sequence(women: pl.LazyFrame, events: Mapping[str, str]) -> None:
    """A few events out of order are left to self-editing. Most of them is a misread column."""
    ages = f"Ages are not dates. {_FORMAT}"
    for a, b, problem in [
        ("born", "birth_1", f"most first births come before the mother's own birth. {ages}"),
        ("born", "married", f"most marriages come before the woman's own birth. {ages}"),
        ("birth_1", "birth_2", "most second births come before the first. Correct `newest_first` under [dates]."),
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
