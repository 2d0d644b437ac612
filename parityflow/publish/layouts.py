"""Each table's one layout, which the report, the terminal and the journal formats all render."""

from parityflow.publish import labels, words
from parityflow.publish.grid import Column, Layout
from parityflow.schemas.names import BIRTHS, CHAINED, TFR_METHODS, TOTALS

_ESTIMATE, _PER_THOUSAND = Column(""), Column("", digits=0, scale=1000)
_P = Column("p", "p", "p")
_ORDERS = {code: f"{labels.ordinal(order)} birth" for order, code in enumerate(BIRTHS, start=1)}
_OF_THE_PAPER = {"tfr": "TFR", "parity_via_marriage": "TFR via marriage"}


def _count(heading: str, field: str) -> Column:
    return Column(heading, field, "number", digits=0)


LAYOUTS = {
    "pprs": Layout(
        "Period parity progression ratios",
        views=("pprs",),
        stub="Period",
        down="period",
        across="code",
        columns=(_ESTIMATE,),
        headings=_ORDERS,
        note="Each is the share of women with one birth fewer who would go on to this birth at the period's rates.",
        tables=("estimates", "pprs", "corrected_pprs", "smoothed_pprs"),
    ),
    "ratios": Layout(
        "Progression ratios (\N{MULTIPLICATION SIGN} 1000) and total fertility",
        views=("pprs", "tfr"),
        stub="Period",
        down="period",
        across="code",
        columns=(_PER_THOUSAND,),
        headings={code: f"{labels.heading(code)}\n{labels.symbol(code)}" for code in CHAINED} | _OF_THE_PAPER,
        without=[code for code in [*TOTALS, *TFR_METHODS] if code not in _OF_THE_PAPER],
        note="Laid out as table 1 of Feeney and Yu (1987). Their TFR is the plain one via marriage.",
    ),
    "tfr": Layout(
        "Total fertility, in births per woman",
        views=("tfr",),
        stub="Period",
        down="period",
        across="code",
        columns=(_ESTIMATE,),
        tables=("estimates", "tfr", "corrected_tfr", "smoothed_tfr"),
    ),
    "asfr": Layout(
        "Births per 1,000 woman-years, by age",
        views=("asfr",),
        stub="Period",
        down="period",
        across="code",
        columns=(_PER_THOUSAND,),
        tables=("estimates", "asfr"),
    ),
    "groups": Layout(
        "Groups side by side",
        views=("latest",),
        stub="Group",
        down="label",
        columns=(Column("Period", "period", "text"), Column("Estimate")),
    ),
    "contrasts": Layout(
        "Differences between periods and groups",
        views=("contrasts",),
        stub="Comparison",
        down="label",
        columns=(
            Column("First", "own", "number"),
            Column("Second", "versus", "number"),
            Column("Difference", signed=True),
            _P,
        ),
        note=words.UNADJUSTED,
        tables=("differences", "contrasts"),
    ),
    "change_contrasts": Layout(
        "Differences between the groups' changes",
        views=("change_contrasts",),
        stub="Comparison",
        down="label",
        columns=(
            Column("First's change", "own", "number", signed=True),
            Column("Second's change", "versus", "number", signed=True),
            Column("Difference", signed=True),
            _P,
        ),
        note=words.UNADJUSTED,
        tables=("differences", "change_contrasts"),
    ),
    "changes": Layout(
        "Changes between periods",
        views=("contrasts",),
        stub="Measure",
        down="series",
        across="label",
        columns=(Column("", signed=True), _P),
        note=f"The latest period less each earlier one. {words.UNADJUSTED}",
    ),
    "pathways": Layout(
        "Why total fertility changed, in births per woman",
        views=("pathways",),
        stub="Group",
        down="label",
        across="code",
        columns=(Column("", digits=2, signed=True),),
        note=words.PATHWAYS,
        tables=("pathways",),
    ),
    "decomposition": Layout(
        "Differences in total fertility up to the 8th birth, by progression",
        views=("decomposition",),
        stub="Progression",
        down="series",
        columns=(Column("Births per woman", digits=2, signed=True),),
        note="The eight parts add up to the difference in total fertility.",
        tables=("decomposition",),
    ),
    "tempo": Layout(
        "Tempo-adjusted fertility, by birth order",
        views=("tempo",),
        stub="Birth",
        down="series",
        columns=(
            Column("Period", "period", "text"),
            Column("Observed", "additive", "number"),
            Column("Yearly change in mean age", "mean_age_change", "number", signed=True),
            Column("Adjusted"),
        ),
        note="Each order's fertility is divided by 1 less the yearly change in its mean age (Bongaarts and Feeney "
        "1998). It is noisy in a survey, and a marked order is unadjusted or has a large error.",
    ),
    "cohorts": Layout(
        "Fertility of cohorts, by age at the interview",
        views=("cohorts",),
        stub="Age",
        down="series",
        columns=(
            _count("Women", "women"),
            Column("Children ever born", "children_ever_born", digits=2),
            Column("Share childless", "childless"),
            Column("Median age at first birth", "median_age_at_first_birth", digits=1),
        ),
        note="Women are unweighted. A median is n/a unless half had a birth before the age at which the group begins.",
        tables=("cohorts",),
    ),
    "cohort_pprs": Layout(
        "Cohort parity progression ratios",
        views=("cohort_lines",),
        stub="Age at interview",
        down="line",
        across="code",
        columns=(_ESTIMATE,),
        headings=_ORDERS,
        note="A projection completes the cohort at the last five years' rates by age and parity.",
        tables=("cohort_pprs",),
    ),
    "medians": Layout(
        "Medians",
        views=("medians",),
        stub="Median of",
        down="series",
        columns=(_count("Cases", "cases"), Column("Median", digits=1)),
        note="As DHS reports print them.",
    ),
    "intervals": Layout(
        "Birth intervals",
        views=("intervals",),
        stub="Progression",
        down="series",
        columns=(
            _count("Intervals", "intervals"),
            Column("Quantum", "quantum"),
            Column("Median", "median", digits=1),
            Column("Trimean", "trimean", digits=1),
        ),
        note="For intervals begun in the {window} months before the interview. Quantum is the share closed within "
        "{horizon} months; the median and trimean are those intervals', in months.",
        tables=("intervals",),
    ),
    "overlap": Layout(
        "Where the pooled surveys overlap",
        views=("overlap",),
        stub="Measure",
        down="series",
        columns=(
            Column("Surveys", "surveys", "text"),
            Column("Years", "period", "text"),
            Column("Earlier", "earlier_estimate", "number"),
            Column("Later", "later_estimate", "number"),
            Column("Difference", kind="flagged", signed=True),
            Column("Standard error", "se", "number"),
        ),
        note="Plain estimates from each survey alone, over the years that both cover. A difference of over twice its "
        "standard error suggests that they disagree.",
    ),
    "misreporting": Layout(
        "Births reported over those that the smoothed trend implies",
        views=("misreporting",),
        stub="Years before the survey",
        down="before",
        across="survey",
        columns=(Column("", digits=2),),
        note="Below 1, births are omitted or moved away. The level assumes that the births before each survey's "
        "cut-off of the health questions, some five years back, are reported whole.",
        tables=("misreporting",),
    ),
    "edits": Layout(
        "Women by status",
        views=("edits",),
        stub="Progression",
        down="series",
        columns=tuple(_count(f"{name} ({status})", f"status_{status}") for status, name in words.STATUSES.items()),
        note="Unweighted, whatever the year. Those with dates reversed or not stated are left out of that ratio. "
        "From the 8th birth on, births are counted.",
    ),
    "sex_ratios": Layout(
        "Sex ratio at birth",
        views=("sex_ratios",),
        stub="Births",
        down="series",
        columns=(_count("Number", "out_of"), Column("Boys per 100 girls", digits=0)),
        note="Unweighted. About 105 is usual, and chance alone moves it within the interval.",
    ),
    "quality": Layout(
        "Data quality",
        views=("quality",),
        stub="Check",
        down="series",
        columns=(
            _count("Found", "found"),
            _count("Out of", "out_of"),
            Column("Per cent", "share", "number", digits=1, scale=100),
            _count("Index", "index"),
        ),
        note="Unweighted. Checks that found nothing are left out. An index of 100 is even.",
    ),
}
