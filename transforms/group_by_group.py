"""One pass over the groups: each is corrected, and its counts are then cut down to the cells that the smoothing takes.

A group's counts hold every interval in every replicate, so only those of a few groups are kept at a time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.outputs import TO_CORRECT, TO_SMOOTH
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import rule
from parityflow.transforms.corrections.estimates import Corrected, corrected
from parityflow.transforms.corrections.tallies import SurveyCells, Tabulation
from parityflow.transforms.corrections.window import Window, windows, years_of
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.population.coverage import meeting
from parityflow.transforms.results import Each
from parityflow.transforms.smoothing import cells
from parityflow.transforms.smoothing.tables import ToSmooth


class ByGroup(NamedTuple):
    corrected: dict[int, Corrected]
    """By the place of each group."""
    to_smooth: ToSmooth | None


def corrected_and_to_smooth(
    parts: Sequence[Tabulation], coverage: pl.DataFrame, analysis: Analysis, each: Each
) -> ByGroup:
    """`each` is `map`, or a function that does the same in threads."""
    if not parts:
        return ByGroup({}, None)
    correcting = np.asarray(meeting(TO_CORRECT, coverage, analysis).any(axis=1))
    smoothing = np.asarray(meeting(TO_SMOOTH, coverage, analysis).any(axis=1))
    smoothing &= analysis.smooths & smoothing[0]
    # The plain flags need the total corrected, even if no corrected table is wanted.
    correcting[1:] &= analysis.corrects | smoothing[1:]
    if not (correcting.any() or smoothing.any()):
        return ByGroup({}, None)
    survey_cells, surveys, ages = SurveyCells(parts, analysis), windows(analysis), age_groups(analysis.settings.to_age)
    years = years_of(surveys)
    national: dict[Window, rule.Standards] = {}
    standards: dict[str, cells.Standard] = {}

    def of_group(place: int) -> tuple[Corrected | None, dict[str, cells.Cells] | None]:
        group = survey_cells.of_group(place)
        in_surveys = {window: group.of_survey(window.survey_number) for window in surveys}
        counts = plain = {window: rule.uncorrected(one, window, analysis) for window, one in in_surveys.items()}
        estimates = None
        if correcting[place]:
            steps = {w: rule.corrections(one, w, analysis, national.get(w)) for w, one in in_surveys.items()}
            counts = {window: corrections.counts for window, corrections in steps.items()}
            estimates = corrected(steps, plain, group.in_sets, analysis)
            if place == 0:
                national.update({window: corrections.standards for window, corrections in steps.items()})
        if not smoothing[place]:
            return estimates, None
        by_survey = [cells.SurveyCounts(w.years, *counts[w], in_surveys[w].weight_per_woman) for w in surveys]
        standards.update(cells.standards(by_survey, ages) if place == 0 else {})
        return estimates, cells.cells(by_survey, standards, years, ages, group.in_sets)

    # All women come first, since every group starts from their standards.
    done = {0: of_group(0)} if correcting[0] or smoothing[0] else {}
    groups = [int(place) for place in np.flatnonzero(correcting | smoothing) if place]
    done |= zip(groups, each(of_group, groups), strict=True)
    to_smooth = {place: of_schedules for place, (_, of_schedules) in done.items() if of_schedules}
    return ByGroup(
        {place: estimates for place, (estimates, _) in done.items() if estimates},
        ToSmooth(years, surveys, standards, to_smooth) if to_smooth else None,
    )
