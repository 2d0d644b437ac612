"""Countries by their codes and their spellings."""

import re
import unicodedata
from functools import cache
from typing import Any

from parityflow import config

_LAYOUTS = {"nsfg": "United States"}
_FILLERS = ("and", "of", "the")


def in_data(layout: str, label: str | None) -> str | None:
    """From a survey's label: v000 in DHS, and in IPUMS-DHS the sample's name or number."""
    if layout in _LAYOUTS or not label:
        return _LAYOUTS.get(layout)
    if layout == "dhs" and re.fullmatch(r"[A-Za-z]{2}(\w?|\d{4}\w*)", label):
        return of_dhs_code(label[:2].upper())
    if layout == "ipums" and label.isdigit():
        from babel.core import get_global

        # A sample's number is its country's in ISO 3166, and two digits more.
        return _by_iso_code().get(get_global("territory_aliases").get(label[:-2].zfill(3), [""])[0])
    return spelt(re.sub(r"\d+|\b(dhs|mics|wfs|mis|ais|ipums)\d*\b", "", label, flags=re.IGNORECASE))


def of_dhs_code(code: str) -> str:
    """A code that DHS has not listed, such as the model file's ZZ, stands for itself."""
    return str(_dhs_countries().get(code, {}).get("name", code))


def is_dhs_code(code: str) -> bool:
    return code in _dhs_countries()


def of_wfs_code(code: str) -> str | None:
    """The archive uses DHS's codes, and ISO's for the countries that have had no DHS."""
    return of_dhs_code(code) if is_dhs_code(code) else _by_iso_code().get(code)


def spelt(name: str) -> str | None:
    """The country in the one spelling that results carry, if it is known."""
    return _by_spelling().get(folded(name))


def folded(name: str) -> str:
    """
    >>> folded("The Gambia"), folded("Côte d'Ivoire") == folded("COTE_DIVOIRE"), folded("St. Lucia")
    ('gambia', True, 'saintlucia')
    """
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return "".join(
        "saint" if word == "st" else word for word in re.findall(r"[^\W_]+", letters) if word not in _FILLERS
    )


@cache
def places() -> dict[str, Any]:
    return config.read("places")


@cache
def _dhs_countries() -> dict[str, dict[str, str]]:
    return config.read("countries")


def _english() -> dict[str, str]:
    from babel import Locale

    # The others are continents, unions and "unknown".
    return {code: name for code, name in Locale("en").territories.items() if code.isalpha() and code != "ZZ"}


@cache
def _by_iso_code() -> dict[str, str]:
    names: dict[str, str] = places()["names"]
    return _english() | {country["iso"]: country["name"] for country in _dhs_countries().values()} | names


@cache
def _by_spelling() -> dict[str, str]:
    spellings = [(name, code) for code, name in [*_english().items(), *_by_iso_code().items()]]
    spellings += [(name, code) for code, names in places()["spellings"].items() for name in names]
    # Two letters are taken for a country only where DHS and ISO agree: NI is Niger to one, Nicaragua to the other.
    spellings += [(code, code) for code, country in _dhs_countries().items() if code == country["iso"]]
    return {folded(name): _by_iso_code()[code] for name, code in spellings}
