"""Years and spans of them, to and from text."""

import re
from collections.abc import Iterable
from itertools import groupby

from parityflow.schemas.errors import InputError


def runs_of(numbers: Iterable[int]) -> list[range]:
    """Each stretch of consecutive numbers."""
    stretches = groupby(enumerate(sorted(set(map(int, numbers)))), key=lambda pair: pair[1] - pair[0])
    return [range(pairs[0][1], pairs[-1][1] + 1) for pairs in (list(pairs) for _, pairs in stretches)]


def span_text(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}" if first >= 0 else f"{first}..{last}"


def listed(numbers: Iterable[int]) -> str:
    """Such as 1956-1989, 2009."""
    return ", ".join(span_text(stretch[0], stretch[-1]) for stretch in runs_of(numbers))


def years_in(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(-?\d{1,4})(?: ?(?:-|\.\.|:|\u2013) ?(-?\d{1,4}))?", text.strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise InputError(f"'{text}' is not a year or a span of years. Write it like 2005 or 2005-2009.")
    return int(found[1]), int(found[2] or found[1])
