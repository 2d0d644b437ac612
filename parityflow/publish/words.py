"""The tables' codes in a reader's words."""

import re
from collections.abc import Mapping
from typing import Any

from parityflow.schemas.options import Settings
from parityflow.schemas.survey import TOTAL

METHODS = {
    "parity": "Parity-based",
    "parity_via_marriage": "Parity-based, via marriage",
    "parity_marital": "Parity-based, per married woman",
    "parity_open": "Parity-based, with 9th+ births",
    "age": "Age-based",
    "age_cohort_period": "Age-based, cohort-period",
    "age_parity": "By age and parity",
    "age_parity_duration": "By age, parity and duration",
    "tempo_adjusted": "Tempo-adjusted",
}
STATUSES = {
    1: "Went on",
    2: "Not yet",
    3: "Dates reversed",
    4: "Date not stated",
    5: "Never at risk",
}
MARKS = {
    "*": "Few women: do not rely on it.",
    "^": "Truncated: the survey lacks the older women of that period, which biases it.",
    "†": "Lacks some ages: not a whole TFR.",
}
PAPER = "Feeney, G. and Yu, J. (1987). Period parity progression measures of fertility in China. Population Studies 41."

_NAMED = {
    "birth_to_marriage": "Ever marrying",
    "marriage_to_1": "Marriage to 1st birth",
    "0_to_1": "Having a 1st birth",
}
_DATES = {"born": "her own birth", "married": "marriage", "interviewed": "interview", "births": "children's births"}
_JARGON = {"asfr": "five-year age-specific rates", "gfr": "the general fertility rate", "`age`": "monthly age-based"}
_SYMBOLS = {"birth_to_marriage": "M", "marriage_to_1": "M1"}
_BIRTHS = re.compile(r"([0-9]+)_to_([0-9]+)")


def ordinal(number: int) -> str:
    """
    >>> [ordinal(number) for number in (1, 2, 3, 4, 11, 21)]
    ['1st', '2nd', '3rd', '4th', '11th', '21st']
    """
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def progression(name: str) -> str:
    """A name that a survey file made up stays as it is."""
    if name in _NAMED:
        return _NAMED[name]
    if found := _BIRTHS.fullmatch(name):
        return f"{ordinal(int(found[1]))} to {ordinal(int(found[2]))} birth"
    if found := re.fullmatch(r"([0-9]+)plus_to_next", name):
        return f"{ordinal(int(found[1]))} or later to next"
    return name


def detail(name: str) -> str:
    """What a quality check is counted for."""
    return _DATES.get(name) or progression(name)


def subscript(name: str) -> str:
    """That of the ratio's p in Feeney and Yu (1987), if it has one."""
    found = _BIRTHS.fullmatch(name)
    return found[1] if found and int(found[1]) + 1 == int(found[2]) else _SYMBOLS.get(name, "")


def method(name: str, to_age: int | None = None) -> str:
    words = METHODS.get(name, name)
    return f"{words}, to age {to_age}" if name.startswith("age") and to_age and to_age < 50 else words


def group(dimension: str, label: str, manifest: Mapping[str, Any]) -> str:
    if dimension != TOTAL:
        return f"{dimension}: {label}"
    return "All mothers" if manifest["survey"].get("sample") == "mothers" else "All women"


def plain(warning: str) -> str:
    """A warning with the codes of progressions and methods spelt out."""

    def spelt(found: re.Match[str]) -> str:
        words = METHODS.get(found[0]) or progression(found[0])
        return _JARGON.get(words, words) if words == found[0] else f"“{words}”"

    return re.sub(r"\b[a-z0-9]+(_[a-z0-9]+)+\b|\b(asfr|gfr)\b|`age`", spelt, warning)


def simulated(manifest: Mapping[str, Any]) -> bool:
    return any("are simulated" in note for note in manifest["notes"])


def restrictions(manifest: Mapping[str, Any]) -> list[str]:
    """The settings that change what a ratio means, which must go wherever its number goes."""
    return ["The women are simulated."] * simulated(manifest) + limits(manifest["settings"])


def limits(settings: Mapping[str, Any]) -> list[str]:
    said = []
    if settings["max_duration"] != Settings().max_duration:
        said.append(f"Intervals count up to {settings['max_duration']} years only.")
    if settings["max_entry_age"] is not None:
        said.append(f"Only intervals begun before age {settings['max_entry_age']} count.")
    return said


def citation(manifest: Mapping[str, Any]) -> str:
    product = manifest["product"]
    return (
        f"Estimated with {product['name']} {product['version']}: "
        f"{manifest['title']}, version {manifest['version']}, {manifest['created'][:10]}."
    )
