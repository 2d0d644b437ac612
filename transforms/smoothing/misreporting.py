"""The effects of misreporting, by years before each survey. They are fitted beside the trend, and left out of it.

Their sds are estimated like any other, so they vanish where the data are sound. The surveys of a pool share most of
each, which carries what their overlap shows to the latest one. Each group has its own copy of them all.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.options import Clock
from parityflow.transforms.misreporting.one_survey import USUAL_CUT_OFF, displacement, omission
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.smoothing.cells import Times
from parityflow.transforms.smoothing.design import Effect, Role

KINDS = HEAPING, DISPLACEMENT, OMISSION = "heaping", "displacement", "omission"
PRIOR_MEDIAN_SDS = {HEAPING: 0.02, DISPLACEMENT: 0.08, OMISSION: 0.08}
# No median is larger than this for what is one survey's own, or one group's.
OWN_SD = 0.03
# Frames and weights move a survey's level by a few percent. A wider prior would let it pass for a real decline.
LEVEL_SD, LEVEL_PRIOR_SCALE = 0.015, 0.6
_LEAST_DISPLACEMENT, _NEARLY_KNOWN = 0.01, 0.1
_HEAPED_YEARS = range(2, 22)

Shape = Callable[[Array, Fieldwork], Floats]
"""From calendar years to [year, coefficient]."""


def _heaping(years: Array, survey: Fieldwork) -> Floats:
    """Each year takes births from its two neighbours, and none is lost."""
    apart = abs(int(survey.median_interview) - years[:, None] - np.array(_HEAPED_YEARS))
    return np.asarray((apart == 0) - (apart == 1) / 2)


def _displacement(years: Array, survey: Fieldwork) -> Floats:
    return displacement(years, survey.cut_off)[:, None]


def _omission(years: Array, survey: Fieldwork) -> Floats:
    """A step down from the cut-off on, and a slope down from there to the interview."""
    step = omission(years, survey.cut_off)
    return np.column_stack([step, step * (years - survey.cut_off + 1) / USUAL_CUT_OFF])


_SHAPES = {HEAPING: _heaping, DISPLACEMENT: _displacement, OMISSION: _omission}


@dataclass(frozen=True)
class Misreporting:
    surveys: Sequence[Fieldwork]
    """One for each survey of `times`, or none for a panel."""
    times: Times
    clock: Clock

    @property
    def kinds(self) -> list[str]:
        """One survey cannot tell omitted births from a true fall."""
        return [kind for kind in KINDS if self.surveys and (kind != OMISSION or self._overlap_shows_omission())]

    def national(self, rows: Floats) -> list[Effect]:
        """`rows` is the pattern over rows of every effect."""
        effects = {name: Effect(name, rows, times, sd, role=Role.MISREPORTING) for name, times, sd in self._patterns()}
        if len(self.surveys) == 1:
            # Displaced births must turn up in the year before. An sd left free would take a true slump for them.
            excess = max(self.surveys[0].excess, _LEAST_DISPLACEMENT)
            effects[DISPLACEMENT] = effects[DISPLACEMENT]._replace(
                prior_median_sd=excess, log_sd_prior_scale=_NEARLY_KNOWN
            )
        if "level" in effects:
            effects["level"] = effects["level"]._replace(log_sd_prior_scale=LEVEL_PRIOR_SCALE)
        return list(effects.values())

    def of_a_group(self, rows: Floats) -> list[Effect]:
        return [
            Effect(name, rows, times, min(sd, OWN_SD), role=Role.MISREPORTING) for name, times, sd in self._patterns()
        ]

    def _patterns(self) -> Iterator[tuple[str, Floats, float]]:
        """Each effect's name, its pattern over times and the prior median of its sd."""
        of_survey = self.times.of_survey
        for kind in self.kinds:
            shared = np.vstack(
                [self._on_the_clock(_SHAPES[kind], *one) for one in zip(self.surveys, self.times.windows, strict=True)]
            )
            yield kind, shared[:, shared.any(axis=0)], PRIOR_MEDIAN_SDS[kind]
            if len(self.surveys) > 1:
                # An omission of its own would undo what may be a true slump.
                has_own = [not (kind == OMISSION and one.may_end_in_slump) for one in self.surveys]
                apart = ((of_survey * has_own)[:, :, None] * shared[:, None]).reshape(len(shared), -1)
                yield f"{kind} of one", apart[:, apart.any(axis=0)], min(PRIOR_MEDIAN_SDS[kind], OWN_SD)
        # Only surveys that overlap can show that their levels differ, and only from the mean of those linked.
        linked = self.times.linked_surveys
        contrasts = np.eye(len(linked)) - linked / linked.sum(axis=1)
        if self.surveys and contrasts.any():
            yield "level", of_survey @ contrasts[:, contrasts.any(axis=0)], LEVEL_SD

    def _overlap_shows_omission(self) -> bool:
        """Some year from one survey's cut-off on lies before another's."""
        in_order = sorted(zip(self.surveys, self.times.windows, strict=True), key=lambda pair: pair[0].median_interview)
        return any(
            earlier.cut_off <= year < later.cut_off
            for (earlier, its_years), (later, other_years) in combinations(in_order, 2)
            for year in {*its_years} & {*other_years}
        )

    def _on_the_clock(self, shape: Shape, survey: Fieldwork, years: range) -> Floats:
        """A year before the interview lies across two calendar years, and takes its share of each."""
        starts = np.array(years) + (0 if self.clock == "calendar" else survey.median_interview)
        calendar = np.arange(int(starts[0]), int(starts[-1]) + 2)
        return np.asarray(np.maximum(1 - abs(starts[:, None] - calendar), 0) @ shape(calendar, survey))
