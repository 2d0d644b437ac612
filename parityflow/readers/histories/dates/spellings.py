"""What one cell of a date column could mean, before the rest of the column settles it."""

import calendar
import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import Any

from parityflow.readers.histories.dates.month_names import month_named
from parityflow.schemas import dates

# No survey has years before this, or century-month codes (October 2049) from it on.
_FIRST_YEAR = 1798
# The same days come up in every column of births.
_REMEMBERED = 1 << 16

_TIME = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
# What stands between the parts of a date: 2010m5, 1975年3月, 3 de marzo de 1975, 1er mars.
_JOINTS = re.compile(
    r"(?<=\d{4})m(?=\d\d?$)|[年月日년월일]|\b(del?|of|tháng|năm|ngày|\u0433|года)\b|(?<=\d)(st|nd|rd|th|er|o)\b"
)
# An unknown day or month, as genealogies write it: 1843-??-??, xx/05/1843, --.--.1843.
_LEFT_OPEN = re.compile(r"(?<![^\s./-])(\?\??|xx|__|\*\*|un?k)(?![^\s./-])|(?<![^\s./])--(?![^\s./])")
UNKNOWN_PARTS = (0, 97, 98, 99)
"""The numbers that stand for an unknown day or month."""
_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,9}(?=([.,]0{0,2}|[.,]0{4,})?$)|[1-9]\d?[., ']\d{3}$")


@lru_cache(_REMEMBERED, typed=True)
def token(value: Any) -> int | str | date:
    """A cell as a whole number where it is one, else as tidy lower-case text.

    >>> token(1386.0), token(" 1,386"), token("Mar 1975 ")
    (1386, 1386, 'mar 1975')
    """
    if isinstance(value, date):
        return value
    text = " ".join(unicodedata.normalize("NFKC", str(value)).replace("\u2212", "-").casefold().split())
    text = text.removeprefix("'")
    if isinstance(value, float) and not value.is_integer():
        # 1975.5 is no date, and as text it could pass for May.
        return f"{value} as a fraction"
    whole = _WHOLE_NUMBER.match(text)
    return int(re.sub(r"[., ']", "", whole[0])) if whole else text


def as_code(value: Any) -> int | str:
    """The token by which a cell matches a listed code. A date matches as text, whatever type its column has."""
    cell = token(value)
    return cell if isinstance(cell, int) else re.sub(r"[t ]00:00(:00(\.0+)?)?$", "", str(cell))


def month_number(cell: int | str | date) -> int | None:
    if isinstance(cell, int):
        return cell if 1 <= cell <= 12 else None
    numbered = re.fullmatch(r"(\d\d?) ?[月월]", str(cell))
    return month_number(int(numbered[1])) if numbered else month_named(str(cell))


def readings(cell: int | str | date) -> dict[str, int]:
    """The staged date under each kind of column that the cell fits: cmc, year, written, dmy or mdy.

    >>> readings("03/04/1975")
    {'dmy': 197504, 'mdy': 197503}
    >>> readings("1843-05-00"), readings("1843-??-??")
    ({'written': 184305}, {'written': 184300})
    """
    if isinstance(cell, date):
        found = {"written": _on(cell.year, cell.month)}
    elif isinstance(cell, str):
        found = _written(cell)
    elif 0 < cell < _FIRST_YEAR:
        found = {"cmc": dates.from_cmc(cell)}
    elif cell < 10_000:
        found = {"year": _on(cell, None)}
    elif cell < 1_000_000:
        found = {"written": _on(cell // 100, cell % 100)}
    else:
        found = {"written": _on(cell // 10_000, cell // 100 % 100, cell % 100)}
    return {kind: staged for kind, staged in found.items() if staged is not None}


def with_century(cell: int | str | date, latest_year: int | None, year_only: bool) -> int | str | date:
    """A last part of two digits is a year of the century that ends in `latest_year`, and so is a number if `year_only`.

    >>> with_century("mar-75", 2015, False), with_century("14/03/05", 2015, False), with_century(5, 2015, True)
    ('mar-1975', '14/03/2005', 2005)
    """
    if latest_year is None:
        return cell
    if isinstance(cell, int) and year_only and 0 <= cell < 100:
        return latest_year - (latest_year - cell) % 100
    if isinstance(cell, str) and not re.search(r"\d{3}", cell) and (end := re.search(r"\d\d$", cell, re.ASCII)):
        return f"{cell[:-2]}{with_century(int(end[0]), latest_year, year_only=True)}"
    return cell


@lru_cache(_REMEMBERED)
def _written(text: str) -> dict[str, int | None]:
    # 1975.10 and 1975.5 may be decimal years.
    if re.fullmatch(r"\d{4}[.,]\d+", text):
        return {}
    text = _LEFT_OPEN.sub("00", _JOINTS.sub(" ", _TIME.sub("", text)).strip())
    if not text[:1].isalnum():
        return {}
    # Thai shortens its months with full stops between the letters.
    parts = re.findall(r"\d{1,9}|[^\d ,./-]+(?:\.[^\d ,./-]+)*", text)
    numbers = [int(part) for part in parts if part.isdecimal()]
    words = [month_named(part) for part in parts if not part.isdecimal()]
    match words, numbers:
        case [int(month)], [year]:
            return {"written": _on(year, month)}
        case [int(month)], [first, second]:
            return {"written": _on(max(first, second), month, min(first, second))}
        case [], [first, second]:
            return {"written": _on(max(first, second), min(first, second))}
        case [], [year, month, day] if year > 31 and year not in UNKNOWN_PARTS:
            return {"written": _on(year, month, day)}
        case [], [first, second, year]:
            return {"dmy": _on(year, second, first), "mdy": _on(year, first, second)}
    return {}


def _on(year: int, month: int | None, day: int = 1) -> int | None:
    """None for a date that no calendar has. A year of two digits is one: its century would be a guess."""
    if not dates.EARLIEST_YEAR <= year <= dates.LATEST_YEAR:
        return None
    day = 1 if day in UNKNOWN_PARTS else day
    if month is None or month in UNKNOWN_PARTS:
        return dates.from_parts(year) if 1 <= day <= 31 else None
    real = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return dates.from_parts(year, month) if real else None
