"""Values that parse as dates, but cannot be what their column claims."""

import json
from datetime import date
from itertools import pairwise

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, between
from parityflow.readers.histories.population.sample import FAR_FROM_THE_MEDIAN, PANEL, SURVEYS
from parityflow.readers.layouts.roles import OBSERVED
from parityflow.schemas.dates import from_cmc
from parityflow.schemas.notices import caution
from parityflow.transforms.population import dates

_SET = "under [dates] in a survey file"
_FORMAT = f'Check the columns, and `format` {_SET}: numbers such as 0375 for March 1975 need format = "mmyy".'
_YEAR = pl.col("interviewed") // 100
_AGE = pl.when(~dates.not_stated(pl.col("born"))).then(dates.age(pl.col("born"), pl.col("interviewed")))


def future_interviews(evidence: Evidence) -> Finding | None:
    """Another calendar's dates, and years before 1798 read as century-month codes, land in the future."""
    if evidence.of_women(_YEAR.median())[0] <= date.today().year + 1:
        return None
    return Finding(
        f"column '{evidence.reading.columns['interviewed']}' puts the interviews in the future.",
        f"If the survey has its own calendar, set the `shift` in months {_SET}, such as -6516 for Buddhist years, "
        'with format = "cmc" for codes or format = "year" for years. Years before 1798 need format = "year" alone.',
    )


def implausible_ages(evidence: Evidence) -> Finding | None:
    """Two-digit years, and ages in place of dates, make the women infants."""
    (median,) = evidence.of_women(_AGE.median())
    if median is not None and 10 <= median <= 110:
        return None
    columns = evidence.reading.columns
    return Finding(
        f"columns '{columns.get('born') or columns['age']}' and '{columns['interviewed']}' give most women no "
        "plausible age.",
        f'Years need four digits, and those before 1798 need format = "year". {_FORMAT}',
    )


def events_out_of_order(evidence: Evidence) -> Finding | None:
    """A few events out of order are left to self-editing. Most of them is a misread column."""
    order = "Correct `newest_first` under [dates] or the column of birth orders, or set sort_births = true there."
    own = {event: evidence.reading.columns[event] for event in evidence.reading.roles.events if event not in OBSERVED}
    reversed_ = [
        role for role, b in [("births", "birth_1"), ("married", "married")] if _is_reversed(evidence, "born", b)
    ]
    roles = json.dumps(sorted({*reversed_, *evidence.layout.dates.ages}))
    ages = f"Ages are not dates: if the columns hold her age, set ages = {roles} {_SET}."
    for a, b, cause, fix in [
        ("born", "birth_1", "most first births come before the mother's own birth.", ages),
        ("born", "married", "most marriages come before the woman's own birth.", ages),
        ("birth_1", "birth_2", "most second births come before the first.", order),
        ("birth_1", "interviewed", "most first births come after the interview.", _too_late(evidence, "birth_1")),
        *(
            (e, "interviewed", f"most dates in column '{c}' come after the interview.", _too_late(evidence, e))
            for e, c in own.items()
        ),
    ]:
        if _is_reversed(evidence, a, b):
            return Finding(cause, fix)
    return None


def _is_reversed(evidence: Evidence, a: str, b: str) -> bool:
    if a == b or a not in evidence.women or b not in evidence.women:
        return False
    both = (pl.col(a) > 0) & (pl.col(b) > 0)
    count, reversed_ = evidence.of_women(both.sum(), (both & dates.before(pl.col(b), pl.col(a))).sum())
    return bool(count >= 20 and reversed_ > 0.8 * count)


def _too_late(evidence: Evidence, event: str) -> str:
    """The fix for dates after the interview. As a century-month code, the year 2010 is June 2067."""
    if evidence.layout.dates.format == "cmc" and event in evidence.women:
        as_codes = pl.col(event).filter(pl.col(event) > 0).is_between(from_cmc(1900), from_cmc(date.today().year))
        if (evidence.of_women(as_codes.mean())[0] or 0) > 0.8:
            return f'They look like years, which were read as century-month codes: set format = "cmc_or_year" {_SET}.'
    return _FORMAT


def codes_as_dates(evidence: Evidence) -> Finding | None:
    """Among century-month codes, 98 is February 1908 and 999 is March 1983, before many of the women were born."""
    if not evidence.is_a_sample:
        return None
    events = {"births": evidence.births.select("date", "at_age")}
    for event in evidence.reading.roles.events.keys() - {"born", "interviewed", *OBSERVED}:
        dated = evidence.women.filter(pl.col(event) > 0, pl.col("born") > 0)
        events[f"dates in column '{evidence.reading.columns[event]}'"] = dated.select(
            date=event, at_age=between("born", event)
        )
    for what, rows in sorted(events.items()):
        # A survey file's own event may well happen in childhood.
        too_young = pl.col("at_age") < (8 * 12 if what == "births" else -12)
        by_date = rows.group_by("date").agg(pl.len(), impossible=too_young.sum())
        impossible = pl.col("impossible")
        codes = by_date.filter(impossible >= 3, impossible >= 0.25 * impossible.sum(), impossible >= pl.col("len") / 4)
        if (count := codes["len"].sum()) > rows.height / 1000:
            return Finding(
                f"{count:,} {what} share {'one date' if codes.height == 1 else 'a few dates'}, at which many of "
                "those women were small children or not yet born.",
                f"That is a code, such as 98, 99 or 999: list it as did_not_happen or not_stated {_SET}.",
            )
    return None


def heaped_codes(evidence: Evidence) -> Finding | None:
    """For most women 999, or March 1983, is a possible date. It is a code if it is far commoner than its neighbours."""
    if not evidence.is_a_sample or "cmc" not in evidence.reading.interview_kinds:
        return None
    events = {
        f"dates in column '{evidence.reading.columns[event]}'": evidence.women[event]
        for event in evidence.reading.roles.events
        if event != "interviewed"
    }
    for what, staged in (events | {"births": evidence.births["date"]}).items():
        counts = dict(staged.value_counts().iter_rows())
        for code in (888, 998, 999):
            neighbours = max(counts.get(from_cmc(code + step), 0) for step in (-60, -12, -3, -2, 2, 3, 12, 60))
            count = counts.get(from_cmc(code), 0)
            # A cohort study's women may all be born in that month.
            if count >= 10 + 5 * neighbours and (neighbours or count < len(staged) / 4):
                return Finding(
                    f"{count:,} {what} are one number that looks like a code, and the months around it have few.",
                    f"If it is a code, such as 888, 998 or 999, list it as did_not_happen or not_stated {_SET}.",
                )
    return None


def impossible_births(evidence: Evidence) -> Finding | None:
    """Dates in the wrong format scatter the births over ages at which no woman has one."""
    impossible = (pl.col("at_age") < 8 * 12) | (pl.col("at_age") > 60 * 12) | (pl.col("ago") < -12)
    count = evidence.births.filter(impossible).height
    if not evidence.is_a_sample or count < max(20, 0.2 * evidence.births.height):
        return None
    return Finding(
        f"{count / evidence.births.height:.0%} of the births come before age 8, after age 60 or after the interview.",
        f'{_FORMAT} If the columns hold her age, in years or months, set ages = ["births"] there.',
    )


def scattered_interviews(evidence: Evidence) -> Finding | None:
    """A few interviews far from the rest are typing errors, and are left out. Many are not one survey."""
    far = evidence.reading.left_out.get(FAR_FROM_THE_MEDIAN, 0)
    if far < max(10, 0.05 * (evidence.size + far)):
        return None
    return Finding(
        f"{far:,} of {evidence.size + far:,} interviews lie more than five years from the median.",
        f"{SURVEYS} {PANEL} {_FORMAT}",
    )


def another_scale(evidence: Evidence) -> Finding | None:
    """Months counted from 1960 pass for century-month codes of 60 years earlier, before such codes were in use."""
    rules, kinds = evidence.layout.dates, evidence.reading.interview_kinds
    (year,) = evidence.of_women(_YEAR.median())
    if year >= 1970 or not evidence.is_a_sample:
        return None
    seen = f"the interviews fall in {year:.0f}"
    if "excel" in kinds:
        fix = f'If the days count from 1960, as in Stata and SAS, set format = "days_since_1960" {_SET}.'
        return Finding(f"As a spreadsheet's serial numbers, {seen}.", fix, refuses=False)
    if "cmc" not in kinds or rules.shift is not None:
        return None
    return Finding(
        f"as century-month codes, {seen}.",
        f'If they count months from 1960, as Stata does, set format = "months_since_1960" {_SET}. If the survey has '
        "its own calendar, set the `shift` in months there, such as 519 for Nepal 1996, or shift = 0 if the year is "
        "right.",
    )


def early_interviews(evidence: Evidence) -> Finding | None:
    """The calendar clock stops before the earliest interview, so a few early ones cost everyone the latest years."""
    month = dates.months(pl.col("interviewed")) - 1
    usual, late = evidence.of_women(month.quantile(0.1, "higher"), month.quantile(0.9, "lower"))
    early = (month < usual - max(6, (late - usual) / 2)) & (month // 12 < usual // 12)
    count, first = evidence.everyone.select(count=early.sum(), first=_YEAR.min()).collect(engine="streaming").row(0)
    if not count or not evidence.is_a_sample:
        return None
    year = int(usual // 12)
    return Finding(
        f"{count:,} women were interviewed well before the rest, so the calendar years end in {first - 1} and not in "
        f"{year - 1}.",
        f"To leave those women out, set interviews_from = {year} {_SET}. --clock interview keeps them all. "
        "If they left a panel, name the column as `observed_to` under [columns].",
        refuses=False,
        kind=caution,
    )


def far_older_women(evidence: Evidence) -> Finding | None:
    """A placeholder for an unknown date of birth, such as January 1900, makes its women the oldest."""
    old, oldest = evidence.of_women(_AGE.quantile(0.95), _AGE.quantile(0.99))
    if oldest is None or oldest <= min(old + 15, 105):
        return None
    columns = evidence.reading.columns
    return Finding(
        f"Column '{columns.get('born') or columns['age']}' makes some women far older than the rest, and oldest_age "
        "and the truncated flag rest on them.",
        f"If it holds a placeholder, list that as not_stated {_SET}.",
        refuses=False,
    )


def unsorted_births(evidence: Evidence) -> Finding | None:
    """Self-editing drops reversed births as errors, but some surveys list children in the order they were named."""
    columns = list(map(pl.col, evidence.birth_columns))
    # A date before her own birth or after her interview is wrong, and no sorting would mend it.
    possible = [(date > pl.col("born").clip(0)) & ~dates.not_stated(date) for date in columns]
    reversals = [
        a_fits & b_fits & dates.before(b, a)
        for (a, a_fits), (b, b_fits) in pairwise(zip(columns, possible, strict=True))
    ]
    count, could = evidence.of_women(pl.any_horizontal(False, *reversals).sum(), (pl.col("dated") > 1).sum())
    if count < max(5, 0.02 * could):
        return None
    return Finding(
        f"{count / could:.0%} of the women with two or more births have them out of order, and those intervals are "
        "left out.",
        f"If the file does not list births in the order they happened, set sort_births = true {_SET}.",
        refuses=False,
    )
