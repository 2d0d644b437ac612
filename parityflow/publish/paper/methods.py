"""A methods paragraph that says what this run did, and nothing that it did not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings.claims import listed
from parityflow.publish.paper.references import BONGAARTS_FEENEY, FEENEY_YU, HORIUCHI, RETHERFORD, Work, software
from parityflow.publish.printable import printable
from parityflow.publish.views import Views, reasons, suspects
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import PARITY_METHODS
from parityflow.schemas.survey import TOTAL
from parityflow.schemas.tables import TABLES

_WITH_ERRORS = {name for name, one in TABLES.items() for column in one.columns if column.split("_")[-1] == "se"}
# For a version whose --methods leave out the usual ones.
_OTHER_TOTALS = {
    "parity_open": "The parity-based total fertility rate (TFR) chains the ratios from the first birth on, with one "
    "ratio for all births after the eighth.",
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
        _estimates,
        _correction,
        _smoothing,
        _misreporting,
        _errors,
        _comparisons,
    ]
    for name in dict.fromkeys(adding):
        table, part = OTHERS[one_of(name, list(OTHERS), "part of the methods")]
        if table and (withheld := views.plan.why_not(table)):
            raise InputError(f"the methods cannot describe {name}, because {withheld.because}.")
        parts.append(part)
    said = [sentence for part in parts for sentence in part(views)]
    manifest, tool = views.manifest, software(views.manifest)
    said.append(
        f"Estimates were made with parityflow {manifest['product']['version']} ({tool.cited}), "
        f"as version {manifest['version']} of the results."
    )
    text = printable(" ".join(said))
    return text, sorted(
        work for work in (FEENEY_YU, BONGAARTS_FEENEY, HORIUCHI, RETHERFORD, tool) if work.cited in text
    )


def _data(views: Views) -> Iterator[str]:
    manifest, settings = views.manifest, views.settings
    surveys = manifest.get("surveys", [manifest["survey"]])
    weighted = ["weight" in survey.get("columns", {}) for survey in surveys]
    weights = "with" if all(weighted) else "without" if not any(weighted) else "with, where given,"
    subject = "simulated" if words.simulated(manifest) else "the"
    yield f"We analysed {subject} birth histories of {words.sample(manifest)}, {weights} sampling weights."
    if left_out := sum(sum(survey.get("left_out", {}).values()) for survey in surveys):
        yield f"A further {left_out:,} records were left out as unusable."
    if "pool" in settings:
        rules = {"sample_size": "in proportion to their sample sizes", "equal": "equally", "as_given": "as given"}
        rule = rules.get(str(settings["pool_weights"]), f"in the proportions {settings['pool_weights']}")
        yield f"The surveys' events and exposure were pooled by calendar year, and weighted {rule}."
    elif surveys[1:]:
        yield "Each survey was analysed on its own."
    if manifest["survey"].get("sample") == "ever_married" and views.methods:
        yield "All-women factors, where given, allowed for the never-married in the exposure."
    if observation := manifest["survey"].get("observation"):
        yield (
            "Each woman was at risk only while under observation, and in annual tables only in the calendar years "
            "observed whole. Entering and leaving were assumed to be unrelated to having a birth."
        )
        if observation["earlier_births_unknown"]:
            yield "Births before entry were unknown, so only progressions from an observed birth of stated order count."
    coded = [_coded(*condition) for condition in (settings.get("where") or {}).items()]
    if described := manifest["survey"].get("restricted_to") or coded:
        yield f"The sample was restricted to the women for whom {listed(described)}."
    yield from words.scope(settings)


def _coded(column: str, values: object) -> str:
    codes = values if isinstance(values, list) else [values]
    return f"the survey's variable {column} is {' or '.join(map(str, codes))}"


def _periods(views: Views) -> Iterator[str]:
    settings, periods = views.settings, views.periods
    if periods.height:
        first, last = periods.select(pl.min("first_year"), pl.max("last_year")).row(0)
        widths = sorted(periods.filter(~pl.col("rolling"))["width"].unique())
        spans = ["single years" if width == 1 else f"{width}-year periods" for width in widths]
        spans += [f"overlapping {settings['rolling']}-year periods"] if periods["rolling"].any() else []
        yield f"Estimates cover {_years(first, last, settings['clock'])}, in {listed(spans)}."
    if by := [name for name in views.dimensions if name != TOTAL]:
        yield f"They are also given by {listed(by)}."
        if settings.get("min_women"):
            yield f"Any group of under {settings['min_women']:,} women was merged with another."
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
    settings, methods = views.settings, set(views.quoted_tfr.drop_nulls("value")["code"])
    if views.quoted_pprs["value"].count() or methods & {*PARITY_METHODS}:
        begun = f" that began before age {settings['max_entry_age']}" if settings["max_entry_age"] else ""
        yield (
            f"Period parity progression ratios ({FEENEY_YU.cited}) were computed from life tables by years since "
            f"the previous event, for intervals of up to {settings['max_duration']} years{begun}."
        )
    if "parity" in methods:
        yield "The parity-based total fertility rate (TFR) chains the ratios from the first birth to the eighth."
        latest = views.latest.filter(code="parity", dimension=views.dimensions[0], width=views.main_width)
        if "parity_open" in views.methods:
            where = "" if latest["capped"].all() else " in some group or period"
            yield f"Since that leaves out over 5% of births{where}, we add the later ones, with one ratio for them all."
        elif latest["capped"].any():
            yield "It thus leaves out over 5% of births in this population."
    yield from (_OTHER_TOTALS[code] for code in views.methods if code in _OTHER_TOTALS and "parity" not in methods)
    if methods & {"age", "age_cohort_period"}:
        rates = "five-year age-specific rates" if "age" in methods else "single-year cohort-period rates"
        latest = views.plain_tfr.filter(
            pl.col("code").is_in(["age", "age_cohort_period"]), pl.col("dimension").is_in(views.dimensions[:1])
        )
        to_age = latest["to_age"].max() or settings.get("to_age", 50)
        unseen = ", the oldest that the survey saw" * (to_age != settings.get("to_age", 50))
        yield f"The age-based TFR sums {rates} from age 15 to exact age {to_age!s}{unseen}."


def _correction(views: Views) -> Iterator[str]:
    direct = pl.concat([views.tfr, views.pprs], how="diagonal").drop_nulls("value")
    smoothed = pl.concat([views.smoothed_tfr, views.smoothed_pprs], how="diagonal").drop_nulls("value")
    corrected = direct.filter("corrected")
    codes = {*corrected["code"], *(smoothed["code"] if reasons.can_be_corrected(views.plan) else ())}
    if not codes:
        if direct.height or smoothed.height:
            yield "The estimates are not corrected for age truncation or for lost dates."
        return
    bias, rates_by = "raises the earlier birth-to-birth ratios", "age, parity and duration"
    if codes == {"age"}:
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
    if direct.height and not corrected.height:
        yield "Only the smoothed estimates were corrected."
    elif views.tfr["value"].count() and not views.tfr["corrected"].any():
        yield "Only the ratios were corrected."
    elif views.pprs["value"].count() and not views.pprs["corrected"].any():
        yield "Only the age-based TFR was corrected." if codes == {"age"} else "Only the TFRs were corrected."


def _smoothing(views: Views) -> Iterator[str]:
    if not views.plan.gives_smoothed:
        return
    groups = " and for each group's departure from them" * bool(views.dimensions[1:])
    yield (
        "Smoothed estimates come from a Poisson model of the events and exposure, in which the log rate is a "
        f"standard plus normal effects for all women{groups}. The effects are correlated over years and over birth "
        "orders or ages, and their sizes maximise the marginal likelihood under a weak prior."
    )
    allowed_for = views.manifest.get("smoothing_allows_for", [])
    if "displacement" in allowed_for:
        yield "Effects for heaping on years, and for displacement of births about five years back, were taken out."
    if "omission" in allowed_for:
        yield (
            "So were effects for omission, which the overlap of the surveys shows, on the assumption that births "
            "before each survey's cut-off were reported whole."
        )


def _misreporting(views: Views) -> Iterator[str]:
    yield from filter(None, [suspects.caveat(suspects.steps(views.manifest))])


def _errors(views: Views) -> Iterator[str]:
    manifest, kind = views.manifest, views.settings["se"]
    designs = [survey["design"] for survey in manifest.get("surveys", [manifest["survey"]]) if "design" in survey]
    if kind == "none" or not designs:
        yield "Sampling errors were not estimated."
        return
    with_errors, units = _with_errors(views), _sampling_units(designs)
    if "plain" in with_errors:
        subject = "Standard errors" + " of the plain estimates" * (with_errors != {"plain"})
        if kind == "jackknife":
            yield f"{subject} are from a delete-one jackknife over {units}, without strata."
        else:
            yield from _linearisation(subject, units, designs)
    if "corrected" in with_errors:
        over = f" over {units}" * ("plain" not in with_errors)
        yield f"The corrected estimates' errors are from a jackknife{over}, whose replicates repeat the correction."
    if "smoothed" in with_errors:
        yield f"The smoothed estimates' errors combine the model's uncertainty with the variance between {units}."
    if with_errors:
        of_ratios = ", on the logit scale for ratios" * bool(views.quoted_pprs["lower"].count())
        yield f"Confidence intervals are 95%{of_ratios}."


def _sampling_units(designs: Sequence[Mapping[str, Any]]) -> str:
    clustered = [one for one in designs if one["cluster"]]
    if not clustered:
        return "women, each taken as a cluster"
    others = " (and single women, where a survey records none)" * (len(clustered) < len(designs))
    return f"{sum(one['clusters'] for one in clustered):,} clusters{others}"


def _linearisation(subject: str, units: str, designs: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    strata, lone = (sum(one[key] for one in designs) for key in ("strata", "strata_of_one_cluster"))
    within = f" in {strata:,} strata" if strata > 1 else ""
    yield f"{subject} are from Taylor linearisation over {units}{within}."
    if lone:
        which = (
            "The one stratum with a single cluster was" if lone == 1 else f"The {lone:,} strata with one cluster were"
        )
        yield f"{which} centred on the overall mean."


def _with_errors(views: Views) -> set[str]:
    """Which of the plain, corrected and smoothed estimates have any standard error."""
    bases = set()
    for name in _WITH_ERRORS:
        rows = views.table(name).filter(pl.any_horizontal(False, pl.col("^(.*_)?se$").is_not_null()))
        if "corrected" in rows:
            bases |= {"corrected" if flag else "plain" for flag in rows["corrected"].unique()}
        elif rows.height:
            bases.add(next((basis for basis in ("corrected", "smoothed") if name.startswith(basis)), "plain"))
    return bases


def _comparisons(views: Views) -> Iterator[str]:
    tested = set(views.contrasts.drop_nulls("p")["between"])
    between = [sides for sides in ("periods", "groups") if sides in tested]
    between += ["the groups' changes"] * bool(views.table("change_contrasts")["p"].count())
    if between:
        yield (
            f"Differences between {listed(between)} were tested with errors that allow for their covariance; "
            "p-values are two-sided and not adjusted for multiple comparisons."
        )
    if views.plan.gives("decomposition"):
        yield f"Differences in the parity-based TFR were decomposed by progression ({HORIUCHI.cited})."


def _cohorts(views: Views) -> Iterator[str]:
    yield "Cohorts are five-year age groups at the interview."
    if words.latest_only(views.manifest, "cohorts"):
        yield f"They are those of the {words.sample(views.manifest, 'cohorts')}."
    if views.plan.gives("cohort_pprs") and views.table("cohort_pprs")["projected_ppr"].count():
        yield "Unfinished ones were completed at the last five years' rates by age and parity."


def _tempo(views: Views) -> Iterator[str]:
    yield f"The tempo-adjusted TFR allows for change in each order's mean age ({BONGAARTS_FEENEY.cited})."


def _intervals(views: Views) -> Iterator[str]:
    yield (
        f"Life tables of birth intervals take those begun in the {views.settings['window']} months before the "
        f"interview, with a constant hazard in each three months, and are summarised at "
        f"{views.settings['horizon']} months."
    )


def _regression(views: Views) -> Iterator[str]:
    surveys = views.manifest.get("surveys", [views.manifest["survey"]])
    weighted = " weighted" * any("weight" in one.get("columns", {}) for one in surveys)
    clustered = [bool(one.get("design", {}).get("cluster")) for one in surveys]
    errors = "allow for clustering" if any(clustered) else "take each woman as a cluster"
    errors += " where it is recorded" * (any(clustered) and not all(clustered))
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
    "regression": (None, _regression),
}
"""What the paragraph describes only if asked, each with the table that it needs."""
