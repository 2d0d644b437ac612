"""The figures to quote, and the differences between them."""

import polars as pl

from parityflow.schemas.checks import Column, Rule, Schema, among, at_least
from parityflow.schemas.names import BASES, CAVEATS, PATHWAYS, TESTS, TOTALS
from parityflow.schemas.tables.columns import PERIOD_KEYS, amount, errors, integer, share, signed, table, text

_MEASURE = {
    "measure": text(
        "`tfr`, by parity and with every birth; `tfr_by_age`; a progression; a rate per woman-year, from `asfr_15_19` "
        "to `asfr_45_49`; or a mean in years: `age_at_first_birth`, `birth_interval` or `age_at_last_birth`"
    )
}
_BASIS = {"basis": text("`smoothed` wherever the run allows, else `corrected`, else `plain`", among(BASES))}
_CAVEAT = {
    "caveat": Column(
        pl.String,
        f"Null if the figure can be printed as it stands. Otherwise the gravest doubt: {', '.join(CAVEATS)}",
        [among(CAVEATS)],
        nullable=True,
    )
}
_VERSUS_PERIOD = {
    "versus_first_year": integer("The first year of the period that it is set against; for `slowing`, the earliest"),
    "versus_last_year": integer("That period's last year"),
}
_SIGNED_ERRORS = {
    "se": amount("Standard error, which allows for what the two sides share", nullable=True),
    "lower": signed("Lower end of the 95% interval"),
    "upper": signed("Upper end of the 95% interval"),
}


def _differences(name: str, description: str) -> Schema:
    test = text(
        "`change` between two periods; `gap` between two groups; `change_gap`, one group's change less another's; or "
        "`slowing`, the latest change less the one before it",
        among(TESTS),
    )
    versus_group = text("The group that it is set against: itself, another of its dimension, or `all`")
    return table(
        name,
        description,
        {**_MEASURE, "test": test, **PERIOD_KEYS, "versus_group": versus_group, **_VERSUS_PERIOD},
        {
            "difference": signed("The row's own figure less that of `versus`"),
            **_SIGNED_ERRORS,
            "p": share("Two-sided p-value for no difference. It is not adjusted for the number of tests"),
            **_BASIS,
            **_CAVEAT,
        },
        Rule("a row has a difference", pl.col("difference").is_not_null()),
        Rule("the interval holds the difference", pl.col("difference").is_between("lower", "upper")),
    )


SCHEMAS = [
    table(
        "estimates",
        "The figure to quote for each group, measure and period",
        _MEASURE | PERIOD_KEYS,
        {
            "years": integer("The period's length", at_least(1)),
            "estimate": amount("A row has one, or is not there"),
            **errors(),
            **_BASIS,
            **_CAVEAT,
            "adjustment": signed("The part of a smoothed estimate that makes up for misreported births"),
        },
        Rule("years is the period's length", pl.col("years") == pl.col("last_year") - pl.col("first_year") + 1),
        Rule("a series has one basis", pl.col("basis").n_unique().over("dimension", "group", "measure") == 1),
    ),
    _differences("differences", "The changes up to the latest period, the gaps between groups, and their tests"),
    _differences("earlier_changes", "Each group's change between any two of the earlier periods of `differences`"),
    table(
        "pathways",
        "Each change in `tfr`, split into childlessness, starting, spacing and stopping",
        {"part": text("What changed", among(PATHWAYS)), **PERIOD_KEYS, **_VERSUS_PERIOD},
        {"contribution": signed("In births per woman. The four add up to the change"), **_SIGNED_ERRORS, **_CAVEAT},
        Rule("the interval holds the contribution", pl.col("contribution").is_between("lower", "upper")),
    ),
    table(
        "draws",
        "Draws of the smoothed yearly TFRs, for ranks, sums and probabilities. Empty without --draws",
        {
            "measure": text("`tfr` or `tfr_by_age`", among(list(TOTALS))),
            "year": integer("The year"),
            "draw": integer(
                "From 1. Rows of one measure and draw belong together, across groups and years", at_least(1)
            ),
        },
        {"value": amount("Births per woman")},
    ),
]
