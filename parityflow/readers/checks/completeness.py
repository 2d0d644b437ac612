"""Histories that start late, stop early, or are missing for some of the women."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from parityflow.readers.checks.evidence import YEARS, Evidence, Finding
from parityflow.readers.checks.panels import entry_column
from parityflow.readers.histories.children.birth_rows import KEY
from parityflow.schemas.dates import from_cmc, written
from parityflow.schemas.notices import caution
from parityflow.transforms.population.dates import months

_WHOLE = "Use a file with every birth of every woman."
# Hardly any birth where this many were due is no accident, and no change in fertility.
_DUE, _HARDLY_ANY = 25, 0.03
# The parity TFR sums the orders up to this one.
_ORDERS = 8


def births_thin_out(evidence: Evidence) -> Finding | None:
    """Where each woman's births are listed only from her own entry, earlier years have ever fewer of them."""
    if not evidence.is_a_sample or evidence.facts.births_from or evidence.facts.sample == "mothers":
        return None
    births, exposure = evidence.by_years_ago_and_age
    cut = _years_listed(births, exposure)
    years = min(cut or YEARS, 15)
    # The earliest year of a list that is cut short is not whole.
    recent, early = slice(max(years // 3, 1)), slice(years - 1 - years // 3, years - 1)
    due, seen = _due(births, exposure, seen=recent, judged=early), births[early].sum()
    margin = 4 * due * (1 / max(due, 1) + 1 / max(births[recent].sum(), 1)) ** 0.5
    thin = years >= 6 and seen < min(due * (0.7 if cut else 0.45), due - margin)
    column = entry_column(evidence)
    if not (thin or (cut and column)):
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
    first = evidence.facts.births_from or _first_complete_month(evidence)
    if first is None:
        return None
    if evidence.facts.sample == "mothers":
        return Finding(
            f"it holds mothers only, and lists births only from {written(first)}, as the DHS children's file does.",
            f"That gives no ratios and no rates. {_WHOLE}",
        )
    say_where = (
        "To say where the list begins, set births_from under [dates] in a survey file. If it begins at each woman's "
        "own entry, name that as `observed_from` under [columns]."
    )
    return Finding(
        f"The file lists every birth only from {written(first)}, so parity is unknown. Only the rates by age of the "
        "years since then are given, and no ratios.",
        _WHOLE if evidence.facts.births_from else f"{_WHOLE} {say_where}",
        refuses=False,
        facts=replace(evidence.facts, births_from=first),
        kind=caution,
    )


def _first_complete_month(evidence: Evidence) -> int | None:
    if not evidence.is_a_sample:
        return None
    if (years := _years_listed(*evidence.by_years_ago_and_age)) is None:
        return None
    # The list may begin on a date, or so many months before each interview. This is safe under both.
    reach = evidence.births.filter(pl.col("ago") < 12 * years).select(pl.max("ago")).item()
    (last_interview,) = evidence.of_women(months(pl.col("interviewed")).quantile(0.995, "higher"))
    return from_cmc(int(last_interview) - reach - 12 * 1900)


def _years_listed(births: NDArray[np.float64], exposure: NDArray[np.float64]) -> int | None:
    """How many years back the births reach, if there are hardly any before that."""
    return next((n for n in range(1, 26) if _is_empty(births, exposure, seen=slice(n), judged=slice(n, None))), None)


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
        due, seen = _due(births, exposure, seen=later, judged=earlier), births[earlier].sum()
        margin = 4 * due * (1 / max(due, 1) + 1 / max(births[later].sum(), 1)) ** 0.5
        if seen < min(0.7 * due, due - margin):
            falls.append(((due - seen) / margin, seen / due, years))
    if not falls:
        return None
    _, share, years = max(falls)
    stated, unlisted = evidence.of_women(pl.sum("children"), (pl.col("children") - pl.col("listed")).clip(0).sum())
    is_vouched_for = stated and unlisted < 0.02 * stated
    if is_vouched_for and share > 0.5:
        return None
    (last,) = evidence.of_women(pl.max("interviewed") // 100)
    return Finding(
        f"Births over {years} years before the interview are only {share:.0%} as frequent, age for age, as later ones, "
        "as they are where children who have left home are not listed. Parity is then wrong, and fertility seems to "
        "rise.",
        f"{_WHOLE} For the recent rates by age alone, set births_from = {last - min(years, 15) + 1} under [dates] in "
        "a survey file.",
        refuses=share <= 0.5 and not is_vouched_for,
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


def _due(births: NDArray[np.float64], exposure: NDArray[np.float64], seen: slice, judged: slice) -> float:
    """The births that the age rates of the `seen` years call for in the `judged` ones."""
    known = exposure[seen].sum(axis=0)
    # An age group that few women passed through in the seen years says nothing of the judged ones.
    telling = known >= 10
    return float(exposure[judged].sum(axis=0)[telling] @ (births[seen].sum(axis=0)[telling] / known[telling]))


def _is_empty(births: NDArray[np.float64], exposure: NDArray[np.float64], seen: slice, judged: slice) -> bool:
    due = _due(births, exposure, seen, judged)
    return bool(due >= _DUE and births[judged].sum() <= _HARDLY_ANY * min(due, births[seen].sum()))


def too_few_birth_columns(evidence: Evidence) -> Finding | None:
    """A file with room for only a few births, or only the first and the latest, makes larger families stop there."""
    if evidence.facts.births_from:
        return None
    listed, children = pl.col("listed"), pl.col("children")
    slots = len(evidence.reading.roles.births) or evidence.reading.most_births
    mothers, full, one_less = evidence.of_women(
        (listed > 0).sum(), (listed == slots).sum(), (listed == slots - 1).sum()
    )
    in_columns = bool(evidence.reading.roles.births)
    if "children" in evidence.reading.columns:
        (most,) = evidence.of_women(listed.max())
        (over,) = evidence.of_women((children > most).sum())
        if not evidence.is_a_sample or not most or over < max(5, mothers / 100):
            return None
        cause = (
            f"{over / max(mothers, over):.0%} of the mothers have more than {most} children, "
            f"and no woman has more than {most} listed."
        )
        if most < _ORDERS:
            return Finding(
                cause, f"{_WHOLE} If it has more columns of births, name them all as `births` under [columns]."
            )
        return Finding(cause, f"The ratios of the highest orders are wrong. {_WHOLE}", refuses=False)
    if in_columns and evidence.reading.roles.birth_orders and evidence.layout.dates.newest_first:
        return None
    piled_up = 2 <= slots <= 5 and full >= 50 and full > 1.5 * one_less + 3 * full**0.5
    if evidence.is_a_sample and (piled_up or (slots == 2 and full >= 200)):
        cause = f"{full / mothers:.0%} of the mothers have exactly {slots} births, and none has more."
        return Finding(cause, f"{_WHOLE} If families do stop there, name her number of `children` under [columns].")
    if full >= (10 if in_columns else 100) and full > evidence.women.height / 200:
        most = f"fill all {slots} birth columns" if in_columns else f"have {slots} births, none has more"
        return Finding(
            f"{full / evidence.women.height:.1%} of the women {most}, and no column gives their number of children.",
            "If the file leaves out further births, the ratios and TFRs are wrong: use a file with every birth.",
            refuses=False,
        )
    return None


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


def births_missing(evidence: Evidence) -> Finding | None:
    """Her number of children is a second count of her births, and the two should nearly agree."""
    if evidence.facts.births_from or too_few_birth_columns.__name__ in evidence.facts.overruled:
        return None
    children, listed = pl.col("children").cast(pl.Int64), pl.col("listed").cast(pl.Int64)
    stated, missing, mothers, unlisted = evidence.of_women(
        children.sum(),
        (children - listed).clip(0).sum(),
        (children > 0).sum(),
        ((children > 0) & (listed == 0)).sum(),
    )
    in_rows = evidence.reading.choice.births is not None
    if stated < 100 or not (evidence.is_a_sample or in_rows):
        return None
    if missing < 0.3 * stated and unlisted < 0.15 * mothers:
        if missing < 0.05 * stated:
            return None
        return Finding(
            f"The file lists no date or code for {missing / stated:.0%} of the children that the women state. Those "
            "births count as undated, so the rates by age are too low.",
            f"{_WHOLE} Look for births whose mother's id is mistyped, and for a list of living children only.",
            refuses=False,
        )
    return Finding(
        f"it lists no date or code for {missing / stated:.0%} of the children that the women state.",
        f"{_WHOLE} A file of recent births, such as the DHS children's file, or one that is cut off gives no ratios.",
    )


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
