"""Dates and codes that stand for "unknown" or "none", such as 1 January 1900, and are read as events."""

from typing import Any

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, between
from parityflow.readers.formats.source import UNKNOWNS
from parityflow.readers.histories.dates import scales
from parityflow.readers.histories.dates.spellings import as_code, readings, token
from parityflow.readers.layouts.roles import OBSERVED
from parityflow.schemas.dates import NOT_STATED
from parityflow.transforms.population.dates import lacks_month, months

# In months. Dates heap on January, and on ages that end in 0 or 5, so those neighbours count too.
_NEIGHBOURS = [side * months for side in (-1, 1) for months in (1, 2, 3, 12, 24, 60, 120)]


def placeholder_dates(evidence: Evidence) -> Finding | None:
    """A placeholder is far commoner than the dates around it, and often lies where no such event can."""
    for event in ["births", *sorted(evidence.reading.roles.events.keys() - {"interviewed", *OBSERVED})]:
        if event in evidence.layout.dates.ages:
            continue
        for date, count, seen in _heaps(evidence, event):
            if (cell := _cell_of(evidence, event, date)) is None:
                continue
            what = "births" if event == "births" else f"dates in column '{evidence.reading.columns[event]}'"
            fix = scales.placeholder_advice(evidence.layout.dates, cell)
            if event == "births" and evidence.layout.dates.sort_births:
                fix += " Remove sort_births too, unless the other births are out of order: it puts the undated last."
            return Finding(f"{count:,} {what} share one date, which {seen}: a placeholder.", fix)
    return None


def _heaps(evidence: Evidence, event: str) -> list[tuple[int, int, str]]:
    """Each staged date that looks like a placeholder, with its count and why. The commonest comes first."""
    rows = evidence.births if event == "births" else evidence.women.with_columns(date=event).filter(pl.col("date") > 0)
    too_early = between("date", "interviewed") > 12 * 105
    if event != "born":
        too_early = (pl.col("born") > 0) & (between("born", "date") < (12 * 8 if event == "births" else 0))
    # A date in the months after the interview may be a slip, or the day that a baby is due.
    impossible = too_early | (between("interviewed", "date") > 6)
    by_date = rows.group_by("date").agg(pl.len(), impossible=impossible.sum())
    by_date = by_date.with_columns(month=months(pl.col("date")), by_year=lacks_month(pl.col("date")))
    counts = {(month, by_year): count for month, by_year, count in by_date["month", "by_year", "len"].rows()}
    frequent = by_date.filter(pl.col("len") >= max(3, rows.height / 1000)).sort("len", "date", descending=True)
    heaps = []
    for date, count, impossibles, month, by_year in frequent.rows():
        around = max(counts.get((month + step, by_year), 0) for step in _NEIGHBOURS)
        # A cohort study's women do share their month of birth.
        is_a_spike = (
            not by_year and 10 * evidence.copies + 5 * around <= count < (0.3 if event == "born" else 1) * rows.height
        )
        is_impossible = impossibles >= max(3, count / 4) and count >= 3 * around + 3
        if is_impossible or (is_a_spike and evidence.is_a_sample):
            seen = "many of them cannot have" if is_impossible else "is far commoner than those around it"
            heaps.append((date, count, seen))
    return heaps


def _cell_of(evidence: Evidence, event: str, date: int) -> Any:
    """The commonest value that gives this date. None for a century-month code: other checks know those."""
    rules = evidence.layout.dates
    for value, _ in evidence.cells(event).most_common():
        cell = token(value)
        found = [staged for kind, staged in readings(cell).items() if kind != "cmc"]
        if rules.format in scales.COUNTED and isinstance(cell, int):
            found = list(filter(None, [scales.COUNTED[rules.format](cell, rules)]))
        if date in found or (date // 100 * 100 in found and _is_beyond_the_others(evidence, event, date)):
            return value
    return None


def _is_beyond_the_others(evidence: Evidence, event: str, date: int) -> bool:
    """Where the year has a column of its own, it can serve as a code only if no real date has it."""
    dates = evidence.births["date"] if event == "births" else evidence.women[event]
    return bool(dates.filter(dates // 100 == date // 100).n_unique() == 1)


def fillers_as_events(evidence: Evidence) -> Finding | None:
    """A code that fills the empty slots reads as births of unknown date, which then come last for nearly everyone."""
    if not evidence.is_a_sample:
        return None
    women = evidence.women
    if "married" in women and not women["married"].null_count():
        undated = pl.col("married") == NOT_STATED
        count, childless = evidence.of_women(undated.sum(), (undated & (pl.col("dated") == 0)).sum())
        if childless >= 10 and childless > max(count / 2, women.height / 20):
            cause = f"every woman has married, and {count:,}, mostly childless, at a date not stated."
            return Finding(cause, _to_empty(evidence, "married"))
    if women["children"].count():
        return None
    columns = list(map(pl.col, evidence.birth_columns))
    ends = pl.coalesce(columns[:1] if evidence.layout.dates.newest_first else columns[::-1]) == NOT_STATED
    if evidence.layout.dates.newest_first:
        ends = ends | (pl.coalesce(columns[::-1]) == NOT_STATED)
    undated_end, only_undated, childless = evidence.of_women(
        ends.sum(), ((pl.col("listed") > 0) & (pl.col("dated") == 0)).sum(), (pl.col("listed") == 0).sum()
    )
    if undated_end > 0.6 * (women.height - childless) > 10:
        cause = f"{undated_end / women.height:.0%} of the women end their list with a birth whose date is not stated."
        return Finding(cause, f"{_to_empty(evidence, 'births')} Or name her number of `children` under [columns].")
    if not childless and only_undated >= max(10, women.height / 20, 0.8 * undated_end):
        cause = (
            f"no woman is childless, and {only_undated / women.height:.0%} have only births whose date is not stated."
        )
        return Finding(cause, f"{_to_empty(evidence, 'births')} Or name her number of `children` under [columns].")
    return None


def _to_empty(evidence: Evidence, event: str) -> str:
    """The setting for the commonest of the codes that were read as not stated."""
    rules, tables = (
        evidence.layout.dates,
        [evidence.source, *([evidence.birth_rows.table] if evidence.birth_rows else [])],
    )
    tagged = [value for table in tables for values in table.declared_missing.values() for value in values]
    codes = set(map(as_code, [*UNKNOWNS, *rules.not_stated, *tagged])) - set(map(as_code, rules.did_not_happen))
    code = next((value for value, _ in evidence.cells(event).most_common() if as_code(value) in codes), None)
    setting = "did_not_happen" if code is None else scales.listing(rules, "did_not_happen", code)
    return f"If the code means that it did not happen, set {setting} under [dates] in a survey file."
