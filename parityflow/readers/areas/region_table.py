"""The user's table of splits and merges: for each survey, its labels and the regions that they belong to."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from parityflow.readers import cache
from parityflow.readers.formats import files
from parityflow.readers.formats.source import ROW, Messages, plain_name
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.layouts.names import Names
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import Member
from parityflow.schemas.layout import Layout
from parityflow.schemas.survey import REGION_TABLE_COLUMNS

RegionTable = dict[str, dict[str, str]]
"""By survey, the region of each label."""


class NoRegionTable(InputError):
    """It lacks the columns."""


def read_region_table(path: Path) -> RegionTable:
    """A label whose region is blank stays as it is."""
    with cache.scratch() as scratch:
        source = files.open_source(path, set(REGION_TABLE_COLUMNS), None, scratch, Messages())
        columns = list(filter(None, map(Names(source.names).find, REGION_TABLE_COLUMNS)))
        if len(columns) < len(REGION_TABLE_COLUMNS):
            raise NoRegionTable(f"it needs the columns {', '.join(REGION_TABLE_COLUMNS)}. Start from a pool's draft.")
        table = source.table(columns)
        rows = table.rows.select(ROW, *(pl.col(one.key).cast(pl.String).fill_null("") for one in columns)).collect()
    found: RegionTable = {}
    seen: dict[object, str] = {}
    spellings: dict[str, str] = {}
    for row, *cells in rows.rows():
        survey, label, region = map(_text, cells)
        if not region:
            continue
        region = spellings.setdefault(region.casefold(), region)
        where = f"{table.row_word} {row:,}"
        if not (survey and label):
            raise InputError(f"{where} has a region, and no survey or no label. Fill in both.")
        if seen.setdefault((survey.casefold(), token(label)), region) != region:
            raise InputError(
                f"{where} puts '{label}' of {survey} in a second region, and its women cannot be divided. Give the "
                "parts that it was split into one region instead."
            )
        found.setdefault(survey, {})[label] = region
    return found


def _text(cell: str) -> str:
    """The draft guards a label that a spreadsheet would run with an apostrophe."""
    text = " ".join(cell.split())
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def with_regions(members: Mapping[str, Member], table: RegionTable) -> tuple[dict[str, Member], list[str]]:
    """The members with the table as their [recode.region], and the table's surveys that are none of them."""
    known, changed = {name.casefold(): name for name in members}, dict(members)
    for survey, regions in table.items():
        if name := known.get(survey.casefold()):
            changed[name] = changed[name].model_copy(update={"layout": _recoded(changed[name].layout, regions)})
    return changed, [survey for survey in table if survey.casefold() not in known]


def _recoded(layout: Layout, regions: Mapping[str, str]) -> Layout:
    """The table may name a label of the file, or one that the survey's own [recode.region] makes."""
    written = layout.written()
    recode = written.get("recode", {})
    own: dict[str, list[object]] = next((recode.pop(name) for name in list(recode) if plain_name(name) == "region"), {})
    listed = {token(label): region for label, region in regions.items()}
    lists: dict[str, list[object]] = {}
    for new, entries in own.items():
        for entry in entries:
            lists.setdefault(listed.get(token(entry)) or listed.get(token(new), new), []).append(entry)
    used = {token(one) for new, entries in own.items() for one in (new, *entries)}
    for label in (label for label in regions if token(label) not in used):
        lists.setdefault(regions[label], []).append(label)
    return Layout.parse(written | {"recode": recode | {"region": lists}})
