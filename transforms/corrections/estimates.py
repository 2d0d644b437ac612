"""The whole correction, for each group and replicate. A pool's surveys are corrected one by one, and then added."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import CHAINED, CORRECTED_METHODS, FIRST_AGE
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import age_tfr, lost_dates, ratios, stand_ins
from parityflow.transforms.corrections.cells import Cells, Tabulation, Tallies, quotient, weight_column
from parityflow.transforms.corrections.standard import Reach, standard_and_level
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.ppr_errors import parity_totals

MEASURES = [*CHAINED, *CORRECTED_METHODS]
NULL_BELOW_AGE = 28

_PARITY_TFR = slice(CHAINED.index("0_to_1"), CHAINED.index("8plus_to_next"))
_SHORTEST_OPEN, _LONGEST_OPEN = 11, 26


@dataclass(frozen=True)
class Corrected:
    """One group's results. They are NaN where there is none."""

    estimates: Floats
    """[period, measure, replicate]"""
    borrowed: Floats
    """[period, measure]: the stand-ins' share of the events."""
    moved: Floats
    """[period]: the parity TFR without the stand-ins, over that with them, less 1."""
    in_sets: Mask
    """Which sets of clusters hold any of its women."""
    standards: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    """For each survey, by parity and by age. The whole survey's are lent to the groups."""


class _Group(NamedTuple):
    spells: Cells
    women: Cells
    own_weights: Cells
    counts: Cells


def corrected(
    parts: Sequence[Tabulation], wanted: Mask, analysis: Analysis, each: Callable[[Any, Any], Iterable[Corrected]]
) -> dict[int, Corrected]:
    """By the place of each `wanted` group. `each` is `map`, or a function that does the same in threads."""
    if not wanted.any():
        return {}
    members = analysis.grouping.members.partition_by("place", as_dict=True)
    spells, women = (Tallies(own, analysis.set_count) for own in zip(*parts, strict=True))

    def of_group(place: int, whole: Corrected | None) -> Corrected:
        subgroups, weight = members[place,]["subgroup"].to_numpy(), weight_column(members[place,]["factor"][0])
        of_women = (women.of_group(subgroups, amount) for amount in (weight, "own_weight", "women"))
        return _corrected(_Group(spells.of_group(subgroups, weight), *of_women), analysis, whole)

    found = {0: of_group(0, None)} if wanted[0] else {}
    groups = [int(place) for place in np.flatnonzero(wanted) if place]
    return found | dict(zip(groups, each(lambda place: of_group(place, found.get(0)), groups), strict=True))


def _corrected(group: _Group, analysis: Analysis, whole: Corrected | None) -> Corrected:
    settings, periods, sets = analysis.settings, analysis.timeline.periods, analysis.set_count
    last = ratios.last_intervals(settings.max_duration)
    intervals = last.max() + 1
    # Observed, then stand-ins; each as events, then exposure.
    by_parity = np.zeros((2, 2, len(CHAINED), intervals, periods.height, sets + 1))
    by_age = np.zeros((2, 2, len(age_tfr.AGES), periods.height, sets + 1))
    standards = {}
    for number, reach in _reaches(analysis).items():
        own = _Group(*(cells.where(pl.col("survey_number") == number) for cells in group))
        women = own.women.where(pl.col("born_month").is_not_null())
        if women.keys.is_empty():
            continue
        weights, own_weights, counts = (cells.weights.sum(axis=0) for cells in own[1:])
        mean_weight = np.where(counts > 0, quotient(own_weights, counts), 1)
        lent = whole.standards.get(number, (None, None)) if whole else (None, None)
        spells = lost_dates.reweighted(own.spells)

        sizes = stand_ins.sizes(women, reach, mean_weight)
        standard = standard_and_level(spells, reach, mean_weight, lent[0])
        # Women of unknown age are in the ratios, but not in the rates by age.
        with_undated = sizes * quotient(weights, women.weights.sum(axis=0))
        missing = stand_ins.projected(with_undated, standard, reach, ratios.married_first(spells, reach), intervals)
        ages = age_tfr.by_age(spells, women, sizes, reach, analysis.survey.by_month, mean_weight, lent[1])

        in_periods = _in_periods(periods, reach)
        by_parity[0] += in_periods @ ratios.observed(spells, reach, intervals)
        by_parity[1] += in_periods @ missing
        by_age += in_periods @ np.stack([ages.observed, ages.stand_ins])
        if whole is None:
            standards[number] = standard.q, ages.standard

    bounds = age_groups(settings.to_age) if analysis.survey.by_month else np.arange(FIRST_AGE, settings.to_age + 1)
    pprs = ratios.ratios(by_parity.sum(axis=0), last)
    totals = np.stack([parity_totals(pprs)[..., 0], age_tfr.tfr(by_age.sum(axis=0), bounds)], axis=-1)
    moved = (
        parity_totals(ratios.ratios(by_parity[0, ..., :1], last))[:, 0, 0]
        / np.where(totals[:, 0, 0] > 0, totals[:, 0, 0], np.nan)
        - 1
    )
    borrowed = _borrowed(by_parity[:, 0, ..., 0], by_age[:, 0, : settings.to_age - FIRST_AGE, :, 0], last)
    everyone = group.counts.weights.sum(axis=0)
    in_sets = everyone[1:] < everyone[0]
    return Corrected(np.concatenate([pprs, totals], axis=-1).swapaxes(1, 2), borrowed, moved, in_sets, standards)


def _reaches(analysis: Analysis) -> dict[int, Reach]:
    """For each survey that has a year to correct."""
    periods, surveys = analysis.timeline.periods, analysis.timeline.surveys
    first_year = periods.filter(pl.col("oldest_age") >= NULL_BELOW_AGE).select(pl.min("first_year")).item()
    open_interval = min(max(analysis.settings.max_duration + 1, _SHORTEST_OPEN), _LONGEST_OPEN)
    found = {}
    for own, row in zip(analysis.survey.rounds or [analysis.survey], surveys.iter_rows(named=True), strict=True):
        last_interview = int(own.fieldwork[1][:4]) if analysis.settings.clock == "calendar" else 0
        if first_year is not None and (since := max(row["since"], first_year)) <= row["until"]:
            found[row["survey_number"]] = Reach(last_interview - own.oldest, since, row["until"], open_interval)
    return found


def _in_periods(periods: pl.DataFrame, reach: Reach) -> Floats:
    """[period, corrected year]"""
    years = np.arange(reach.since, reach.until + 1)
    first, last = (periods[end].to_numpy()[:, None] for end in ("first_year", "last_year"))
    return np.asarray((first <= years) & (years <= last), np.float64)


def _borrowed(by_parity: Floats, by_age: Floats, last: Array) -> Floats:
    """From the events alone, observed and then the stand-ins'."""
    counted = np.arange(by_parity.shape[2]) <= last[:, None]
    of_ratios = (by_parity * counted[..., None]).sum(axis=2)
    of_totals = np.stack([of_ratios[:, _PARITY_TFR].sum(axis=1), by_age.sum(axis=1)], axis=1)
    events = np.concatenate([of_ratios, of_totals], axis=1)
    return quotient(events[1], events.sum(axis=0)).T
