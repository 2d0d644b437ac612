"""What a survey's own report prints from birth histories."""

import polars as pl

from parityflow.schemas.checks import Column, among, at_least
from parityflow.schemas.names import CAVEATS, TOPICS
from parityflow.schemas.tables.columns import amount, errors, integer, table, text

SCHEMAS = [
    table(
        "survey_report",
        "The figures of a survey's own report, by DHS's definitions on any clock. A pool gives its latest survey's",
        {
            "indicator": text(
                "`tfr`, `gfr` or `asfr`, each for the 1 to 36 months that came before the interview; "
                "`asfr_0_4_years_before` and so on; "
                "`children_ever_born`, `with_0_children` and so on; `median_birth_interval`, in months, "
                "`interval_7_17_months` and so on; `median_age_at_first_birth`, `never_given_birth`, "
                "`first_birth_by_15` and so on; or `teenage_mothers`"
            ),
            "category": text("An age group, such as `15-19`, or `all`"),
        },
        {
            "value": amount("Rates are per woman, and shares are proportions"),
            **errors(),
            "design_effect": amount(
                "DEFT: `se` over that of a simple random sample of as many cases. Its square is the ratio of the "
                "variances. Null for the trends, and where all-women factors are used",
                nullable=True,
            ),
            "women": integer(
                "Unweighted count of the women behind it; for birth intervals, of the births", at_least(1)
            ),
            "topic": text("The report's table that it belongs to", among(TOPICS)),
            "caveat": Column(
                pl.String, "Null, or the gravest doubt: partial, truncated or small", [among(CAVEATS)], nullable=True
            ),
        },
    )
]
