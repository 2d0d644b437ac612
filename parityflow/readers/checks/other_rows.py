"""Rows that are not her live births: lost pregnancies, and children who were born to someone else."""

import json
import re
from collections.abc import Iterator

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, columns_like, with_column
from parityflow.readers.formats.source import Column, Table, plain_name
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import selection
from parityflow.schemas.survey import NO_GROUP
from parityflow.transforms.population.dates import lacks_month, months

_OUTCOME = r"outcome|^issue|resultado|^p32$|still_?b|^live_?birth|born_?alive|preg\w*(result|end|type)"
_RELATIONSHIP = r"relat|^lien|parentesco|biolog|adopt|step_?(child|kid)|(child|kid)_?type"
_TELLING = re.compile(f"{_OUTCOME}|{_RELATIONSHIP}")
_VAGUE = re.compile(f"{_TELLING.pattern}|type|kind|status|result")
# The household head's stepchild can be her own child.
_OF_THE_HEAD = re.compile(r"head|hh|chef|jefe")
_NOT_A_BIRTH = re.compile(
    r"miscarr|abort|still[ -]?b|born dead|ectopic|terminat|\bloss\b|\blost\b|f(o?)etal death|(non|not)[ -](a )?live"
    r"|(current|still)\w* pregnan|fausse.couche|avortement|mort.n[eé]|mortinat|nacid. muert|natimort|nascid. mort"
    r"|fehlgeb|totgeb|выкидыш|аборт|мертворожд"
    r"|\bstep|adopt|foster|(non|not)[ -]biolog|(partner|husband|spouse)'?s (child|son|daughter)|hijastr|entead"
    r"|adotiv|stief|pflege|beau.fils|belle.fille"
)
_MOST_KINDS = 20
_WHERE = "under [birth_rows] in a survey file"
_KEEP = (
    f"Keep only her own live births: name their code {_WHERE}, as in where = {{ outcome = 1 }}, or remove the others."
)


def losses_or_stepchildren(evidence: Evidence) -> Finding | None:
    """A column of outcomes or relationships says which dated rows are her live births."""
    if evidence.birth_rows is None:
        return _in_columns(evidence)
    for table, column in _columns_of_births(evidence):
        others = selection.fitting(table, column, _is_no_birth)
        count, total = table.rows.select(others.sum(), pl.len()).collect().row(0)
        kinds = labels(table, column).values()
        if count:
            births = [kind for kind in dict.fromkeys(kinds) if kind != NO_GROUP and not _is_no_birth(token(kind))]
            where = f"where = {{ {_quoted(column.name)} = {_quoted(births)} }}"
            return Finding(
                f"By column '{column.name}', {count:,} of the {total:,} dated rows are lost pregnancies or children "
                "not born to her, and each counts as a birth.",
                f"Keep her own live births {_WHERE}, as in {where}." if births else "Remove those rows.",
                refuses=count > total / 200,
            )
        are_codes = all(re.fullmatch(r"-?\d+|\w|yes|no|true|false|[A-Z]{2,3}|not stated", kind, re.I) for kind in kinds)
        if are_codes and _TELLING.search(plain_name(column.name)) and not _agrees_with_her_count(evidence):
            return Finding(
                f"Column '{column.name}' has several codes, and every dated row counts as a birth whichever it has.",
                f"If some mean a lost pregnancy or a child not born to her, every TFR is too high: name the code of "
                f"her own live births {_WHERE}, as in where = {{ {_quoted(column.name)} = 1 }}.",
                refuses=False,
            )
    return None


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _is_no_birth(cell: object) -> bool:
    return bool(_NOT_A_BIRTH.search(str(cell)))


def _agrees_with_her_count(evidence: Evidence) -> bool:
    stated, surplus = evidence.of_women(pl.col("children").count(), (pl.col("listed") > pl.col("children")).sum())
    return bool(stated and surplus <= stated / 200)


def _columns_of_births(evidence: Evidence) -> Iterator[tuple[Table, Column]]:
    """Each unused column that has a few values and differs between one mother's rows, with the dated rows."""
    births, chosen = evidence.birth_rows, evidence.reading.choice.births
    assert births is not None and chosen is not None
    used = [
        *births.roles.needed(),
        *(evidence.reading.roles.needed() if chosen is evidence.reading.choice.women else []),
    ]
    for column in columns_like(chosen, _VAGUE, used, or_any=True):
        if _OF_THE_HEAD.search(plain_name(column.name)):
            continue
        dated = births.table.rows.filter(selection.filled(births.table, births.roles.date.date))
        hers = dated.join(evidence.source.rows.select(KEY), on=KEY, how="semi")
        table = with_column(hers, chosen, column, pl.col(KEY))
        if table and 0 < len(table.counts(column)) <= _MOST_KINDS:
            varies = table.rows.group_by(KEY).agg(kinds=pl.col(column.key).n_unique()).select(pl.max("kinds") > 1)
            if varies.collect().item():
                yield table, column


def _in_columns(evidence: Evidence) -> Finding | None:
    """The same where each birth has its own numbered column of outcome."""
    chosen, slots = evidence.reading.choice.women, evidence.reading.roles.births
    numbered = re.compile(rf"^(?!.*({_OF_THE_HEAD.pattern}))(?=.*({_VAGUE.pattern}))\D*\d\d?\D*$")
    # DHS numbers pregnancies and births apart.
    if evidence.reading.choice.fit.name != "plain":
        return None
    found = {}
    for column in columns_like(chosen, numbered, []):
        number = int(re.findall(r"\d+", column.name)[-1])
        if 1 <= number <= len(slots):
            dated = evidence.source.rows.filter(selection.filled(evidence.source, slots[number - 1].date))
            if table := with_column(dated, chosen, column):
                others = selection.fitting(table, column, _is_no_birth)
                found[column.name] = table.rows.select(others.sum()).collect().item()
    if not (count := sum(found.values())) or _agrees_with_her_count(evidence):
        return None
    return Finding(
        f"By column '{next(name for name in found if found[name])}' and its like, {count:,} dates are of lost "
        "pregnancies or children not born to her, and each counts as a birth.",
        "Remove those dates and close the gaps, so that the columns hold her own live births alone.",
        refuses=count > evidence.births.height / 200,
    )


def more_births_than_children(evidence: Evidence) -> Finding | None:
    """Her number of children is a second count of her births, and what is listed beyond it is something else."""
    surplus = (pl.col("dated").cast(pl.Int64) - pl.col("children")).clip(0)
    count, women = evidence.of_women(surplus.sum(), (surplus > 0).sum())
    if not evidence.is_a_sample or women < 5 or (share := count / evidence.births.height) < 0.01:
        return None
    keep = _KEEP if evidence.birth_rows else "Keep only her own live births in the columns."
    return Finding(
        f"{share:.0%} of the dated births exceed their mother's number of children in column "
        f"'{evidence.reading.columns['children']}', as lost pregnancies, stepchildren and repeated rows do. Each "
        "counts as a birth.",
        f"{keep} If that column counts living children only, or is of an earlier wave, set children = false under "
        "[columns].",
        refuses=share >= 0.05,
    )


def births_too_close(evidence: Evidence) -> Finding | None:
    """Twins aside, a woman's births are over six months apart. Other rows, and births dated anew, fall anywhere."""
    if not evidence.is_a_sample or evidence.layout.dates.ages:
        return None
    births = evidence.births.filter(~lacks_month(pl.col("date"))).sort("woman", "date")
    close = months(pl.col("date")).diff().is_between(1, 6) & (pl.col("woman").diff() == 0)
    if (count := births.select(close.sum()).item()) < 10 + 0.02 * births.height:
        return None
    return Finding(
        f"{count / births.height:.0%} of the births come one to six months after another to the same woman. If they "
        "are lost pregnancies, stepchildren or births that a later wave dated anew, every TFR is too high.",
        _KEEP if evidence.birth_rows else "Keep only her own live births in the columns, each once.",
        refuses=False,
    )
