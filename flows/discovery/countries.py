"""Which country a survey describes."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from parityflow import config

_LAYOUTS = {"nsfg": "United States"}
_FAMILIES_AND_YEARS = re.compile(
    r"(?<![^\W_])((dhs|mics|wfs|nsfg|mis|ais|round|wave|phase)\d*|ipums|spss|stata|sas|csv|data(sets?)?|\d+)(?![^\W_])",
    re.IGNORECASE,
)
# A folder with such a name sorts files, and its surveys need not be of one population.
_NO_PLACE = re.compile(
    r"((downloads?|surveys?|files?|raw|old|new|archived?|backups?|extracts?|incoming|inbox|misc|others?|te?mp|unzipped"
    r"|countries|africa|asia|europe|americas?|[a-z]{2}[a-z]r\d\w(dt|sv|sd|fl)?) ?)*"
)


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
    return _by_spelling().get(_folded(_FAMILIES_AND_YEARS.sub("", label)))


def of_dhs_code(code: str) -> str:
    """A code that DHS has not listed, such as the model file's ZZ, stands for itself."""
    return str(_dhs_countries().get(code, {}).get("name", code))


def of_folders(folders: Sequence[str]) -> str | None:
    """The first that names a known country, or else the first that could name any place."""
    places = [re.sub(r"[\s_]+", " ", _FAMILIES_AND_YEARS.sub("", folder)).strip(" -.,()") for folder in folders]
    named = [
        spelt(place)
        for place, folder in zip(places, folders, strict=True)
        if not (_NO_PLACE.fullmatch(_folded(place)) or _NO_PLACE.fullmatch(_folded(folder)))
    ]
    return next(filter(is_known, named), next(iter(named), None))


def spelt(country: str) -> str:
    """In the one spelling that its other surveys have."""
    return _by_spelling().get(_folded(country), country)


def is_known(country: str) -> bool:
    return _folded(country) in _by_spelling()


@cache
def _dhs_countries() -> dict[str, dict[str, str]]:
    return config.read("countries")


def _english() -> dict[str, str]:
    from babel import Locale

    # The others are continents, unions and "unknown".
    return {code: name for code, name in Locale("en").territories.items() if code.isalpha() and code != "ZZ"}


@cache
def _by_iso_code() -> dict[str, str]:
    return _english() | {country["iso"]: country["name"] for country in _dhs_countries().values()}


@cache
def _by_spelling() -> dict[str, str]:
    spellings = {name: _by_iso_code()[code] for code, name in _english().items()}
    for code, country in _dhs_countries().items():
        # Two letters are taken for a country only where DHS and ISO agree: NI is Niger to one, Nicaragua to the other.
        names = [country["name"], *country.get("also", ()), *[code] * (code == country["iso"])]
        spellings |= dict.fromkeys(names, country["name"])
    return {_folded(spelling): name for spelling, name in spellings.items()}


def _folded(name: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters))
