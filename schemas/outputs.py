"""Every published table, declared once: what it is made from, and what it needs of the survey and the options.

The list of tables, --tables, what a run computes, and the plan of what it withholds all follow from OUTPUTS. The
columns of each are in tables/.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from parityflow.schemas.names import (
    BIRTH_TO_BIRTH,
    CHAINED,
    CORRECTED_FROM_AGE,
    CORRECTED_METHODS,
    CURRENT_MONTHS,
    SMOOTHED_METHODS,
    TEMPO_YEARS,
    TFR_METHODS,
)

if TYPE_CHECKING:
    from parityflow.schemas.options import Settings
    from parityflow.schemas.survey import Survey


class Run(NamedTuple):
    """What is known before any woman is tabulated."""

    survey: "Survey"
    settings: "Settings"
    women_enter_or_leave: bool
    to_each_interview: bool
    widest_period: int
    has_older_women: bool
    """Some period is not truncated by the ages of the sample."""


@dataclass(frozen=True)
class Need:
    code: str
    reason: str
    """One sentence on why it is not met."""
    is_met: Callable[[Run], object] = lambda run: True
    of_each_group: bool = False
    """It is met or not by each group and period. The table of coverage then has a column named by its code."""


CHILDLESS_WOMEN = Need(
    "mothers_only", "The file holds mothers only, and lacks the childless.", lambda run: run.survey.sample != "mothers"
)
ALL_MONTHS = Need(
    "part_of_life",
    "Only the months from --since or before --until count, which gives rates by age alone.",
    lambda run: not (run.settings.since or run.settings.until),
)
KNOWN_PARITY = Need("parity_unknown", "The women's earlier births are not listed.", lambda run: run.survey.parity_known)
EVERY_ORDER = Need(
    "later_births_unlisted",
    "The file does not list every birth of large families.",
    lambda run: run.survey.lists_every_order,
)
WHOLE_LIVES = Need(
    "observed_in_part",
    "Women enter or leave observation, so the file lacks whole lives seen at one interview.",
    lambda run: not run.women_enter_or_leave,
)
ALL_ENTRY_AGES = Need(
    "max_entry_age",
    "The option --max-entry-age leaves out the intervals begun at older ages.",
    lambda run: run.settings.max_entry_age is None,
)
MONTHS = Need("years_alone", "Births are dated by year only.", lambda run: run.survey.by_month)
MOST_MONTHS = Need(
    "few_months", "Most births are dated by year only, or by her age.", lambda run: run.survey.intervals_by_month
)
MARRIAGES = Need("no_marriages", "The file has no dates of marriage.", lambda run: run.survey.has_marriages)
WIDE_PERIOD = Need(
    "short_periods", f"No period is {TEMPO_YEARS} years or longer.", lambda run: run.widest_period >= TEMPO_YEARS
)
OLDER_WOMEN = Need("always_truncated", "Every period lacks its older women.", lambda run: run.has_older_women)
PANEL = Need("not_a_panel", "Every woman is seen from birth to her interview.", lambda run: run.survey.observation)
SOME_LEAVE = Need(
    PANEL.code,
    "Every woman counts up to the last year reported.",
    lambda run: run.survey.observation or run.to_each_interview,
)
INTERVIEWS = Need("a_panel", "A panel has no one interview to count back from.", lambda run: not run.survey.observation)
GROUPS = Need("no_groups", "The run has no groups.", lambda run: run.survey.dimensions[1:])
POOL = Need("not_a_pool", "The run is not a pool of surveys.", lambda run: run.survey.rounds)
DRAWS = Need("no_draws", "The run has no --draws.", lambda run: run.settings.draws)
CORRECTED_FORM = Need("no_corrected_form", "That measure has no corrected form.", lambda run: False)
SMOOTHED_FORM = Need("no_smoothed_form", "That measure has no smoothed form.", lambda run: False)

FACTOR = Need(
    "lacks_factor", "These women lack the childless unmarried, and have no all-women factor.", of_each_group=True
)
FIXED_GROUP = Need("by_sons", "A woman changes her group of sons with each boy.", of_each_group=True)
EVERY_AGE = Need("age_group", "These women lack the survey's oldest or younger ages.", of_each_group=True)
UNSELECTED = Need("selected", "These women are picked by marriage or motherhood at the interview.", of_each_group=True)
OLD_ENOUGH = Need(
    "too_young", f"The oldest women were under {CORRECTED_FROM_AGE} as each period began.", of_each_group=True
)

OBSERVED = Need("unobserved", "No survey observed these women in those years.", of_each_group=True)

# These two explain what no need of a table does.
NOT_ASKED = Need("not_asked", "The option --tables left it out.")
TOO_FEW = Need("nothing_to_count", "The years reported hold too few women or events to estimate it.")


def _asked_for(method: str, named: str = "it") -> Need:
    return Need(NOT_ASKED.code, f"The option --methods left {named} out.", lambda run: run.settings.asks_for(method))


def _listed(progression: str) -> Need:
    def is_met(run: Run) -> bool:
        return run.survey.lists_every_order or progression in run.survey.progression_names

    return Need(EVERY_ORDER.code, EVERY_ORDER.reason, is_met)


class Measure(NamedTuple):
    """What one progression or TFR method needs, and is made from, beyond its table."""

    needs: Sequence[Need] = ()
    made_from: Sequence[str] = ()


@dataclass(frozen=True)
class Output:
    table: str
    estimate: str
    """The column that holds its figures."""
    needs: Sequence[Need] = ()
    made_from: Sequence[str] = ()
    by: str | None = None
    """The column that names its measures."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    other_measures: Measure = Measure()  # noqa: RUF009
    made_in_order: bool = False
    """Its rows need no sorting, which matters for the largest tables."""
    by_group: bool = True
    """False if it has rows for all women only."""
    of_latest_survey: bool = False
    """A pool gives only its latest survey's, since the women of one age in two surveys are different cohorts."""

    @property
    def all_needs(self) -> list[Need]:
        return [*self.needs, *(need for measure in self.measures.values() for need in measure.needs)]

    def needs_of(self, measure: str | None = None) -> list[Need]:
        if not measure:
            return list(self.needs)
        asked = [_asked_for(measure)] if self.by == "method" else []
        return [*self.needs, *asked, *self.measures.get(measure, self.other_measures).needs]


_BY_AGE = [CHILDLESS_WOMEN, EVERY_ORDER, FIXED_GROUP, FACTOR]
_BY_YEAR_OF_AGE = [ALL_MONTHS, *_BY_AGE]
_BY_PARITY = [ALL_MONTHS, KNOWN_PARITY, *_BY_AGE]
_OF_COHORTS = [ALL_MONTHS, KNOWN_PARITY, EVERY_ORDER, WHOLE_LIVES, FIXED_GROUP]
_OF_INTERVALS = [ALL_MONTHS, KNOWN_PARITY, MONTHS, MOST_MONTHS]
TO_CORRECT = [CHILDLESS_WOMEN, *_OF_COHORTS, FACTOR, UNSELECTED, EVERY_AGE, OLD_ENOUGH]
"""The correction follows whole cohorts of women from childhood."""
TO_SMOOTH = [ALL_MONTHS, EVERY_ORDER, FIXED_GROUP, FACTOR, UNSELECTED, EVERY_AGE, OLD_ENOUGH, OBSERVED]
"""A group borrows from all women, so it must be a population as they are."""

_PROGRESSIONS = {
    "0_to_1": Measure([need for need in _BY_PARITY if need is not EVERY_ORDER]),
    **{name: Measure([KNOWN_PARITY, _listed(name)]) for name in [*BIRTH_TO_BIRTH, "8plus_to_next"]},
    "birth_to_marriage": Measure([MARRIAGES, FIXED_GROUP, FACTOR]),
    "marriage_to_1": Measure([MARRIAGES, KNOWN_PARITY, FIXED_GROUP]),
}
_METHODS = {
    "parity": Measure(_BY_PARITY, ["pprs"]),
    "parity_via_marriage": Measure([MARRIAGES, *_BY_PARITY], ["pprs"]),
    "parity_marital": Measure([MARRIAGES, ALL_MONTHS, KNOWN_PARITY], ["pprs"]),
    "parity_open": Measure([*_BY_PARITY, OLDER_WOMEN], ["pprs"]),
    "age": Measure([MONTHS, *_BY_AGE], ["asfr"]),
    "age_cohort_period": Measure(_BY_YEAR_OF_AGE, ["mean_ages"]),
    "age_parity": Measure(_BY_PARITY, ["age_parity_rates"]),
    "age_parity_duration": Measure(_BY_PARITY, ["age_parity_rates"]),
    "tempo_adjusted": Measure([*_BY_PARITY, WIDE_PERIOD], ["tempo"]),
}
_A_CORRECTED_METHOD = Need(
    NOT_ASKED.code,
    "The option --methods names no method that is corrected.",
    lambda run: any(map(run.settings.asks_for, CORRECTED_METHODS)),
)
_BY_PARITY_ASKED_FOR = Need(
    NOT_ASKED.code,
    "The option --methods left the TFR by parity out.",
    lambda run: run.settings.asks_for("parity") or run.settings.asks_for("parity_open"),
)
_UNCORRECTED, _UNSMOOTHED = Measure([CORRECTED_FORM]), Measure([SMOOTHED_FORM])


def _listed_for(months: int) -> Need:
    reason = f"Births are listed for under {months // 12} years before some interviews."
    return Need("short_histories", reason, lambda run: run.survey.latest.months_listed >= months)


# A pool reports on its latest survey, so these ask nothing of the others.
_NO_CHILDLESS = "The survey holds only mothers, or only the ever married with no all-women factor."
_HAS_CHILDLESS = Need("lacks_the_childless", _NO_CHILDLESS, lambda run: not run.survey.latest.lacks_the_childless)
_OF_ALL_WOMEN = [CHILDLESS_WOMEN, _HAS_CHILDLESS, FACTOR]
_NO_MONTH = "Interviews are dated by year only, so no months can be counted back from them."
_REPORTED_RATES = [
    *_OF_ALL_WOMEN,
    Need(MONTHS.code, MONTHS.reason, lambda run: run.survey.latest.by_month),
    Need(MOST_MONTHS.code, MOST_MONTHS.reason, lambda run: run.survey.latest.intervals_by_month),
    Need("interview_years_alone", _NO_MONTH, lambda run: all("-" in date for date in run.survey.latest.fieldwork)),
]
_TOPICS = {
    "current_fertility": Measure([*_REPORTED_RATES, _listed_for(CURRENT_MONTHS)]),
    "trends": Measure([*_REPORTED_RATES, _listed_for(60)]),
    "children_ever_born": Measure([*_OF_ALL_WOMEN, KNOWN_PARITY]),
    "birth_intervals": Measure([*_OF_COHORTS, *_OF_INTERVALS]),
    "first_births": Measure([*_OF_ALL_WOMEN, *_OF_COHORTS, *_OF_INTERVALS]),
    "teenage_mothers": Measure([*_OF_ALL_WOMEN, KNOWN_PARITY]),
}

_OF_EACH_BASIS = ["pprs", "tfr", "asfr", "corrected_pprs", "corrected_tfr", "smoothed_pprs", "smoothed_tfr"]

_OUTPUTS = [
    Output("estimates", "estimate", made_from=_OF_EACH_BASIS, made_in_order=True),
    Output("differences", "difference", made_from=["estimates", "change_contrasts"], made_in_order=True),
    Output("earlier_changes", "difference", made_from=["differences"], made_in_order=True),
    Output(
        "pathways",
        "contribution",
        [CHILDLESS_WOMEN, *TO_SMOOTH, KNOWN_PARITY, ALL_ENTRY_AGES, _BY_PARITY_ASKED_FOR],
        made_from=["differences"],
        made_in_order=True,
    ),
    Output("draws", "value", [DRAWS, CHILDLESS_WOMEN, *TO_SMOOTH], made_from=["estimates"], made_in_order=True),
    Output("edits", "women"),
    Output("entries", "women", [ALL_MONTHS]),
    Output("exits", "women", [ALL_MONTHS]),
    Output("late_entries", "women", [PANEL, ALL_MONTHS]),
    Output("withdrawals", "women", [SOME_LEAVE, ALL_MONTHS]),
    Output("rates", "q", [ALL_MONTHS]),
    Output("pprs", "ppr", [ALL_MONTHS], by="progression", measures=_PROGRESSIONS),
    Output("components", "multiplicative", _BY_PARITY, made_from=["mean_ages"]),
    Output("tfr", "tfr", [CHILDLESS_WOMEN, EVERY_ORDER, FIXED_GROUP], by="method", measures=_METHODS),
    Output(
        "corrected_pprs",
        "ppr",
        [*TO_CORRECT, ALL_ENTRY_AGES],
        made_from=["pprs"],
        by="progression",
        measures={name: _PROGRESSIONS[name] for name in CHAINED},
        other_measures=_UNCORRECTED,
    ),
    Output(
        "corrected_tfr",
        "tfr",
        TO_CORRECT,
        made_from=["pprs", "asfr"],
        by="method",
        measures=dict.fromkeys(_METHODS, _UNCORRECTED)
        | {name: Measure([] if name == "age" else [ALL_ENTRY_AGES]) for name in CORRECTED_METHODS},
    ),
    Output(
        "smoothed_pprs",
        "ppr",
        [*TO_SMOOTH, KNOWN_PARITY, ALL_ENTRY_AGES],
        by="progression",
        measures={name: _PROGRESSIONS[name] for name in CHAINED},
        other_measures=_UNSMOOTHED,
    ),
    Output(
        "smoothed_tfr",
        "tfr",
        [CHILDLESS_WOMEN, *TO_SMOOTH],
        by="method",
        measures=dict.fromkeys(_METHODS, _UNSMOOTHED)
        | {name: Measure([] if name == "age" else [KNOWN_PARITY, ALL_ENTRY_AGES]) for name in SMOOTHED_METHODS},
    ),
    Output("contrasts", "difference", made_from=["pprs", "tfr", "corrected_pprs", "corrected_tfr"], made_in_order=True),
    Output(
        "decomposition",
        "contribution",
        [*_BY_PARITY, _asked_for("parity", "the parity TFR")],
        made_from=["contrasts"],
        made_in_order=True,
    ),
    Output("change_contrasts", "difference", [GROUPS], made_from=["contrasts"], made_in_order=True),
    Output("asfr", "asfr", [MONTHS, *_BY_AGE], made_in_order=True),
    Output("gfr", "gfr", [MONTHS, *_BY_AGE], made_from=["asfr"], made_in_order=True),
    Output("age_order_rates", "rate", _BY_PARITY, made_from=["mean_ages"], made_in_order=True),
    Output("mean_ages", "additive", _BY_PARITY, made_in_order=True),
    Output("age_parity_rates", "q", _BY_PARITY, made_from=["mean_ages"], made_in_order=True),
    Output("age_parity_duration_rates", "q", _BY_PARITY, made_from=["age_parity_rates"], made_in_order=True),
    Output("cohorts", "children_ever_born", [*_OF_COHORTS, *_BY_AGE], made_in_order=True, of_latest_survey=True),
    Output("cohort_pprs", "ppr", _OF_COHORTS, made_in_order=True, of_latest_survey=True),
    Output("medians", "median", _OF_COHORTS, made_from=["cohorts"], of_latest_survey=True),
    Output(
        "survey_report",
        "value",
        [INTERVIEWS, ALL_MONTHS, EVERY_ORDER, FIXED_GROUP],
        made_from=["medians"],
        by="topic",
        measures=_TOPICS,
        made_in_order=True,
        of_latest_survey=True,
    ),
    Output("tempo", "adjusted", [*_BY_PARITY, WIDE_PERIOD], made_from=["mean_ages"], made_in_order=True),
    Output("intervals", "quantum", _OF_INTERVALS, made_in_order=True),
    Output("birth_function", "birth_function", _OF_INTERVALS, made_from=["intervals"], made_in_order=True),
    Output("quality", "count", [FIXED_GROUP]),
    Output(
        "misreporting",
        "factor",
        [POOL, INTERVIEWS, CHILDLESS_WOMEN, *TO_SMOOTH],
        ["smoothed_tfr"],
        made_in_order=True,
        by_group=False,
    ),
    Output(
        "tfr_by_survey",
        "tfr",
        [POOL, *TO_CORRECT, _A_CORRECTED_METHOD],
        made_from=["corrected_tfr"],
        made_in_order=True,
        by_group=False,
    ),
    Output("overlap", "difference", [POOL], made_in_order=True),
]
OUTPUTS = {output.table: output for output in _OUTPUTS}
"""In the order of publication."""


def with_sources(tables: Collection[str], methods: Collection[str] = TFR_METHODS) -> set[str]:
    """These tables, and all that they and these methods of the TFR are made from.

    >>> sorted(with_sources(["age_parity_duration_rates"]))
    ['age_parity_duration_rates', 'age_parity_rates', 'mean_ages']
    >>> sorted(with_sources(["tfr"], ["age"]))
    ['asfr', 'tfr']
    """
    sources = {name for table in tables for name in OUTPUTS[table].made_from}
    if "tfr" in tables:
        sources |= {name for method in methods for name in _METHODS[method].made_from}
    return {*tables, *(with_sources(sources, methods) if sources else ())}
