"""What the tests find: each survey's cut-off year, and the years whose births are suspect."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import polars as pl

from parityflow.schemas.outputs import CHILDLESS_WOMEN, FACTOR, UNSELECTED
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.misreporting import one_survey, two_surveys
from parityflow.transforms.misreporting.births import CalendarCounts, History, history
from parityflow.transforms.misreporting.one_survey import USUAL_CUT_OFF, Factor, Step
from parityflow.transforms.population.coverage import meeting
from parityflow.transforms.variance.intervals import Z

STEP, HEAPING, DISAGREEMENT = "step", "heaping", "disagreement"
# The health questions of a MICS reach back two years.
_CUT_OFFS = {"mics": 2}
SUSPECTS = pl.Schema(
    {
        "survey": pl.String(),
        "test": pl.String(),
        "years": pl.List(pl.Int64),
        "years_before": pl.Int64(),
        **dict.fromkeys(["factor", "lower", "upper", "year_before", "later_years"], pl.Float64()),
        "against": pl.String(),
        "displaced": pl.Boolean(),
    }
)
"""`factor` is the births of `years` over those expected of them. A step has one year, its cut-off, and also has the
factors of the year before and of the later ones, where they are beyond sampling error. `years_before` counts from the
first of the years to the survey. A disagreement is with the survey named as `against`. A step is `displaced` if its
births turn up in the year before."""


class Fieldwork(NamedTuple):
    """What the smoothing must know of a survey, to allow for its misreporting."""

    median_interview: float
    """In years."""
    cut_off: int
    excess: float
    """Of the year before the cut-off, on the log scale."""
    may_end_in_slump: bool = False
    """Its last two years are low, and nothing shows that their births were omitted."""


class Tested(NamedTuple):
    fieldwork: list[Fieldwork]
    """For each survey. Empty for a panel, which has no interview to count back from."""
    suspects: pl.DataFrame


def tested(counts: CalendarCounts, coverage: pl.DataFrame, analysis: Analysis) -> Tested:
    """Surveys are compared only if they stand for all women: wives or mothers at two dates are different people."""
    if analysis.survey.observation:
        return Tested([], SUSPECTS.to_frame())
    surveys = analysis.survey.rounds or [analysis.survey]
    histories = [history(counts, number, survey) for number, survey in enumerate(surveys)]
    names = [survey.label if analysis.survey.rounds else None for survey in surveys]
    fieldwork, rows = [], []
    least_z = _among(len(surveys), one_survey.LEAST_Z)
    found = [one_survey.step_and_heaping(one) or (None, None) for one in histories]
    steps = [step if step and step.is_suspect(least_z) else None for step, _ in found]
    for name, one, survey, step, (_, heaping) in zip(names, histories, surveys, steps, found, strict=True):
        slump = step is not None and _may_be_a_slump(step, one, histories, steps)
        cut_off = step.cut_off if step and not slump else one.survey_year - _CUT_OFFS.get(survey.layout, USUAL_CUT_OFF)
        fieldwork.append(Fieldwork(one.median_interview, cut_off, one_survey.excess_before(one, cut_off), slump))
        if step:
            sides = {"year_before": _if_clear(step.before), "later_years": _if_clear(step.after)}
            rows.append(_row(name, one, STEP, [step.cut_off], step.at) | sides | {"displaced": step.is_displacement})
        if heaping and heaping.is_suspect(least_z):
            rows.append(_row(name, one, HEAPING, heaping.years, heaping.excess))
    if meeting([CHILDLESS_WOMEN, FACTOR, UNSELECTED], coverage, analysis)[0].any():
        rows += _disagreements(names, histories, fieldwork, analysis.survey.rounds_without_tfr)
    return Tested(fieldwork, pl.DataFrame(rows, SUSPECTS))


def _may_be_a_slump(step: Step, own: History, histories: Sequence[History], steps: Sequence[Step | None]) -> bool:
    """A bare step two years before the latest survey, and before no other. A cut-off there would undo a true fall."""
    late = [
        one
        for one, its in zip(histories, steps, strict=True)
        if its and one.survey_year - its.cut_off <= _CUT_OFFS["mics"]
    ]
    is_latest = own.survey_year == max(one.survey_year for one in histories)
    return is_latest and step.displacement_z < Z and len(late) == 1 and late[0] is own


def _disagreements(
    names: Sequence[str | None], histories: Sequence[History], fieldwork: Sequence[Fieldwork], left_out: Sequence[int]
) -> Iterator[dict[str, object]]:
    in_order = sorted(
        (number for number in range(len(names)) if number not in left_out),
        key=lambda number: fieldwork[number].median_interview,
    )
    gaps = {
        (earlier, later): gap
        for earlier, later in combinations(in_order, 2)
        if (gap := two_surveys.clearest_gap(histories[earlier], histories[later], fieldwork[earlier].cut_off))
    }
    for (earlier, later), gap in gaps.items():
        if abs(gap.z) > _among(len(gaps), two_surveys.LEAST_Z):
            yield _row(names[earlier], histories[earlier], DISAGREEMENT, gap.years, gap.ratio) | {
                "against": names[later]
            }


def _among(tests: int, least_z: float) -> float:
    """The threshold at which this many tests raise as few false alarms as one does (Bonferroni)."""
    return -NormalDist().inv_cdf(NormalDist().cdf(-least_z) / tests)


def _row(name: str | None, history: History, test: str, years: Sequence[int], size: Factor) -> dict[str, object]:
    about = {"survey": name, "test": test, "years": list(years), "years_before": history.survey_year - years[0]}
    return about | size._asdict()


def _if_clear(size: Factor) -> float | None:
    return None if size.lower <= 1 <= size.upper else size.factor
