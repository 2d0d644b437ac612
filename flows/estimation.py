"""The steps from one staged survey to its validated tables."""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.flows.work import Part, Work
from parityflow.models.variance import Floats, Matrix
from parityflow.schemas.errors import InputError
from parityflow.schemas.invariants import check_tables
from parityflow.schemas.tables import TABLES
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
from parityflow.transforms.series import Series, summed


def choose_periods(work: Work) -> None:
    if work.settings.clock == "interview" and not work.survey.dates_by_month:
        raise InputError("its dates are bare years, and the interview clock needs months. Use --clock calendar.")
    timeline = periods.timeline(work.women, work.settings, work.years)
    work.save(periods=timeline.periods, rounds=timeline.rounds, cells=groups.cells(work.women, work.survey))


def code_status(work: Work, part: Part) -> None:
    """Everything that is a sum over women, for one part of them. No later step reads a woman."""
    survey, errors_wanted = work.survey, work.settings.se != "none"
    women, units = groups.with_units(work.part(part), by_cluster=errors_wanted)
    cell_of, asked = units["cell"].to_numpy(), Histories(women, survey, work.settings)
    tables = {
        "units": units,
        "counts": counts.cell_counts(asked, cell_of),
        "checks": quality.cell_counts(women, survey),
    }
    work.save_part(part, tables)
    for factor in survey.factors:
        lives = Histories(with_never_married(women, survey, factor), survey, work.settings) if factor else asked
        for series in work.series:
            for position, source in enumerate(series.sources):
                sums = summed(series, source, lives, cell_of, by_unit=errors_wanted and series.summary is not None)
                name = f"{series.name}.{position}.{factor}"
                work.save_part(part, {name: sums.by_cell})
                if sums.by_unit is not None:
                    work.save_matrix(part.name(f"{name}.units"), sums.kinds, sums.by_unit)


def count_entries_and_exits(work: Work) -> None:
    tally, timeline = counts.tally(work.added("counts"), work.grouping), work.timeline
    work.save(tally=tally)
    _save(work, edits=counts.edits(tally), entries=counts.entries(tally, timeline), exits=counts.exits(tally, timeline))


def compute_rates(work: Work) -> None:
    tally, timeline = work.load("tally"), work.timeline
    longest = rates.last_intervals(work.survey.progressions, work.settings.max_duration)
    entries, exits = counts.entries(tally, timeline, "round"), counts.exits(tally, timeline, "round")
    checks = quality.quality(work.added("checks"), work.load("exits"), work.grouping, timeline.first_year, longest)
    _save(work, rates=rates.rates(entries, exits, timeline, longest), quality=checks)
    for series in work.series:
        tallies, spreads = [], []
        for position, source in enumerate(series.sources):
            name = f"{series.name}.{position}"
            tallies.append({factor: work.added(f"{name}.{factor}", totals.AMOUNTS) for factor in work.survey.factors})
            spreads.append(totals.spread_of(series, source, list(tallies[-1].values())))
            if series.summary:
                work.save_matrix(name, *spreads[-1])
        found = totals.totals(series, tallies, spreads, work.grouping)
        work.save_totals(found)
        if series.summary and work.settings.se != "none":
            weight = found.array("weight", slice(0, found.groups))
            work.save_arrays(f"{series.name}.fitted", errors.fitted(series, weight, work.settings.se))


def sum_clusters(work: Work, part: Part) -> None:
    def by_unit(factor: str | None, series: Series) -> list[tuple[Matrix, Matrix]]:
        pairs = []
        for name in (f"{series.name}.{position}" for position in range(len(series.sources))):
            kinds, weights = work.matrix(part.name(f"{name}.{factor}.units"))
            spread = totals.Spreading(*work.matrix(name))
            pairs.append((weights, spread.matrix[spread.places(kinds)]))
        return pairs

    fitted = {series.name: work.arrays(f"{series.name}.fitted") for series in work.series if series.summary}
    fits = [errors.Fitted(series, **fitted[series.name]) for series in work.series if series.summary]
    squares = errors.squares(work.load(part.name("units")), by_unit, fits, work.grouping, work.settings.se)
    work.save_arrays(part.name("squares"), squares)


def compute_ratios(work: Work) -> None:
    grouping, periods, settings = work.grouping, work.timeline.periods, work.settings
    se: dict[str, Floats] = {}
    if settings.se != "none":
        se = errors.standard_errors([work.arrays(name) for name in work.parts_of("squares")], work.survey, settings.se)
    by_age = work.totals(["asfr", "cohort_period", "age_order", "age_parity"])
    tables = age_rates.age_tables(by_age, se, grouping, periods, settings.to_age)
    tables |= life_tables.life_tables(work.totals(life_tables.BASES), se, grouping, periods, settings.horizon)

    pprs = ratios.pprs(work.load("rates"), grouping.groups, work.survey.progression_names, periods)
    tfr = ratio_errors.of_totals(ratios.tfr(pprs), se, grouping, periods)
    _save(
        work,
        pprs=ratio_errors.of_ratios(pprs, se, work.series, grouping, periods),
        components=age_rates.with_additive(ratios.components(pprs), tables.get("mean_ages")),
        tfr=age_rates.with_age_methods(tfr, tables.pop("tfr", None), periods),
    )
    for name in (*order.BY_AGE, "intervals", "birth_function", "overlap"):
        work.save(**{name: order.as_published(name, tables.get(name))})


def compare_surveys(work: Work, pairs: Sequence[overlap.Overlap], members: Mapping[str, Work]) -> None:
    own = {name: overlap.estimates(member.load("pprs"), member.load("tfr")) for name, member in members.items()}
    work.save(overlap=order.as_published("overlap", overlap.overlap(pairs, own, work.grouping.groups)))


def validate(work: Work) -> None:
    check_tables(published(work), work.survey)


def published(work: Work) -> dict[str, pl.DataFrame]:
    return {name: work.load(name) for name in TABLES}


def _save(work: Work, **tables: pl.DataFrame) -> None:
    in_order = work.grouping.groups, work.survey.progression_names
    work.save(**{name: order.in_order(name, table, *in_order) for name, table in tables.items()})
