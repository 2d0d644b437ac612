"""Places, and what the name of a folder or a download says of one."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.countries import folded
from parityflow.flows.discovery.file_names import dhs_facts, dhs_name

_LONGEST_COUNTRY = 8
_YEARS = re.compile(r"(?<!\d)(19|20)\d\d([-\N{EN DASH}]\d\d(?!\d))?(?!\d)")
_FAMILIES = ("mics", "dhs", "wfs")


@dataclass(frozen=True)
class Place:
    """A country, or a population within one. Without either, nothing says where the women live."""

    country: str | None = None
    part: str = ""

    @property
    def name(self) -> str:
        return f"{self.country} ({self.part})" if self.country and self.part else self.country or self.part

    @property
    def key(self) -> tuple[str, str]:
        """The same for every spelling."""
        return folded(self.country or ""), _key(_words(self.part)) or self.part.casefold()

    @property
    def is_known(self) -> bool:
        """Whether its country is a real one, and not only a subfolder's name."""
        return bool(self.country and countries.spelt(self.country))

    def narrowed(self, name: str) -> "Place":
        return Place(self.country, f"{self.part}, {name}" if self.part else name)


class Reading(NamedTuple):
    country: str | None
    rest: str
    """Its other words that could name a place."""
    is_bracketed: bool
    is_download: bool
    """It has a word such as MICS, so it is the publisher's, whose every word counts."""

    def known_part(self, country: str) -> str | None:
        return _known_parts(country).get(_key(_words(self.rest)))

    @property
    def ends_as_a_part(self) -> bool:
        words = _words(self.rest)
        return len(words) > 1 and folded(words[-1]) in _listed("of_parts")


@cache
def read(name: str) -> Reading:
    """
    >>> read("Kosovo (UNSCR 1244) (Roma Settlements) 2013-14 MICS_Datasets")
    Reading(country='Kosovo', rest='Roma Settlements', is_bracketed=True, is_download=True)
    >>> read("Thailand_14_Provinces")[:2], read("The-Gambia-final (2)")[:2], read("New Mexico").country
    (('Thailand', '14 Provinces'), ('Gambia', ''), None)
    """
    words = _words(_YEARS.sub(" ", name))
    is_download = any(word.casefold() in _FAMILIES for word in words)
    for start in range(len(words)):
        for end in range(min(start + _LONGEST_COUNTRY, len(words)), start, -1):
            before = [word for word in words[:start] if not _is_in(word, "of_surveys", "of_titles")]
            spelling, rest = " ".join(words[start:end]), _telling([*before, *words[end:]])
            # Two letters among other words are more likely to be anything else.
            if (country := countries.spelt(spelling)) and not (rest and len(folded(spelling)) < 3):
                bracketed = [word for inside in re.findall(r"[([][^)\]]*", name) for word in _words(inside)]
                reading = Reading(country, " ".join(rest), bool(rest) and set(rest) <= set(bracketed), is_download)
                if not before or is_download or reading.known_part(country):
                    return reading
    return Reading(None, " ".join(_telling(words)), False, is_download)


def stated(name: str) -> Place:
    """A place as a user or a catalogue writes it. One that names no known country is kept as it is.

    >>> stated("serbia (roma)").name, stated("Pakistan Punjab").name, stated("Kenya (Urban, 15-24)").part
    ('Serbia (Roma Settlements)', 'Pakistan (Punjab)', 'Urban, 15-24')
    """
    whole, _, inside = name.partition("(")
    reading, part = read(name), inside.strip().removesuffix(")").strip()
    if country := _exactly(name):
        return Place(country)
    if reading.country and (known := reading.known_part(reading.country)):
        return Place(reading.country, known)
    return Place(country, part) if part and (country := _exactly(whole)) else Place(name)


def _exactly(name: str) -> str | None:
    untitled = (word for word in _words(name) if folded(word) not in _listed("of_titles"))
    return countries.spelt(name) or countries.spelt(" ".join(untitled))


def could_be_a_place(folder: str) -> str | None:
    """The name of a subfolder that names no country, without years and words such as MICS6."""
    rest = _words(read(folder).rest)
    if dhs_name(folder) or all(_is_in(word, "of_continents") for word in rest):
        return None
    parts = re.split(r"([^\W_]+)", folder)
    kept = (part for part in parts if not (part.isalnum() and _is_in(part.rstrip("0123456789") or "0", "of_surveys")))
    return re.sub(r"[\s_]+", " ", "".join(kept)).strip(" -.,()") or None


def _words(name: str) -> list[str]:
    text = re.sub(r"(?i)\b(sub)[- ](?=national)", r"\1", unicodedata.normalize("NFC", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=MICS)(?=[A-Za-z])", " ", text))


def _telling(words: Sequence[str]) -> list[str]:
    """Without the words that name no place. A number stays before a word such as Provinces."""
    counts = [
        word.isdigit() and folded(after) in _listed("of_parts")
        for word, after in zip(words, [*words[1:], ""], strict=False)
    ]
    kept = [
        word
        for word, is_count in zip(words, counts, strict=True)
        if is_count or not _is_in(word, "of_surveys", "of_files") or not folded(word)
    ]
    if all(not folded(word) or folded(word) in _listed("of_titles") | _listed("of_parts") for word in kept):
        return []
    telling = [place for place, word in enumerate(kept) if folded(word)]
    return kept[telling[0] : telling[-1] + 1]


def _key(words: Sequence[str]) -> str:
    return "".join(folded(word) for word in words if folded(word) not in _listed("of_parts"))


def _is_in(word: str, *lists: str) -> bool:
    """A number, or a word such as "the", is in every list."""
    return word.isdigit() or not folded(word) or any(folded(word) in _listed(name) for name in lists)


@cache
def _listed(name: str) -> frozenset[str]:
    return frozenset(countries.places()["words"][name].split())


@cache
def _known_parts(country: str) -> dict[str, str]:
    parts = (
        dhs_facts()["india"]["states"].values() if country == "India" else countries.places()["parts"].get(country, ())
    )
    return {_key(_words(part)): part for part in parts}
