"""A regression's covariates, each as categories or as numbers. A missing value is null."""

import polars as pl

from parityflow.readers.formats.source import BLANKS, UNKNOWNS, Messages
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.columns.recoding import Recoder
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.layouts.requested import Covariate
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import NO_GROUP

MOST_LEVELS = 500
_FEW_VALUES = 12
# Surveys give their codes for "missing" and "inconsistent" from here up.
_FIRST_CODE = 90


def read(recoder: Recoder, name: str, covariate: Covariate, decimal: str | None, messages: Messages) -> pl.Expr:
    table, column = recoder.table, covariate.column
    missing = table.declared_missing.get(column, [])
    values = [v for v in table.counts(column) if v not in missing and token(v) not in (*BLANKS, *UNKNOWNS)]
    labelled = [value for value in values if value in table.labels.get(column, {})]
    are_numbers = all(map(_is_number, values)) and 2 * len(labelled) < len(values)
    few_codes = len(values) <= _FEW_VALUES and all(isinstance(token(value), int) for value in values)
    if covariate.recodes:
        values = list(set(recoder.labels(column, covariate.recodes)[0].values()) - {NO_GROUP})
    if (
        covariate.recodes
        or covariate.is_category
        or not are_numbers
        or (covariate.is_usual_group and (few_codes or name == "region"))
    ):
        women = table.rows.select(pl.len()).collect().item()
        if len(values) > min(MOST_LEVELS, max(20, women / 2)):
            raise InputError(
                f"--on {name} has {len(values):,} categories, which is too many. Use a coarser column or, if it should "
                "hold numbers, empty the cells that hold text."
            )
        labels = recoder.group(column, covariate.recodes)
        return pl.when(labels.cast(pl.String).str.to_lowercase() != NO_GROUP).then(labels)
    if few_codes and len(values) > 2:
        messages.warn(
            caution,
            "codes_as_numbers",
            f"{name} is taken as a number. If its values are codes, name one as the reference: "
            f"--reference {name}=CODE.",
        )
    amount = number(table, column, decimal)
    table.refuse(column, amount.is_infinite(), "the number is infinite. Correct it, or leave the cell empty.")
    highest = max(value for value in values if value not in labelled) if labelled else None
    codes = [value for value in labelled if value >= _FIRST_CODE and value > highest]
    if codes:
        named = ", ".join(f"{token(code)} ({table.labels[column][code]})" for code in sorted(codes))
        messages.notes.append(f"In {name}, these codes count as missing: {named}.")
    return pl.when(~amount.is_in([float(code) for code in codes])).then(amount)


def _is_number(value: object) -> bool:
    try:
        return not isinstance(value, bool) and float(str(value).replace(",", ".")) is not None
    except ValueError:
        return False
