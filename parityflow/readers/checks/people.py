"""Whether these are all the women, and only women, with weights and groups that can be used."""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, columns_like, with_column
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import selection
from parityflow.schemas.layout import Sample
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import NO_GROUP

_MALE = {
    "m", "male", "man", "men", "h", "homme", "masculin", "hombre", "masculino", "homem", "männlich", "mann", "varón",
    "maschio", "uomo", "erkek", "laki-laki", "м", "муж", "мужской", "мужчина", "男", "男性", "남자", "ذكر",
}  # fmt: skip
# With fewer women than this, chance alone can make them all mothers, or all married.
_ENOUGH_TO_TELL = 100
_NEARLY_ALL = 0.99
SMALLEST_GROUP = 10
_DHS_HUSBAND = re.compile(r"^(mcaseid|mv0(01|05|11|12))$")
_HUSBAND = re.compile(r"^(husband|spouse|partner)s?_?(id|age|born|dob)$")


def men(evidence: Evidence) -> Finding | None:
    """Men count as childless women, or their children as births, in a survey of both sexes."""
    if (column := evidence.reading.roles.witnesses.get("sex")) is None or column in evidence.reading.roles.where:
        return None
    table = evidence.source
    codes = set(map(token, table.counts(column)))
    male = selection.fitting(table, column, lambda cell: cell in _MALE)
    count, blank = table.rows.select(a=male.sum(), b=(~selection.filled(table, column)).sum()).collect().row(0)
    both = len(codes & {0, 1, 2, "true", "false"}) > 1 or {"h", "m"} <= codes or 0 < count < evidence.size - blank
    childless = evidence.everyone.select((pl.col("listed") == 0).sum()).collect().item()
    is_a_childs = childless > 0 and blank >= childless and blank > 0.02 * evidence.size
    if not both or is_a_childs:
        return None
    women = {"female": "1", "male": "0"}.get(column.name.lower(), f'"female" or {column.name} = 2')
    return Finding(
        f"column '{column.name}' shows both sexes, and men would count as women.",
        f"Keep the women under [where] in a survey file, as in {column.name} = {women}. If it is someone else's sex, "
        "set sex = false under [columns].",
    )


def dominant_weights(evidence: Evidence) -> Finding | None:
    """A missing-value code among the weights, or a lost decimal point, hands the result to a few women."""
    if "weight" not in evidence.reading.columns or not evidence.is_a_sample:
        return None
    weight, women = pl.col("weight"), pl.col("len")
    counts = evidence.everyone.group_by("weight").len().collect(engine="streaming").sort("weight")
    steps = counts.select(
        gap=weight / weight.shift(),
        heavy=women.cum_sum(reverse=True),
        share=(weight * women).cum_sum(reverse=True) / (weight * women).sum(),
        times_median=weight / weight.filter(women.cum_sum() >= evidence.size / 2).first(),
    )
    gap, heavy = pl.col("gap"), pl.col("heavy") / evidence.size
    a_few = (gap >= 10) & (pl.col("times_median") >= 40) & (pl.col("share") > 0.1) & (pl.col("share") > 5 * heavy)
    two_scales = (gap >= 100) & (heavy < 0.95) & (pl.col("share") > 0.5)
    many_scales = (pl.col("times_median") >= 500) & (heavy < 0.2) & (pl.col("share") > 0.8)
    if (found := steps.filter(a_few | two_scales | many_scales)).is_empty():
        return None
    step = found.row(0, named=True)
    return Finding(
        f"in column '{evidence.reading.columns['weight']}', {step['heavy']:,} of the {evidence.size:,} women have "
        f"weights far above all the rest, and hold {step['share']:.0%} of the total.",
        "Look for a missing-value code such as 9999, or a lost decimal point. Correct those weights or leave them "
        "empty, or set weight = false under [columns] in a survey file.",
    )


def no_weights(evidence: Evidence) -> Finding | None:
    """These families sample some areas far more densely than others, so an extract needs its weights."""
    family, name = evidence.reading.choice.fit.name, evidence.layout.columns.weight
    if "weight" in evidence.reading.columns or not name:
        return None
    if declared := evidence.reading.choice.women.source.weight:
        return Finding(
            f"Its dictionary weights the women by '{declared}', which is not used, so every woman counts once.",
            f'Set weight = "{declared}" under [columns] in a survey file.',
            refuses=False,
        )
    if family in ("plain", "wfs"):
        return None
    return Finding(
        f"This {family.upper()} extract has no weights (column '{name.split('|')[0]}'), so every woman counts once "
        "and the results will differ from the survey's own.",
        "Add that column, or name another as `weight` under [columns] in a survey file.",
        refuses=False,
    )


def factor_scale(evidence: Evidence) -> Finding | None:
    """Nearly all older women have married, so the lowest all-women factor is close to 1."""
    for dimension in evidence.reading.dimensions:
        if dimension.factor:
            lowest, highest = evidence.of_women(pl.min(dimension.factor), pl.max(dimension.factor))
            if lowest is not None and (lowest >= 50 or 0 < highest < 0.5):
                column = evidence.reading.roles.asked.factors[dimension.name]
                return Finding(
                    f"the all-women factors in column '{column.name}' do not start near 1.",
                    "Set factor_divisor under [weights] in a survey file: 100 if they have two implied decimals, "
                    "1 if not.",
                )
    return None


def labels_given_once(evidence: Evidence) -> Finding | None:
    """Cells merged down a sheet keep their label in the first row alone when the sheet is saved as text."""
    for dimension in evidence.reading.dimensions:
        if len(dimension.columns) == 1 and evidence.women.height == evidence.size:
            labels = evidence.women[dimension.columns[0]].cast(pl.String)
            given = labels.filter(labels != NO_GROUP)
            if labels[0] != NO_GROUP and given.is_unique().all() and 2 <= len(given) <= len(labels) / 5:
                return Finding(
                    f"by {dimension.name}, each label stands on one row and the rows below it are blank, as merged "
                    "cells leave them.",
                    "Fill each label down its rows, or leave the grouping out with --by.",
                )
    return None


def small_groups(evidence: Evidence) -> Finding | None:
    """The tables of a group of a few women come close to their own histories."""
    # A group that was not stated does not say who its women are.
    unknown = [NO_GROUP, *map(str, evidence.layout.dates.not_stated)]
    found = []
    women = evidence.everyone.filter("in_subpop") if evidence.reading.roles.asked.subpop else evidence.everyone
    for dimension in (one for one in evidence.reading.dimensions if one.columns):
        sizes = women.group_by(dimension.columns).len().collect(engine="streaming")
        sizes = sizes.filter(
            ~pl.all_horizontal(pl.col(dimension.columns).cast(pl.String).str.to_lowercase().is_in(unknown))
        )
        if small := sizes.filter(pl.col("len") < SMALLEST_GROUP).sort(dimension.columns).drop("len").rows():
            labels = ", ".join(" + ".join(label) for label in small[:5]) + (", ..." if small[5:] else "")
            found.append(f"{dimension.name} ({labels})")
    if not found:
        return None
    return Finding(
        f"Some groups hold fewer than {SMALLEST_GROUP} women, whose histories can be read from the tables: by "
        f"{'; by '.join(found)}.",
        "Before you share the results, merge those groups with --min-women, or choose coarser ones with --by.",
        refuses=False,
        kind=caution,
    )


def no_childless_women(evidence: Evidence) -> Finding | None:
    """Among mothers alone everyone has a first birth, so 0_to_1 would be 1 and every TFR too high."""
    if evidence.facts.sample_is_settled:
        return None
    mothers = evidence.everyone.select(pl.col("birth_1").count()).collect().item()
    return _selected(evidence, "mothers", mothers, "are mothers")


def no_single_women(evidence: Evidence) -> Finding | None:
    """Without the never married, the young women are all wives, and every TFR is too high."""
    if evidence.facts.sample_is_settled or evidence.facts.sample != "all_women":
        return None
    if "married" in evidence.women and (evidence.women["married"] > 0).any():
        married = evidence.everyone.select(pl.col("married").count()).collect().item()
        return _selected(evidence, "ever_married", married, "have married")
    if (column := evidence.reading.roles.witnesses.get("marital_status")) is None:
        return None
    codes = set(map(token, evidence.layout.never_married))
    words = tuple(code for code in codes if isinstance(code, str))

    def is_legible(cell: Any) -> bool:
        """Codes of the kind that the layout knows, or English."""
        return len(words) < len(codes) if isinstance(cell, int) else str(cell).startswith(("married", "currently"))

    table = evidence.source
    single = selection.fitting(table, column, lambda cell: cell in codes or str(cell).startswith(words))
    counts = table.rows.select(
        married=(selection.filled(table, column) & ~single).sum(),
        legible=selection.fitting(table, column, is_legible).any(),
    )
    married, legible = counts.collect().row(0)
    return _selected(evidence, "ever_married", married, f"have married, by column '{column.name}'") if legible else None


def couples(evidence: Evidence) -> Finding | None:
    """A couples' file has the women's columns, but only for the wives whose husbands were interviewed."""
    if evidence.size < _ENOUGH_TO_TELL:
        return None
    if column := _everyones(evidence, _DHS_HUSBAND):
        return Finding(
            f"Every woman has a husband's record (column '{column}'), as in the DHS couples' file. It holds only wives "
            "whose husbands were interviewed, so its ratios and TFRs are not the population's.",
            "Use the women's file, whose name has IR in place of CR.",
            refuses=not evidence.facts.sample_is_settled,
        )
    is_open = evidence.facts.sample == "all_women" and not evidence.facts.sample_is_settled
    if is_open and (column := _everyones(evidence, _HUSBAND)):
        return Finding(
            f"Every woman has a partner (column '{column}'), as in a file of couples, so 0_to_1 and the TFRs would be "
            "too high.",
            'Use a file of all women, or set sample = "ever_married" in a survey file.',
        )
    return None


def _everyones(evidence: Evidence, pattern: re.Pattern[str]) -> str | None:
    """A column so named that all women have filled in, and not with one code that may mean "none"."""
    chosen = evidence.reading.choice.women
    for column in columns_like(chosen, pattern, []):
        if table := with_column(evidence.source.rows, chosen, column):
            filled = table.rows.select(selection.filled(table, column).mean()).collect().item()
            if filled >= _NEARLY_ALL and max(table.counts(column).values()) < 0.12 * evidence.size:
                return column.name
    return None


def few_young_women(evidence: Evidence) -> Finding | None:
    """With no column on marriage, a sample of wives still shows in its ages: the young are few."""
    unmarked = "married" not in evidence.women and "marital_status" not in evidence.reading.roles.witnesses
    if evidence.facts.sample_is_settled or evidence.facts.sample != "all_women" or not unmarked:
        return None
    age = pl.col("age")
    young = age.is_between(18, 20)
    younger, count, mothers, prime = evidence.of_women(
        (age < 18).sum(), young.sum(), (young & (pl.col("listed") > 0)).sum(), age.is_between(25, 36).sum()
    )
    due = prime / 4
    if not younger or count + 3 * due**0.5 > 0.7 * due or mothers < 0.1 * count:
        return None
    return Finding(
        f"There are only {count / due:.0%} as many women at each age from 18 to 20 as from 25 to 36.",
        'If the survey asked only women who had married, 0_to_1 and the TFRs are too high: set sample = "ever_married" '
        "in a survey file.",
        refuses=False,
    )


def _selected(evidence: Evidence, sample: Sample, count: int, verb: str) -> Finding | None:
    seen = f"{count:,} of the {evidence.size:,} women {verb}"
    if count == evidence.size >= _ENOUGH_TO_TELL:
        return Finding(
            f'{seen}, so the file is taken as sample = "{sample}".',
            'If the survey asked all women, set sample = "all_women" in a survey file.',
            refuses=False,
            facts=replace(evidence.facts, sample=sample),
            kind=caution,
        )
    if count >= _NEARLY_ALL * evidence.size:
        fix = (
            f'If the survey was not meant to ask the others, 0_to_1 and the TFRs are too high: set sample = "{sample}"'
        )
        return Finding(f"{seen}.", f"{fix} in a survey file.", refuses=False)
    return None
