"""The keys, methods and bounds of the published tables."""

from typing import Literal, NamedTuple, get_args

GROUP = ["dimension", "group"]
PERIOD = ["first_year", "last_year"]
BIRTH_TO_BIRTH = [f"{order}_to_{order + 1}" for order in range(1, 8)]
BIRTHS = ["0_to_1", *BIRTH_TO_BIRTH]
CHAINED = ["birth_to_marriage", "marriage_to_1", *BIRTHS, "8plus_to_next"]
"""The progressions that the parity TFRs are made of."""
PARITY_METHODS = ["parity", "parity_via_marriage", "parity_marital", "parity_open"]
AGE_METHODS = ["age", "age_cohort_period", "age_parity", "age_parity_duration", "tempo_adjusted"]
TFR_METHODS = [*PARITY_METHODS, *AGE_METHODS]
WITHOUT_ERRORS = ["age_parity", "age_parity_duration"]
CORRECTED_METHODS = SMOOTHED_METHODS = ["parity", "parity_open", "age"]
FIRST_AGE, LAST_AGE = 15, 49
AGE_RATES = [f"asfr_{age}_{age + 4}" for age in range(FIRST_AGE, LAST_AGE, 5)]
TIMING = ["age_at_first_birth", "birth_interval", "age_at_last_birth"]
PATHWAYS = ["childlessness", "starting", "spacing", "stopping"]
TOTALS = {"tfr": "parity_open", "tfr_by_age": "age"}
"""The two TFRs of the table `estimates`, each with its method."""

Basis = Literal["smoothed", "corrected", "plain"]
BASES: tuple[Basis, ...] = get_args(Basis)
"""The best first."""
CAVEATS = ["partial", "truncated", "misreported", "small", "borrowed", "restored"]
"""The gravest first."""
TESTS = ["change", "gap", "change_gap", "slowing"]
REPLACEMENT = 2.1
USUAL_YEARS = 5
"""The length of the periods that are quoted and compared."""

OPEN_ORDER, OPEN_PARITY, OPEN_INTERVAL = 9, 8, 11
TEMPO_ORDERS, TEMPO_YEARS, FINISHED_FROM = 5, 3, 45
CORRECTED_FROM_AGE = 28
"""A period is corrected if the oldest women were at least this old as it began."""
COHORT_MEASURES = ["children_ever_born", "childless", "median_age_at_first_birth"]
MEDIANS = ["age_at_first_birth", "preceding_interval"]
INTERVAL_MEASURES = ["quantum", "mean", "median", "trimean"]

TOPICS = ["current_fertility", "trends", "children_ever_born", "birth_intervals", "first_births", "teenage_mothers"]
"""Those of the table `survey_report`, in a report's order. Its indicators of one kind follow."""
CURRENT_MONTHS = 36
YEARS_BEFORE = {f"asfr_{years}_{years + 4}_years_before": years for years in range(0, 20, 5)}
FAMILY_SIZES = [f"with_{size}_children" for size in [*range(10), "10plus"]]
INTERVAL_CLASSES = {
    f"interval_{name}_months": first
    for name, first in {"7_17": 0, "18_23": 18, "24_35": 24, "36_47": 36, "48_59": 48, "60plus": 60}.items()
}
"""Each with its first month. As in DHS's reports, the first class takes in any shorter interval."""
BY_EXACT_AGE = {f"first_birth_by_{age}": age for age in (15, 18, 20, 22, 25)}


class Check(NamedTuple):
    unit: str
    words: str


CHECKS = {
    "women_left_out": Check("women", "Women left out"),
    "birth_rows_without_a_woman": Check("births", "Birth rows without a woman"),
    "dates_imputed": Check("dates", "Imputed dates"),
    "dates_year_only": Check("dates", "Dates without a month"),
    "dates_not_stated": Check("dates", "Dates not stated"),
    "births_before_age_10": Check("births", "Births before age 10"),
    "births_after_age_50": Check("births", "Births after age 50"),
    "births_after_interview": Check("births", "Births after the interview"),
    "intervals_of_1_to_6_months": Check("intervals", "Birth intervals of 1 to 6 months"),
    "fewer_dated_births_than_children": Check("women", "Women with fewer dated births than children"),
    "more_dated_births_than_children": Check("women", "Women with more dated births than children"),
    "first_births_outside_marriage": Check("births", "First births outside marriage"),
    "sex_ratio_at_birth": Check("ratio", "Boys born per 100 girls"),
    "events_past_cutoff": Check("share", "Events past the longest interval"),
    "age_heaping": Check("index", "Heaping on ages that end in 0 or 5"),
    "birth_displacement": Check("index", "Births in a year before the survey, against its neighbours"),
}
