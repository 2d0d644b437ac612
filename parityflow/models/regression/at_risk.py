"""A survey's women and years at risk in one period, as `rates` counts them, with their covariates."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from parityflow.flows import steps
from parityflow.flows.job import Job
from parityflow.flows.pool import named_members
from parityflow.models.regression import periods
from parityflow.models.regression.design import Pair
from parityflow.models.regression.options import Rows
from parityflow.readers import cache, staging
from parityflow.readers.formats.source import Messages, plain_name
from parityflow.readers.histories import pooling
from parityflow.readers.histories.describe import refuse_without_sons
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import Pool
from parityflow.schemas.names import BIRTHS
from parityflow.schemas.requests import AGE_AT_START, PERIOD, Requests, interacting
from parityflow.schemas.survey import NO_GROUP, SONS, Progression, Survey, order_of
from parityflow.transforms.analysis import Analysis, analysis_of
from parityflow.transforms.at_risk import YEAR_A, YEAR_B, has_lost_date, years_at_risk
from parityflow.transforms.parity.ratios import last_intervals
from parityflow.transforms.spells import ENTERED, on_the_clock, spells
from parityflow.transforms.warnings.data import LOST_DATES_SHARE
from parityflow.transforms.warnings.design import NO_CLUSTERS


@dataclass(frozen=True)
class AtRisk:
    women: pl.DataFrame
    analysis: Analysis
    years: tuple[int, int]
    covariates: dict[str, str]
    """By the user's name for each, its column in the spells."""
    interactions: list[Pair]
    periods: periods.Periods
    """The levels of the period, if it is a covariate."""
    progressions: list[Progression]
    messages: Messages
    lost: dict[str, float] = field(default_factory=dict)
    """For each progression whose spells were taken: the share that is left out for its dates."""

    def lost_dates(self) -> Iterator[str]:
        many = [f"{name} {share:.1%}" for name, share in self.lost.items() if share > LOST_DATES_SHARE]
        if many and self.analysis.survey.parity_known:
            yield (
                f"These shares are left out because their dates are not stated or in reverse order: {', '.join(many)}. "
                "That lowers the ratios, and biases the hazard ratios if the loss differs by level. Compare the levels "
                "in the table `edits` of a run."
            )

    def covariates_of(self, progression: Progression) -> dict[str, str]:
        """Sons need a birth to start from, and everyone's age at her own birth is 0."""
        meaningless = {SONS: not order_of(progression.pairs[0][0]), AGE_AT_START: progression.from_own_birth}
        return {name: column for name, column in self.covariates.items() if not meaningless.get(column)}

    def spells(self, progression: Progression) -> pl.DataFrame:
        """One row per spell with a year at risk in the period, with the first and last of those years.

        If the period is a covariate, a spell has a row for each of its levels.
        """
        survey, columns = self.analysis.survey, [column for column in self.covariates.values() if column != PERIOD]
        own = replace(self.analysis, survey=survey.model_copy(update={"progressions": (progression,)}))
        carried = ["woman", "cluster", "stratum", *(column for column in columns if column != AGE_AT_START)]
        longest = last_intervals([progression], self.analysis.settings.max_duration)[progression.name]
        derived = {
            AGE_AT_START: ((pl.col("start") - pl.col("born_month")) // 12).cast(pl.Float64),
            SONS: pl.when(pl.col(SONS) != NO_GROUP, order_of(progression.pairs[0][0]) > 0).then(SONS),
        }
        begun = spells(self.women, own, carried)
        self.lost[progression.name] = begun.select(has_lost_date(survey).mean()).item() or 0.0
        found = (
            begun.filter(ENTERED, "eligible")
            .select(
                *("woman", "cluster", "stratum", "weight", YEAR_A, YEAR_B),
                *(derived.get(column, pl.col(column)).alias(column) for column in columns),
                first_year=pl.max_horizontal("from_year", self.years[0], YEAR_A),
                last_year=pl.min_horizontal("to_year", self.years[1], YEAR_B, YEAR_A + longest),
            )
            .filter(pl.col("first_year") <= pl.col("last_year"))
        )
        return periods.split(found, self.periods) if self.periods else found


def woman_years(spells: pl.DataFrame) -> pl.DataFrame:
    """One row per spell and year at risk. `spell` is its place among the spells."""
    numbered = spells.lazy().with_columns(spell=pl.int_range(pl.len(), dtype=pl.Int32))
    years = years_at_risk(numbered, pl.col("first_year"), pl.col("last_year"))
    return years.select("spell", "interval", "event").collect(engine="in-memory")


def at_risk(job: Job, rows: Rows, categories: Collection[str] = (), usual: bool = False) -> AtRisk:
    """With `usual`, and none named, the covariates are the layout's groups, her age at the start and her sons."""
    if job.settings.since or job.settings.until:
        raise InputError(f"{job.label}: `since` and `until` leave only the rates by age. Remove them for a regression.")
    earliest = 0 if job.settings.clock == "calendar" else -999
    first_year = earliest if rows.first_year is None else rows.first_year
    changes = {"by": (), "period": (1,), "rolling": None, "se": "none", "first_year": first_year}
    settings = job.settings.model_copy(
        update=changes | ({} if rows.last_year is None else {"last_year": rows.last_year})
    )
    asked = None if usual and not rows.on else rows.on
    requests = Requests(subpop=settings.subpop or (), covariates=asked, categories=tuple(categories))
    with _staged(job.model_copy(update={"settings": settings}), requests) as staged, about(job.label):
        survey, women = staging.survey(staged), staging.women(staged)
        analysis = analysis_of(women, survey, settings)
        numbered = women.with_row_index("woman", offset=1).with_columns(subgroup=0, cluster_subgroup=0).collect()
    with about(job.label):
        covariates, interactions = _covariates(survey, asked)
        by_period = PERIOD in covariates.values()
        fitted = periods.years_fitted(analysis.timeline.periods, rows, by_period)
        levels = periods.periods_of(fitted, rows.period) if by_period else {}
        years = fitted["first_year"][0], fitted["last_year"][-1]
        most_truncated = fitted.sort("oldest_age", "first_year").row(0, named=True)
        messages = Messages(warnings=[*survey.warnings, *_cautions(most_truncated, analysis)])
        progressions = _progressions(survey, rows.progression, messages)
    if isinstance(job.inputs, Pool):
        _describe_pool(job.inputs, analysis, years, messages)
    women_at_risk = on_the_clock(numbered, analysis)
    return AtRisk(women_at_risk, analysis, years, covariates, interactions, levels, progressions, messages)


@contextmanager
def _staged(job: Job, requests: Requests) -> Iterator[Path]:
    """The one staged table of a survey or a pool."""
    staged = steps.stage(job, requests)
    if isinstance(job.inputs, Pool):
        with cache.scratch() as folder:
            with about(job.label):
                pooled = pooling.pooled(named_members(job.inputs, staged), job.inputs.weights, folder / "pool.parquet")
            yield pooled
    elif staged[1:]:
        raise InputError(f"{job.label}: it holds {len(staged)} surveys. Name one with --survey, or put it in a pool.")
    else:
        yield staged[0]


def _describe_pool(pool: Pool, analysis: Analysis, years: tuple[int, int], messages: Messages) -> None:
    used, unused = [], []
    for number, first, last in analysis.timeline.surveys.select("survey_number", "from_year", "to_year").rows():
        name, first, last = analysis.survey.rounds[number].label, max(first, years[0]), min(last, years[1])
        if first <= last:
            used.append(f"{name} ({first} to {last})")
        else:
            unused.append(str(name))
    rules = {"sample_size": "by their sample sizes", "equal": "equally", "as_given": "as given"}
    rule = rules[pool.weights] if isinstance(pool.weights, str) else f"in the proportions {list(pool.weights)}"
    weighted = f", weighted {rule}" * (len(used) > 1)
    messages.notes.append(f"The pool's years at risk come from {' and '.join(used)}{weighted}.")
    if unused:
        messages.warnings.append(
            f"These surveys have no year from {years[0]} to {years[1]}, and add nothing: {', '.join(unused)}. To use "
            "them, give --first-year and --last-year."
        )


def _covariates(survey: Survey, terms: Collection[str] | None) -> tuple[dict[str, str], list[Pair]]:
    """An interaction brings both of its covariates."""
    if terms is None:
        sons = {SONS: SONS} if survey.has_sexes and survey.parity_known else {}
        return survey.covariates | {AGE_AT_START: AGE_AT_START} | sons, []
    parts = {term: [term] if term in survey.covariates else interacting(term) for term in terms}
    derived = {SONS: SONS, PERIOD: PERIOD, AGE_AT_START: AGE_AT_START, "age": AGE_AT_START}
    found = {}
    for name in (name for names in parts.values() for name in names):
        if name not in survey.covariates and any(name in one.covariates for one in survey.rounds):
            raise InputError(f"--on {name} is a column in only some surveys of the pool. Rename it there.")
        found[name] = survey.covariates.get(name) or derived[plain_name(name)]
    if SONS in found.values():
        refuse_without_sons(survey, "--on sons")
    if len(set(found.values())) < len(found):
        raise InputError("--on names one covariate twice. Give each once.")
    pairs: dict[frozenset[str], Pair] = {}
    for term, names in parts.items():
        if names[1:] and (len(names) > 2 or names[0] == names[1]):
            raise InputError(f"--on {term}: an interaction is of two different covariates. Give each pair apart.")
        if names[1:]:
            pairs.setdefault(frozenset(names), (names[0], names[1]))
    return found, list(pairs.values())


def _progressions(survey: Survey, names: Collection[str], messages: Messages) -> list[Progression]:
    known = {progression.name: progression for progression in survey.progressions}
    for name in names:
        if name not in known:
            raise InputError(f"there is no progression '{name}'.{suggestion(name, known)} It has {', '.join(known)}.")
    chosen = [known[name] for name in names or BIRTHS if name in known]
    if survey.ever_married and any(progression.from_own_birth for progression in chosen):
        reason = "the never-married women were not asked, so their covariates are unknown"
        if names:
            raise InputError(f"a progression from her own birth cannot be fitted, because {reason}. Choose another.")
        messages.warnings.append(f"0_to_1 and the TFR are left out, because {reason}.")
        return [progression for progression in chosen if not progression.from_own_birth]
    return chosen


def _cautions(year: dict[str, int], analysis: Analysis) -> Iterator[str]:
    if year["truncated"]:
        yield (
            f"In {year['first_year']} the sample's oldest women were {year['oldest_age']}. The fit is not "
            "corrected for the lack of older ones, so its ratios are too high. Choose a later --first-year."
        )
    if age := analysis.settings.max_entry_age:
        yield (
            f"The ratios describe only the intervals begun before age {age}, so they give no TFR. "
            "Say so where you quote them."
        )
    if analysis.survey.design.cluster is None:
        yield NO_CLUSTERS.text
    if analysis.timeline.in_part:
        yield "The fit assumes that entering and leaving observation are unrelated to having a birth."
