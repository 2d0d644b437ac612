"""Annual births by order, and by age of mother if given: Human Fertility Database files, or wide or long tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from parityflow.readers.aggregates import classes
from parityflow.readers.aggregates.classes import Span
from parityflow.readers.aggregates.grid import Grid
from parityflow.readers.formats.source import Column, Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_LAYOUT = "a column 'year', and either one for each birth order (B1, B2, ... B5+) or the columns 'order' and 'births'"
# Labels of classes that are no birth order.
_TOTAL, _UNSTATED = Span(-1, -1), Span(-2, -2)
_NO_AGE = Span(-1, -1)
_TOTAL_TOLERANCE = 0.001
_MANY_UNSTATED = 0.05
# Only an order below this share of births may well have none after it.
_RARE = 0.005


@dataclass(frozen=True)
class BirthCounts:
    """A row for every year from the first to the last, with NaN where the file has no figure."""

    first_year: int
    by_order: Floats
    """By year and order from 1, with the births of unstated order shared out."""
    open_ended: bool
    """The last order takes in all later ones."""
    totals: Floats

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.totals) - 1

    def between(self, first: int | None, last: int | None) -> "BirthCounts":
        start = self.first_year if first is None else max(first, self.first_year)
        end = self.last_year if last is None else min(last, self.last_year)
        if start > end:
            raise InputError(f"it has none of the years asked for. It runs from {self.first_year} to {self.last_year}.")
        rows = slice(start - self.first_year, end - self.first_year + 1)
        return BirthCounts(start, self.by_order[rows], self.open_ended, self.totals[rows])


def birth_counts(grid: Grid) -> BirthCounts:
    cells = _cells(grid, needs_year=True)
    grid.check_country()
    messages = grid.reading.messages
    sums = cells.group_by("year", "label").agg(births=pl.sum("births"), known=pl.count("births"), cells=pl.len())
    if not sums.filter(pl.col("known") > 0, pl.col("known") < pl.col("cells")).is_empty():
        messages.warnings.append("Some ages have no figure for an order that others have. They count as no births.")
    sums = sums.filter(pl.col("known") > 0)
    if sums.is_empty():
        raise InputError("every count of births is empty. Download or save it again.")
    first, last = sums.select(first=pl.min("year"), last=pl.max("year")).row(0)
    series: dict[Span, Floats] = {}
    for (label,), rows in sorted(sums.partition_by("label", as_dict=True).items()):
        series[_span(label)] = np.full(last - first + 1, np.nan)
        series[_span(label)][rows["year"].to_numpy() - first] = rows["births"].to_numpy()
    nothing = np.full(last - first + 1, np.nan)
    totals, unstated = series.pop(_TOTAL, nothing), series.pop(_UNSTATED, nothing)
    by_order, open_ended = _orders(series, messages)
    return _reconciled(BirthCounts(first, by_order, open_ended, totals), np.nan_to_num(unstated), messages)


def births_by_age(grid: Grid, year: int) -> tuple[Floats, Floats | None]:
    """First births and, if the table has them, all births, by completed age from 0. A table with no years fits any."""
    cells = _cells(grid, needs_year=False)
    if grid.find("year"):
        cells = cells.filter(pl.col("year") == year)
    cells = cells.drop_nulls("births").filter(pl.col("age") >= 0)
    if cells.is_empty():
        raise InputError(f"it has no births by age in {year}. Choose another year with --year.")
    if not cells.filter(pl.col("age") != pl.col("last_age")).is_empty():
        raise InputError("its ages are grouped. Interpolate the births to single years of age.")

    def by_age(rows: pl.DataFrame) -> Floats:
        return np.bincount(rows["age"].to_numpy(), rows["births"].to_numpy()).astype(np.float64)

    first, total = cells.filter(label=_label(Span(1, 1))), cells.filter(label=_label(_TOTAL))
    if first.is_empty():
        raise InputError("it has no first births. Give them in a column 'B1' or 'first'.")
    if total.is_empty() and cells.height == first.height:
        return by_age(first), None
    return by_age(first), by_age(cells if total.is_empty() else total)


def _order(text: str) -> Span | None:
    return _TOTAL if classes.is_total(text) else _UNSTATED if classes.is_unstated(text) else classes.order(text)


def _age(text: str) -> Span | None:
    return _NO_AGE if classes.is_unstated(text) else classes.age(text)


def _label(span: Span) -> str:
    return f"{span.first} {span.last or ''}"


def _span(label: str) -> Span:
    first, last = label.split(" ")
    return Span(int(first), int(last) if last else None)


def _cells(grid: Grid, needs_year: bool) -> pl.DataFrame:
    """One row per figure: `year`, `label` of its order, `age`, `last_age` and `births`."""
    year, order, age, cohort = map(grid.find, ("year", "order", "age", "cohort"))
    across = {column: found for column in grid.columns if (found := classes.whole(column.name) or 0) > 1000}
    if year is None and needs_year and not (order and across):
        grid.require("year", _LAYOUT)
    if year or age:
        grid = grid.without_totals(year, age)

    figures: dict[Column, Span | None]
    if order is None:
        figures = dict(_order_columns(grid))
    else:
        figures = dict.fromkeys([grid.require("births", _LAYOUT)] if year or not across else across)
    births = grid.numbers(list(figures), counts=True)
    rows = len(births)
    years = grid.labels(year, classes.whole, "a single year") if year else [0] * rows
    orders = grid.labels(order, _order, "a birth order") if order else [_TOTAL] * rows
    ages = grid.labels(age, _age, "an age") if age else [_NO_AGE] * rows
    cohorts = grid.text(cohort) if cohort and age else [""] * rows
    keys = {"year": year, "order": order, "age": age}
    named = " and ".join(name for name, column in keys.items() if column)
    grid.each_once(year or order or age or grid.columns[0], zip(years, orders, ages, cohorts, strict=True), named)
    _refuse_overlap(sorted(set(ages) - {_NO_AGE}), "ages")

    used = {*figures, year, order, age, cohort, grid.find("country")}
    # In a wide table, a column of figures with an unknown name may be an order.
    for column in [column for column in grid.columns if column not in used and order is None]:
        if any(cell[:1].isdigit() for cell in grid.text(column)):
            grid.reading.messages.warnings.append(
                f"Column '{column.name}' is not named as a birth order, and is unused."
            )
    return pl.concat(
        pl.DataFrame(
            {
                "year": [across[column]] * rows if column in across and not year else years,
                "label": [_label(span or stated) for stated in orders],
                "age": [one.first for one in ages],
                "last_age": [one.last for one in ages],
                "births": pl.Series(values).fill_nan(None),
            }
        )
        for (column, span), values in zip(figures.items(), births.T, strict=True)
    )


def _order_columns(grid: Grid) -> dict[Column, Span]:
    found: dict[Span, Column] = {}
    for column in grid.columns:
        if span := _TOTAL if column == grid.find("total") else _order(column.name):
            if span in found:
                raise InputError(f"columns '{found[span].name}' and '{column.name}' mean the same. Remove one.")
            found[span] = column
    if not found.keys() - {_TOTAL, _UNSTATED}:
        raise InputError(f"no column is named as a birth order. The table needs {_LAYOUT}.")
    return {column: span for span, column in found.items()}


def _refuse_overlap(spans: Sequence[Span], kind: str) -> None:
    for one, following in pairwise(spans):
        if one.last is None or following.first <= one.last:
            raise InputError(
                f"its {kind} overlap at {following.first}, so births would count twice. "
                "Remove the subtotals, or use the same classes in every year."
            )


def _orders(series: dict[Span, Floats], messages: Messages) -> tuple[Floats, bool]:
    """Single orders, and then one open class from the first that is grouped."""
    spans = sorted(series, key=lambda span: span.first)
    if spans and spans[0].first == 0:
        raise InputError("it has a birth order 0. Number births from 1: those to childless women are first births.")
    _refuse_overlap(spans, "birth orders")
    expected = 1
    for span in spans or [_TOTAL]:
        if span.first != expected:
            raise InputError(f"it has no births of order {expected}. Add them, or check how that order is labelled.")
        expected = (span.last or 0) + 1
    single = next((place for place, span in enumerate(spans) if span.first != span.last), len(spans))
    columns = [series[span] for span in spans[:single]]
    if len(spans) > single:
        columns.append(np.sum([series[span] for span in spans[single:]], axis=0))
        if spans[single].last:
            messages.notes.append(f"Orders are grouped from {single + 1}, so they are taken as {single + 1} and later.")
    # A tabulation omits the high orders that had no births. After a common order, though, a blank is a gap.
    for lower, higher in pairwise(columns):
        if (none := np.isnan(higher) & (lower < _RARE * columns[0])).any():
            higher[none] = 0
            messages.notes.append("Where a rare high order has no figure, it counts as no births.")
    return np.column_stack(columns), len(spans) > single


def _reconciled(counts: BirthCounts, unstated: Floats, messages: Messages) -> BirthCounts:
    """Account for any births that only the total holds, and share out those of unstated order."""
    by_order, open_ended, orders = counts.by_order, counts.open_ended, counts.by_order.shape[1]
    listed = np.nansum(by_order, axis=1) + unstated
    rest = counts.totals - listed
    rounding = np.maximum(_TOTAL_TOLERANCE * counts.totals, np.minimum(orders / 2, 0.02 * counts.totals))
    for row in np.flatnonzero(rest < -rounding):
        raise InputError(
            f"in {counts.first_year + row} the orders add up to {listed[row]:,.0f}, more than the total of "
            f"{counts.totals[row]:,.0f}. Correct that year, or remove the total."
        )
    rest[np.isnan(by_order).any(axis=1)] = np.nan
    if (rest > rounding).any():
        if open_ended:
            unstated = unstated + np.where(rest > rounding, rest, 0)
        else:
            by_order, open_ended = np.column_stack([by_order, np.maximum(rest, 0)]), True
            messages.warnings.append(
                f"The total exceeds the listed orders by up to {np.nanmax(rest / np.maximum(counts.totals, 1e-9)):.1%}."
                f" The excess counts as order {orders + 1} and later. If its order is unstated, list it as 'unknown'."
            )
    elif not open_ended and orders > 1 and (by_order[:, -1] > _RARE * counts.totals).any():
        messages.warnings.append(
            f"The total leaves no births past order {orders}. If that order takes in later ones, label it {orders}+."
        )
    stated = np.nansum(by_order, axis=1)
    if unstated.any():
        share = unstated / np.maximum(stated + unstated, 1e-9)
        (messages.warnings if share.max() > _MANY_UNSTATED else messages.notes).append(
            f"Births of unstated order, up to {share.max():.1%} of a year's ({counts.first_year + share.argmax()}), "
            "are shared out in proportion to that year's stated orders."
        )
        # The proportions are unknown in a year that lacks an order.
        shared = np.where(np.isnan(by_order).any(axis=1) | (stated == 0), np.nan, stated)
        by_order = by_order * np.where(unstated > 0, 1 + unstated / shared, 1)[:, None]
    sums = by_order.sum(axis=1)
    return BirthCounts(counts.first_year, by_order, open_ended, np.where(np.isnan(sums), counts.totals, sums))
