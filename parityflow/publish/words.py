"""The tables' codes in a reader's words."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from parityflow.schemas.notices import Notice
from parityflow.schemas.options import Settings
from parityflow.schemas.outputs import OUTPUTS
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
MEDIANS = {
    "age_at_first_birth": "Age at first birth, of women aged 25 to 49, in years",
    "preceding_interval": "Interval before the births of the last five years, in months",
}
STATUSES = {
    1: "Went on",
    2: "Not yet",
    3: "Dates reversed",
    4: "Date not stated",
    5: "Never at risk",
}
DIGITS = {"tfr": 2, "ppr": 3}
SIMULATED = "The women are simulated."
UNADJUSTED = "The p-values are not adjusted for their number: where nothing differs, one in 20 is under 0.05."
PAPER = "Feeney, G. and Yu, J. (1987). Period parity progression measures of fertility in China. Population Studies 41."

_NAMED = {
    "birth_to_marriage": "Ever marrying",
    "marriage_to_1": "Marriage to 1st birth",
    "0_to_1": "Having a 1st birth",
}
_DATES = {"born": "her own birth", "married": "marriage", "interviewed": "interview", "births": "children's births"}
_JARGON = {"asfr": "five-year age-specific rates", "gfr": "the general fertility rate", "`age`": "monthly age-based"}
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_SYMBOLS = {"birth_to_marriage": "pM", "marriage_to_1": "pM1"}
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


def symbol(name: str) -> str:
    """The ratio's in Feeney and Yu (1987), if it has one."""
    found = _BIRTHS.fullmatch(name)
    return f"p{found[1]}" if found and int(found[1]) + 1 == int(found[2]) else _SYMBOLS.get(name, "")


def method(name: str, to_age: int | None = None) -> str:
    words = METHODS.get(name, name)
    return f"{words}, to age {to_age}" if name.startswith("age") and to_age and to_age < 50 else words


def measure(name: str, to_age: int | None = None) -> str:
    """A method of the TFR, or a progression."""
    return f"TFR: {method(name, to_age)}" if name in METHODS else progression(name)


def p_value(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def latest_only(manifest: Mapping[str, Any], table: str) -> bool:
    """Whether this is a pool, of whose surveys the table describes only the latest."""
    return "pool" in manifest["settings"] and OUTPUTS[table].of_latest_survey


def sample(manifest: Mapping[str, Any], table: str | None = None) -> str:
    """The women behind a table, or behind the whole version."""
    survey = manifest["survey"]
    surveys = f" in {len(manifest['surveys'])} surveys" if "surveys" in manifest else ""
    if table and latest_only(manifest, table):
        survey, surveys = max(manifest["surveys"], key=lambda one: one["fieldwork"][1]), " in the latest survey"
    who = {"mothers": "mothers", "ever_married": "ever-married women"}.get(survey.get("sample"), "women")
    months = [_month(date) for date in dict.fromkeys(survey.get("fieldwork", []))]
    verb = "interviewed"
    if observation := survey.get("observation"):
        verb, who = "last observed", f"stays of {who}" if observation["returns"] else who
    when = f", {verb} {'from' if months[1:] else 'in'} {' to '.join(months)}" if months else ""
    return f"{survey['women']:,} {who}{surveys}{when}"


def _month(date: str) -> str:
    found = re.fullmatch(r"([0-9]+)-(0[1-9]|1[0-2])", date)
    return f"{_MONTHS[int(found[2]) - 1]} {found[1]}" if found else date


def not_held(table: str, manifest: Mapping[str, Any]) -> str:
    if manifest["settings"].get("tables"):
        return f"This version has no table '{table}', since --tables left it out."
    release = manifest["product"]["version"]
    return f"This version, from release {release}, has no table '{table}'. Run the survey again to get it."


def warnings(notices: Iterable[Notice]) -> list[str]:
    """What a user is told without asking: the faults and the cautions."""
    return [notice.text for notice in notices if notice.kind != "note"]


def scope(settings: Mapping[str, Any]) -> list[str]:
    """The settings that change whom, or which of their years, every estimate describes."""
    said = []
    if subpop := settings.get("subpop"):
        said.append(f"Only women with {' and '.join(subpop)} count, within the whole sample design.")
    if sides := [
        f"{word} “{settings[key]}”" for word, key in [("from", "since"), ("before", "until")] if settings.get(key)
    ]:
        said.append(f"Only each woman's months {' and '.join(sides)} count.")
    return said


def group(dimension: str, label: str, manifest: Mapping[str, Any]) -> str:
    if dimension != TOTAL:
        return f"{dimension}: {label}"
    who = "mothers" if manifest["survey"].get("sample") == "mothers" else "women"
    subpop = manifest["settings"].get("subpop")
    return f"{who.capitalize()} with {' and '.join(subpop)}" if subpop else f"All {who}"


def group_names(manifest: Mapping[str, Any]) -> pl.Expr:
    """The same for each row."""
    everyone = pl.lit(group(TOTAL, TOTAL, manifest))
    return pl.when(dimension=TOTAL).then(everyone).otherwise(pl.format("{}: {}", "dimension", "group"))


def plain(warning: str) -> str:
    """A warning with the codes of progressions and methods spelt out."""

    def spelt(found: re.Match[str]) -> str:
        words = METHODS.get(found[0]) or progression(found[0])
        return _JARGON.get(words, words) if words == found[0] else f"“{words}”"

    return re.sub(r"\b[a-z0-9]+(_[a-z0-9]+)+\b|\b(asfr|gfr)\b|`age`", spelt, warning)


def simulated(manifest: Mapping[str, Any]) -> bool:
    return SIMULATED in manifest["notes"]


def restrictions(manifest: Mapping[str, Any]) -> list[str]:
    """The settings that change what a ratio means, which must go wherever its number goes."""
    return [SIMULATED] * simulated(manifest) + limits(manifest["settings"])


def limits(settings: Mapping[str, Any]) -> list[str]:
    said = scope(settings)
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
