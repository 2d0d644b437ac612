"""What a check may look at, and what it answers."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from parityflow.readers.formats.source import ROW, Column, Table, plain_name
from parityflow.readers.histories.columns import keys
from parityflow.readers.histories.describe import Facts, Reading
from parityflow.readers.histories.tables import Births
from parityflow.readers.layouts.choice import Chosen
from parityflow.schemas.arrays import Floats
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import Notice, fault
from parityflow.schemas.survey import birth
from parityflow.transforms.population.dates import months

# Any fault that moves an estimate shows in this many women, so checks cost no more on a census than on a survey.
_MOST_WOMEN = 50_000
_FEWEST_HISTORIES = 40
_FEW_COLUMNS = 8
YEARS, _AGE_GROUPS = 40, 7
WHOLE = "Use a file with every birth of every woman."


@dataclass(frozen=True)
class Finding:
    cause: str
    """What was seen, in counts and column names. It never holds a respondent's values."""
    fix: str
    refuses: bool = True
    facts: Facts | None = None
    """For a warning: what now holds of the survey, so that what cannot be estimated is left null."""
    kind: Callable[[str, str], Notice] = fault
    """For a warning: `caution` if the data may be sound, and the estimates are limited all the same."""


@dataclass
class Evidence:
    everyone: pl.LazyFrame
    """The staged women, with `listed`, the number of births that the file has a cell or a row for."""
    source: Table
    """The same women in the same order, with their columns as the file has them."""
    birth_rows: Births | None
    reading: Reading
    facts: Facts

    @property
    def layout(self) -> Layout:
        return self.reading.choice.fit.layout

    @property
    def birth_columns(self) -> list[str]:
        return [birth(order) for order in range(1, max(self.reading.most_births, 1) + 1)]

    @cached_property
    def size(self) -> int:
        return int(self.everyone.select(pl.len()).collect().item())

    def thinned(self, rows: pl.LazyFrame) -> pl.DataFrame:
        """Rows spread over the file, in its order. They are picked by hash, since files can repeat in a cycle."""
        step = -(-self.size // _MOST_WOMEN)
        if step > 1:
            rows = rows.with_row_index("place").filter(pl.col("place").hash() % step == 0).drop("place")
        return rows.collect(engine="streaming")

    @cached_property
    def women(self) -> pl.DataFrame:
        """All the women of a survey or part of a larger file, with her `age` in years and her `dated` births."""
        return self.thinned(self.everyone).with_columns(
            age=pl.when(pl.col("born") > 0).then(between("born", "interviewed") // 12),
            dated=pl.sum_horizontal(pl.col(self.birth_columns) > 0),
            # Without those of her stated children that the reader set aside.
            children=pl.col("children").clip(upper_bound=pl.sum_horizontal(pl.col(self.birth_columns).is_not_null())),
        )

    @cached_property
    def births(self) -> pl.DataFrame:
        """The dated births of `women`, with the months since her own birth (`at_age`) and to her interview (`ago`)."""
        women = self.women.with_row_index("woman")
        births = women.unpivot(self.birth_columns, index=["woman", "born", "interviewed"], value_name="date")
        return births.filter(pl.col("date") > 0).with_columns(
            at_age=pl.when(pl.col("born") > 0).then(between("born", "date")), ago=between("date", "interviewed")
        )

    @cached_property
    def by_years_ago_and_age(self) -> tuple[Floats, Floats]:
        """Births and woman-years by whole years before the interview, and by age groups from 15-19 to 45-49."""
        bins = [np.arange(YEARS + 1) * 12, 15 * 12 + np.arange(_AGE_GROUPS + 1) * 60]
        dated = self.births.drop_nulls("at_age")
        births = np.histogram2d(dated["ago"].to_numpy(), dated["at_age"].to_numpy(), bins)[0]
        ages = self.women.filter(pl.col("born") > 0).group_by(months=between("born", "interviewed")).len()
        age, women = ages["months"].to_numpy(), ages["len"].to_numpy() * 1.0
        exposure = [np.histogram(age - ago, bins[1], weights=women)[0] for ago in 12 * np.arange(YEARS) + 6]
        return births, np.array(exposure)

    @cached_property
    def is_a_sample(self) -> bool:
        """False for a few records made up by hand, however often they are repeated. Statistics say nothing of those."""
        return self.women.select("born", birth(1)).n_unique() >= _FEWEST_HISTORIES

    @cached_property
    def repeated_ids(self) -> int:
        """Where births have rows of their own, a repeated id has been refused already."""
        table, key = self.source, self.reading.roles.key
        if not key or self.birth_rows:
            return 0
        ids = (keys.key(table, key) if len(key) > 1 else pl.col(key[0].key)).drop_nulls()
        # Most files are sorted by a whole-number id, which is far quicker to see than that no id repeats.
        numeric = len(key) == 1 and table.rows.collect_schema()[key[0].key].is_integer()
        if numeric and table.rows.select((ids > ids.shift()).all()).collect().item():
            return 0
        return int(table.rows.select(ids.len() - ids.hash().n_unique()).collect(engine="streaming").item())

    @cached_property
    def copies(self) -> float:
        """The rows to each history of a large family. A table expanded by its frequencies is no surer for its size."""
        large = self.women.filter(pl.col("dated") >= 3)
        return max(large.height, 1) / max(large.select("born", *self.birth_columns).n_unique(), 1)

    @cached_property
    def count_agrees(self) -> bool:
        """The women state their numbers of children, and hardly any of those is missing from the lists."""
        stated, unlisted = self.of_women(pl.sum("children"), (pl.col("children") - pl.col("listed")).clip(0).sum())
        return bool(stated and unlisted < 0.02 * stated)

    def cells(self, event: str) -> Counter[Any]:
        """How often each value occurs in the file's columns of an event, or of the `births`."""
        table, roles = self.source, self.reading.roles
        sources = roles.births if event == "births" else [roles.events[event]]
        if event == "births" and self.birth_rows:
            table, sources = self.birth_rows.table, [self.birth_rows.roles.date]
        return sum((Counter(table.counts(source.date)) for source in sources), Counter())

    def of_women(self, *amounts: pl.Expr) -> tuple[Any, ...]:
        return self.women.select(amount.alias(str(place)) for place, amount in enumerate(amounts)).row(0)


def columns_like(
    chosen: Chosen, pattern: re.Pattern[str], used: Collection[Column], or_any: bool = False
) -> list[Column]:
    """The columns with no role whose names fit. With `or_any`, the others follow if they are few."""
    unused = [column for n, name in enumerate(chosen.names.all) if (column := Column(name, n)) not in used]
    fitting = [column for column in unused if pattern.search(plain_name(column.name))]
    columns = list(dict.fromkeys([*fitting, *(unused if or_any and len(unused) <= _FEW_COLUMNS else [])]))
    chosen.read_aside(columns)
    return columns


def with_column(rows: pl.LazyFrame, chosen: Chosen, column: Column, *kept: pl.Expr) -> Table | None:
    """One of `columns_like`, for these rows."""
    if (table := chosen.aside[column]) is None:
        return None
    place = pl.col(ROW).cast(pl.Int64)
    try:
        joined = rows.select(place, *kept).join(table.rows.select(place, column.key), on=ROW).collect()
    except pl.exceptions.PolarsError:
        return None
    return None if joined.schema[column.key].is_nested() else replace(table, rows=joined.lazy())


def between(earlier: str, later: str) -> pl.Expr:
    return months(pl.col(later)) - months(pl.col(earlier))


def surprise(count: float, expected: float, total: float) -> float:
    """The signed root of the binomial deviance, which is about standard normal even where the counts are small.

    >>> round(surprise(60, 50, 100), 2), round(surprise(0, 5, 100), 2)
    (2.01, -3.2)
    """
    sides = [(count, expected), (total - count, total - expected)]
    deviance = 2 * sum(seen * math.log(seen / due) for seen, due in sides if seen > 0 and due > 0)
    return math.copysign(max(deviance, 0) ** 0.5, count - expected)
