"""The tables of checks on the data."""

import polars as pl

from parityflow.schemas.checks import Rule, above, among, at_least
from parityflow.schemas.names import CHECKS, CORRECTED_METHODS
from parityflow.schemas.tables.columns import PERIOD_KEYS, amount, errors, flag, integer, signed, table, text

SCHEMAS = [
    table(
        "quality",
        "Unweighted checks of the data",
        {
            "check": text("What is counted", among(list(CHECKS))),
            "detail": text("The reason, kind of date, progression or range that it is counted for; or `all`"),
        },
        {
            "value": amount(
                "`count` itself, its share of `out_of`, its ratio to 100 of the rest, or an index on which 100 is even",
                nullable=True,
            ),
            "unit": text("What `value` is: women, births, dates, intervals, share, ratio or index"),
            "count": integer("The cases found", at_least(0)),
            "out_of": integer("The cases checked", at_least(0), nullable=True),
        },
        Rule("no more are found than checked", (pl.col("unit") == "index") | (pl.col("count") <= pl.col("out_of"))),
    ),
    table(
        "misreporting",
        "The births that each survey of a pool reports in a year, over those that the smoothed trend implies",
        {"survey": text("The survey's name"), "year": integer("The calendar year of the births")},
        {
            "years_before": integer("The year of the survey's median interview, less `year`"),
            "factor": amount("Below 1 where births are omitted or moved away", above(0)),
            **{end: column for end, column in errors().items() if end != "se"},
        },
    ),
    table(
        "tfr_by_survey",
        "The corrected TFRs of all women by single year, from each survey of a pool alone",
        {
            "survey": text("The survey's name"),
            "method": text("From the ratios, or from rates by age", among(CORRECTED_METHODS)),
            "year": integer("The calendar year"),
        },
        {"tfr": amount("Births per woman; `parity` counts the first eight", nullable=True)},
    ),
    table(
        "overlap",
        "The surveys of a pool, two at a time, in the years that both cover. Empty without a pool",
        {
            "earlier": text("The survey taken first"),
            "later": text("The survey taken after it"),
            "measure": text("A progression, or a method of the TFR"),
            **PERIOD_KEYS,
        },
        {
            "earlier_estimate": amount("From the earlier survey alone", nullable=True),
            "later_estimate": amount("From the later survey alone", nullable=True),
            "difference": signed("The later less the earlier"),
            "se": amount("Standard error of the difference", nullable=True),
            "small": flag("Either estimate is small or fragile"),
            "truncated": flag("Either lacks its older women, which alone can make them differ"),
        },
    ),
]
