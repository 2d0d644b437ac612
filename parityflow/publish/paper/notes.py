"""What stands under every printed table: how its figures were made, whom they describe, and their source."""

from collections.abc import Iterator

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings.doubt import misreporting_note
from parityflow.publish.views import Views


def notes(views: Views, rows: pl.DataFrame, table: str, has_intervals: bool) -> Iterator[str]:
    """`table` is the published table that the rows come from."""
    if "basis" in rows and table != "intervals":
        yield views.basis(rows)
    yield from misreporting_note(views.described, rows)
    if has_intervals:
        yield "95% confidence intervals are in brackets."
    yield from views.note_left_out(rows)
    if views.settings.clock != "calendar":
        yield "Year -1 is the 12 months before the interview."
    yield from words.restrictions(views.described)
    yield source(views, table)


def source(views: Views, table: str) -> str:
    return f"Source: {views.described.title}, {words.sample(views.described, table)}."
