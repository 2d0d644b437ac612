"""Women who were observed for only part of their lives, in a file that does not say so or says too little."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, between, columns_like, with_column
from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.dates.reader import DateReader
from parityflow.readers.layouts.roles import DateSource
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution
from parityflow.transforms.population.dates import before

# The INDEPTH Network's codes for enumeration, moving in, moving out and the end of observation.
_EVENT_CODES = {"enu", "img", "omg", "obe"}
_ENTRY = re.compile(
    r"entry|entered|enrol|immigr|first_?seen|joined|date_?in$|obs\w*_?(start|from|begin)|^start_?(date)?$"
)
_DUE, _HARDLY_ANY = 25, 0.05
_AGE_GROUPS = np.arange(15, 51, 5) * 12


def unnamed_entries(evidence: Evidence) -> Finding | None:
    """Without its entries, a site's years before each woman arrived count as years without a birth."""
    reading = evidence.reading
    if "observed_from" in reading.roles.events or reading.roles.has_moves:
        return None
    for column, kinds in reading.other_events.items():
        if len(_EVENT_CODES & kinds) > 1:
            return Finding(
                f"column '{column}' records entries and exits, as a surveillance site's does, so its women were "
                "observed for only part of their lives.",
                f'Name them under [birth_rows] in a survey file, as in observed_from = {{ {column} = ["ENU", "IMG"] }} '
                f'and observed_to = {{ {column} = ["OMG", "DTH", "OBE"] }}. If each woman\'s own row has those dates, '
                "name their columns as `observed_from` and `observed_to` under [columns].",
            )
    return None


def births_after_the_interview(evidence: Evidence) -> Finding | None:
    """Her observation ends at `interviewed` if that comes first, which is wrong where it dates only the first wave."""
    if not {"observed_to", "interviewed"} <= evidence.reading.roles.events.keys():
        return None
    if (later := evidence.births.filter(pl.col("ago") < 0).height) < max(5, evidence.births.height / 100):
        return None
    return Finding(
        f"{later:,} births fall after the date in column '{evidence.reading.columns['interviewed']}', though before "
        "her observation ends.",
        "If that is an earlier wave's date, set interviewed = false under [columns] in a survey file.",
    )


def entry_column(evidence: Evidence) -> str | None:
    """A column that is named like a date of entry, and holds dates in adult life that few of her births precede."""
    chosen, rules = evidence.reading.choice.women, evidence.layout.dates
    first_birth = pl.min_horizontal(pl.when(pl.col(name) > 0).then(name) for name in evidence.birth_columns)
    for column in columns_like(chosen, _ENTRY, evidence.reading.roles.events_and_design()):
        if not (table := with_column(evidence.source.rows, chosen, column, pl.col("born"), first_birth.alias("first"))):
            continue
        with suppress(InputError):
            source = DateSource(column)
            entry = DateReader(table, {"entry": [source]}, rules, rules.shift or 0, Messages()).staged(source)
            mothers = table.rows.with_columns(entry=entry).filter(pl.col("entry") > 0, pl.col("first") > 0)
            adults = mothers.filter(pl.col("born") > 0, between("born", "entry") > 12 * 22)
            count, earlier = adults.select(pl.len(), before(pl.col("first"), pl.col("entry")).sum()).collect().row(0)
            if count >= 10 and earlier < count / 3:
                return column.name
    return None


def no_births_before_entry(evidence: Evidence) -> Finding | None:
    """A site often records only the births that it sees, and each woman's first of those would pass for her first."""
    if "observed_from" not in evidence.women or evidence.layout.earlier_births is not None:
        return None
    women = evidence.women.with_row_index("woman").filter(pl.col("born") > 0, pl.col("observed_from") > 0)
    women = women.select("woman", entry=between("born", "observed_from"), end=between("born", "interviewed"))
    births = evidence.births.join(women, on="woman")
    # A bare year of entry leaves a year in doubt, and some sites ask about the last birth or the last few years.
    early = births.filter(pl.col("at_age") < pl.col("entry") - 24).height
    seen = np.histogram(births.filter(pl.col("at_age") >= pl.col("entry"))["at_age"], _AGE_GROUPS)[0]

    def months_before(age: pl.Series) -> np.ndarray:
        return np.asarray(np.diff(np.minimum(age.to_numpy()[:, None], _AGE_GROUPS)).sum(axis=0))

    observed = months_before(women["end"]) - months_before(women["entry"])
    due = months_before(women["entry"] - 24) @ (seen / np.maximum(observed, 120))
    fix = 'earlier_births = "unknown" in a survey file, or "listed" if every birth is there'
    if due >= _DUE and early <= _HARDLY_ANY * due:
        return Finding(
            "Hardly any birth precedes its mother's entry, so earlier births are taken as not listed.",
            f"To say so yourself, set {fix}.",
            refuses=False,
            facts=replace(evidence.facts, earlier_births_unknown=True),
            kind=caution,
        )
    if early < min(due / 2, due - 4 * due**0.5) or (not early and due >= 3):
        return Finding(
            f"only {early:,} births precede their mother's entry, where about {due:,.0f} would be expected.",
            f"If some earlier births are not listed, parity is unknown: set {fix}.",
        )
    return None
