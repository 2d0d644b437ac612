"""Years, birth orders and ages as tables label them. Each parser gives None for what it does not know."""

import re
import unicodedata
from typing import NamedTuple

TOTALS = ("total", "totals", "all", "sum", "grand total", "all orders", "all births", "total births", "all ages")
_UNSTATED = r"(order )?(unknown|unk|ns|n s|not stated|unstated|not known|unspecified|not specified|missing|\?)( order)?"
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_AND_OVER = r"\+|p|plus|(?:and|or|&) ?(?:over|more|higher|above|later|up|older)"
_ORDER_WORDS = r"(?<![a-z])(live|births?|orders?|child|children|parity|of|bo?)(?![a-z])"
OLDEST = 100


class Span(NamedTuple):
    """Both ends are included. `last` is None for an open class."""

    first: int
    last: int | None


def words(text: str) -> str:
    spaced = re.sub(r"[\s_./()]+", " ", unicodedata.normalize("NFKC", text).casefold())
    return re.sub("[\u2010-\u2015\u2212]", "-", spaced).strip()


def is_total(text: str) -> bool:
    return words(text).rstrip(":") in TOTALS


def is_unstated(text: str) -> bool:
    return bool(re.fullmatch(_UNSTATED, re.sub(r"^(b|births?( of)?|birth order) ", "", words(text))))


def whole(text: str) -> int | None:
    """
    >>> whole("1975"), whole("1975.0"), whole("1975.5")
    (1975, 1975, None)
    """
    found = re.fullmatch(r"(-?\d{1,4})([.,]0{1,2})?", unicodedata.normalize("NFKC", text).strip())
    return int(found[1]) if found else None


def count(text: str) -> int | None:
    """A duration or a single year of age."""
    value = whole(text)
    return value if value is not None and 0 <= value <= OLDEST else None


def order(text: str) -> Span | None:
    """A birth order or a parity.

    >>> [tuple(order(text)) for text in ["B2", "third births", "B5p", "8th and over", "4-5"]]
    [(2, 2), (3, 3), (5, None), (8, None), (4, 5)]
    """
    label = words(re.sub(r"(?<=\d)[.,]0$", "", text.strip()))
    for number, ordinal in enumerate(_ORDINALS, start=1):
        label = label.replace(ordinal, str(number))
    label = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", label)
    return _span(re.sub(rf"-?{_ORDER_WORDS}-?", " ", label))


def age(text: str) -> Span | None:
    """The open classes at either end count as their nearest single year.

    >>> [tuple(age(text)) for text in ["12-", "under 15", "20-24", "55+"]]
    [(12, 12), (14, 14), (20, 24), (55, 55)]
    """
    label = re.sub(r"\b(aged?|years?)\b", "", words(re.sub(r"(?<=\d)[.,]0$", "", text.strip()))).strip()
    if found := re.fullmatch(r"(?:under|less than|<) ?([1-9]\d)", label):
        return Span(int(found[1]) - 1, int(found[1]) - 1)
    span = _span(re.sub(r" ?(-|(and|or) (under|less|younger))$|^(<=|≤)", "", label))
    return span and Span(span.first, span.last or span.first)


def _span(label: str) -> Span | None:
    label = " ".join(label.split())
    if found := re.fullmatch(rf"(\d\d?) ?(?:{_AND_OVER})|(?:>=|≥) ?(\d\d?)", label):
        return Span(int(found[1] or found[2]), None)
    if found := re.fullmatch(r"(\d\d?)(?: ?(?:-|to|and) ?(\d\d?))?", label):
        span = Span(int(found[1]), int(found[2] or found[1]))
        return span if span.first <= int(found[2] or found[1]) else None
    return None
