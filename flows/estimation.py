"""The steps from one staged survey to its validated tables."""

import operator
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain

import polars as pl

from parityflow.flows import series_sums
from parityflow.flows.execution import side_by_side
from parityflow.flows.work import Part, Work
from parityflow.models.variance import Floats
from parityflow.schemas.errors import InputError
from parityflow.schemas.tables.invariants import check_tables
from parityflow.transforms import (
    age_rates,
    counts,
    errors,
    groups,
    life_tables,
    order,
    overlap,
    periods,
    quality,
    rates,
    ratio_errors,
    ratios,
    totals,
)
from parityflow.transforms.histories import Histories, with_never_married


def choose_periods(work: Work) -> None:
    if work.settings.clock == "interview" and not work.survey.dates_by_month:
        raise InputError("its dates are bare years, and the interview clock needs months. Use --clock calendar.")
    timeline = periods.timeline(work.women, work.settings, work.years)
    work.save(periods=timeline.periods, rounds=timeline.rounds, cells=groups.cells(work.women, work.survey))


def code_status(work: Work, part: Part) -> None:
    """Everything that is a sum over women, for one part of them. No later step reads a woman."""
    survey = work.survey
    women, units = groups.in_units(work.part(part), by_cluster=work.settings.se != "none")
    cells, asked = groups.held_cells(units), Histories(women, survey, work.settings)
    checks = quality.cell_counts(asked, cells, work.women.collect_schema().names())
    work.save_part(part, {"units": units, "counts": counts.cell_counts(asked, cells), "checks": checks})
    for factor in survey.factors:
        lives = Histories(with_never_married(women, survey, factor), survey, work.settings) if factor else asked
        for series in work.series:
            series_sums.save_tallies(work, part, series, factor, lives, {"cell": len(cells), "unit": units.height})


def count_entries_and_exits(work: Work) -> None:
    by_group, timeline = counts.group_counts(work.stacked("counts"), work.grouping), work.timeline
    entries, exits = counts.entries(by_group, timeline), counts.exits(by_group, timeline)
    work.save(entries_by_round=entries, exits_by_round=exits)
    if work.survey.rounds:
        entries, exits = counts.pooled(entries), counts.pooled(exits)
    _save(work, edits=counts.edits(by_group), entries=entries, exits=exits)


def compute_rates(work: Work) -> None:
    timeline, longest = work.timeline, rates.last_intervals(work.survey.progressions, work.settings.max_duration)
    checks = quality.quality(work.stacked("checks"), work.load("exits"), work.grouping, timeline.first_year, longest)
    q = rates.rates(work.load("entries_by_round"), work.load("exits_by_round"), timeline, longest)
    _save(work, rates=q, quality=checks)
    cells = [groups.held_cells(work.load(name)) for name in work.parts_of("units")]
    addings = {factor: totals.Adding(cells, work.grouping, factor) for factor in work.survey.factors}
    largest_first = sorted(work.series, key=lambda series: -series.layers * series.sources[0].kinds)
    side_by_side(series_sums.save_totals, [(work, series, addings) for series in largest_first])


def sum_clusters(work: Work, part: Part) -> None:
    layers = partial(series_sums.layers_by_unit, work, part)
    squares = errors.squares(work.load(part.name("units")), layers, work.grouping, work.settings.se)
    work.save_arrays(part.name("squares"), squares.items())


def compute_ratios(work: Work) -> None:
    grouping, periods, settings = work.grouping, work.timeline.periods, work.settings
    se: dict[str, Floats] = {}
    if settings.se != "none":
        se = errors.standard_errors([work.arrays(name) for name in work.parts_of("squares")], work.survey, settings.se)
    made = _tables_of_series(work, se)
    pprs = ratios.pprs(work.load("rates"), grouping.groups, work.survey.progression_names, periods)
    tfr = ratio_errors.of_totals(ratios.tfr(pprs), se, grouping, periods)
    _save(
        work,
        pprs=ratio_errors.of_ratios(pprs, se, work.series, grouping, periods),
        components=age_rates.with_additive(ratios.components(pprs), made.get("mean_ages")),
        tfr=age_rates.with_age_methods(tfr, made.get("tfr"), periods),
    )
    for name in (*order.BY_AGE, "intervals", "birth_function", "overlap"):
        work.save(**{name: order.as_published(name, made.pop(name, None))})


def _tables_of_series(work: Work, se: Mapping[str, Floats]) -> dict[str, pl.DataFrame]:
    """A few groups at a time, which keeps their arrays small."""
    by_age = series_sums.load_totals(work, "asfr", "cohort_period", "age_order", "age_parity")
    by_month = series_sums.load_totals(work, *life_tables.BASES)
    calls = [
        (partial(make, own, se, work.grouping, work.timeline.periods, limit), groups)
        for make, own, largest, limit in [
            (age_rates.age_tables, by_age, "age_parity", work.settings.to_age),
            (life_tables.life_tables, by_month, "period", work.settings.horizon),
        ]
        if own
        for groups in own[largest].slices()
    ]
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, table in chain.from_iterable(side_by_side(operator.call, calls)):
        parts.setdefault(name, []).append(table)
    return {name: pl.concat(tables) for name, tables in parts.items()}


def compare_surveys(work: Work, pairs: Sequence[overlap.Overlap], members: Mapping[str, Work]) -> None:
    own = {name: overlap.estimates(member.load("pprs"), member.load("tfr")) for name, member in members.items()}
    work.save(overlap=order.as_published("overlap", overlap.overlap(pairs, own, work.grouping.groups)))


def validate(work: Work) -> None:
    check_tables(work.load, work.survey)


def _save(work: Work, **tables: pl.DataFrame) -> None:
    in_order = work.grouping.groups, work.survey.progression_names
    work.save(**{name: order.in_order(name, table, *in_order) for name, table in tables.items()})
