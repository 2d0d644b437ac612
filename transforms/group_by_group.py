"""One pass over the groups: each is corrected, and its counts are then cut down to the cells that the smoothing takes.

A group's counts hold every interval in every replicate, so only those of a few groups are kept at a time.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.outputs import TO_CORRECT, TO_SMOOTH
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import rule
from parityflow.transforms.corrections.by_age import in_completed_years
from parityflow.transforms.corrections.cells import GroupCells
from parityflow.transforms.corrections.estimates import Corrected, GroupCounts, corrected
from parityflow.transforms.corrections.tables import recounted_exposure
from parityflow.transforms.corrections.tallies import SurveyCells, Tabulation
from parityflow.transforms.corrections.window import Window, windows, years_of
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.population.coverage import meeting
from parityflow.transforms.results import Each
from parityflow.transforms.smoothing import cells
from parityflow.transforms.smoothing.results import ToSmooth

_FEW_SURVEYS = 6


class ByGroup(NamedTuple):
    corrected: dict[int, Corrected]
    """By the place of each group."""
    to_smooth: ToSmooth | None
    recounted_exposure: pl.DataFrame


def is_long_series(analysis: Analysis) -> bool:
    """One group's counts then take hundreds of megabytes."""
    return len(analysis.survey.rounds or ()) > _FEW_SURVEYS


def corrected_and_to_smooth(
    parts: Sequence[Tabulation], coverage: pl.DataFrame, analysis: Analysis, each: Each
) -> ByGroup:
    """`each` is `map`, or a function that does the same in threads."""
    if not parts:
        return ByGroup({}, None, pl.DataFrame())
    correcting = np.asarray(meeting(TO_CORRECT, coverage, analysis).any(axis=1))
    smoothing = np.asarray(meeting(TO_SMOOTH, coverage, analysis).any(axis=1))
    # An area with a few women is no age group, whatever their ages.
    maps = [one.name for one in analysis.survey.dimensions if one.neighbours]
    on_a_map = analysis.grouping.groups["dimension"].is_in(maps).to_numpy() & ~analysis.grouping.lacks_factor
    smoothing = (smoothing | on_a_map) & analysis.smooths & smoothing[0]
    correcting |= smoothing & correcting[0]
    # The plain flags need the total corrected, even if no corrected table is wanted.
    correcting[1:] &= analysis.corrects | smoothing[1:]
    if not (correcting.any() or smoothing.any()):
        return ByGroup({}, None, pl.DataFrame())
    survey_cells, surveys, ages = SurveyCells(parts, analysis), windows(analysis), age_groups(analysis.settings.to_age)
    national: dict[Window, rule.Standards] = {}
    standards: dict[str, cells.Standard] = {}

    def counted(group: GroupCells, place: int, sums: GroupCounts) -> Iterator[cells.SurveyCounts]:
        """Each survey's counts for the smoothing. They are added to the `sums` on the way, if they are corrected."""
        for window in surveys:
            own = group.of_survey(window.survey_number)
            counts = plain = rule.uncorrected(own, window, analysis)
            start = national.get(window) if place else None
            steps = rule.corrections(own, window, analysis, start) if correcting[place] else None
            if window.survey_number in analysis.survey.rounds_without_tfr:
                for one in (plain, *((steps.counts, steps.observed, steps.stand_ins) if steps else ())):
                    one.clear(analysis.survey.rounds[window.survey_number].cannot_give())
            if steps:
                counts = steps.counts
                sums.add(window, plain, steps)
                if place == 0:
                    national[window] = steps.standards
            by_age = counts.by_age
            if not analysis.survey.by_month and by_age.exposure.any():
                by_age = in_completed_years(by_age, own.spells, own.women, window.years)
            yield cells.SurveyCounts(window.years, counts.by_interval, by_age, own.weight_per_woman)

    def of_group(place: int) -> tuple[Corrected | None, dict[str, cells.Cells] | None]:
        group, sums = survey_cells.of_group(place), GroupCounts(years_of(surveys))
        by_survey: Iterable[cells.SurveyCounts] = counted(group, place, sums)
        if place == 0 and smoothing[0]:
            # The standards need every survey first. A long series' replicates are too large to hold until then.
            if is_long_series(analysis):
                first_pass = list(counted(group.without_replicates(), 0, GroupCounts(years_of(surveys))))
            else:
                first_pass = by_survey = list(by_survey)
            standards.update(cells.standards(first_pass, ages))
        to_smooth = cells.cells(by_survey, standards if smoothing[place] else {}, ages, group.in_sets)
        return corrected(sums, group.in_sets, group.mean_weight[0], analysis) if correcting[place] else None, to_smooth

    # All women come first, since every group starts from their standards.
    done = {0: of_group(0)} if correcting[0] or smoothing[0] else {}
    groups = [int(place) for place in np.flatnonzero(correcting | smoothing) if place]
    done |= zip(groups, each(of_group, groups), strict=True)
    labels = analysis.grouping.groups.rows()
    to_smooth = {labels[place]: of_schedules for place, (_, of_schedules) in done.items() if of_schedules}
    return ByGroup(
        {place: estimates for place, (estimates, _) in done.items() if estimates},
        ToSmooth(surveys, standards, to_smooth) if to_smooth else None,
        recounted_exposure(survey_cells.of_group(0), surveys, coverage, analysis) if correcting[0] else pl.DataFrame(),
    )
