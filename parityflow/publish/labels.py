"""The one table of what each measure is called, and how it is printed."""

import re
from typing import Literal, NamedTuple

from parityflow.schemas.names import AGE_RATES, LAST_AGE, TOTALS

Kind = Literal["tfr", "ppr", "asfr", "years"]
DIGITS = {"tfr": 2, "ppr": 3, "asfr": 3, "years": 2}
UNITS = {"tfr": "births per woman", "ppr": "share who go on", "asfr": "births per woman-year", "years": "years"}


class Label(NamedTuple):
    heading: str
    phrase: str
    """For the middle of a sentence."""
    kind: Kind


_TOTALS = {
    "tfr": ("TFR by parity", "total fertility"),
    "tfr_by_age": ("TFR by age", "total fertility by age"),
    "parity": ("TFR to the 8th birth", "total fertility up to the 8th birth"),
    "parity_via_marriage": ("TFR via marriage", "total fertility via marriage"),
    "parity_marital": ("TFR per married woman", "total fertility per married woman"),
    "age_cohort_period": ("TFR by age, cohort-period", "total fertility by age"),
    "age_parity": ("TFR by age and parity", "total fertility by age and parity"),
    "age_parity_duration": ("TFR by age, parity and duration", "total fertility by age, parity and duration"),
    "tempo_adjusted": ("TFR, tempo-adjusted", "tempo-adjusted total fertility"),
}
_PROGRESSIONS = {
    "birth_to_marriage": ("Ever marrying", "the share who would marry"),
    "marriage_to_1": ("Marriage to 1st birth", "the share who would go on from marriage to a 1st birth"),
    "0_to_1": ("Having a 1st birth", "the share who would have a 1st birth"),
}
_TIMING = {
    "age_at_first_birth": ("Age at first birth", "the mean age at first birth"),
    "birth_interval": ("Birth interval", "the mean birth interval"),
    "age_at_last_birth": ("Age at last birth", "the mean age at last birth"),
}
MEASURE_OF_METHOD = {method: measure for measure, method in TOTALS.items()}
_SYMBOLS = {"birth_to_marriage": "pM", "marriage_to_1": "pM1"}
_BIRTHS = re.compile(r"([0-9]+)_to_([0-9]+)")


def of(measure: str, to_age: int | None = None) -> Label:
    """For a measure of `estimates`, a method of the TFR, or a progression. A user's own name stays as it is."""
    measure = MEASURE_OF_METHOD.get(measure, measure)
    if measure in _TOTALS:
        is_cut = to_age and to_age <= LAST_AGE and "age" in measure.split("_")
        heading, phrase = (f"{text}, to age {to_age}" if is_cut else text for text in _TOTALS[measure])
        return Label(heading, phrase, "tfr")
    if measure in AGE_RATES:
        _, first, last = measure.split("_")
        ages = f"{first}\N{EN DASH}{min(int(last), (to_age or LAST_AGE + 1) - 1)}"
        return Label(f"Rate at {ages}", f"the fertility rate at ages {ages}", "asfr")
    if measure in _TIMING:
        return Label(*_TIMING[measure], "years")
    if measure in _PROGRESSIONS:
        return Label(*_PROGRESSIONS[measure], "ppr")
    if found := _BIRTHS.fullmatch(measure):
        heading = f"{ordinal(int(found[1]))} to {ordinal(int(found[2]))} birth"
        return Label(heading, f"the share who would go on from the {heading}", "ppr")
    if found := re.fullmatch(r"([0-9]+)plus_to_next", measure):
        order = ordinal(int(found[1]))
        return Label(f"{order} or later to next", f"the share who would go on from the {order} or a later birth", "ppr")
    return Label(measure, f"the ratio “{measure}”", "ppr")


def heading(measure: str) -> str:
    return of(measure).heading


def ordinal(number: int) -> str:
    """
    >>> [ordinal(number) for number in (1, 2, 3, 4, 11, 21)]
    ['1st', '2nd', '3rd', '4th', '11th', '21st']
    """
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def symbol(progression: str) -> str:
    """The ratio's in Feeney and Yu (1987), if it has one."""
    found = _BIRTHS.fullmatch(progression)
    return f"p{found[1]}" if found and int(found[1]) + 1 == int(found[2]) else _SYMBOLS.get(progression, "")
