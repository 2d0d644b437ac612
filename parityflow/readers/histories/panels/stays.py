"""A file of dated events, as surveillance sites publish it: from each woman's entries and exits to her stays."""

from dataclasses import replace

import polars as pl

from parityflow.readers.formats.source import Messages, Table
from parityflow.readers.histories.children.birth_rows import BirthRoles
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.dates.reader import DateReader
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.panels.observation import STILL_THERE
from parityflow.readers.histories.population import selection
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Dates
from parityflow.schemas.notices import caution, fault
from parityflow.transforms.population.dates import before

# The INDEPTH Network's codes for moving in, moving out and death.
_CROSSING_THE_BOUNDARY = {"img", "omg", "dth"}
_MOST_NAMED = 12
_IN, _DATE = pl.col("is_in"), pl.col("date")


def stays(events: Table, roles: BirthRoles, rules: Dates, shift: int, messages: Messages) -> pl.DataFrame:
    """One row per woman and unbroken stay, with `stay` counting from 0, `observed_from` and `observed_to`.

    An exit and an entry in one month, such as a move within the site, are no break.
    """
    enters, leaves = (
        selection.fitting_all(events, where) if where else pl.lit(False) for where in (roles.entries, roles.exits)
    )
    for role, where, fits in [("observed_from", roles.entries, enters), ("observed_to", roles.exits, leaves)]:
        if where and not events.rows.select(fits.any()).collect().item():
            raise InputError(f"no row has the codes of `{role}` under [birth_rows]. Correct them.")
    moves = replace(
        events,
        rows=events.rows.with_columns(enters=enters, leaves=leaves).filter(pl.any_horizontal("enters", "leaves")),
    )
    date = DateReader(moves, {"entries and exits": [roles.date]}, rules, shift, messages).staged(roles.date)
    moves.refuse(roles.date.date, date.fill_null(0) <= 0, "an entry or exit has no date. Fill it in.")

    by_month = (
        moves.rows.group_by(KEY, date=date)
        .agg(net=pl.sum("enters").cast(pl.Int32) - pl.sum("leaves").cast(pl.Int32))
        .sort(KEY, "date")
        .with_columns(is_in=pl.when(pl.col("net") != 0).then(pl.col("net") > 0))
    )
    if not roles.entries:
        _refuse_unlisted_moves(events, roles, by_month.clear(), messages)
        return (
            by_month.group_by(KEY).agg(stay=0, observed_from=pl.lit(None, pl.Int32), observed_to=_DATE.min()).collect()
        )
    _refuse_unlisted_moves(events, roles, by_month, messages)
    changes = by_month.drop_nulls("is_in").filter(_IN.shift(fill_value=False).over(KEY) != _IN)
    return (
        changes.with_columns(observed_from="date", observed_to=_DATE.shift(-1).over(KEY))
        .filter(_IN)
        .select(KEY, "observed_from", "observed_to", stay=pl.int_range(pl.len()).over(KEY))
        .collect()
    )


def _refuse_unlisted_moves(events: Table, roles: BirthRoles, by_month: pl.LazyFrame, messages: Messages) -> None:
    """An exit that goes unseen leaves her counted while she is away, and an entry loses her return."""
    named = [roles.where, roles.entries, roles.exits]
    unlisted = []
    for column in {*roles.entries, *roles.exits}:
        codes = {token(code) for where in named for code in where.get(column, ())}
        unlisted += [
            label for value, label in labels(events, column).items() if codes.isdisjoint(map(token, (value, label)))
        ]
    listed = f"the codes {', '.join(unlisted)}" if len(unlisted) <= _MOST_NAMED else f"{len(unlisted):,} codes"
    fix = "List every kind of entry and exit under `observed_from` and `observed_to` in [birth_rows]."
    repeats = by_month.drop_nulls("is_in").select(_IN.shift(fill_value=False).over(KEY) == _IN).collect().to_series()
    if unlisted and (repeats.sum() > len(repeats) / 100 or _CROSSING_THE_BOUNDARY & set(map(token, unlisted))):
        raise InputError(f"{listed} have no role, and some of them seem to be entries or exits. {fix}")
    if unlisted:
        messages.warn(caution, "unlisted_events", f"Events with {listed} are ignored. {fix}")
    if repeats.any():
        messages.warn(
            fault,
            "repeated_entries_or_exits",
            f"{repeats.sum():,} entries or exits follow another of their kind, and are ignored. {fix}",
        )


def with_whole_span(women: Table, found: pl.DataFrame, roles: BirthRoles, has_end: bool, messages: Messages) -> Table:
    """The women who were ever observed, with their `first_entry` and `last_exit`."""
    spans = found.group_by(KEY).agg(first_entry=pl.first("observed_from"), last_exit=pl.last("observed_to"))
    rows = women.rows.join(
        spans.lazy(), on=KEY, how="inner" if roles.entries else "left", maintain_order="left"
    ).collect()
    if never := women.rows.select(pl.len()).collect().item() - rows.height:
        messages.warn(
            fault,
            "women_without_entry",
            f"{never:,} women have no entry, or left in the month of it, and are left out. Check that `observed_from` "
            "under [birth_rows] lists every kind of entry.",
        )
    if not has_end and (open_ended := rows["last_exit"].null_count()):
        raise InputError(f"{open_ended:,} women have no exit after their last entry. {STILL_THERE}")
    return replace(women, rows=rows.lazy())


def a_row_for_each(women: pl.LazyFrame, found: pl.DataFrame) -> pl.LazyFrame:
    """A row for each stay. `returned` marks those after her first, when she may have had births elsewhere."""
    own = found.lazy().select(KEY, "stay", entry="observed_from", exit="observed_to")
    left, seen = pl.col("exit"), pl.col("interviewed")
    return (
        women.join(own, on=KEY, how="left", maintain_order="left_right")
        .filter((pl.col("stay").fill_null(0) == 0) | before(pl.col("entry"), seen))
        .with_columns(
            observed_from=pl.coalesce("entry", "observed_from"),
            observed_to=pl.coalesce(left, "observed_to"),
            interviewed=pl.when(before(left, seen)).then(left).otherwise(seen),
            returned=pl.col("stay").fill_null(0) > 0,
        )
        .drop("stay", "entry", "exit")
    )
