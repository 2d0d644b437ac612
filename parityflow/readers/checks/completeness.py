"""Histories that start late, stop early, or are missing for some of the women."""

from dataclasses import replace

import numpy as np
import polars as pl

from parityflow.readers.checks.evidence import WHOLE, YEARS, Evidence, Finding
from parityflow.readers.checks.openings import births_since_a_wave, listed_from
from parityflow.readers.checks.panels import entry_column
from parityflow.readers.histories.columns.keys import KEY
from parityflow.schemas.arrays import Floats
from parityflow.schemas.dates import from_cmc, written
from parityflow.schemas.notices import caution
from parityflow.transforms.population.dates import months

# Hardly any birth where this many were due is no accident, and no change in fertility.
_DUE, _HARDLY_ANY = 25, 0.03


def births_thin_out(evidence: Evidence) -> Finding | None:
    """Where each woman's births are listed only from her own entry, earlier years have ever fewer of them."""
    if not evidence.is_a_sample or evidence.facts.births_from or evidence.facts.sample == "mothers":
        return None
    births, exposure = evidence.by_years_ago_and_age
    cut = _years_listed(evidence)
    years = min(cut or YEARS, 15)
    # The earliest year of a list that is cut short is not whole.
    recent, early = slice(max(years // 3, 1)), slice(years - 1 - years // 3, years - 1)
    seen, (due, error) = births[early].sum(), _due_with_error(births, exposure, recent, early)
    thin = years >= 6 and seen < min(due * (0.7 if cut else 0.45), due - 4 * error)
    column = entry_column(evidence) if thin or cut else None
    if not (thin or (cut and column)):
        return None
    if not (cut or column) and births_since_a_wave(evidence):
        return None
    such_as = f", such as '{column}'," if column else ""
    return Finding(
        "The births thin out in the earlier years, as they do where each woman's are listed only from her own entry.",
        f"If so, name the date of her entry{such_as} as `observed_from` under [columns] in a survey file. If every "
        "woman's list begins in one month, set births_from under [dates].",
        refuses=bool(cut or column),
    )


def recent_births_only(evidence: Evidence) -> Finding | None:
    """Many surveys list only the last few years' births, and each would pass for a first or a second."""
    is_stated = evidence.layout.dates.births_from is not None
    if evidence.facts.births_from and not is_stated:
        return None
    if (first := evidence.facts.births_from or _first_complete_month(evidence)) is None:
        return None
    say_where = (
        " To say where the list begins, set births_from under [dates] in a survey file. If it begins at each woman's "
        "own entry, name that as `observed_from` under [columns]."
    )
    like = ", as the DHS children's file does" if evidence.facts.sample == "mothers" and not is_stated else ""
    finding = listed_from(evidence, first, f"The file lists every birth only from {written(first)}{like}", caution)
    return finding if is_stated or finding.refuses else replace(finding, fix=finding.fix + say_where)


def _first_complete_month(evidence: Evidence) -> int | None:
    if not evidence.is_a_sample:
        return None
    if (years := _years_listed(evidence)) is None:
        return None
    # The list may begin on a date, or so many months before each interview. This is safe under both.
    reach = evidence.births.filter(pl.col("ago") < 12 * years).select(pl.max("ago")).item()
    (last_interview,) = evidence.of_women(months(pl.col("interviewed")).quantile(0.995, "higher"))
    return from_cmc(int(last_interview) - reach - 12 * 1900)


def _years_listed(evidence: Evidence) -> int | None:
    """How many years back the births reach, if there are hardly any before that, though some women were adults."""
    (births, exposure), (oldest,) = evidence.by_years_ago_and_age, evidence.of_women(pl.col("age").quantile(0.99))
    years = range(1, min(25, int(oldest or 0) - 18) + 1)
    return next((n for n in years if _is_empty(births, exposure, seen=slice(n), judged=slice(n, None))), None)


def older_children_missing(evidence: Evidence) -> Finding | None:
    """A household roster lacks the children who have left home, so each mother's later births pass for her first."""
    if not evidence.is_a_sample or evidence.facts.births_from or evidence.facts.sample == "mothers":
        return None
    births, exposure = evidence.by_years_ago_and_age
    # Long ago the oldest women had reached only the start of an age group, where births are fewer.
    (oldest,) = evidence.of_women(pl.col("age").quantile(0.99))
    whole = np.add.outer(np.arange(YEARS), 19 + 5 * np.arange(births.shape[1])) <= (oldest or 0)
    births, exposure, falls = births * whole, exposure * whole, []
    for years in range(14, 23):
        later, earlier = slice(years - 10, years), slice(years, years + 10)
        seen, (due, error) = births[earlier].sum(), _due_with_error(births, exposure, later, earlier)
        # The fall must lie there, and not be a true rise of the last few years.
        by_nearest, its_error = _due_with_error(births, exposure, slice(years - 5, years), earlier)
        if seen < min(0.7 * due, due - 4 * error, 0.8 * by_nearest, by_nearest - 3 * its_error):
            falls.append(((due - seen) / error, seen / due, years))
    if not falls:
        return None
    _, share, years = max(falls)
    if evidence.count_agrees and share > 0.5:
        return None
    (last,) = evidence.of_women(pl.max("interviewed") // 100)
    return Finding(
        f"Births over {years} years before the interview are only {share:.0%} as frequent, age for age, as later ones, "
        "as they are where children who have left home are not listed. Parity is then wrong, and fertility seems to "
        "rise.",
        f"{WHOLE} For the recent rates by age alone, set births_from = {last - min(years, 15) + 1} under [dates] in "
        "a survey file.",
        refuses=share <= 0.5 and not evidence.count_agrees,
    )


def births_stop_early(evidence: Evidence) -> Finding | None:
    """A file of births that was cut off, or a date of interview that is too late, leaves the last years empty."""
    if not evidence.is_a_sample:
        return None
    births, exposure = evidence.by_years_ago_and_age
    for years in range(20, 0, -1):
        if _is_empty(births, exposure, seen=slice(years, years + 5), judged=slice(years)):
            return Finding(
                f"hardly any birth falls in the last {years} year(s) before the interview.",
                f"Check that the births are all there, and that `interviewed` under [columns] in a survey file "
                f"('{evidence.reading.columns['interviewed']}') is when the histories end.",
            )
    return None


def _due(births: Floats, exposure: Floats, seen: slice, judged: slice) -> float:
    """The births that the age rates of the `seen` years call for in the `judged` ones."""
    known = exposure[seen].sum(axis=0)
    # An age group that few women passed through in the seen years says nothing of the judged ones.
    telling = known >= 10
    return float(exposure[judged].sum(axis=0)[telling] @ (births[seen].sum(axis=0)[telling] / known[telling]))


def _due_with_error(births: Floats, exposure: Floats, seen: slice, judged: slice) -> tuple[float, float]:
    """With the standard error of its difference from the births that are there."""
    due = _due(births, exposure, seen, judged)
    return due, due * (1 / max(due, 1) + 1 / max(births[seen].sum(), 1)) ** 0.5


def _is_empty(births: Floats, exposure: Floats, seen: slice, judged: slice) -> bool:
    due = _due(births, exposure, seen, judged)
    return bool(due >= _DUE and births[judged].sum() <= _HARDLY_ANY * min(due, births[seen].sum()))


def women_without_their_births(evidence: Evidence) -> Finding | None:
    """When a file of births is cut short, a long run of women of all ages seem childless."""
    if not evidence.is_a_sample or evidence.facts.births_from:
        return None
    women = evidence.women
    orders = [women]
    if evidence.reading.choice.births is not None:
        ids = evidence.thinned(evidence.source.rows.select(KEY))[KEY]
        in_natural_order = ids.str.split("\x1f").list.eval(pl.element().str.pad_start(30)).list.join("")
        orders.append(women[in_natural_order.arg_sort()])
    for ordered in orders:
        if run := _unlikely_run(ordered):
            return Finding(
                f"{run / women.height:.0%} of the women, all in a row and of all ages, have no birth listed.",
                "The births were probably cut short, or matched to only part of the women. Get them again or, if "
                "those women were not asked, leave them out under [where] in a survey file.",
            )
    return None


def _unlikely_run(women: pl.DataFrame) -> int:
    """The length of a run without births that neither chance nor the sorting of the file explains."""
    none = pl.col("listed") == 0
    women = women.with_columns(run=pl.when(none).then(none.rle_id()), band=pl.col("age") // 3)
    lengths = women.drop_nulls("run").group_by("run").len().sort("len", "run", descending=True)
    if lengths.is_empty() or lengths["len"][0] < max(8, women.height / 100):
        return 0
    inside = pl.col("run").eq_missing(lengths["run"][0])
    others = women.filter(~inside)
    rates = others.group_by("band").agg(mothers=(~none).sum() / (pl.len() + 1))
    women = women.join(rates, on="band", how="left", maintain_order="left").with_columns(pl.col("mothers").fill_null(0))
    run, others = women.filter(inside), women.filter(~inside)
    if run["children"].count():
        return run.height if run.filter(pl.col("children") > 0).height >= max(8, run.height / 4) else 0
    # A file sorted by parity, in all or within regions, has no childless elsewhere or has more such runs.
    childless = others.filter(none)
    if lengths.height < 5 or lengths["len"][1] > run.height / 2:
        return 0
    surprise = run.select(-(1 - pl.col("mothers")).log().sum()).item()
    at_an_end = women.select(inside.first() | inside.last()).item()
    # A file sorted by marital status or schooling has a run of the young.
    expected = [part.select(pl.mean("mothers")).item() for part in (run, others, childless)]
    of_all_ages = expected[0] > (expected[1] + expected[2]) / 2
    return run.height if of_all_ages and surprise > 16 + (0 if at_an_end else np.log(women.height)) else 0


def regions_without_births(evidence: Evidence) -> Finding | None:
    """Births often come in a file for each region, and one is easily left out."""
    for dimension in evidence.reading.dimensions:
        if dimension.name.lower() == "region" and evidence.is_a_sample and not evidence.facts.births_from:
            regions = evidence.women.filter(pl.col("age") >= 30).group_by(dimension.columns)
            counts = regions.agg(pl.len(), mothers=(pl.col("listed") > 0).sum())
            empty = counts.filter(pl.col("len") >= 30, mothers=0)
            if 0 < empty.height < counts.height:
                return Finding(
                    f"in {empty.height} of the {counts.height} regions, no woman aged 30 or more has a birth listed.",
                    "Add their births or, if they were not asked, leave them out under [where] in a survey file.",
                )
    return None


def too_many_childless(evidence: Evidence) -> Finding | None:
    """Where mothers have large families few women stay childless, so many who do are men, or have lost their births."""
    if evidence.facts.births_from:
        return None
    older = evidence.women.filter(pl.col("age") >= 35)
    mothers = older.filter(pl.col("birth_1").is_not_null())
    childless = older.height - mothers.height
    large_families = mothers.height >= 50 and mothers["listed"].sum() >= 2.8 * mothers.height
    # Even where fertility is lowest, over half of the women have a child.
    limit = 0.42 * older.height if large_families else 0.55 * older.height + older.height**0.5
    if childless < limit or older.height < 50 or not evidence.is_a_sample:
        return None
    though = ", though the others have large families" if large_families else ""
    return Finding(
        f"{childless / older.height:.0%} of the women aged 35 or more are childless{though}.",
        "If the file holds men, or women who were not asked about births, every TFR is too low: leave them out under "
        "[where] in a survey file.",
        refuses=False,
    )
