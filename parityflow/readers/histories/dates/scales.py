"""Numbers that are dates on a scale which only the user can name, and the advice that leads to its name."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, timedelta
from typing import Any, Literal

from parityflow.readers.histories.dates.spellings import as_code, readings, token, with_century
from parityflow.schemas import dates
from parityflow.schemas.layout import Dates

_DECIMAL = re.compile(r"(\d{1,4})(?:[.,](\d+))?( as a fraction)?")
_ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)( 00:00:00)?")
_DAY_AND_MONTH = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-]\d+")
_PLACEHOLDER = re.compile(
    r"^(999[789]|8888|000[01])([./-]\d|\d{4}$)|\d(st)?,? ?[./ -](999[789]|8888|000[01])\b|^(9{6}|8{6})$"
)
_SET = "under [dates] in a survey file"


def _days_after(start: date, days: int) -> int | None:
    day = start + timedelta(days) if abs(days) < 100_000 else None
    return dates.from_parts(day.year, day.month) if day else None


def _month_and_short_year(month: int, year: int, rules: Dates) -> int | None:
    latest = rules.latest_year or date.today().year
    fits = 1 <= month <= 12 and 0 <= year < 100
    return dates.from_parts(latest - (latest - year) % 100, month) if fits else None


def _month_and_year(month: int, year: int) -> int | None:
    fits = 1 <= month <= 12 and dates.EARLIEST_YEAR <= year <= dates.LATEST_YEAR
    return dates.from_parts(year, month) if fits else None


COUNTED: dict[str, Callable[[int, Dates], int | None]] = {
    "excel": lambda days, _: _days_after(date(1899, 12, 30), days) if days > 60 else None,
    "days_since_1960": lambda days, _: _days_after(date(1960, 1, 1), days),
    "days_since_1970": lambda days, _: _days_after(date(1970, 1, 1), days),
    "months_since_1960": lambda months, _: dates.from_cmc(months + 721) if abs(months) < 5000 else None,
    "mmyy": lambda number, rules: _month_and_short_year(number // 100, number % 100, rules),
    "yymm": lambda number, rules: _month_and_short_year(number % 100, number // 100, rules),
    "mmyyyy": lambda number, _: _month_and_year(number // 10_000, number % 10_000),
}
"""By `format`: the staged date that a whole number stands for."""


def decimal_year(cell: Any) -> int | None:
    """The month that holds this moment. Rounding may have put the start of a month just before it.

    >>> decimal_year("1975.208"), decimal_year("1975,083"), decimal_year(1975)
    (197503, 197502, 197501)
    """
    if not (found := _DECIMAL.fullmatch(str(cell))) or not dates.EARLIEST_YEAR <= int(found[1]) <= dates.LATEST_YEAR:
        return None
    digits = found[2] or "0"
    rounding = min(max(6 * 10.0 ** -len(digits), 0.002), 0.06)
    return dates.from_parts(int(found[1]), min(int(12 * float(f"0.{digits}") + rounding), 11) + 1)


def year_point_month(cell: Any) -> int | None:
    """As a number, October has lost its zero.

    >>> year_point_month("1975.03"), year_point_month("1975.1"), year_point_month("1975.5")
    (197503, 197510, None)
    """
    found = _DECIMAL.fullmatch(str(cell))
    return _month_and_year(int(found[2].ljust(2, "0")), int(found[1])) if found and len(found[2] or "...") < 3 else None


FRACTIONAL: dict[str, Callable[[Any], int | None]] = {"decimal_year": decimal_year, "yyyy.mm": year_point_month}


def age_in_months(value: Any, unit: int = 12) -> float | None:
    """From the cell as it was written, since as a token 19.125 is nineteen thousand. `unit` is in months."""
    found = _DECIMAL.fullmatch(str(value).strip())
    months = unit * float(f"{found[1]}.{found[2] or 0}") if found else 0
    return months if (60 if unit == 12 else 100) <= months <= (1080 if unit == 12 else 880) else None


def unit_of_ages(cells: Collection[Any]) -> int:
    """1 if most of these ages are in months, and 12 if in years. No age at a birth or marriage could be either."""
    in_years, in_months = (sum(bool(age_in_months(cell, unit)) for cell in cells) for unit in (12, 1))
    return 1 if in_months > in_years else 12


def are_historical(found: Iterable[Mapping[str, int]]) -> bool:
    """Whether many of the written dates precede 1900, where century-month codes begin."""
    written = [date for cell in found for kind, date in cell.items() if kind in ("written", "dmy", "mdy")]
    return sum(date < dates.from_parts(1900) for date in written) > len(written) / 20


def listing(rules: Dates, key: Literal["did_not_happen", "not_stated"], cell: Any) -> str:
    """The setting that adds a code. A list replaces the preset's, so it repeats the codes that are there."""
    code = as_code(cell) if isinstance(token(cell), int | date) else str(cell).strip()
    return f"{key} = {json.dumps([*getattr(rules, key), code], ensure_ascii=False)}"


def placeholder_advice(rules: Dates, cell: Any) -> str:
    return (
        f"If it means that the date is unknown, set {listing(rules, 'not_stated', cell)} {_SET}; if it means that "
        f"the event did not happen, {listing(rules, 'did_not_happen', cell)}."
    )


def is_placeholder(cell: Any) -> bool:
    """A date in no one's lifetime, as databases write for "none".

    >>> [is_placeholder(cell) for cell in ("9999-12-31", "00/00/0000", 99999999, "1975-13-01")]
    [True, True, True, False]
    """
    return bool(_PLACEHOLDER.search(str(as_code(cell))))


def half_converted(cells: Collection[Any]) -> bool:
    """A spreadsheet set to the other order of day and month makes dates of the cells where both are 12 or less."""
    converted = [int(found[3]) for cell in cells if (found := _ISO_DAY.fullmatch(str(cell)))]
    left = [max(map(int, found.groups())) for cell in cells if (found := _DAY_AND_MONTH.fullmatch(str(cell)))]
    return bool(left) and min(left) > 12 and len(set(converted)) >= 3 and max(converted) <= 12


def swapped_back(cell: Any) -> Any:
    found = _ISO_DAY.fullmatch(str(cell))
    return f"{found[1]}-{found[3]}-{found[2]}" if found else cell


def advice(unread: Collection[Any], everything: Collection[Any], ages: list[str]) -> str | None:
    """What would make sense of a column's unread cells, judged beside all its cells."""
    if ages and all(map(age_in_months, everything)) and len(everything) > 3:
        return f"If it is her age at the event, set ages = {json.dumps(ages)} {_SET}."
    unread = list(map(token, unread))
    numbers = [cell for cell in map(token, everything) if isinstance(cell, int)]
    odd = [cell for cell in unread if isinstance(cell, int)]
    codes = [number for number in numbers if 0 < number < 1800]
    flagged = [number for number in odd if 9000 < number < 10_800]
    if codes and len(codes) + len(flagged) == len(numbers) and set(flagged) - set(range(9990, 10_000)):
        return f"If 9000 was added to codes whose month is unknown, set year_only_offset = 9000 {_SET}."
    if len({number for number in odd if number < 0}) > 3 and max(numbers) < 1200:
        return f'If it counts months as Stata does, set format = "months_since_1960" {_SET}.'
    for name in ("mmyyyy", "yymm", "mmyy"):
        if len(set(odd)) > 10 and sum(not COUNTED[name](number, Dates()) for number in numbers) < len(numbers) / 20:
            return f'If it is written as {name.upper()}, set format = "{name}" {_SET}.'
    if any(10_000 <= number < 60_000 and set(str(number)[:-1]) != {"9"} for number in odd) or len(set(odd)) > 20:
        spreadsheet = 'as spreadsheets do, set format = "excel"'
        statistical = 'as Stata and SAS do, set format = "days_since_1960"'
        # A spreadsheet's day 25,569 is the first of 1970.
        first, second = (statistical, spreadsheet) if max(numbers) < 25_569 else (spreadsheet, statistical)
        return f'If it counts days {first} {_SET}; if {second}; if as R does, set format = "days_since_1970".'
    if len(unread) > 20 and all(map(year_point_month, unread)):
        return f'If the month follows the point, set format = "yyyy.mm" {_SET}.'
    if any(decimal_year(cell) for cell in unread if not isinstance(cell, int)):
        return f'If it is a year with decimals, set format = "decimal_year" {_SET}.'
    if any(isinstance(cell, str) and readings(with_century(cell, 2000, year_only=False)) for cell in unread):
        return f"Its year has two digits: set `latest_year` {_SET} to the survey's last year."
    return None
