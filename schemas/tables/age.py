"""The tables of fertility by age."""

import polars as pl

from parityflow.schemas.checks import Rule, at_least, between
from parityflow.schemas.names import FIRST_AGE, LAST_AGE, OPEN_INTERVAL, OPEN_ORDER, OPEN_PARITY
from parityflow.schemas.tables.columns import PERIOD_KEYS, amount, errors, flag, integer, share, table

_AGE = {"age": integer("Completed age as the year begins", between(FIRST_AGE, LAST_AGE))}
_PARITY = {"parity": integer("Births so far; 8 is 8 or more", between(0, OPEN_PARITY))}
_BIRTHS = {"births": amount("Weighted births")}
_EXPOSURE = {"exposure": amount("Weighted woman-years, with any all-women factor", nullable=True)}
_WOMAN_YEARS = {"woman_years": amount("Unweighted woman-years, with any all-women factor", nullable=True)}
_SMALL = {"small": flag("Under 125 woman-years")}
_PARTIAL = {"partial": flag("It lacks some ages, through the ages sampled or --to-age")}
_WOMEN = {"women": integer("Unweighted count at risk, added over the period's years", at_least(0))}
_RISK = {
    "at_risk": amount("Their weight, with any all-women factor", nullable=True),
    "events": amount("Weight of those who had a birth in the year"),
    "q": share("`events` / `at_risk`"),
}


def _quotient(rate: str, events: str, exposure: str) -> Rule:
    return Rule(f"{rate} is {events} over {exposure}", (pl.col(rate) - pl.col(events) / pl.col(exposure)).abs() < 1e-9)


SCHEMAS = [
    table(
        "asfr",
        "Fertility rates by five-year age group, exact by month",
        {**PERIOD_KEYS, "age": integer("The group's lower bound", between(FIRST_AGE, LAST_AGE))},
        {
            **_BIRTHS,
            **_EXPOSURE,
            "asfr": amount("Births per woman-year", nullable=True),
            **errors(),
            **_WOMAN_YEARS,
            **_SMALL,
            "to_age": integer("The exact age at which the group ends"),
            "truncated": flag("The survey's oldest women had hardly reached these ages"),
            "partial": flag("Not a population's rate: it lacks the group's younger ages, or covers part of life"),
        },
        _quotient("asfr", "births", "exposure"),
    ),
    table(
        "gfr",
        "The general fertility rate",
        PERIOD_KEYS,
        {
            **_BIRTHS,
            **_EXPOSURE,
            "gfr": amount("Births at ages 15 to 49 per woman-year at ages 15 to 44", nullable=True),
            **errors(),
            **_WOMAN_YEARS,
            **_SMALL,
            **_PARTIAL,
        },
        _quotient("gfr", "births", "exposure"),
    ),
    table(
        "age_order_rates",
        "Cohort-period rates by single age and birth order",
        {**PERIOD_KEYS, **_AGE, "order": integer("Birth order; 9 is 9 or more", between(1, OPEN_ORDER))},
        {
            **_BIRTHS,
            **_EXPOSURE,
            "rate": amount("Births of this order per woman of any parity", nullable=True),
            **_WOMAN_YEARS,
        },
        _quotient("rate", "births", "exposure"),
    ),
    table(
        "mean_ages",
        "The mean age at birth by order, from the cohort-period rates",
        {
            **PERIOD_KEYS,
            "order": integer("Birth order; 0 is all, and 9 is 9 or more", between(0, OPEN_ORDER)),
        },
        {
            "additive": amount("The sum of the order's rates", nullable=True),
            "mean_age": amount("The mean of the rates' ages, in exact years", between(15, 51), nullable=True),
            "to_age": integer("The exact age at which the rates end"),
            **_PARTIAL,
        },
    ),
    table(
        "age_parity_rates",
        "Whelpton's rates: the share who have a birth, by age and parity as the year begins",
        PERIOD_KEYS | _AGE | _PARITY,
        {
            **_WOMEN,
            **_WOMAN_YEARS,
            **_RISK,
            "arrivals": amount("Weight of those who reached this parity during the year"),
            "repeats": amount("Weight of those among them who had another birth in the same year"),
            "q_e": share("`repeats` / `arrivals`"),
        },
    ),
    table(
        "age_parity_duration_rates",
        "The share of mothers who have a birth, by age, parity and years since the last (equation 19)",
        {
            **PERIOD_KEYS,
            **_AGE,
            **_PARITY,
            "interval": integer("The year less that of her last birth; 11 is 11 or more", between(0, OPEN_INTERVAL)),
        },
        _WOMEN | _RISK,
        _quotient("q", "events", "at_risk"),
    ),
]
