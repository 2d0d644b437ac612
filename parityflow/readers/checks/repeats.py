"""Women and births that are not there, because their rows are repeated."""

import json
import re
from itertools import product

import numpy as np
import polars as pl

from parityflow.readers.checks.evidence import YEARS, Evidence, Finding, columns_like, with_column
from parityflow.readers.histories.children.birth_rows import SEVERAL_ROUNDS
from parityflow.readers.histories.dates.spellings import as_code
from parityflow.transforms.population.dates import lacks_month

_LARGEST_SURVEY = 200_000
_OCCASION = re.compile(r"month|wave|round|year|quarter|visit|period|implicate|imputation")
_MOST_OCCASIONS = 60
_REMOVE = "Remove the repeated rows or columns, as a join on the wrong key or waves that overlap leave them."


def repeated_women(evidence: Evidence) -> Finding | None:
    """A join or an append that was run twice counts women twice, and makes the sampling errors too small."""
    key, shared_ids = evidence.reading.roles.key, evidence.repeated_ids
    has_own_ids = bool(key) and not shared_ids
    if evidence.is_a_sample and not (has_own_ids and evidence.size > _LARGEST_SURVEY):
        mothers = evidence.everyone.filter(pl.col("birth_1") > 0)
        count = mothers.select(pl.len()).collect().item()
        everything = pl.struct(pl.all() if evidence.reading.design.cluster else pl.exclude("cluster")).hash()
        copies, of_dates = _copies(mothers, everything), _copies(mothers, _history(evidence))
        if of_dates > 2 * copies and (not has_own_ids or of_dates > count / 3):
            return Finding(
                f"{of_dates:,} rows of mothers repeat another's own birth and births, with another weight, group or "
                "interview, as a row for each month or wave does. Each would count as a woman of her own.",
                f"Keep one row for each woman{_by_which_column(evidence)}.",
            )
        if copies:
            cause = f"{copies:,} rows of mothers repeat another row in every date, weight and group."
            if has_own_ids:
                fix = "Their ids differ, so each counts. If the ids came after the repeats, remove those rows."
                return Finding(cause, fix, refuses=False)
            if by_column := _by_which_column(evidence):
                return Finding(cause, f"Keep one row for each woman{by_column}.")
            # No slip makes ten copies of everyone: that is a table expanded by its frequencies.
            is_expanded = copies > 0.9 * count
            return Finding(cause, "Unless each stands for another woman, remove them.", refuses=not is_expanded)
    if shared_ids:
        return Finding(
            f"{shared_ids:,} rows repeat a value of column '{key[-1].name}'. Each row counts as a woman of her own.",
            "Remove any repeated rows, or name all the columns of the `id` under [columns] in a survey file. "
            + SEVERAL_ROUNDS,
            refuses=False,
        )
    return None


def _history(evidence: Evidence) -> pl.Expr:
    """What her rows share however else they differ."""
    return pl.struct("born", *evidence.birth_columns, *(["cluster"] if evidence.reading.design.cluster else [])).hash()


def _copies(mothers: pl.LazyFrame, of_row: pl.Expr) -> int:
    """Rows that repeat another in this hash, if chance cannot explain them.

    Two mothers agree in everything about as often as they agree in everything but a year's difference in their own
    birth, their events or both. With dates by year that is often, and then only the larger families tell.
    """
    events = pl.col(r"^(married|birth_\d+)$")
    own, hers = pl.col("born") + 100, pl.when(events > 0).then(events + 100).otherwise(events)
    a_year_later = [[own], [hers], [own, hers]]

    def hashed(rows: pl.LazyFrame) -> pl.Series:
        return rows.select(of_row).collect(engine="streaming").to_series()

    for births in range(1, 5):
        rows = mothers.filter(pl.col("listed") >= births)
        hashes = hashed(rows)
        distinct = hashes.unique()
        if (copies := len(hashes) - len(distinct)) < max(5, len(hashes) / 100):
            return 0
        by_chance = max(int(distinct.is_in(hashed(rows.with_columns(moved)).implode()).sum()) for moved in a_year_later)
        if hashes.filter(hashes.is_duplicated()).n_unique() > 4 + 5 * by_chance:
            return copies
    return 0


def _by_which_column(evidence: Evidence) -> str:
    """The [where] that leaves her one row, if a column tells her rows apart and one of its values has most women."""
    chosen, hers = evidence.reading.choice.women, _history(evidence).alias("hers")
    mothers = evidence.source.rows.filter(pl.col("birth_1") > 0)
    for column in columns_like(chosen, _OCCASION, evidence.reading.roles.events_and_design(), or_any=True):
        table = with_column(mothers, chosen, column, hers)
        if table is None or not 1 < len(table.counts(column)) <= _MOST_OCCASIONS:
            continue
        rows = table.rows.collect()
        values = rows.drop_nulls(column.key).group_by(column.key).agg(pl.len(), women=pl.col("hers").n_unique())
        most = values.filter(pl.col("women") >= 0.9 * rows["hers"].n_unique())
        repeats = rows.height - rows["hers"].n_unique()
        if most.height and (values["len"] - values["women"]).sum() < repeats / 3:
            # Text that holds numbers has 12 after 9.
            latest = max(map(as_code, most[column.key]), key=lambda code: (len(str(code)), str(code)))
            return f", as with {json.dumps(column.name)} = {json.dumps(latest)} under [where] in a survey file"
    return ""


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
