"""--min-women: staged surveys again, with their small groups merged before anything is tabulated."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.readers import staging
from parityflow.readers.areas.respelling import respelt
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import Notice, caution
from parityflow.schemas.survey import Dimension, Survey
from parityflow.transforms.population.disclosure import merged_groups
from parityflow.transforms.population.groups import label

_MOST_NAMED = 4
Labels = dict[str, dict[str, list[str]]]
"""By dimension: each group as published, and the labels that it takes in."""


def write_merged(staged: Mapping[Path, Path], fewest: int) -> None:
    """Each staged survey goes to its target. Those of a pool are merged alike, by label in any case of letters."""
    surveys = [staging.survey(path) for path in staged]
    if (least := min(survey.women for survey in surveys)) < fewest:
        raise InputError(f"--min-women is {fewest:,}, and a whole survey has only {least:,}. Nothing is published.")
    if any(survey.by_sons for survey in surveys):
        raise InputError(
            "--min-women cannot merge the groups of --by sons, which hold few women. Leave out one of them."
        )
    own_names = [[one.name for one in survey.dimensions if one.columns] for survey in surveys]
    names = [name for name in own_names[0] if all(name in others for others in own_names)]
    tables, _ = respelt(surveys, [staging.women(path) for path in staged])
    counts = [_cells(women, survey, names) for women, survey in zip(tables, surveys, strict=True)]
    groups = _merged(counts, names, fewest) if names else {}
    for women, target, survey in zip(tables, staged.values(), surveys, strict=True):
        target.parent.mkdir(exist_ok=True)
        _write(women, survey, groups, fewest, target)


def _cells(women: pl.LazyFrame, survey: Survey, names: Sequence[str]) -> pl.DataFrame:
    """Women by the label in each dimension, whose column is named by its place."""
    labels = {str(names.index(one.name)): label(one) for one in survey.dimensions if one.name in names}
    if not labels:
        return pl.DataFrame()
    # A woman who left and came back has a row for each stay.
    size = (~pl.col("returned")).sum().clip(1) if survey.observation and survey.observation.returns else pl.len()
    counts = women.group_by(survey.group_columns).agg(len=size).collect(engine="streaming")
    return counts.sort(survey.group_columns).select("len", **labels)


def _merged(counts: Sequence[pl.DataFrame], names: Sequence[str], fewest: int) -> Labels:
    cells = pl.concat([one.with_columns(survey=pl.lit(n)) for n, one in enumerate(counts)], how="diagonal")
    columns = [cells[str(place)].cast(pl.String) for place in range(len(names))]
    keys = [column.str.to_lowercase() if counts[1:] else column for column in columns]
    codes = np.column_stack([key.cast(pl.Enum(key.unique(maintain_order=True))).to_physical() for key in keys])
    merged = merged_groups(codes.astype(int), cells["survey"].to_numpy(), cells["len"].to_numpy().astype(int), fewest)
    groups: Labels = {}
    for name, column, key, code in zip(names, columns, keys, merged.T, strict=True):
        rows = pl.DataFrame({"label": column, "key": key, "code": code}).unique(maintain_order=True)
        spellings = pl.col("label").filter(pl.col("key").is_first_distinct()).alias("named")
        for _, labels, named in rows.group_by("code", maintain_order=True).agg("label", spellings).rows():
            called = _called(named)
            taken = named[1:] and called in column
            groups.setdefault(name, {})[called + " (merged)" * bool(taken)] = labels
    return groups


def _called(labels: Sequence[str]) -> str:
    if len(labels) <= _MOST_NAMED:
        return " or ".join(labels)
    return f"{', '.join(labels[: _MOST_NAMED - 1])} or {len(labels) - _MOST_NAMED + 1:,} more"


def _write(women: pl.LazyFrame, survey: Survey, groups: Labels, fewest: int, target: Path) -> None:
    merged = {
        name: {called: labels for called, labels in own.items() if called not in labels} for name, own in groups.items()
    }
    merged = {name: own for name, own in merged.items() if own}
    dimensions = []
    for place, dimension in enumerate(survey.dimensions):
        if dimension.name in merged:
            # A column of its own, since the one it had may serve a crossed grouping too.
            column = f"group_merged_{place}"
            women = women.with_columns(_relabelled(women, dimension, groups[dimension.name]).alias(column))
            neighbours = dimension.neighbours and _bordering(dimension.neighbours, merged[dimension.name])
            dimension = dimension.model_copy(update={"columns": (column,), "neighbours": neighbours})
        dimensions.append(dimension)
    women.sink_parquet(target, compression="lz4")
    # That check names the groups as they were before merging.
    kept = [notice for notice in survey.notices if notice.code != "small_groups"]
    changes = {"dimensions": tuple(dimensions), "merged": merged, "notices": (*kept, _said(merged, fewest))}
    target.with_suffix(".json").write_text(survey.model_copy(update=changes).model_dump_json(), encoding="utf-8")


def _bordering(
    neighbours: Mapping[str, Sequence[str]], merged: Mapping[str, Sequence[str]]
) -> dict[str, tuple[str, ...]]:
    """A merged area borders all that its members did."""
    called = {area: name for name, areas in merged.items() for area in areas}
    found: dict[str, set[str]] = {}
    for area, others in neighbours.items():
        found.setdefault(called.get(area, area), set()).update(called.get(other, other) for other in others)
    return {area: tuple(sorted(others - {area})) for area, others in found.items()}


def _relabelled(women: pl.LazyFrame, dimension: Dimension, groups: Mapping[str, Sequence[str]]) -> pl.Expr:
    """A merged group takes the place of its first member."""
    called = {one: name for name, labels in groups.items() for one in labels}
    present = women.select(dimension.columns).unique().sort(dimension.columns).select(label(dimension)).collect()
    order = dict.fromkeys(called[one] for one in present.to_series())
    return label(dimension).replace_strict(
        {one: called[one] for one in present.to_series()}, return_dtype=pl.Enum(list(order))
    )


def _said(merged: Labels, fewest: int) -> Notice:
    where = f"Groups were merged by {', '.join(merged)}, so that none" if merged else "No group"
    return caution(
        "min_women",
        f"{where} holds under {fewest:,} women, and no fewer can be isolated by subtracting groups. A cell within a "
        "group, such as one year's entries or one parity's ratio, can still be one woman's, and comparing this run "
        "with another can isolate women. Have the tables checked, and take out only those that you need.",
    )
