"""The effects of misreporting, by years before each survey. They are fitted beside the trend, and left out of it.

Their sizes are estimated like any other, so they vanish where the data are sound. The surveys of a pool share most of
each, which carries what their overlap shows to the latest one.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.options import Clock
from parityflow.transforms.misreporting.one_survey import USUAL_CUT_OFF, displacement, omission
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.smoothing.effects import Effect

USUAL_SIZE, USUAL_HEAPING, USUAL_OF_ONE_SURVEY, USUAL_LEVEL = 0.08, 0.02, 0.03, 0.01
KINDS = HEAPING, DISPLACEMENT, OMISSION = "heaping", "displacement", "omission"
_LEAST_SIZE, _NEARLY_FIXED = 0.01, 0.1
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


def _level(years: Array, survey: Fieldwork) -> Floats:
    return np.ones((len(years), 1))


def effects(surveys: Sequence[Fieldwork], windows: Sequence[range], years: range, clock: Clock) -> list[Effect]:
    """With columns as [survey, year, coefficient]. `windows` are the years that each survey counts."""

    def shared(shape: Shape) -> Floats:
        return np.stack([_on_the_clock(shape, survey, years, clock) for survey in surveys])

    def apart(shape: Shape) -> Floats:
        columns = np.einsum("syc,st->sytc", shared(shape), np.eye(len(surveys)))
        return np.asarray(columns.reshape(len(surveys), len(years), -1))

    if not surveys:
        return []
    shapes = {HEAPING: (_heaping, USUAL_HEAPING), DISPLACEMENT: (_displacement, USUAL_SIZE)}
    # One survey cannot tell omitted births from a true fall.
    if _overlap(surveys, windows):
        shapes[OMISSION] = _omission, USUAL_SIZE
    of_all = [Effect(name, shared(shape), size) for name, (shape, size) in shapes.items()]
    if len(surveys) == 1:
        # Displaced births must turn up in the year before. A size left free would take a true slump for them.
        heaping, displaced = of_all
        return [heaping, displaced._replace(usual_size=max(surveys[0].excess, _LEAST_SIZE), size_doubt=_NEARLY_FIXED)]
    of_each = [
        Effect(f"{name} of one", apart(shape), min(size, USUAL_OF_ONE_SURVEY)) for name, (shape, size) in shapes.items()
    ]
    return [*of_all, *of_each, Effect("level of one", apart(_level), USUAL_LEVEL)]


def _overlap(surveys: Sequence[Fieldwork], windows: Sequence[range]) -> bool:
    """Some year from one survey's cut-off on lies before another's."""
    in_order = sorted(zip(surveys, windows, strict=True), key=lambda pair: pair[0].median_interview)
    return any(
        earlier.cut_off <= year < later.cut_off
        for (earlier, its_years), (later, other_years) in combinations(in_order, 2)
        for year in {*its_years} & {*other_years}
    )


def _on_the_clock(shape: Shape, survey: Fieldwork, years: range, clock: Clock) -> Floats:
    """A year before the interview lies across two calendar years, and takes its share of each."""
    starts = np.array(years) + (0 if clock == "calendar" else survey.median_interview)
    calendar = np.arange(int(starts[0]), int(starts[-1]) + 2)
    return np.asarray(np.maximum(1 - abs(starts[:, None] - calendar), 0) @ shape(calendar, survey))
