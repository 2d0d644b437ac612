"""From women to tables. `estimate` does it all in memory; a run calls the same steps on a survey's parts."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import polars as pl

from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms import quality, results, sampling_errors
from parityflow.transforms.analysis import Analysis, analysis_of
from parityflow.transforms.answers.caveats import Misreporting
from parityflow.transforms.answers.tables import answer_tables
from parityflow.transforms.contrasts.tables import contrast_tables
from parityflow.transforms.contrasts.terms import joint_covariances
from parityflow.transforms.corrections import tables as correction
from parityflow.transforms.corrections import tallies
from parityflow.transforms.group_by_group import corrected_and_to_smooth, is_long_series
from parityflow.transforms.measures import measures_of
from parityflow.transforms.measures.survey_report import sample
from parityflow.transforms.measures.totals import ByGroup, add_to, totals
from parityflow.transforms.misreporting import births
from parityflow.transforms.misreporting.suspects import tested
from parityflow.transforms.parity.method import parity_tables
from parityflow.transforms.parity.tables import tabulation, without_a
from parityflow.transforms.population import sons
from parityflow.transforms.population.coverage import cohorts, coverage
from parityflow.transforms.sampling_errors import Clusters
from parityflow.transforms.smoothing import results as smoothing
from parityflow.transforms.smoothing.misreporting import OMISSION
from parityflow.transforms.smoothing.tables import smoothed_tables
from parityflow.transforms.spells import on_the_clock, spells, with_never_married, without_what_a_round_cannot_give


def estimate(
    women: pl.DataFrame, survey: Survey, settings: Settings, tables: Collection[str] | None = None
) -> dict[str, pl.DataFrame]:
    """The tables of a staged survey by name, with the working tables that validation and the warnings need."""
    analysis = analysis_of(women.lazy(), survey, settings, tables=tables)
    sums, clusters = tabulate(women, analysis)
    spreads = []
    if analysis.has_errors:
        spreads = [sampling_errors.spread(clusters, sampling_errors.fits(sums.totals, analysis), analysis)]
    return {name: table.collect(engine="in-memory") for name, table in make_tables(sums, spreads, analysis).items()}


class Sums(NamedTuple):
    """All that the estimates need of some women. Those of a survey's parts add up."""

    tabulation: pl.DataFrame
    """The paper's, by subgroup."""
    checks: pl.DataFrame
    totals: dict[str, ByGroup]
    """Each measure's events and exposure."""
    cohorts: pl.DataFrame
    """The women by subgroup, year of birth and years observed."""
    calendar: births.CalendarCounts
    """For the tests of misreporting."""
    cells: list[tallies.Tabulation]
    """For the corrections and the smoothing: one for each part, or none."""


def tabulate(women: pl.DataFrame, analysis: Analysis) -> tuple[Sums, Clusters]:
    """The only step that reads women. For sampling errors they must be whole clusters."""
    women = analysis.grouping.numbered(women, by_cluster=analysis.has_errors)
    women = on_the_clock(women, analysis)
    women, for_the_report = sample.with_her_births(women, analysis)
    firsts = women.filter(pl.col("cluster_subgroup").diff().fill_null(1) > 0).select("subgroup", "cluster", "stratum")
    if analysis.survey.by_sons:
        all_spells = spells(women, analysis, carried=[*analysis.survey.group_columns, *for_the_report])
        all_spells, firsts = analysis.grouping.with_sons(all_spells, firsts, analysis.has_errors)
    else:
        all_spells = spells(women, analysis, carried=for_the_report)
    tabulated = _tabulation(women, without_what_a_round_cannot_give(all_spells, analysis.survey), analysis)
    all_spells = with_never_married(all_spells, analysis)
    # The correction follows a round's own cohorts through every progression, and leaves those counts out afterwards.
    needs_cells = analysis.smooths or analysis.corrects_all_women
    to_correct = [tallies.tabulation(women, all_spells, firsts["cluster"], analysis)] if needs_cells else []
    all_spells = without_what_a_round_cannot_give(all_spells, analysis.survey)
    by_group, by_cluster = {}, {}
    for name, measure in measures_of(analysis).items():
        counted = totals(measure, all_spells, firsts["subgroup"].to_numpy(), analysis)
        by_group[name] = counted.by_group
        if measure.formula and analysis.has_errors:
            by_cluster[name] = counted.by_cluster
    sums = Sums(
        tabulated,
        quality.counts(women, analysis),
        by_group,
        cohorts(women),
        births.calendar_counts(women, analysis.survey),
        to_correct,
    )
    return sums, Clusters(firsts, by_cluster)


def _tabulation(women: pl.DataFrame, spells: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """Beside the weights it sums each all-women factor, alone and times the weight."""
    factors = list(filter(None, analysis.survey.factors))
    raised = {f"{factor}_weight": pl.col(factor) * pl.col("weight") for factor in factors}
    by, amounts = ["subgroup"], ["weight", *factors, *raised]
    with_a = tabulation(spells.lazy().with_columns(**raised), by, amounts).collect(engine="streaming")
    others = [
        without_a(women.lazy().with_columns(**raised), progression.pairs[0][0], by, amounts)
        .with_columns(progression=pl.lit(progression.name, analysis.progression_type))
        .collect(engine="in-memory")
        for progression in analysis.survey.progressions
        if not progression.open_ended
    ]
    return pl.concat([with_a, *others], how="diagonal_relaxed", rechunk=True)


def add_up(parts: Iterable[Sums]) -> Sums:
    tabulations, checks, counted, calendars, to_correct = [], [], [], [], []
    by_group: dict[str, ByGroup] = {}
    for part in parts:
        tabulations.append(part.tabulation)
        checks.append(part.checks)
        counted.append(part.cohorts)
        calendars.append(part.calendar)
        to_correct += part.cells
        for name, more in part.totals.items():
            add_to(by_group.setdefault(name, {}), more)
    return Sums(
        pl.concat(tabulations), pl.concat(checks), by_group, pl.concat(counted), births.added(calendars), to_correct
    )


def make_tables(
    sums: Sums,
    spreads: Iterable[sampling_errors.Spread],
    analysis: Analysis,
    each: results.Each = map,
    release: Callable[[], None] = lambda: None,
) -> dict[str, pl.LazyFrame]:
    """`each` is `map`, or a function that does the same in threads. `release` hands freed memory to the system."""
    # With hundreds of groups the sums take a gigabyte, so each is let go once it has served.
    tabulated, checks, by_group, counted, calendar, to_correct = sums
    del sums
    ages = coverage(counted, analysis.timeline.periods, analysis)
    in_turn = map if is_long_series(analysis) else each
    corrections, to_smooth, recounted_exposure = corrected_and_to_smooth(to_correct, ages, analysis, in_turn)
    del to_correct
    release()
    ages = correction.flag_large_corrections(ages, corrections, analysis)
    flags = correction.flags(ages, analysis)
    fieldwork, suspects = tested(calendar, ages, analysis)
    smoothed, allowed_for = None, []
    if to_smooth:
        of_every_period = coverage(counted, analysis.timeline.every_period, analysis)
        smoothed = smoothing.smoothed(to_smooth, fieldwork, of_every_period, analysis, in_turn)
        allowed_for = to_smooth.misreporting(fieldwork, analysis.settings.clock).kinds
    del to_smooth
    release()
    spread = sampling_errors.added(spreads)
    errors = sampling_errors.standard_errors(spread, analysis) if spread else {}
    tables = results.measure_tables(by_group, errors, ages, analysis, each)
    del by_group
    release()
    tables = results.combined(parity_tables(tabulated, ages, analysis), tables, ages, analysis)
    tables |= smoothed_tables(smoothed, flags, analysis) | {
        "quality": quality.quality([checks, quality.displacement(calendar, fieldwork)], tables["exits"], analysis)
    }
    if analysis.survey.by_sons:
        tables = sons.without_meaningless_rows(tables, analysis.survey)
    tables["recounted_rates"] = correction.recounted_rates(corrections, ages, analysis)
    tables["recounted_exposure"] = recounted_exposure
    tables["lost_dates_bias"] = correction.lost_dates_bias(corrections, analysis)
    if analysis.wanted & {"corrected_pprs", "corrected_tfr"}:
        replicates = correction.replicates(corrections, ages, analysis)
        tables |= correction.corrected_tables(corrections, replicates, flags, tables, analysis)
        if analysis.makes("tfr_by_survey") and 0 in corrections:
            tables["tfr_by_survey"] = correction.tfr_by_survey(corrections[0], analysis)
        if analysis.makes("contrasts"):
            covariances = joint_covariances(spread.contrasted, analysis) if spread and spread.contrasted else None
            tables |= contrast_tables(tables, covariances, replicates, analysis)
    if "estimates" in analysis.wanted:
        tables |= answer_tables(tables, smoothed, Misreporting(suspects.to_dicts(), OMISSION in allowed_for), analysis)
    return results.published(
        tables
        | {
            "coverage": ages,
            "suspects": suspects,
            "allowed_for": pl.DataFrame({"effect": allowed_for}, {"effect": pl.String}),
        },
        analysis,
    )
