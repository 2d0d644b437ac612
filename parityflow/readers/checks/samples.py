"""Samples that picked their women by marriage or motherhood, and so lack some of the single and childless."""

import math
import re
from dataclasses import replace
from typing import Any

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, between, columns_like, surprise, with_column
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import selection
from parityflow.schemas.layout import Sample
from parityflow.schemas.notices import caution
from parityflow.transforms.population.dates import lacks_month

# With fewer women than this, chance alone can make them all mothers, or all married.
_ENOUGH_TO_TELL = 100
_NEARLY_ALL = 0.99
_DHS_HUSBAND = re.compile(r"^(mcaseid|mv0(01|05|11|12))$")
_HUSBAND = re.compile(r"^(husband|spouse|partner)s?_?(id|age|born|dob)$")
_AGE, _MOTHER = pl.col("age"), pl.col("birth_1").is_not_null()
_IF_ALL_WERE_ASKED = 'If the survey asked all women, set sample = "all_women" in a survey file.'
_EVER_MARRIED = 'sample = "ever_married"'


def no_childless_women(evidence: Evidence) -> Finding | None:
    """Among mothers alone everyone has a first birth, so 0_to_1 would be 1 and every TFR too high."""
    if evidence.facts.sample_is_settled:
        return None
    mothers = evidence.everyone.select(pl.col("birth_1").count()).collect().item()
    return _selected(evidence, "mothers", mothers, "are mothers")


def _is_open(evidence: Evidence) -> bool:
    """Nothing has yet said that this is not a sample of all women."""
    return evidence.facts.sample == "all_women" and not evidence.facts.sample_is_settled


def _marriages(evidence: Evidence) -> tuple[pl.LazyFrame, str] | None:
    """Whether each woman is a `wife`, past or present, or `single`; and the words for a column of status."""
    if "married" in evidence.women and (evidence.women["married"] > 0).any():
        single = pl.col("married").is_null()
        return evidence.everyone.with_columns(wife=~single, single=single), ""
    if (column := evidence.reading.roles.witnesses.get("marital_status")) is None:
        return None
    codes = set(map(token, evidence.layout.never_married))
    words = tuple(code for code in codes if isinstance(code, str))

    def is_legible(cell: Any) -> bool:
        """Codes of the kind that the layout knows, or English."""
        return len(words) < len(codes) if isinstance(cell, int) else str(cell).startswith(("married", "currently"))

    table = evidence.source
    if not table.rows.select(selection.fitting(table, column, is_legible).any()).collect().item():
        return None
    single = selection.fitting(table, column, lambda cell: cell in codes or str(cell).startswith(words))
    status = table.rows.select(wife=selection.filled(table, column) & ~single, single=single).collect()
    return pl.concat([evidence.everyone, status.lazy()], how="horizontal"), f", by column '{column.name}'"


def no_single_women(evidence: Evidence) -> Finding | None:
    """Without the single and childless, the young women are all wives or mothers, and every TFR is too high."""
    if not _is_open(evidence) or (marriages := _marriages(evidence)) is None:
        return None
    women, by_column = marriages
    young = (pl.col("born") > 0) & (between("born", "interviewed") < 12 * 20)
    counts = women.select(
        pl.sum("wife"), mothers=(pl.col("single") & _MOTHER).sum(), young=young.sum(), others=(~pl.col("wife")).sum()
    )
    wives, mothers, teenagers, others = counts.collect(engine="streaming").row(0)
    childless = others - mothers
    # Where nearly all marry early, a sample of older women can have a single mother or two and no one else single.
    is_clear = mothers >= max(5, 10 * childless) or (mothers and teenagers >= 10 and not childless)
    if not is_clear or childless > evidence.size / 100 or evidence.size < _ENOUGH_TO_TELL:
        return _selected(evidence, "ever_married", wives, f"have married{by_column}")
    return Finding(
        f"{wives:,} of the {evidence.size:,} women have married{by_column}, and {mothers:,} are single mothers. Single "
        f"childless women were probably not asked, so the file is taken as {_EVER_MARRIED}.",
        _IF_ALL_WERE_ASKED,
        refuses=False,
        facts=replace(evidence.facts, sample="ever_married", single_mothers=mothers),
        kind=caution,
    )


def no_single_teenagers(evidence: Evidence) -> Finding | None:
    """Some surveys ask the youngest women only if they are wives or mothers, whose rates are far above their age's."""
    if not (_is_open(evidence) and evidence.is_a_sample):
        return None
    marriages = _marriages(evidence)
    found = _too_few_single(evidence, marriages[0]) if marriages else _too_few_childless(evidence)
    if found is None:
        return None
    age, cause = found
    # By years alone, some women of that age were still under it.
    age += evidence.of_women(lacks_month(pl.col("born")).mean() > 0.1)[0]
    return Finding(
        f"{cause} The youngest women were probably asked only if married or mothers, so 0_to_1 and the TFRs would be "
        "too high.",
        f"Leave them out with youngest_age = {age} under [dates] in a survey file, and quote the TFR by parity, since "
        f"the latest rates by age then lack the youngest. If no single women were asked at all, set {_EVER_MARRIED}.",
    )


def _too_few_single(evidence: Evidence, women: pl.LazyFrame) -> tuple[int, str] | None:
    """In any population, the younger women are single and childless more often than their elders."""
    rows = evidence.thinned(women.select("born", "interviewed", alone=pl.col("single") & ~_MOTHER))
    rows = rows.filter(pl.col("born") > 0).with_columns(age=between("born", "interviewed") // 12)
    by_age, steps = rows.group_by("age").agg(pl.len(), pl.sum("alone")).to_numpy().astype(int), []
    for age in range(16, 26):
        sides = by_age[:, 0] < age, (by_age[:, 0] >= age) & (by_age[:, 0] < age + 4)
        (younger, alone), (older, alone_older) = (by_age[side, 1:].sum(axis=0) for side in sides)
        if younger >= 4 and older and alone / younger < alone_older / older / 2:
            share = (alone + alone_older) / (younger + older)
            z = -math.hypot(surprise(alone, share * younger, younger), surprise(alone_older, share * older, older))
            steps.append((z, age, alone / younger, alone_older / older))
    if not steps or min(steps)[0] > -2.7 * evidence.copies**0.5:
        return None
    _, age, share, of_older = min(steps)
    return (
        age,
        f"{share:.0%} of the women under {age} are single and childless, against {of_older:.0%} of those just older.",
    )


def _too_few_childless(evidence: Evidence) -> tuple[int, str] | None:
    """With nothing on marriage: below some age the women are few and too often mothers, and from it on they are not."""
    (prime,) = evidence.of_women(_AGE.is_between(25, 36).sum())
    ages = evidence.women.filter(~_MOTHER)["age"]

    def leap(age: int) -> float:
        below, above = (int(ages.is_between(first, first + 1).sum()) for first in (age - 2, age))
        return surprise(above, (below + above) / 2, below + above)

    z, age = max((leap(age), age) for age in range(18, 22))
    below, above = evidence.of_women(_AGE.is_between(age - 3, age - 1).sum(), _AGE.is_between(age, age + 2).sum())
    if (
        z < 2.5 * evidence.copies**0.5
        or above < 0.8 * prime / 4
        or below > 0.7 * above
        or not (times := _too_often_mothers(evidence, age))
    ):
        return None
    return age, f"The women under {age} are few, and are mothers {times:.1f} times as often as their elders were."


def _too_often_mothers(evidence: Evidence, under: int) -> float | None:
    """How many times as often the young women are mothers as those of 25 to 39 were at their ages, if clearly more."""
    women = evidence.women.filter(pl.col("born") > 0, pl.col("birth_1").fill_null(1) > 0)
    young, elders = women.filter(under > _AGE), women.filter(_AGE.is_between(25, 39))
    if young.is_empty() or elders.height < _ENOUGH_TO_TELL:
        return None
    first_births = elders.select(between("born", "birth_1").drop_nulls().sort()).to_series()
    ages = young.select(between("born", "interviewed")).to_series()
    due = (int(first_births.search_sorted(ages).sum()) + 1) / elders.height
    mothers = young["birth_1"].count()
    return mothers / due if mothers >= 1.4 * due and surprise(mothers, due, young.height) >= 3 else None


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
    if _is_open(evidence) and (column := _everyones(evidence, _HUSBAND)):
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
    if not _is_open(evidence) or _marriages(evidence):
        return None
    young = _AGE.is_between(18, 20)
    younger, count, mothers, prime = evidence.of_women(
        (_AGE < 18).sum(), young.sum(), (young & (pl.col("listed") > 0)).sum(), _AGE.is_between(25, 36).sum()
    )
    due = prime / 4
    if not younger or count + 3 * due**0.5 > 0.7 * due or mothers < 0.1 * count:
        return None
    cause = f"There are only {count / due:.0%} as many women at each age from 18 to 20 as from 25 to 36"
    if times := _too_often_mothers(evidence, 23):
        return Finding(
            f"{cause}, and the young are mothers {times:.1f} times as often as their elders were. So the file is taken "
            f"as {_EVER_MARRIED}.",
            _IF_ALL_WERE_ASKED,
            refuses=False,
            facts=replace(evidence.facts, sample="ever_married"),
            kind=caution,
        )
    return Finding(
        f"{cause}.",
        f"If the survey asked only women who had married, 0_to_1 and the TFRs are too high: set {_EVER_MARRIED} in a "
        "survey file.",
        refuses=False,
    )


def _selected(evidence: Evidence, sample: Sample, count: int, verb: str) -> Finding | None:
    seen = f"{count:,} of the {evidence.size:,} women {verb}"
    if count == evidence.size >= _ENOUGH_TO_TELL:
        return Finding(
            f'{seen}, so the file is taken as sample = "{sample}".',
            _IF_ALL_WERE_ASKED,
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
