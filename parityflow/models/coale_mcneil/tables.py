"""From a survey to Coale-McNeil fits and curves, by group and birth cohort."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from parityflow.flows import steps
from parityflow.flows.job import Job
from parityflow.models.coale_mcneil import first_events, fit_warnings
from parityflow.models.coale_mcneil.censoring import OLDEST, EventAges
from parityflow.models.coale_mcneil.cohort import CoaleMcNeil, TooYoung, fit_cohort
from parityflow.models.coale_mcneil.curve import curves
from parityflow.models.coale_mcneil.options import Options
from parityflow.models.sandwich import Clusters
from parityflow.models.shared.result import ModelResult
from parityflow.readers import staging
from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.survey import TOTAL, Dimension, Survey, birth

_OLDEST_MOTHER = 55
_KEYS = dict.fromkeys(["dimension", "group", "cohort"], pl.String)
_FITS = pl.Schema(
    {
        **_KEYS,
        **dict.fromkeys(["women", "events"], pl.Int64),
        **dict.fromkeys(["mean", "mean_se", "sd", "sd_se", "ever", "ever_se"], pl.Float64),
        "basis": pl.String,
        **dict.fromkeys(["lived", "gap"], pl.Float64),
        **dict.fromkeys(["extrapolated", "small"], pl.Boolean),
        "problem": pl.String,
    }
)


def coale_mcneil_tables(job: Job, options: Options) -> ModelResult:
    """The tables `fits`, where `problem` says why a row has no fit, and `curves`."""
    if options.ever is not None and options.ever_if_young is not None:
        raise InputError("--ever fixes the share in every cohort. Give it or --ever-if-young, not both.")
    # The fit needs no birth after the first.
    layout = job.layout.model_copy(update={"overrule": (*job.layout.overrule, "too_few_birth_columns")})
    staged, *others = steps.stage(job.model_copy(update={"layout": layout}))
    if others:
        raise InputError(f"{job.label}: it holds {len(others) + 1} surveys. Name one survey, with --survey if need be.")
    survey = staging.survey(staged)
    with about(job.label):
        everyone = _ages(staging.women(staged), survey, options)
        strata = everyone.select("cluster", "stratum").unique("cluster").sort("cluster")["stratum"]
        design = Clusters(strata.to_numpy())
        fits, curve_tables = _fit_all(everyone.filter("usable"), survey, design, options)
        failures = list(fit_warnings.failures(fits))
        records = list(fit_warnings.doubtful_records(everyone, options.min_age))
        if not curve_tables:
            raise InputError(" ".join(["no cohort can be fitted.", *failures, *records]))
    lone = int((design.in_stratum == 1).sum())
    limits = fit_warnings.design_limits(survey, lone, options.event == "first-birth")
    of_survey = fit_warnings.of_the_survey(survey)
    messages = Messages(warnings=[*of_survey, *records, *limits, *failures, *fit_warnings.weak_fits(fits)])
    return ModelResult({"fits": fits, "curves": pl.concat(curve_tables)}, messages, {"options": options.model_dump()})


def _ages(women: pl.LazyFrame, survey: Survey, options: Options) -> pl.DataFrame:
    columns = women.collect_schema().names()
    event, oldest = (birth(1), _OLDEST_MOTHER) if options.event == "first-birth" else ("married", OLDEST)
    if event == "married" and survey.sample == "mothers":
        raise InputError("a file of mothers only cannot give the age at first marriage. Use the file of all women.")
    if event != "married" and not survey.parity_known:
        raise InputError(
            "it lacks each woman's earlier births, so first births are unknown. Use a file with every birth."
        )
    if survey.by_sons:
        raise InputError("--by sons has no meaning before a first birth. Choose another grouping.")
    if survey.observation:
        if options.cohorts == "age":
            raise InputError(
                "its women were last seen at different times, so ages make no cohorts. Use --cohorts year."
            )
        women = women.filter(~pl.col("returned"))
    if event not in columns or not women.select((pl.col(event) > 0).any()).collect().item():
        raise InputError(f"it has no dates for --event {options.event}. Name their column in a survey file.")
    grouping = {name for d in survey.dimensions for name in (*d.columns, d.factor) if name}
    return (
        first_events.event_ages(women, event, options.min_age, oldest)
        .select(
            *("lower", "upper", "reached", "year_only", "usable", "impossible", "weight", "cluster", "stratum"),
            *sorted(grouping),
            cohort=first_events.cohort_start(options.cohorts, options.width),
        )
        .collect()
    )


def _fit_all(
    women: pl.DataFrame, survey: Survey, design: Clusters, options: Options
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    rows, curve_tables = [], []
    for dimension in survey.dimensions:
        conditional = survey.sample == "mothers" or (survey.ever_married and not dimension.factor)
        for key, ages in _cohorts(women, dimension, options):
            row: dict[str, Any] = {**key, "women": len(ages.lower), "events": int(ages.happened.sum())}
            try:
                model = _fit(ages, design, options, conditional)
            except InputError as error:
                rows.append(row | {"problem": str(error)})
                continue
            both = curves(ages, model)
            row |= asdict(model) | {"gap": both.gap}
            if dimension.factor and options.event == "first-marriage":
                # This share comes from the factors, whose sampling error the file does not hold.
                row["ever_se"] = None
            rows.append(row)
            table = pl.DataFrame({**key, **asdict(both)}, nan_to_null=True)
            curve_tables.append(table.with_columns(pl.col("age").cast(pl.Int64)))
    return pl.DataFrame(rows, schema=_FITS), curve_tables


def _fit(ages: EventAges, design: Clusters, options: Options, conditional: bool) -> CoaleMcNeil:
    try:
        return fit_cohort(ages, design, options.ever, conditional)
    except TooYoung:
        if options.ever_if_young is None:
            raise
        return fit_cohort(ages, design, options.ever_if_young, conditional)


def _cohorts(women: pl.DataFrame, dimension: Dimension, options: Options) -> Iterator[tuple[dict[str, str], EventAges]]:
    """Each group's women together, and then each of its cohorts."""
    groups: dict[tuple[Any, ...], pl.DataFrame] = {(TOTAL,): women}
    if dimension.columns:
        groups = women.sort(dimension.columns, maintain_order=True).partition_by(dimension.columns, as_dict=True)
    for labels, group in groups.items():
        parts = {TOTAL: group}
        for (start,), part in sorted(group.partition_by("cohort", as_dict=True).items()):
            parts[f"{start}-{start + options.width - 1}" if options.width > 1 else str(start)] = part
        for cohort, part in parts.items():
            names = ("lower", "upper", "reached", "year_only", "weight", "cluster")
            factor = part[dimension.factor].to_numpy() if dimension.factor else np.ones(part.height)
            ages = EventAges(**{name: part[name].to_numpy() for name in names}, factor=factor)
            yield {"dimension": dimension.name, "group": " + ".join(labels), "cohort": cohort}, ages
