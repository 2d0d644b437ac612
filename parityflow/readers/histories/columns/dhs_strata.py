"""The strata of the DHS surveys in which v022 is something else, such as pairs of neighbouring clusters."""

from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl

from parityflow import config
from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns import design
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import Roles, joined
from parityflow.schemas.dates import written as as_text
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution

_CODE = "v000"


@cache
def _rules() -> dict[str, Any]:
    return config.read("dhs_strata")


def listed(code: str, year: int) -> str | None:
    """The columns that DHS lists for the survey that has this v000 and began in this year.

    >>> listed("CO4", 2000), listed("CO4", 2004), listed("KE7", 2014)
    ('v023+v025', 'v024+v025', None)
    """
    dated = (rule for rule in _rules()["by_year"].get(code, ()) if rule["years"][0] <= year <= rule["years"][1])
    undated = (columns for columns, codes in _rules()["by_code"].items() if code in codes)
    return next((str(rule["columns"]) for rule in dated), next(undated, None))


def with_candidates(roles: Roles, choice: Choice, written: Layout) -> Roles:
    """Which survey it is shows only in its rows, so every column that a rule could need is read."""
    names = choice.women.names
    if choice.fit.name != "dhs" or "stratum" in written.columns.model_fields_set or not names.has(_CODE):
        return roles
    keys = [_CODE, *_rules()["by_code"], *(rule["columns"] for own in _rules()["by_year"].values() for rule in own)]
    return replace(roles, listed_strata=tuple(column for key in keys for column in names.find_key(key)))


def as_listed(roles: Roles, table: Table, women: pl.LazyFrame, choice: Choice, messages: Messages) -> Roles:
    """`roles` with the strata that DHS lists for this survey, if it lists any and the file has them."""
    if not roles.listed_strata:
        return roles
    names = choice.women.names
    codes = {code.upper() for code in labels(table, names.require(_CODE, "the survey")).values()}
    began = women.select(pl.min("interviewed")).collect(engine="streaming").item()
    if len(codes) != 1 or not (rule := listed(code := codes.pop(), int(as_text(began)[:4]))):
        return roles
    columns = names.find_key(rule)
    if problem := _unusable(table, columns, roles):
        messages.warn(
            caution,
            "listed_strata_unusable",
            f"DHS lists '{rule}' as the strata of this survey ({code}), but {problem}. The sampling errors may rest "
            "on the wrong design. Use DHS's whole file, or name the `stratum` under [columns] in a survey file.",
        )
        return roles
    messages.notes.append(f"The stratum is '{joined(columns)}', which DHS lists for {code} in place of v022.")
    return replace(roles, design=roles.design | {"stratum": [columns]})


def _unusable(table: Table, strata: list[Column], roles: Roles) -> str | None:
    if not strata:
        return "the file lacks that"
    if design.is_empty(table, strata):
        return "that is empty in the file"
    clusters = next((own for own in roles.design.get("cluster", []) if not design.is_empty(table, own)), [])
    return "in the file that cuts through clusters" if design.splits(table, strata, clusters) else None
