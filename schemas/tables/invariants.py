"""Rules that tie tables together. Each lines up two figures, and says what must hold of them."""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import chain

import polars as pl

from parityflow.schemas.checks import Rule, Schema, check
from parityflow.schemas.names import GROUP, PERIOD, TFR_METHODS
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.survey import TOTAL, Status, Survey, order_of
from parityflow.schemas.tables import TABLES

Reader = Callable[[str], pl.DataFrame]
# The rule's name, the table it is reported under, the figures as `left` and `right`, and what must hold.
Comparison = tuple[str, str, pl.DataFrame, pl.Expr]

# Sums of the same weights in another order differ in their last digits.
TOLERANCE = 1e-9
_PROGRESSION = [*GROUP, "progression"]
_LEFT, _RIGHT = pl.col("left"), pl.col("right")
_EQUAL = (_LEFT - _RIGHT).abs() <= TOLERANCE * pl.max_horizontal(_LEFT, _RIGHT)
_AT_MOST = _LEFT <= _RIGHT * (1 + TOLERANCE)


def check_tables(
    read: Reader,
    survey: Survey,
    published: Collection[str] = OUTPUTS,
    methods: Collection[str] = TFR_METHODS,
    quick: bool = False,
) -> None:
    """Raise ValidationError unless every published table keeps its own rules and those between tables."""
    for name in published:
        check(TABLES[name], read(name), quick)
    # The largest tables are in no comparison, and need not stay in memory.
    read = cache(read)
    of_tables = {"edits": _statuses, "entries": _entries, "exits": _exits, "decomposition": _parts}
    comparisons = [compare(read, survey) for name, compare in of_tables.items() if name in published]
    if {"pathways", "differences"} <= {*published}:
        comparisons.append(_pathways(read))
    if "tfr" in published:
        comparisons.append(_totals(read, survey, methods))
    for name, table, figures, holds in chain(*comparisons, _groups(read, survey, published)):
        check(Schema(table, rules=[Rule(name, holds)]), figures, quick=True)


def _beside(left: pl.DataFrame, right: pl.DataFrame, keys: list[str], a: str, b: str | None = None) -> pl.DataFrame:
    """Sums by key, side by side. A key that one side lacks counts as zero; a null amount stays null."""

    def sums(table: pl.DataFrame, column: str, side: str) -> pl.DataFrame:
        amount = pl.col(column).cast(pl.Float64).fill_null(float("nan"))
        return table.group_by(keys).agg(amount.sum().alias(side))

    both = sums(left, a, "left").join(sums(right, b or a, "right"), on=keys, how="full", coalesce=True)
    return both.select(pl.col("left", "right").fill_null(0).fill_nan(None))


def _statuses(read: Reader, survey: Survey) -> Iterator[Comparison]:
    edits = read("edits")
    of_women = pl.DataFrame({"progression": [p.name for p in survey.progressions if not p.open_ended]})
    counted = edits.join(of_women, on="progression")
    expected = of_women.with_columns(women=survey.women)
    total = _beside(counted.filter(dimension=TOTAL), expected, ["progression"], "women")
    yield "statuses add up to the women", "edits", total, _LEFT == _RIGHT

    by_sons = [dimension.name for dimension in survey.dimensions if dimension.by_sons]
    by_group = (
        counted.filter(~pl.col("dimension").is_in(by_sons)).group_by(*GROUP, "progression").agg(left=pl.sum("women"))
    )
    by_group = by_group.with_columns(right=pl.max("left").over(GROUP))
    yield "a group has the same women in every progression", "edits", by_group, _LEFT == _RIGHT

    of_births = edits.join(of_women, on="progression", how="anti")
    yield "a count of births has no status 5", "edits", of_births, pl.col("status") != Status.NOT_ENTERED


def _entries(read: Reader, survey: Survey) -> Iterator[Comparison]:
    entered = read("edits").filter(pl.col("status") <= Status.OPEN)
    yield "entries have status 1 or 2", "entries", _beside(read("entries"), entered, _PROGRESSION, "women"), _AT_MOST


def _exits(read: Reader, survey: Survey) -> Iterator[Comparison]:
    exits, joining = read("exits"), pl.concat([read("entries"), read("late_entries")], how="diagonal")
    for amount in ("women", "weight"):
        figures = _beside(exits, joining, [*_PROGRESSION, "year"], amount)
        yield "a cohort's exits never exceed its entries", "exits", figures, _AT_MOST
    closed = read("edits").filter(status=Status.CLOSED)
    yield "exits have status 1", "exits", _beside(exits, closed, _PROGRESSION, "women"), _AT_MOST


def _groups(read: Reader, survey: Survey, published: Collection[str]) -> Iterator[Comparison]:
    # Each grouping has its own all-women factors, so sums that carry them do not add up.
    inflated = [p.name for p in survey.progressions if p.from_own_birth and survey.ever_married]
    for name, amount, carries_factors in [
        ("edits", "women", False),
        ("edits", "weight", False),
        ("entries", "women", False),
        ("entries", "weight", True),
        ("exits", "women", False),
        ("exits", "weight", False),
        ("rates", "women", False),
        ("rates", "events", False),
        ("rates", "at_risk", True),
        ("asfr", "births", False),
        ("intervals", "intervals", False),
    ]:
        if name not in published:
            continue
        table = read(name)
        if carries_factors:
            table = table.filter(~pl.col("progression").is_in(inflated))
        keys = [key for key in TABLES[name].unique if key not in GROUP]
        total = table.filter(dimension=TOTAL)
        for dimension in survey.dimensions[1:]:
            if dimension.by_sons and "progression" not in keys:
                continue
            whole = _from_a_birth(total, survey) if dimension.by_sons else total
            figures = _beside(table.filter(dimension=dimension.name), whole, keys, amount)
            yield "groups add up to the total", name, figures, _EQUAL


def _from_a_birth(table: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """The rows that groups of sons divide."""
    table = table.filter(pl.col("progression").is_in([p.name for p in survey.progressions if order_of(p.pairs[0][0])]))
    return table.filter(pl.col("status") != Status.NOT_ENTERED) if "status" in table else table


def _totals(read: Reader, survey: Survey, methods: Collection[str]) -> Iterator[Comparison]:
    by_method = {
        "parity": read("components").with_columns(part="multiplicative"),
        "age": read("asfr").with_columns(part=pl.col("asfr") * (pl.col("to_age") - pl.col("age"))),
    }
    if survey.parity_known:
        by_method["age_cohort_period"] = read("mean_ages").filter(pl.col("order") > 0).with_columns(part="additive")
    for method in (one for one in by_method if one in methods):
        total = read("tfr").filter(method=method).drop_nulls("tfr")
        figures = _beside(by_method[method].drop_nulls("part"), total, [*GROUP, *PERIOD], "part", "tfr")
        yield f"{'components' if method == 'parity' else 'rates'} add up to the {method} TFR", "tfr", figures, _EQUAL


def _parts(read: Reader, survey: Survey) -> Iterator[Comparison]:
    pair = [key for key in TABLES["contrasts"].unique if key != "measure"]
    differences = read("contrasts").filter(measure="parity").drop_nulls("difference")
    figures = _beside(read("decomposition").drop_nulls("contribution"), differences, pair, "contribution", "difference")
    yield "contributions add up to the difference", "decomposition", figures, (_LEFT - _RIGHT).abs() <= TOLERANCE


def _pathways(read: Reader) -> Iterator[Comparison]:
    change = [key for key in TABLES["pathways"].unique if key != "part"]
    changes = read("differences").filter(measure="tfr", test="change").join(read("pathways"), on=change, how="semi")
    figures = _beside(read("pathways"), changes, change, "contribution", "difference")
    yield "the parts add up to the change", "pathways", figures, (_LEFT - _RIGHT).abs() <= TOLERANCE
