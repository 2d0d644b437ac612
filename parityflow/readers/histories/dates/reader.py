"""Date columns to staged dates, keeping "did not happen" apart from "not stated"."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.readers.formats.source import BLANKS, UNKNOWNS, Column, Messages, Table, looked_up
from parityflow.readers.histories.dates import scales
from parityflow.readers.histories.dates.spellings import (
    UNKNOWN_PARTS,
    as_code,
    month_number,
    readings,
    token,
    with_century,
)
from parityflow.readers.layouts.roles import DateSource
from parityflow.schemas import dates
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Dates
from parityflow.schemas.notices import caution, fault
from parityflow.transforms.population.dates import from_months, lacks_month, months

# Up to this share of a column may be of another kind, and counts as mistyped.
_STRAY_SHARE = 0.01
_KINDS = {
    "cmc": "century-month codes",
    "year": "years",
    "written": "written dates",
    "dmy": "day/month/year",
    "mdy": "month/day/year",
    "excel": "spreadsheet serial numbers",
    "days_since_1960": "days since 1960",
    "days_since_1970": "days since 1970",
    "months_since_1960": "months since 1960",
    "decimal_year": "years with decimals",
    "mmyy": "MMYY",
    "yymm": "YYMM",
    "mmyyyy": "MMYYYY",
    "yyyy.mm": "YYYY.MM",
    "age": "her age",
    "age_in_months": "her age in months",
}
_CODES = "If it is a code, list it as did_not_happen or not_stated under [dates] in a survey file."


class DateReader:
    """Each distinct value is parsed once, so the cost hardly grows with the number of women."""

    def __init__(
        self,
        table: Table,
        families: Mapping[str, Sequence[DateSource]],
        rules: Dates,
        shift: int,
        messages: Messages,
        historical: bool = False,
    ) -> None:
        """A family is the columns that are judged together, such as all birth slots.

        `historical` says that the survey's other dates precede 1900, so that a number such as 1790 is a year.
        """
        self._table, self._rules, self._shift, self._remarks = table, rules, shift, messages
        self._codes: dict[Any, int | None] = {
            **dict.fromkeys(BLANKS),
            **dict.fromkeys([*UNKNOWNS, *map(as_code, rules.not_stated)], dates.NOT_STATED),
            **dict.fromkeys(map(as_code, rules.did_not_happen)),
        }
        self._counts = {s.date: table.counts(s.date) for sources in families.values() for s in sources}
        self._years = {s.date for sources in families.values() for s in sources if s.month}
        self._ages: dict[Column, int] = {}
        """For each column of ages, the months in its unit."""
        for columns in ([source.date for source in families.get(family, ())] for family in rules.ages):
            self._ages |= dict.fromkeys(columns, scales.unit_of_ages({v for c in columns for v in self._counts[c]}))
        self._families = {s.date: family for family, sources in families.items() for s in sources}
        self._refuse_half_converted()
        for source in families.get("married", ()):
            self._refuse_status(source.date)
        self._readings = {column: self._read_values(column) for column in self._counts}
        self.historical = historical or scales.are_historical(
            found for column in self._readings.values() for found in column.values()
        )
        if self.historical and not shift and rules.format != "cmc":
            self._take_codes_for_years()
        self._day_order = self._decide_day_order()
        self._kinds: dict[Column, set[str]] = {}
        decided: dict[str, list[str]] = {}
        for family, sources in families.items():
            kinds = self._decide_kinds([source.date for source in sources])
            self._kinds |= {source.date: kinds for source in sources}
            words = [_KINDS[kind] for kind in sorted(kinds)] + ["months"] * any(source.month for source in sources)
            if kinds:
                decided.setdefault(" and ".join(words), []).append(family)
        messages.notes.extend(f"Read as {kind}: {', '.join(roles)}." for kind, roles in decided.items())

    def kinds(self, source: DateSource) -> set[str]:
        return self._kinds[source.date]

    def staged(self, source: DateSource) -> pl.Expr:
        """A column of ages needs the staged `born` and `interviewed` beside it."""
        column, kinds = source.date, self._kinds[source.date]
        staged = {
            value: self._codes.get(as_code(value), dates.NOT_STATED)
            if (found := self._readings[column].get(value)) is None
            else next((found[kind] for kind in kinds if kind in found), dates.NOT_STATED)
            for value in self._counts[column]
        }
        date = looked_up(column, staged, pl.Int32())
        if self._table.blank is not None and self._codes[token(self._table.blank)]:
            date = pl.when(pl.col(column.key).is_null()).then(pl.lit(dates.NOT_STATED, pl.Int32)).otherwise(date)
        if column in self._ages:
            are_whole = all(age is None or age < 0 or age % 12 == 0 for age in staged.values())
            return _at_age(date, completed=are_whole and self._ages[column] == 12)
        if source.month is None:
            return date
        month = self._months(source.month)
        # A month without its year still shows that the event happened.
        date = pl.when(date.is_null() & (month > 0)).then(dates.NOT_STATED).otherwise(date + (date > 0) * month)
        if not self._shift:
            return date
        moved = from_months(months(date) + self._shift)
        return pl.when(date < 0).then(date).when(lacks_month(date)).then(moved // 100 * 100).otherwise(moved)

    def _refuse_half_converted(self) -> None:
        cells = {token(value) for counts in self._counts.values() for value in counts if not isinstance(value, int)}
        if self._rules.swap_day_and_month is None and scales.half_converted(cells):
            raise InputError(
                "every date whose day is 12 or less has become a spreadsheet's date, and the others are still text. "
                "The spreadsheet has then swapped day and month. To swap them back, set swap_day_and_month = true "
                "under [dates] in a survey file, or false if they are right."
            )

    def _refuse_status(self, column: Column) -> None:
        """A column called `married` often says whether she is, and not when."""
        counts = self._counts[column]
        cells = {token(value) for value in counts if not self._is_code(column, value)}
        are_codes = all(cell in range(10) or not re.search(r"\d", str(cell)) for cell in cells)
        if cells and are_codes and column not in self._years and sum(counts.values()) >= 20:
            raise InputError(
                f"column '{column.name}' holds a few codes or words, and not the dates of first marriages. Set "
                "married = false under [columns] in a survey file, or name the column of dates there."
            )

    def _months(self, column: Column) -> pl.Expr:
        """0 where the month is unknown, which leaves the year only."""
        numbers = {}
        for value in self._table.counts(column):
            unknown = self._is_code(column, value) or token(value) in UNKNOWN_PARTS
            numbers[value] = month_number(token(value)) or (0 if unknown else None)
        bad = [value for value, month in numbers.items() if month is None]
        if bad:
            self._table.refuse(column, pl.col(column.key).is_in(bad), f"not a month from 1 to 12. {_CODES}")
        return looked_up(column, numbers, pl.Int32()).fill_null(0)

    def _is_code(self, column: Column, value: Any) -> bool:
        return as_code(value) in self._codes or value in self._table.declared_missing.get(column, [])

    def _read_values(self, column: Column) -> dict[Any, dict[str, int]]:
        values = [value for value in self._counts[column] if not self._is_code(column, value)]
        found = {value: self._read_value(value, column) for value in values}
        if bad := [value for value in values if not found[value]]:
            expected = _KINDS.get("age" if column in self._ages else self._rules.format)
            expected = "a year" if column in self._years else expected
            problem = f"not readable as {expected}" if expected else "not a date"
            forms = "" if expected else " Use a four-digit year, a century-month code or a date such as 1975-03."
            advice = None if column in self._ages else scales.advice(bad, values, self._ages_with(column))
            if placeholders := sorted(filter(scales.is_placeholder, bad), key=self._counts[column].__getitem__):
                bad, problem = placeholders[-1:], "a placeholder, and not a date"
                advice = scales.placeholder_advice(self._rules, *bad)
            fix = f" {advice}" if advice else f"{forms} {_CODES}"
            if self._table.rows.collect_schema()[column.key] == pl.Enum:
                fix += " If pandas put labels in place of its codes, read it with convert_categoricals=False."
            self._table.refuse(column, pl.col(column.key).is_in(bad), f"{problem}.{fix}")
        if tagged := [v for v in self._table.declared_missing.get(column, []) if token(v) not in self._codes]:
            count = sum(self._counts[column].get(value, 0) for value in tagged)
            self._remarks.warn(
                caution,
                "declared_missing_dates",
                f"Column '{column.name}' has {count:,} values that the file marks as missing; they count as not "
                "stated. If they mean that the event did not happen, list them as did_not_happen under [dates].",
            )
        return found

    def _ages_with(self, column: Column) -> list[str]:
        """What `ages` would be if this column held ages too. Empty if it cannot."""
        family = self._families[column]
        return sorted({family, *self._rules.ages}) if family in ("births", "married") else []

    def _read_value(self, value: Any, column: Column) -> dict[str, int]:
        cell, rules, shift = token(value), self._rules, self._shift
        if column in self._ages:
            age = scales.age_in_months(value, unit := self._ages[column])
            return {"age" if unit == 12 else "age_in_months": int(age + 1e-6)} if age else {}
        if column in self._years:
            return {kind: date for kind, date in self._read_spelling(cell, "year").items() if kind == "year"}
        if isinstance(cell, int) and rules.year_only_offset and 0 < cell - rules.year_only_offset < 2000:
            return {"cmc": dates.from_cmc(cell - rules.year_only_offset + shift) // 100 * 100}
        # From 9000 up a code would be seven centuries ahead, so it is a flag and needs a setting.
        codes = rules.format == "cmc" or (shift and rules.format in ("auto", "cmc_or_year"))
        if codes and isinstance(cell, int) and 0 < cell < 10_000 and not 9000 < cell < 9990:
            return {"cmc": dates.from_cmc(cell + shift)}
        if shift % 12 or (shift and rules.format == "cmc"):
            return {}
        found: dict[str, int]
        if rules.format in scales.COUNTED and isinstance(cell, int):
            found = {rules.format: date} if (date := scales.COUNTED[rules.format](cell, rules)) else {}
        elif rules.format in scales.FRACTIONAL and (date := scales.FRACTIONAL[rules.format](cell)):
            found = {rules.format: date}
        else:
            found = self._read_spelling(scales.swapped_back(cell) if rules.swap_day_and_month else cell, rules.format)
        return {kind: date + shift // 12 * 100 for kind, date in found.items()}

    def _read_spelling(self, cell: Any, stated: str) -> dict[str, int]:
        if stated == "year" and isinstance(cell, int) and dates.EARLIEST_YEAR <= cell <= dates.LATEST_YEAR:
            return {"year": dates.from_parts(cell)}
        ruled_out = {"year": {"cmc"}, "dmy": {"mdy"}, "mdy": {"dmy"}}.get(stated, set())
        found = readings(with_century(cell, self._rules.latest_year, stated == "year"))
        return {kind: date for kind, date in found.items() if kind not in ruled_out}

    def _take_codes_for_years(self) -> None:
        for column in self._readings.values():
            for value in [value for value, found in column.items() if "cmc" in found]:
                column[value] = self._read_spelling(token(value), "year") or column[value]

    def _decide_day_order(self) -> str:
        """One file writes its dates one way, so any column can settle it for all."""
        cells = [(c, found) for c, values in self._readings.items() for found in values.values()]
        cells = [(column, found) for column, found in cells if found.keys() & {"dmy", "mdy"}]
        fitting = [order for order in ("dmy", "mdy") if all(order in found for _, found in cells)]
        if not fitting:
            raise InputError(
                f"column '{cells[0][0].name}' and the other dates mix day/month/year with month/day/year. "
                "Write them all one way, such as 1975-03-14."
            )
        unsettled = [column for column, found in cells if len(fitting) == 2 and found["dmy"] != found["mdy"]]
        if unsettled:
            raise InputError(
                f"column '{unsettled[0].name}' could be day/month/year or month/day/year. "
                'Say which under [dates] in a survey file: format = "dmy" or format = "mdy".'
            )
        return fitting[0]

    def _decide_kinds(self, columns: Sequence[Column]) -> set[str]:
        tally: Counter[str] = Counter()
        for column in columns:
            for value, found in self._readings[column].items():
                tally[self._day_order if self._day_order in found else next(iter(found))] += self._counts[column][value]
        codes, others = tally["cmc"], tally.total() - tally["cmc"]
        # Years go well with written dates. Beside century-month codes they may be another calendar's codes.
        if not codes or not others or self._rules.format == "cmc_or_year":
            return set(tally)
        name = columns[0].name if len(columns) == 1 else f"{columns[0].name}' to '{columns[-1].name}"
        strays = min(codes, others)
        numbers = [token(value) for c in columns for value, found in self._readings[c].items() if "cmc" in found]
        # As a century-month code, 1600 is April 2033.
        if all(isinstance(number, int) and number >= 1600 for number in numbers):
            fix = 'If they are years before 1798, set format = "year" under [dates] in a survey file.'
        else:
            fix = 'If it does mix century-month codes and years, set format = "cmc_or_year" under [dates].'
        if strays > _STRAY_SHARE * tally.total():
            raise InputError(
                f"column '{name}' mixes {codes:,} numbers that look like century-month codes with {others:,} "
                f'years or written dates. {fix} If all are such codes, set format = "cmc" there. {_CODES}'
            )
        self._remarks.warn(
            fault,
            "mistyped_dates",
            f"Column '{name}' has {strays:,} date(s) of another kind than the rest, taken as mistyped and not "
            f"stated. {fix}",
        )
        return {"cmc"} if codes > others else set(tally) - {"cmc"}


def _at_age(age: pl.Expr, completed: bool) -> pl.Expr:
    """Dates from ages in months. One in completed years is put midway through the part of that year that was seen."""
    born, interviewed = pl.col("born"), pl.col("interviewed")
    month = months(born) + age
    if completed:
        month += (months(interviewed) - month).clip(0, 12) // 2
    return (
        pl.when(age.is_null())
        .then(None)
        .when((age > 0) & (born > 0))
        .then(from_months(month))
        .otherwise(dates.NOT_STATED)
        .cast(pl.Int32)
    )
