"""What a staged table can give: its kind of sample, its progressions and its usable all-women factors."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.children import sexes
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import OBSERVED, Roles
from parityflow.schemas.dates import written
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Sample, first_month
from parityflow.schemas.notices import caution, fault
from parityflow.schemas.survey import TOTAL, Design, Dimension, Observation, Progression, Survey, birth, order_of
from parityflow.transforms.population.coverage import life_stages
from parityflow.transforms.population.dates import age, lacks_month, not_stated

_MARRIAGE_ROUTE = ("birth_to_marriage", "marriage_to_1")


@dataclass(frozen=True)
class Reading:
    """What the reader learned that the staged rows do not show."""

    choice: Choice
    label: str | None
    roles: Roles
    columns: dict[str, str]
    mapping: dict[str, Any]
    marked_ever_married: bool
    interview_kinds: set[str]
    """How the dates of interview were read, such as cmc or year."""
    other_events: dict[str, set[object]]
    """For each column that picks the births among other rows, its codes."""
    left_out: dict[str, int]
    births_without_a_woman: int | None
    design: Design
    most_births: int
    dimensions: list[Dimension]
    covariates: dict[str, str]

    def pairs(self) -> dict[str, list[tuple[str, str]]]:
        """The staged columns of A and B for each progression."""
        pairs = {}
        for name, (a, b, and_later) in self.roles.progressions.items():
            pairs[name] = [(a, b)]
            if and_later:
                first, second = (int(event.removeprefix("birth_")) for event in (a, b))
                later = range(1, self.most_births - first + 1)
                pairs[name] += [(birth(first + step), birth(second + step)) for step in later]
        return pairs


@dataclass(frozen=True)
class Facts:
    """What limits the estimates. The file's own marks give the first version, and the checks add to it."""

    sample: Sample
    sample_is_settled: bool
    births_from: int | None
    earlier_births_unknown: bool
    fieldwork: tuple[str, str]
    """Of the whole sample, so that a subpopulation has its years."""
    of_everyone: tuple[int, int, int] | None
    complete_orders: int | None = None
    single_mothers: int = 0
    overruled: tuple[str, ...] = ()


def first_facts(women: pl.LazyFrame, reading: Reading) -> Facts:
    layout = reading.choice.fit.layout
    sample = layout.sample
    if sample is None and reading.choice.births is reading.choice.women and not reading.roles.has_moves:
        sample = None if _total(women, pl.col(birth(1)).null_count()) else "mothers"
    births_from = first_month(layout.dates.births_from) if layout.dates.births_from else None
    unknown = layout.earlier_births == "unknown"
    if unknown and "observed_from" not in reading.roles.events and not reading.roles.has_moves:
        raise InputError(
            'earlier_births = "unknown" needs the date from which each woman\'s births are listed. Name it as '
            "`observed_from` under [columns] or, if it is the same for all, as births_from under [dates]."
        )
    first, last = women.select(first=pl.min("interviewed"), last=pl.max("interviewed")).collect().row(0)
    kind = sample or ("ever_married" if reading.marked_ever_married else "all_women")
    of_everyone = women.select(life_stages(women)).collect().row(0) if reading.roles.asked.subpop else None
    fieldwork = written(first), written(last)
    return Facts(kind, sample is not None, births_from, unknown, fieldwork, of_everyone, layout.dates.complete_orders)


def _total(women: pl.LazyFrame, amount: pl.Expr) -> int:
    return int(women.select(amount).collect(engine="streaming").item())


def _inflating_factors(women: pl.LazyFrame, reading: Reading) -> set[str]:
    """A factor of 1 throughout would pass the married off as all women."""
    return {d.factor for d in reading.dimensions if d.factor and _total(women, (pl.col(d.factor) > 1).any())}


def describe(women: pl.LazyFrame, reading: Reading, facts: Facts, messages: Messages) -> Survey:
    columns, fit, kind, total = reading.columns, reading.choice.fit, facts.sample, partial(_total, women)
    born, interviewed = pl.col("born"), pl.col("interviewed")
    ages = pl.when(~not_stated(born)).then(age(born, interviewed))
    oldest = women.select(ages.quantile(0.99)).collect(engine="streaming").item()
    if oldest is None:
        raise InputError("no woman has a date of birth before her interview. Check those columns.")
    if not reading.most_births:
        messages.warn(fault, "no_births", "No woman in the file has a birth. Check the columns of births.")
    inflating = _inflating_factors(women, reading)
    usable = {name for name in inflating if total(pl.col(name).fill_null(0).is_between(1, 1e6).all())}
    has_marriages = "married" in reading.roles.events and bool(total((pl.col("married") > 0).any()))
    dimensions = [
        d if kind == "ever_married" and d.factor in usable else d.model_copy(update={"factor": None})
        for d in reading.dimensions
    ]

    progressions = [
        Progression(name=name, pairs=tuple(pairs), open_ended=reading.roles.progressions[name].and_later)
        for name, pairs in reading.pairs().items()
        if has_marriages or name not in _MARRIAGE_ROUTE
    ]
    if facts.complete_orders:
        progressions = [
            p for p in progressions if not p.open_ended and max(map(order_of, p.pairs[0])) <= facts.complete_orders
        ]
    if not has_marriages:
        messages.notes.append("There are no marriage dates, so the marriage route is left out.")
    if kind == "mothers":
        progressions = [p for p in progressions if not p.from_own_birth and p.pairs[0][1] != birth(1)]
        messages.warn(
            caution,
            "mothers_only",
            "A file of mothers only says nothing of childless women, so it gives no 0_to_1, no marriage route "
            "and no TFR. The later progressions need only that each mother's births are all listed.",
        )
        if own := [p.name for p in progressions if not p.pairs[0][0].startswith("birth_")]:
            messages.warn(
                caution,
                "progressions_of_mothers",
                f"These progressions describe mothers only, not all women: {', '.join(own)}.",
            )
    if kind == "ever_married":
        beside = f"and {facts.single_mothers:,} single mothers" if facts.single_mothers else "only"
        messages.notes.append(f"The sample holds ever-married women {beside}.")
        within = "".join(f", within {column.name}" for column in reading.roles.asked.within)
        if lacking := [d.name for d in dimensions if not (d.factor or d.by_sons)]:
            owner = [*lacking[:1], *(column.name for column in reading.roles.asked.within)]
            owner = owner[1:] if owner[0] == TOTAL and owner[1:] else owner
            messages.warn(
                caution,
                "no_all_women_factor",
                f"This ever-married sample has no usable all-women factor for: {', '.join(lacking)}{within}. There, "
                "the ratios from a woman's own birth and the TFRs that need them are null. If the file has a factor "
                "that was made for them, name it under [factors] in a survey file, as in "
                f'"{"+".join(owner)}" = "its_column".',
            )

    births = [birth(order) for order in range(1, reading.most_births + 1)]
    # The bounds of a panel are never placed at mid-year.
    events = [
        role for role in reading.roles.events if not (reading.roles.is_observed and role in (*OBSERVED, "interviewed"))
    ]
    dates = list(dict.fromkeys(["born", *events, *births]))
    counts = women.select(
        stated=pl.concat_list((pl.col(name) > 0).sum() for name in dates),
        year_only=pl.concat_list(lacks_month(pl.col(name)).sum() for name in dates),
    )
    stated, by_year = counts.collect(engine="streaming").row(0)
    telling = slice(-len(births), None) if births else slice(1)
    survey = Survey(
        label=reading.label,
        layout=fit.name,
        recognised_because=fit.why,
        columns=columns,
        mapping=reading.mapping,
        fieldwork=facts.fieldwork,
        oldest=int(oldest),
        design=reading.design,
        most_births=reading.most_births,
        births_without_a_woman=reading.births_without_a_woman,
        by_month=sum(stated[telling]) > sum(by_year[telling]),
        intervals_by_month=sum(stated[telling]) >= 2 * sum(by_year[telling]) and "births" not in fit.layout.dates.ages,
        sample=kind,
        women=total(pl.len()),
        left_out=reading.left_out,
        dimensions=tuple(dimensions),
        progressions=tuple(progressions),
        dates_by_month=sum(stated) - sum(by_year),
        dates_by_year=sum(by_year),
        parity_known=facts.births_from is None and not facts.earlier_births_unknown and not reading.roles.dividing,
        observation=_observation(women, facts) if reading.roles.is_observed else None,
        has_sexes=sexes.are_known(women),
        of_everyone=facts.of_everyone,
        covariates=reading.covariates,
        births_from=facts.births_from,
        complete_orders=facts.complete_orders,
        single_mothers=facts.single_mothers,
        overruled=facts.overruled,
        notes=tuple(messages.notes),
        notices=tuple(messages.notices),
    )
    _refuse_what_it_cannot_give(survey, reading)
    return survey


def _observation(women: pl.LazyFrame, facts: Facts) -> Observation:
    return Observation(returns=_total(women, pl.sum("returned")), earlier_births_unknown=facts.earlier_births_unknown)


def _refuse_what_it_cannot_give(survey: Survey, reading: Reading) -> None:
    if survey.by_sons:
        refuse_without_sons(survey, "--by sons")
    for side in reading.roles.dividing:
        if survey.complete_orders:
            raise InputError(f"--{side} gives rates by age, and the file does not date every birth. Leave it out.")
        if survey.sample == "mothers" or not survey.by_month:
            lacking = "childless women" if survey.by_month else "the months of births"
            raise InputError(
                f"--{side} gives rates by age, month by month, and the file lacks {lacking}. Leave it out."
            )


def refuse_without_sons(survey: Survey, option: str) -> None:
    if not survey.has_sexes:
        raise InputError(
            f"{option} needs the children's sex, and no column gives it as 1 and 2, m and f, or words. Name it in a "
            'survey file, as in birth_sexes = "sex_{n}" under [columns], or as `sex` under [birth_rows].'
        )
    if not survey.parity_known:
        raise InputError(f"{option} needs every birth of each woman, and her earlier ones are unknown. Leave it out.")
