"""Births that are listed only from some calendar year: everyone's in a register, or some women's in a panel."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.readers.checks.evidence import WHOLE, Evidence, Finding, surprise
from parityflow.schemas.arrays import Floats
from parityflow.schemas.dates import from_parts
from parityflow.schemas.names import FIRST_AGE
from parityflow.schemas.notices import Notice, fault
from parityflow.transforms.population.dates import lacks_month, months

_AGES = np.arange(12, 50)
_YEAR, _AGE, _IS_FIRST = pl.col("year"), pl.col("age"), pl.col("is_first")
# With younger women than this left at the end, leaving out the older ones gives hardly a year to report.
_OLD_ENOUGH = 32
# A survey file that overrules one of these has said that its histories are whole.
_OF_THE_SAME_FAULT = {"births_thin_out", "recent_births_only", "older_children_missing", "register_opens_late"}


class _Lexis(NamedTuple):
    """Births and woman-years by calendar year, counted from `start`, and by the age reached in it."""

    start: int
    exposure: Floats
    deliveries: pl.DataFrame
    """One row for each, with its `year` and `age`, and the year of her `first`."""
    copies: float
    """The rows that count as one."""

    def births(self, *where: pl.Expr) -> Floats:
        rows, table = self.deliveries.filter(*where), np.zeros_like(self.exposure)
        np.add.at(table, (rows["year"].to_numpy(), rows["age"].to_numpy() - _AGES[0]), 1 / self.copies)
        return table


def _lexis(evidence: Evidence) -> _Lexis | None:
    """None where these checks have nothing to judge."""
    if not evidence.is_a_sample or evidence.facts.births_from or _OF_THE_SAME_FAULT & {*evidence.facts.overruled}:
        return None
    date, born = pl.col("date"), pl.col("born")
    ends = evidence.women.filter(born > 0).group_by(cohort=born // 100, end=months(pl.col("interviewed"))).len()
    cohort, end, women = ends.to_numpy().astype(np.int64).T
    years = cohort[:, None] + _AGES
    start = int(years.min())
    exposure = np.zeros((years.max() - start + 1, len(_AGES)))
    lived = np.clip((end[:, None] - 0.5) / 12 - years, 0, 1)
    np.add.at(exposure, (years - start, _AGES - _AGES[0]), lived * women[:, None] / evidence.copies)
    deliveries = (
        evidence.births.filter(born > 0, pl.col("ago") >= -6)
        .unique(["woman", "date"])
        .with_columns(year=date // 100 - start, age=date // 100 - born // 100)
        .filter(_AGE.is_between(_AGES[0], _AGES[-1]))
        .with_columns(first=_YEAR.min().over("woman"), is_first=date == date.min().over("woman"))
    )
    return _Lexis(start, exposure, deliveries, evidence.copies)


def _years(table: Floats, year: int, first: int, end: int) -> Floats:
    """By age, the sums of the years from `year + first` up to `year + end`."""
    return np.asarray(table[max(year + first, 0) : max(year + end, 0)].sum(axis=0))


def _due(births: Floats, exposure: Floats, year: int, seen: tuple[int, int], judged: tuple[int, int]) -> float:
    """The births that the age rates of the `seen` years call for in the `judged` ones."""
    rates = _years(births, year, *seen) / np.maximum(_years(exposure, year, *seen), 10)
    return float(rates @ _years(exposure, year, *judged))


def _step(births: Floats, exposure: Floats, year: int, before: int, after: int) -> tuple[float, float]:
    """The Mantel-Haenszel ratio of the rates from this year on to those before it, age for age, and its z."""
    earlier, since = _years(births, year, -before, 0), _years(births, year, 0, after)
    lived, lived_since = _years(exposure, year, -before, 0), _years(exposure, year, 0, after)
    share = lived_since / np.maximum(lived + lived_since, 1e-9)
    both = (lived > 0) & (lived_since > 0)
    earlier, since, share = earlier[both], since[both], share[both]
    # Half a birth keeps the ratio finite where there were none before.
    ratio = since @ (1 - share) / (earlier @ share + 0.5)
    return float(ratio), surprise(since.sum(), float((earlier + since) @ share), (earlier + since).sum())


def register_opens_late(evidence: Evidence) -> Finding | None:
    """A register lacks the births before it opened, so the later births of its first mothers pass for their first."""
    if (lexis := _lexis(evidence)) is None:
        return None
    births = lexis.births()
    by_year = births.sum(axis=1)
    for year in map(int, np.flatnonzero((by_year > 0) & (by_year.cumsum() - by_year < by_year.sum() / 5))):
        due, seen = _due(births, lexis.exposure, year, (0, 10), (-30, 0)), by_year[:year].sum()
        is_under_way = by_year[year] >= 0.4 * by_year[year : year + 5].mean()
        if is_under_way and due >= max(40, by_year[year : year + 2].sum()) and seen <= due / 10:
            break
    else:
        return None
    if _families_start_then(evidence, lexis, year):
        return None
    cause = (
        f"The file lists {seen * lexis.copies:,.0f} births before {lexis.start + year}, where its women's ages "
        f"call for about {due * lexis.copies:,.0f}, as in a register that opened then"
    )
    return listed_from(evidence, _first_whole_year(lexis, year), cause, fault)


def _families_start_then(evidence: Evidence, lexis: _Lexis, year: int) -> bool:
    """Whether these are the whole families of the marriages from that year on, as in a family reconstitution."""
    births, firsts = lexis.births(), lexis.births(_IS_FIRST)
    if births[:year].sum() > _due(births, lexis.exposure, year, (0, 10), (-30, 0)) / 5:
        return False
    if "married" in evidence.women:
        opened = from_parts(lexis.start + year)
        early = evidence.women.filter(pl.col("birth_1").is_between(opened, opened + 500))
        if (early["married"] >= opened - 200).sum() > 0.85 * early.height:
            return True
    # The first few of those births may fall in the year before.
    start = year - bool(_years(births, year, -1, 0).sum() > 0.05 * births[year].sum())
    builds_up = _years(births, start, 0, 2).sum() < 0.85 * _due(births, lexis.exposure, start, (5, 15), (0, 2))
    early_age, usual_age = (
        (by_age := _years(firsts, year, *span)) @ _AGES / max(by_age.sum(), 1) for span in [(0, 3), (8, 40)]
    )
    return bool(builds_up and early_age < usual_age + 2)


def births_since_a_wave(evidence: Evidence) -> Finding | None:
    """Where some women list only their births since a wave, first births to older women leap in that year.

    A true boom or rebound lifts the later births too, and postponement is gradual and adds no births.
    """
    is_a_whole_survey = evidence.reading.choice.fit.name != "plain" and evidence.count_agrees
    if is_a_whole_survey or (lexis := _lexis(evidence)) is None:
        return None
    by_age = lexis.births(_IS_FIRST).sum(axis=0).cumsum()
    late_ages = {int(_AGES[np.searchsorted(by_age, share * by_age[-1])]) + 1 for share in (0.6, 0.8, 0.93)}
    leaps = [leap for age in sorted(late_ages) for leap in _leaps(lexis, age)]
    if all(_continues_a_rise(lexis, year, age) for _, year, age, _ in leaps):
        return None
    _, year, age, ratio = max(leaps)
    if _families_start_then(evidence, lexis, year):
        return None
    # Women may have joined at several waves, and only the years since the last are whole.
    while later := [leap for leap in leaps if leap[1] >= year + 3]:
        _, year, age, ratio = max(later)
    cause = (
        f"First births to women of {age} or more are {ratio:.1f} times as frequent from {lexis.start + year} as "
        "before, and later births show no such leap, as where some women list only their births since a wave"
    )
    first = _first_whole_year(lexis, year, _IS_FIRST, age <= _AGE)
    rise, z = _step(lexis.births(), lexis.exposure, first // 100 - lexis.start + 3, 3, 100)
    if rise > 1.15 and z > 3:
        fix = (
            "The births go on rising, so other lists may begin later. Set births_from under [dates] in a survey file "
            "to the last such year, or name the date from which each woman's births are listed as `observed_from` "
            'under [columns], with earlier_births = "unknown".'
        )
        return Finding(f"{cause}.", fix)
    return listed_from(evidence, first, cause, fault)


def _leaps(lexis: _Lexis, age: int) -> list[tuple[float, int, int, float]]:
    """The z, the year, this age and the ratio, for each year in which the first births from this age on leap."""
    late, births, leaps = lexis.births(_IS_FIRST, age <= _AGE), lexis.births(), []
    for year in map(int, np.flatnonzero(late.sum(axis=1) >= 3)):
        # The counts must leap as well as the rates, which among mothers alone also rise as the exposure runs out.
        if min(_counted_step(late, year, 1), _counted_step(late, year, 2)) < 1.5:
            continue
        ratio, z = _step(late, lexis.exposure, year, 10, 3)
        of_all = min(_step(births, lexis.exposure, year, 4, 3)[0], _counted_step(births, year, 2))
        if ratio < 2.2 or z < 4.2 or of_all < 1.1:
            continue
        # Those who already had a listed birth have whole lists, so their rates must stay as they were.
        of_mothers = lexis.births(pl.col("first") < pl.when(year <= _YEAR).then(year).otherwise(year - 3))
        theirs, their_z = _step(of_mothers, lexis.exposure, year, 3, 3)
        if _step(late, lexis.exposure, year, 3, 2)[0] >= 1.6 * max(theirs, 1) and (theirs < 1.3 or their_z < 2.5):
            leaps.append((z, year, age, ratio))
    return leaps


def _continues_a_rise(lexis: _Lexis, year: int, age: int) -> bool:
    """Fast postponement, as in Czechia after 1995, raises the late first births by a seventh every year."""
    late = lexis.births(_IS_FIRST, age <= _AGE)
    earlier, z = _step(late, lexis.exposure, year - 5, 5, 4)
    # The middles of that step's two sides are 4.5 years apart, and those of this one's 2.5.
    return z > 1.64 and _step(late, lexis.exposure, year, 3, 2)[0] < 1.6 * earlier ** (2.5 / 4.5)


def _counted_step(births: Floats, year: int, after: int) -> float:
    """The births of a year from this one on, over those of one of the four years before."""
    return float(_years(births, year, 0, after).sum() / after / max(_years(births, year, -4, 0).sum() / 4, 0.25))


def _first_whole_year(lexis: _Lexis, year: int, *where: pl.Expr) -> int:
    """January of this year as a staged date, or of the next if these births show that the list began within it."""
    births = lexis.deliveries.filter(*where)
    month = births.filter(~lacks_month(pl.col("date")), year=year)["date"] % 100
    z = min(surprise(int((month <= n).sum()), len(month) * n / 12, len(month)) for n in range(1, 10))
    is_short = births.filter(year=year).height < 0.85 * births.filter(year=year + 1).height
    return from_parts(lexis.start + year + (z < (-1.5 if is_short else -3.5)), 1)


def listed_from(evidence: Evidence, first: int, cause: str, kind: Callable[[str, str], Notice]) -> Finding:
    """What can be had of a file that lists every birth only from this month. `cause` has no full stop."""
    born_from = first // 100 + (first % 100 > 1) - FIRST_AGE
    (oldest,) = evidence.of_women(pl.col("age").filter(pl.col("born") >= from_parts(born_from)).quantile(0.95))
    fix, instead = WHOLE, ", in place of births_from" if evidence.layout.dates.births_from else ""
    if (oldest or 0) >= _OLD_ENOUGH:
        fix = (
            f"For the ratios, keep only the women who were then under {FIRST_AGE}: set born_from = {born_from} under "
            f"[dates] in a survey file{instead}."
        )
    if evidence.facts.sample == "mothers":
        return Finding(f"{cause}. It holds mothers only, so that gives no ratios and no rates.", fix)
    return Finding(
        f"{cause}. Parity is unknown, so no ratios are given, and rates by age only for the years since then.",
        fix,
        refuses=False,
        facts=replace(evidence.facts, births_from=first),
        kind=kind,
    )
