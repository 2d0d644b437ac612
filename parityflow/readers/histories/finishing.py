"""What follows the checks, which look at every woman once: her separate stays, --subpop, --since and --until."""

from pathlib import Path

import polars as pl

from parityflow.readers.checks.people import SMALLEST_GROUP
from parityflow.readers.formats import parquet
from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.describe import Facts, Reading
from parityflow.readers.histories.panels import observation, stays
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import order_of


def finish(staged: Path, found_stays: pl.DataFrame | None, reading: Reading, facts: Facts, messages: Messages) -> None:
    """Write the staged table again, if any of that applies."""
    roles = reading.roles
    if not (roles.is_observed or roles.asked.subpop or roles.dividing):
        return
    women = parquet.scan(staged)
    if roles.asked.subpop:
        members, everyone = women.select(pl.sum("in_subpop"), pl.len()).collect().row(0)
        if not members:
            raise InputError("--subpop: no woman who counts meets every condition. Give fewer, or other values.")
        conditions = " and ".join(f"{column.name} is {values}" for column, values, _ in roles.asked.subpop)
        messages.notes.append(
            f"The results are for the {members:,} of {everyone:,} women whose {conditions}. Every cluster of the "
            "survey stays in the design."
        )
        if members < SMALLEST_GROUP:
            messages.warn(
                caution,
                "small_subpopulation",
                f"The subpopulation holds under {SMALLEST_GROUP} women, whose histories can be read from the tables. "
                "Do not share the results.",
            )
        women = women.filter("in_subpop").drop("in_subpop")
    if found_stays is not None:
        women = stays.a_row_for_each(women, found_stays).drop(KEY)
        women = observation.until_she_left(women, list(roles.events), reading.most_births)
    if facts.earlier_births_unknown:
        women = observation.with_true_orders_only(women, messages)
    if roles.is_observed:
        observation.warn_of_empty_stays(women, messages)
    for side, event in roles.dividing.items():
        if order_of(event) and (facts.earlier_births_unknown or facts.births_from):
            raise InputError(
                f"--{side} {event} needs every birth, and the earlier ones are not listed. Name another event."
            )
        women = observation.with_dividing_date(women, event, side, messages)
    women.sink_parquet(draft := staged.with_suffix(".draft"), compression="lz4")
    draft.replace(staged)
