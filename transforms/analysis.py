"""What is to be estimated. Every step of a run is handed this."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Indices
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import TFR_METHODS
from parityflow.schemas.options import Settings
from parityflow.schemas.outputs import OUTPUTS, TO_CORRECT, Need, Run, with_sources
from parityflow.schemas.survey import Survey
from parityflow.transforms.population.fingerprints import fingerprints
from parityflow.transforms.population.groups import Grouping, subgroups
from parityflow.transforms.population.periods import Timeline, timeline
from parityflow.transforms.variance.replicates import MOST_SETS, sets_of


@dataclass(frozen=True)
class Analysis:
    survey: Survey
    settings: Settings
    timeline: Timeline
    grouping: Grouping
    asked: Collection[str]
    """The tables that were asked for."""
    sets: Array | None = None
    """For each cluster, the set that it is dropped with in the replicates. None if those are not needed."""

    @property
    def progression_type(self) -> pl.Enum:
        return pl.Enum(self.survey.progression_names)

    @property
    def has_errors(self) -> bool:
        return self.settings.se != "none"

    @property
    def jackknife(self) -> bool:
        return self.settings.se == "jackknife"

    @property
    def stratum_sizes(self) -> Indices:
        return np.array(self.survey.design.clusters_by_stratum)

    @property
    def counts_part_of_life(self) -> bool:
        """Only her months from an event, or before one, count: her marital exposure, for instance."""
        return bool(self.settings.since or self.settings.until)

    @property
    def has_individual_months(self) -> bool:
        """Each woman has her own observation window."""
        return self.counts_part_of_life or self.survey.observation is not None

    @property
    def set_count(self) -> int:
        return 0 if self.sets is None else min(len(self.sets), MOST_SETS)

    @cached_property
    def wanted(self) -> set[str]:
        """The tables asked for, and those that they are made from."""
        return with_sources(self.asked, self.settings.methods or TFR_METHODS)

    @cached_property
    def _run(self) -> Run:
        widest = self.timeline.periods.select((pl.col("last_year") - pl.col("first_year")).max() + 1).item()
        return Run(
            self.survey,
            self.settings,
            self.timeline.in_part,
            self.timeline.to_each_interview,
            widest,
            not self.timeline.periods["truncated"].all(),
        )

    def first_unmet(self, needs: Iterable[Need]) -> Need | None:
        return next((need for need in needs if not need.is_met(self._run)), None)

    def makes(self, table: str, measure: str | None = None) -> bool:
        """It is wanted, and the survey and the options allow it."""
        return table in self.wanted and not self.first_unmet(OUTPUTS[table].needs_of(measure))

    @property
    def corrects(self) -> bool:
        return self.makes("corrected_pprs") or self.makes("corrected_tfr")

    @property
    def corrects_all_women(self) -> bool:
        """The plain ratios need that too, for their flag `truncated`."""
        return "pprs" in self.wanted and not self.first_unmet(TO_CORRECT)

    @property
    def smooths(self) -> bool:
        return self.makes("smoothed_pprs") or self.makes("smoothed_tfr")


def analysis_of(
    women: pl.LazyFrame,
    survey: Survey,
    settings: Settings,
    periods: Sequence[tuple[int, int]] = (),
    tables: Collection[str] | None = None,
) -> Analysis:
    """Fix the periods, unless they are given, and the groups."""
    if settings.clock == "interview" and not survey.dates_by_month:
        raise InputError("its dates are years alone, and the interview clock needs months. Use --clock calendar.")
    if settings.clock == "interview" and survey.observation:
        raise InputError("its women are observed over different years, which needs the calendar. Use --clock calendar.")
    grouping = Grouping(subgroups(women, survey), survey)
    analysis = Analysis(
        survey,
        settings,
        timeline(women, survey, settings, periods),
        grouping,
        tables or settings.tables or list(OUTPUTS),
    )
    if analysis.has_errors and (analysis.corrects or analysis.smooths):
        return replace(analysis, sets=sets_of(survey.design.clusters_by_stratum, fingerprints(women, survey)))
    return analysis
