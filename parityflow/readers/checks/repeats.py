"""Women and births that are not there: repeated rows, and empty slots read as events."""

from itertools import product

import numpy as np
import polars as pl

from parityflow.readers.checks.evidence import YEARS, Evidence, Finding
from parityflow.readers.histories.children.birth_rows import SEVERAL_ROUNDS
from parityflow.schemas.dates import NOT_STATED
from parityflow.transforms.population.dates import lacks_month

_LARGEST_SURVEY = 200_000
_REMOVE = "Remove the repeated rows or columns, as a join on the wrong key or waves that overlap leave them."


def repeated_women(evidence: Evidence) -> Finding | None:
    """A join or an append that was run twice counts women twice, and makes the sampling errors too small."""
    key, shared_ids = evidence.reading.roles.key, evidence.repeated_ids
    has_own_ids = bool(evidence.reading.roles.key) and not shared_ids
    if evidence.is_a_sample and not (has_own_ids and evidence.size > _LARGEST_SURVEY) and (copies := _copies(evidence)):
        cause = f"{copies:,} rows of mothers repeat another row in every date, weight and group."
        if has_own_ids:
            fix = "Their ids differ, so each counts. If the ids were given after rows were repeated, remove those rows."
            return Finding(cause, fix, refuses=False)
        # No slip makes ten copies of everyone: that is a table expanded by its frequencies.
        is_expanded = copies > 0.9 * evidence.everyone.select((pl.col("birth_1") > 0).sum()).collect().item()
        return Finding(cause, "Unless each stands for another woman, remove them.", refuses=not is_expanded)
    if shared_ids:
        return Finding(
            f"{shared_ids:,} rows repeat a value of column '{key[-1].name}'. Each row counts as a woman of her own.",
            "Remove any repeated rows, or name all the columns of the `id` under [columns] in a survey file. "
            + SEVERAL_ROUNDS,
            refuses=False,
        )
    return None


def _copies(evidence: Evidence) -> int:
    """Rows that repeat another, if chance cannot explain them.

    Two mothers agree in everything about as often as they agree in everything but a year's difference in age.
    """
    rest = pl.struct(pl.exclude("born", "cluster" if evidence.reading.design.cluster is None else "born")).hash()
    mothers = evidence.everyone.filter(pl.col("birth_1") > 0).select("born", rest=rest).collect(engine="streaming")
    distinct = mothers.unique()
    copies = mothers.height - distinct.height
    if copies < max(5, mothers.height / 100):
        return 0
    by_chance = distinct.join(distinct.with_columns(pl.col("born") + 100), on=["born", "rest"]).height
    return copies if mothers.filter(mothers.is_duplicated()).n_unique() > 4 + 5 * by_chance else 0


def repeated_births(evidence: Evidence) -> Finding | None:
    """A repeated row of a birth looks like a twin, but no population has twins at more than 1 delivery in 20."""
    if not evidence.is_a_sample:
        return None
    births = evidence.births
    deliveries = births.group_by("woman", "date").len()
    repeats = deliveries.group_by("woman").agg(repeats=pl.sum("len") - pl.len(), fewest=pl.min("len"), dates=pl.len())
    women = evidence.women.with_row_index("woman").join(repeats, on="woman")
    if women["children"].count():
        surplus = pl.col("dated") - pl.col("children")
        count = women.filter(surplus > 0, pl.col("repeats") >= surplus)["repeats"].sum()
        too_many = count >= max(5, 0.01 * births.height)
    else:
        count = women["repeats"].sum()
        # Two births in one calendar year need not be twins.
        by_year = births.filter(lacks_month(pl.col("date"))).height > births.height / 10
        most = 0.15 if by_year or evidence.layout.dates.ages else 0.06
        too_many = count >= 10 + births.height * most
        if not too_many and (found := _repeated_in_some_years(births, most)):
            return found
        # Hardly any mother has twins every time.
        several = women.filter(pl.col("dates") > 1)
        too_many = too_many or several.filter(pl.col("fewest") > 1).height >= 4 + 0.01 * several.height
    if not too_many:
        return None
    return Finding(
        f"{count / births.height:.0%} of the births repeat the date of another birth to the same woman, which is too "
        "many for twins or for her number of children.",
        _REMOVE,
    )


def _repeated_in_some_years(births: pl.DataFrame, most: float) -> Finding | None:
    """Waves that overlap repeat the births of a few years only, which the share among all births hides."""
    years = births.filter(pl.col("ago").is_between(0, 12 * YEARS - 1)).select(
        year=pl.col("ago") // 12, repeat=~pl.struct("woman", "date").is_first_distinct()
    )
    listed = np.bincount(years["year"], minlength=YEARS)
    repeats = np.bincount(years.filter("repeat")["year"], minlength=YEARS)
    spans = []
    for first, length in product(range(YEARS), (1, 2, 3, 5, 8, 12)):
        count, total = repeats[first : first + length].sum(), listed[first : first + length].sum()
        elsewhere = (repeats.sum() - count + 3) / (listed.sum() - total + 3)
        # Twins do grow commoner, but not threefold.
        due = total * min(most, max(most / 3, 3 * elsewhere))
        spans.append(((count - due - 5) / max(due, 1) ** 0.5, count / max(total, 1), first, first + length))
    excess, share, first, end = max(spans)
    if excess < 4:
        return None
    return Finding(
        f"{share:.0%} of the births {first} to {end} years before the interview repeat the date of another birth to "
        "the same woman, which is far too many for twins.",
        _REMOVE,
    )


def fillers_as_events(evidence: Evidence) -> Finding | None:
    """A code that fills the empty slots reads as births of unknown date, which then come last for nearly everyone."""
    if not evidence.is_a_sample:
        return None
    fix = (
        "If a code such as 9999 or .n means that it did not happen, list it under [dates] in a survey file, as in "
        "did_not_happen = [9999]."
    )
    women = evidence.women
    if "married" in women and not women["married"].null_count():
        undated = pl.col("married") == NOT_STATED
        count, childless = evidence.of_women(undated.sum(), (undated & (pl.col("dated") == 0)).sum())
        if childless >= 10 and childless > max(count / 2, women.height / 20):
            return Finding(f"every woman has married, and {count:,}, mostly childless, at a date not stated.", fix)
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
        return Finding(cause, f"{fix} Or name her number of `children` under [columns].")
    if not childless and only_undated >= max(10, women.height / 20, 0.8 * undated_end):
        cause = (
            f"no woman is childless, and {only_undated / women.height:.0%} have only births whose date is not stated."
        )
        return Finding(cause, f"{fix} Or name her number of `children` under [columns].")
    return None
