"""What real cohorts did, and how much of a period's fertility is timing."""

from parityflow.schemas.checks import among, at_least, between
from parityflow.schemas.names import FINISHED_FROM, MEDIANS, TEMPO_ORDERS
from parityflow.schemas.tables.columns import (
    PERIOD_KEYS,
    PROGRESSION_KEY,
    amount,
    errors,
    flag,
    integer,
    share,
    signed,
    table,
    text,
)

_AGE = {"age": integer("The lower bound of the five-year age group at the interview")}
_SMALL = {"small": flag("It rests on under 50 women or births")}

SCHEMAS = [
    table(
        "cohorts",
        "Each age group's fertility up to the interview. A pool gives its latest survey's",
        _AGE,
        {
            "women": integer("Unweighted count", at_least(1)),
            "children_ever_born": amount("Their mean number of births", nullable=True),
            **errors("children_ever_born"),
            "childless": share("The share who have had no birth"),
            **errors("childless"),
            "median_age_at_first_birth": amount(
                "Among all the women; null unless half had a birth before `age`", nullable=True
            ),
            **errors("median_age_at_first_birth"),
            **_SMALL,
        },
    ),
    table(
        "cohort_pprs",
        "Cohort parity progression ratios, as observed and as projected",
        _AGE | PROGRESSION_KEY,
        {
            "ppr": share("Of those who have had A, the share who have had B by the interview"),
            **errors(),
            "projected_ppr": share(
                "The same at the end of childbearing, at the last five years' rates by age and parity"
            ),
            "women": integer("Unweighted count of those who have had A", at_least(0)),
            **_SMALL,
            "finished": flag(f"The cohort is {FINISHED_FROM} or older. Otherwise `ppr` will still rise"),
        },
    ),
    table(
        "medians",
        "Two medians as DHS reports print them",
        {
            "measure": text(
                "`age_at_first_birth`, in years, of women aged 25 to 49; or `preceding_interval`, in months, of the "
                "births in the last five years",
                among(MEDIANS),
            )
        },
        {
            "median": amount("Null for an age unless half had a birth before 25", nullable=True),
            **errors(),
            "cases": integer("Unweighted count of the women or births", at_least(0)),
            **_SMALL,
        },
    ),
    table(
        "tempo",
        "Each birth order's part of the `tempo_adjusted` TFR, for periods of three years or more",
        PERIOD_KEYS | {"order": integer("Birth order; the last takes in all later ones", between(1, TEMPO_ORDERS))},
        {
            "additive": amount("The sum of the cohort-period rates of this order", nullable=True),
            "mean_age_change": signed("r: the yearly change in its mean age, between the period's two halves"),
            "adjusted": amount(
                "`additive` / (1 - r); or `additive` itself where r is null or 0.5 from zero", nullable=True
            ),
            **errors(),
            "fragile": flag("It is not adjusted, or its error is over a fifth of it"),
            "to_age": integer("The exact age at which the sum ends"),
            "partial": flag("It lacks some ages"),
        },
    ),
]
