"""Grouping by sons. A woman's number of sons changes with each birth, so it groups her spells and not her."""

from collections.abc import Mapping

import polars as pl

from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import MAX_BIRTHS, NO_GROUP, SONS, Status, Survey, birth, order_of

NO_BIRTH = "no birth"
"""The label of the women themselves, and of their spells that start with no birth. It is never published."""
LABELS = pl.Enum([*map(str, range(MAX_BIRTHS + 1)), NO_GROUP, NO_BIRTH])
_OF_SPELLS = (
    "edits",
    "entries",
    "exits",
    "late_entries",
    "withdrawals",
    "rates",
    "pprs",
    "recomputed_pprs",
    "intervals",
    "birth_function",
)


def up_to(event: str) -> pl.Expr:
    """The boys among her births up to this one, as one of LABELS."""
    if not (order := order_of(event)):
        return pl.lit(NO_BIRTH, LABELS)
    boys, girls = ((pl.col(sex) & pl.lit((1 << order) - 1, pl.Int64)).bitwise_count_ones() for sex in ("boys", "girls"))
    place = pl.when(boys + girls == order).then(boys).otherwise(MAX_BIRTHS + 1)
    return pl.lit(pl.Series(LABELS.categories, dtype=LABELS)).gather(place)


def crosses(women: pl.LazyFrame, survey: Survey) -> pl.LazyFrame:
    """The distinct crosses of the women's groups with the sons that any of their spells has."""
    events = ["born", *map(birth, range(1, survey.most_births + 1))]
    return pl.concat(women.drop_nulls(a).select(*survey.group_columns, up_to(a).alias(SONS)).unique() for a in events)


def without_meaningless_rows(tables: Mapping[str, pl.DataFrame], survey: Survey) -> dict[str, pl.DataFrame]:
    """A group of sons has only the progressions that start at a birth and that any of its women began: so no TFR."""
    by_sons = pl.col("dimension").cast(pl.String).is_in([one.name for one in survey.dimensions if one.by_sons])
    key = pl.concat_str(*GROUP, "progression", separator="\0")
    from_a_birth = [one.name for one in survey.progressions if order_of(one.pairs[0][0])]
    with_spells = tables["edits"].filter(
        by_sons, pl.col("progression").is_in(from_a_birth), pl.col("status") < Status.NOT_ENTERED
    )
    has_meaning = key.is_in(with_spells.select(key).to_series().implode())
    return {name: table.filter(~by_sons | (name in _OF_SPELLS and has_meaning)) for name, table in tables.items()}
