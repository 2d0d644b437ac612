"""What is to be estimated. Every step of a run is handed this."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Indices
from parityflow.schemas.errors import InputError
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.groups import Grouping, subgroups
from parityflow.transforms.periods import Timeline, timeline
from parityflow.transforms.variance.replicates import MOST_SETS, sets_of

_BEHIND_CONTRASTS = ("contrasts", "pprs", "tfr", "corrected_pprs", "corrected_tfr")


@dataclass(frozen=True)
class Analysis:
    survey: Survey
    settings: Settings
    timeline: Timeline
    grouping: Grouping
    tables: Collection[str] | None = None
    """The tables that are wanted, if not all."""
    sets: Array | None = None
    """For each cluster, the set that it is dropped with in the replicates. None if those are not needed."""

    @property
    def progression_type(self) -> pl.Enum:
        return pl.Enum(self.survey.progression_names)

    @property
    def has_errors(self) -> bool:
        return self.settings.se != "none"

    @property
    def stratum_sizes(self) -> Indices:
        return np.array(self.survey.design.clusters_by_stratum)

    @property
    def is_divided(self) -> bool:
        """Only her months from an event, or before one, count."""
        return bool(self.settings.since or self.settings.until)

    @property
    def counts_own_months(self) -> bool:
        return self.is_divided or self.survey.observation is not None

    @property
    def can_be_corrected(self) -> bool:
        return self.survey.sample != "mothers" and self.survey.parity_known and not self.timeline.in_part

    @property
    def wants_corrected(self) -> bool:
        return self.wants("corrected_pprs", "corrected_tfr")

    @property
    def set_count(self) -> int:
        return 0 if self.sets is None else min(len(self.sets), MOST_SETS)

    def wants(self, *tables: str) -> bool:
        """For their own sake, or for that of a table that is made from them."""
        if self.tables is None:
            return True
        needed = {*self.tables, *(_BEHIND_CONTRASTS if {"contrasts", "decomposition"} & {*self.tables} else ())}
        return not needed.isdisjoint(tables)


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
        survey, settings, timeline(women, survey, settings, periods), grouping, tables or settings.tables
    )
    if analysis.has_errors and analysis.wants_corrected and analysis.can_be_corrected:
        return replace(analysis, sets=sets_of(survey.design.clusters_by_stratum))
    return analysis
