"""One spelling for each region of a pool, and a draft of the table for the regions that no spelling reconciles."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from parityflow.readers.areas import names
from parityflow.readers.formats.source import plain_name
from parityflow.schemas.notices import Notice, caution, note
from parityflow.schemas.survey import NO_GROUP, REGION_TABLE, SONS, Survey

Row = tuple[str, str, str]
"""A survey, one of its labels, and the region that it belongs to, if that is known."""


def respelt(rounds: Sequence[Survey], tables: Sequence[pl.LazyFrame]) -> tuple[list[pl.LazyFrame], list[Notice]]:
    """Each survey's women, with each region under the label that it first has."""
    columns = [dict(_columns_of_regions(survey)) for survey in rounds]
    changes: list[dict[str, pl.Expr]] = [{} for _ in rounds]
    said: dict[str, None] = {}
    for name in (name for name in columns[0] if all(name in own for own in columns)):
        labels = [_labels(table, own[name]) for table, own in zip(tables, columns, strict=True)]
        keys, first = names.keys(labels), dict[str, str]()
        usual = {label: first.setdefault(keys[label], label) for own in labels for label in own}
        for own, column, changed in zip(labels, columns, changes, strict=True):
            if new := {label: usual[label] for label in own if usual[label].casefold() != label.casefold()}:
                every = {label: new.get(label, label) for label in [*own, NO_GROUP]}
                dtype = pl.Enum(list(dict.fromkeys(every.values())))
                changed[column[name]] = pl.col(column[name]).replace_strict(every, return_dtype=dtype)
                said |= dict.fromkeys(f"'{old}' as '{label}'" for old, label in new.items())
    text = f"Regions are matched across spellings: {names.some(list(said))}."
    tables = [table.with_columns(**changed) for table, changed in zip(tables, changes, strict=True)]
    return tables, [note("respelt_regions", text)] if said else []


def _columns_of_regions(survey: Survey) -> Iterator[tuple[tuple[str, str], str]]:
    """The staged ones, each under its grouping and its own name. A map's areas have one spelling already."""
    regions = {*names.REGIONS, plain_name(survey.mapping.get("groups", {}).get("region", ""))}
    regions -= {"area"} if survey.placement else set()
    for one in survey.dimensions:
        parts = [part for part in map(plain_name, one.name.split("+")) if part != SONS]
        if one.name not in survey.merged:
            yield from (((one.name, p), c) for p, c in zip(parts, one.columns, strict=False) if p in regions)
    yield from ((("", name), column) for name, column in survey.covariates.items() if plain_name(name) in regions)


def _labels(women: pl.LazyFrame, column: str) -> list[str]:
    if women.collect_schema()[column] != pl.Enum:
        return []
    present = women.select(pl.col(column).drop_nulls().unique().sort()).collect().to_series()
    return [label for label in present if label != NO_GROUP]


def draft(rounds: Mapping[str, tuple[Survey, pl.LazyFrame]]) -> tuple[list[Row], list[Notice]]:
    """Every round's labels, if some region is not in all. Such a one is left blank: a merge is never guessed."""
    labels = {}
    for name, (survey, women) in rounds.items():
        if (column := dict(_columns_of_regions(survey)).get(("region", "region"))) is None:
            return [], []
        labels[name] = _labels(women, column)
    keys, first = names.keys(list(labels.values())), dict[str, str]()
    usual = {label: first.setdefault(keys[label], label) for own in labels.values() for label in own}
    shared = set.intersection(*({usual[label] for label in own} for own in labels.values()))
    if len(shared) == len(first) or not all(labels.values()):
        return [], []
    rows = []
    for name, own in labels.items():
        recode = {plain_name(key): lists for key, lists in rounds[name][0].mapping.get("recode", {}).items()}
        for label in own:
            merged = recode.get("region", {}).get(label, [])
            region = usual[label] if usual[label] in shared or merged else ""
            rows += [(name, str(one), region) for one in merged or [label]]
    notice = caution(
        "regions_change",
        f"{len(first) - len(shared):,} region(s) are not in every round, and one that keeps its name may have changed.",
        f"If some were split or merged, fill in a copy of this version's {REGION_TABLE}, and give it as the "
        "region_table, or put it in the country's subfolder of downloads.",
    )
    return rows, [notice]
