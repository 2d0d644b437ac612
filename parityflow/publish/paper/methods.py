"""A methods paragraph that says what this run did, and nothing that it did not."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from parityflow.publish import labels, words
from parityflow.publish.described import SampleDesign
from parityflow.publish.findings.claims import figure, when
from parityflow.publish.findings.doubt import misreporting_note
from parityflow.publish.paper.references import (
    BONGAARTS_FEENEY,
    FEENEY_YU,
    HORIUCHI,
    MCDONALD,
    RETHERFORD,
    Work,
    software,
)
from parityflow.publish.placement import placement
from parityflow.publish.printable import printable
from parityflow.publish.views import Views, reasons
from parityflow.publish.words import listed
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import PARITY_METHODS
from parityflow.schemas.survey import TOTAL
from parityflow.schemas.tables import TABLES

_WITH_ERRORS = {name for name, one in TABLES.items() for column in one.columns if column.split("_")[-1] == "se"}
_TOTALS = {
    "tfr": "The total fertility rate (TFR) by parity chains the ratios from the first birth on, with one ratio for all "
    "births after the eighth.",
    "parity": "The total fertility rate (TFR) by parity chains the ratios from the first birth to the eighth.",
    "parity_via_marriage": "The total fertility rate via marriage chains the ratios from a woman's birth to her "
    "marriage, and from there to her eighth child. It leaves out mothers whose first birth came outside marriage.",
    "parity_marital": "The total fertility rate per married woman chains the ratios from marriage to the eighth birth.",
    "age_parity": "The total fertility rate by age and parity is from a life table of rates by those two.",
    "age_parity_duration": "The total fertility rate by age, parity and duration is from a life table of rates by age, "
    "parity and years since the last birth.",
    "tempo_adjusted": "The tempo-adjusted total fertility rate divides each birth order's rates by one less the yearly "
    f"change in its mean age ({BONGAARTS_FEENEY.cited}).",
}


def paragraph(views: Views, adding: Sequence[str] = ()) -> tuple[str, list[Work]]:
    """Of the main estimates and of the OTHERS that are added; with the works that it cites, in alphabetical order."""
    parts: list[Callable[[Views], Iterator[str]]] = [
        _data,
        _periods,
        placement,
        _estimates,
        _correction,
        _smoothing,
        _misreporting,
        _errors,
        _comparisons,
        _pathways,
    ]
    for name in dict.fromkeys(adding):
        table, part = OTHERS[one_of(name, list(OTHERS), "part of the methods")]
        if table and (withheld := views.plan.why_not(table)):
            raise InputError(f"the methods cannot describe {name}, because {withheld.because}.")
        parts.append(part)
    said = [sentence for part in parts for sentence in part(views)]
    described, tool = views.described, software(views.described)
    said.append(
        f"Estimates were made with parityflow {described.product.version} ({tool.cited}), "
        f"as version {described.version} of the results."
    )
    text = printable(" ".join(said))
    return text, sorted(
        work for work in (FEENEY_YU, BONGAARTS_FEENEY, HORIUCHI, MCDONALD, RETHERFORD, tool) if work.cited in text
    )


def _data(views: Views) -> Iterator[str]:
    described, others = views.described, views.described.other_settings
    weighted = ["weight" in survey.columns for survey in described.each_survey]
    weights = "with" if all(weighted) else "without" if not any(weighted) else "with, where given,"
    subject = "simulated" if words.simulated(described) else "the"
    yield f"We analysed {subject} birth histories of {words.sample(described)}, {weights} sampling weights."
    if left_out := sum(sum(survey.left_out.values()) for survey in described.each_survey):
        yield f"A further {left_out:,} records were left out as unusable."
    if described.is_pool:
        rules = {"sample_size": "in proportion to their sample sizes", "equal": "equally", "as_given": "as given"}
        rule = rules.get(str(others["pool_weights"]), f"in the proportions {others['pool_weights']}")
        rule = "by their precision" if "smoothed" in _bases(views) else rule
        yield f"The surveys' events and exposure were pooled by calendar year, and weighted {rule}."
        yield from (notice.summary for notice in views.notices if notice.code == "rounds_without_tfr")
    elif described.surveys_stand_alone:
        yield "Each survey was analysed on its own."
    if described.survey.sample == "ever_married" and views.totals:
        yield "All-women factors, where given, allowed for the never-married in the exposure."
    if observation := described.survey.observation:
        yield (
            "Each woman was at risk only while under observation, and in annual tables only in the calendar years "
            "observed whole. Entering and leaving were assumed to be unrelated to having a birth."
        )
        if observation.earlier_births_unknown:
            yield "Births before entry were unknown, so only progressions from an observed birth of stated order count."
    coded = [_coded(*condition) for condition in (others.get("where") or {}).items()]
    if restrictions := described.survey.restricted_to or coded:
        yield f"The sample was restricted to the women for whom {listed(restrictions)}."
    yield from words.scope(views.settings)


def _quoted(views: Views) -> pl.DataFrame:
    """The estimates that the paragraph describes: the leading TFRs, the ratios and the rates."""
    return views.estimates.filter((pl.col("kind") != "tfr") | pl.col("code").is_in(views.totals))


def _bases(views: Views) -> set[str]:
    return set(_quoted(views)["basis"])


def _coded(column: str, values: object) -> str:
    codes = values if isinstance(values, list) else [values]
    return f"the survey's variable {column} is {' or '.join(map(str, codes))}"


def _periods(views: Views) -> Iterator[str]:
    settings, periods = views.settings, views.estimates if views.estimates.height else views.periods
    if periods.height:
        first, last = periods.select(pl.min("first_year"), pl.max("last_year")).row(0)
        widths = sorted(periods.filter(~pl.col("rolling"))["width"].unique())
        spans = ["single years" if width == 1 else f"{width}-year periods" for width in widths]
        spans += [f"overlapping {settings.rolling}-year periods"] if periods["rolling"].any() else []
        yield f"Estimates cover {_years(first, last, settings.clock)}, in {listed(spans)}."
    if by := [name for name in views.dimensions if name != TOTAL]:
        yield f"They are also given by {listed(by)}."
        if settings.min_women:
            yield f"Any group of under {settings.min_women:,} women was merged with another."
    if any(notice.code == "to_each_interview" for notice in views.notices):
        yield (
            "Each woman counted in the calendar years that she had completed at her interview, on the assumption that "
            "the order of fieldwork was unrelated to fertility."
        )


def _years(first: int, last: int, clock: str) -> str:
    if clock == "calendar":
        return f"the calendar years {first} to {last}" if first < last else f"the calendar year {first}"
    years = f"{-first} years" if first < -1 else "year"
    return f"the {years} before each woman's interview"


def _estimates(views: Views) -> Iterator[str]:
    settings = views.settings
    if views.pprs.height or {*views.totals} & {"tfr", *PARITY_METHODS}:
        begun = f" that began before age {settings.max_entry_age}" if settings.max_entry_age else ""
        yield (
            f"Period parity progression ratios ({FEENEY_YU.cited}) were computed from life tables by years since "
            f"the previous event, for intervals of up to {settings.max_duration} years{begun}."
        )
    yield from (_TOTALS[code] for code in views.totals if code in _TOTALS)
    if (
        "parity" in views.totals
        and views.latest.filter(code="parity", dimension=views.dimensions[0], width=views.main_width)["capped"].any()
    ):
        yield "It thus leaves out over 5% of births in this population."
    if "tfr_by_age" in views.totals:
        by_month = "age" in views.tfr["method"]
        rates = "five-year age-specific rates" if by_month else "single-year cohort-period rates"
        plain = views.table("tfr").filter(
            pl.col("method").is_in(["age", "age_cohort_period"]), pl.col("dimension").is_in(views.dimensions[:1])
        )
        to_age = plain["to_age"].max() or settings.to_age
        unseen = ", the oldest that the survey saw" if to_age != settings.to_age else ""
        yield f"The TFR by age sums {rates} from age 15 to exact age {to_age!s}{unseen}."


def _correction(views: Views) -> Iterator[str]:
    quoted = _quoted(views)
    is_corrected = pl.col("basis").is_in(["corrected", *(["smoothed"] if reasons.can_be_corrected(views.plan) else [])])
    corrected = quoted.filter(is_corrected)
    if corrected.is_empty():
        if quoted.height:
            yield "The estimates are not corrected for age truncation or for lost dates."
        return
    bias, rates_by = "raises the earlier birth-to-birth ratios", "age, parity and duration"
    if corrected.filter((pl.col("kind") == "ppr") | pl.col("code").is_in(["tfr", "parity"])).is_empty():
        bias, rates_by = "lowers the earlier TFRs by age", "age"
    yield (
        f"A survey with an upper age limit lacks the older women of earlier years, which {bias}. We corrected for "
        "this by projecting the cohorts that were too old to be interviewed, and adding their events and exposure to "
        f"those observed. The projection takes its rates by {rates_by} from the 15 oldest cohorts observed, scaled "
        "to each year's level, and its sizes from the growth between the two oldest decades of cohorts. It assumes "
        "that the missing cohorts had the same pattern, that each year moved all cohorts alike, and that cohort size "
        "grew steadily. Intervals whose dates were not stated or were out of order passed their weight to others of "
        "the same progression, outcome and age group, which assumes that dates were lost at random within those "
        "classes. The correction does not restore omitted births, or those of women who died or left."
    )
    if (plain := quoted.filter(basis="plain")).height:
        yield f"{reasons.which(plain, quoted)} are neither corrected nor smoothed."


def _smoothing(views: Views) -> Iterator[str]:
    smoothed = views.estimates.filter(basis="smoothed")
    if "smoothed" not in _bases(views):
        return
    groups = " and for each group's departure from them" if smoothed["dimension"].n_unique() > 1 else ""
    yield (
        "The estimates were smoothed by a Poisson model of the events and exposure, in which the log rate is a "
        f"standard plus normal effects for all women{groups}. The effects are correlated over years and over birth "
        "orders or ages, and their sizes maximise the marginal likelihood under a weak prior."
    )
    allowed_for = views.described.smoothing_allows_for
    if "displacement" in allowed_for:
        yield "Effects for heaping on years, and for displacement of recent births, were taken out."
    if "omission" in allowed_for:
        yield (
            "So were effects for omission, which the overlap of the surveys shows, on the assumption that births "
            "before each survey's cut-off were reported whole."
        )


def _misreporting(views: Views) -> Iterator[str]:
    latest = views.latest.filter(pl.col("code").eq_missing(views.lead), dimension=TOTAL, width=views.main_width)
    for row in latest.filter(caveat="restored").drop_nulls("adjustment").to_dicts():
        moved = "raised" if row["adjustment"] > 0 else "lowered"
        measure = labels.of(row["code"]).phrase
        yield f"That {moved} {measure} in {when(row['period'])} by {abs(row['adjustment']):.2f}, to {figure(row)}."
    yield from misreporting_note(views.described, views.estimates)


def _errors(views: Views) -> Iterator[str]:
    designs = [survey.design for survey in views.described.each_survey if survey.design]
    if views.settings.se == "none" or not designs:
        yield "Sampling errors were not estimated."
        return
    with_errors, units = _with_errors(views), _sampling_units(designs)
    if "smoothed" in with_errors:
        whose = "The smoothed estimates' standard" if len(with_errors) > 1 else "Standard"
        yield f"{whose} errors combine the model's uncertainty with the variance between {units}."
    if "corrected" in with_errors:
        yield f"The corrected estimates' errors are from a jackknife over {units}, which repeats the correction."
    if "plain" in with_errors:
        subject = "Standard errors of the plain estimates" if len(with_errors) > 1 else "Standard errors"
        if views.settings.se == "jackknife":
            yield f"{subject} are from a delete-one jackknife over {units}, without strata."
        else:
            yield from _linearisation(subject, units, designs)
    if with_errors:
        of_ratios = ", on the logit scale for ratios" if views.pprs["lower"].count() else ""
        yield f"Confidence intervals are 95%{of_ratios}."


def _sampling_units(designs: Sequence[SampleDesign]) -> str:
    clustered = [one for one in designs if one.cluster]
    if not clustered:
        return "women, each taken as a cluster"
    others = " (and single women, where a survey records none)" if len(clustered) < len(designs) else ""
    return f"{sum(one.clusters for one in clustered):,} clusters{others}"


def _linearisation(subject: str, units: str, designs: Sequence[SampleDesign]) -> Iterator[str]:
    strata, lone = sum(one.strata for one in designs), sum(one.strata_of_one_cluster for one in designs)
    within = f" in {strata:,} strata" if strata > 1 else ""
    yield f"{subject} are from Taylor linearisation over {units}{within}."
    if lone:
        which = (
            "The one stratum with a single cluster was" if lone == 1 else f"The {lone:,} strata with one cluster were"
        )
        yield f"{which} centred on the overall mean."


def _with_errors(views: Views) -> set[str]:
    """The bases of the figures that are described, and that have a standard error."""
    if (quoted := _quoted(views)).height:
        return set(quoted.drop_nulls("se")["basis"])
    has_error = pl.any_horizontal(False, pl.col("^(.*_)?se$").is_not_null())
    return {"plain" for name in _WITH_ERRORS if views.table(name).filter(has_error).height}


def _comparisons(views: Views) -> Iterator[str]:
    tested = set(views.comparisons.drop_nulls("p")["test"])
    sides = {"change": "periods", "gap": "groups", "change_gap": "the groups' changes", "slowing": "successive changes"}
    if between := [words for test, words in sides.items() if test in tested]:
        yield (
            f"Differences between {listed(between)} were tested with errors that allow for their covariance; "
            "p-values are two-sided and not adjusted for multiple comparisons."
        )


def _pathways(views: Views) -> Iterator[str]:
    if views.every_pathway.height:
        yield (
            "Changes in the TFR were split among the share who become mothers, the mean ages at first and last birth "
            f"and the mean birth interval, all from the same life tables ({MCDONALD.cited}; {HORIUCHI.cited})."
        )


def _decomposition(views: Views) -> Iterator[str]:
    measure = "the unsmoothed TFR up to the eighth birth"
    yield f"Differences in {measure} were decomposed by progression ({HORIUCHI.cited})."


def _direct_errors(views: Views) -> Iterator[str]:
    """For the plain tables that are described beside the estimates."""
    if views.settings.se != "none" and "plain" not in _with_errors(views):
        kind = "a delete-one jackknife" if views.settings.se == "jackknife" else "Taylor linearisation"
        yield f"These are plain estimates, with standard errors from {kind}."


def _cohorts(views: Views) -> Iterator[str]:
    yield "Cohorts are five-year age groups at the interview."
    if words.latest_only(views.described, "cohorts"):
        yield f"They are those of the {words.sample(views.described, 'cohorts')}."
    if views.plan.gives("cohort_pprs") and views.table("cohort_pprs")["projected_ppr"].count():
        yield "Unfinished ones were completed at the last five years' rates by age and parity."
    yield from _direct_errors(views)


def _tempo(views: Views) -> Iterator[str]:
    yield f"The tempo-adjusted TFR allows for change in each order's mean age ({BONGAARTS_FEENEY.cited})."


def _intervals(views: Views) -> Iterator[str]:
    yield (
        f"Life tables of birth intervals take those begun in the {views.settings.window} months before the "
        f"interview, with a constant hazard in each three months, and are summarised at "
        f"{views.settings.horizon} months."
    )
    yield from _direct_errors(views)


def _regression(views: Views) -> Iterator[str]:
    surveys = views.described.each_survey
    weighted = " weighted" if any("weight" in one.columns for one in surveys) else ""
    clustered = [bool(one.design and one.design.cluster) for one in surveys]
    errors = "allow for clustering" if any(clustered) else "take each woman as a cluster"
    errors += " where it is recorded" if any(clustered) and not all(clustered) else ""
    yield (
        f"The effects of covariates on each progression were estimated by{weighted} discrete-time hazard models, "
        "with a complementary log-log link and an intercept for each year since the previous event "
        f"({RETHERFORD.cited}). Their sandwich errors {errors}. An adjusted ratio gives every woman at risk "
        "the same level of a covariate, or of both in an interaction. The models are not corrected for age truncation "
        "or lost dates."
    )


OTHERS: dict[str, tuple[str | None, Callable[[Views], Iterator[str]]]] = {
    "cohorts": ("cohort_pprs", _cohorts),
    "tempo": ("tempo", _tempo),
    "intervals": ("intervals", _intervals),
    "decomposition": ("decomposition", _decomposition),
    "regression": (None, _regression),
}
"""What the paragraph describes only if asked, each with the table that it needs."""
