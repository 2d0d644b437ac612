"""Whether these are only women, with weights and groups that can be used."""

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import selection
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import NO_GROUP

_MALE = {
    "m", "male", "man", "men", "h", "homme", "masculin", "hombre", "masculino", "homem", "männlich", "mann", "varón",
    "maschio", "uomo", "erkek", "laki-laki", "м", "муж", "мужской", "мужчина", "男", "男性", "남자", "ذكر",
}  # fmt: skip
SMALLEST_GROUP = 10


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
