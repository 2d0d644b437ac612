"""What a staged table can give: its kind of sample, its progressions and its usable all-women factors."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.readers.histories import plausibility, sample
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.survey import Design, Dimension, Progression, Survey, birth
from parityflow.transforms.dates import lacks_month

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
    left_out: dict[str, int]
    births_without_a_woman: int | None
    design: Design
    most_births: int
    dimensions: list[Dimension]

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


def describe(women: pl.LazyFrame, reading: Reading, messages: Messages) -> Survey:
    columns, fit = reading.columns, reading.choice.fit
    oldest = plausibility.check_ages(women, columns.get("born") or columns["age"], columns["interviewed"], messages)
    fieldwork = plausibility.fieldwork(women, messages)
    plausibility.check_sequence(women, {event: columns[event] for event in reading.roles.events})
    for dimension in reading.dimensions:
        if dimension.factor:
            plausibility.check_factor(women, dimension.factor, reading.roles.factors[dimension.name].name)
    if not reading.most_births:
        messages.warnings.append("No woman in the file has a birth. Check the columns of births.")

    def total(amount: pl.Expr) -> int:
        return int(women.select(amount).collect(engine="streaming").item())

    factors = {d.factor: pl.col(d.factor) for d in reading.dimensions if d.factor}
    inflating = {name for name, factor in factors.items() if total((factor > 1).any())}
    # A factor of 1 throughout would pass the married off as all women.
    usable = {name for name in inflating if total(factors[name].fill_null(0).is_between(1, 1e6).all())}
    has_marriages = "married" in reading.roles.events and bool(total((pl.col("married") > 0).any()))
    marked = reading.marked_ever_married or bool(inflating)
    from_birth_rows = reading.choice.births is reading.choice.women and not total(pl.col(birth(1)).null_count())
    kind = fit.layout.sample or ("mothers" if from_birth_rows else None)
    kind = kind or sample.sample_type(women, marked, has_marriages, messages)
    dimensions = [
        d if kind == "ever_married" and d.factor in usable else d.model_copy(update={"factor": None})
        for d in reading.dimensions
    ]

    progressions = [
        Progression(name=name, pairs=tuple(pairs), open_ended=reading.roles.progressions[name].and_later)
        for name, pairs in reading.pairs().items()
        if has_marriages or name not in _MARRIAGE_ROUTE
    ]
    if not has_marriages:
        messages.notes.append("There are no marriage dates, so the marriage route is left out.")
    if kind == "mothers":
        progressions = [p for p in progressions if not p.from_own_birth and p.pairs[0][1] != birth(1)]
        messages.warnings.append(
            "A file of mothers only says nothing of childless women, so it gives no 0_to_1, no marriage route "
            "and no TFR. The later progressions are sound."
        )
        if own := [p.name for p in progressions if not p.pairs[0][0].startswith("birth_")]:
            messages.warnings.append(f"These progressions describe mothers only, not all women: {', '.join(own)}.")
    if kind == "ever_married":
        messages.notes.append("The sample holds ever-married women only.")
        if lacking := [d.name for d in dimensions if not d.factor]:
            messages.warnings.append(
                f"This ever-married sample has no usable all-women factor for: {', '.join(lacking)}. There, the "
                "ratios from a woman's own birth and the TFRs that need them are null. Name the factor's column "
                "under [factors] in a survey file."
            )

    births = [birth(order) for order in range(1, reading.most_births + 1)]
    dates = list(dict.fromkeys(["born", *reading.roles.events, *births]))
    counts = women.select(
        stated=pl.concat_list((pl.col(name) > 0).sum() for name in dates),
        year_only=pl.concat_list(lacks_month(pl.col(name)).sum() for name in dates),
    )
    stated, by_year = counts.collect(engine="streaming").row(0)
    telling = slice(-len(births), None) if births else slice(1)
    return Survey(
        label=reading.label,
        layout=fit.name,
        recognised_because=fit.why,
        columns=columns,
        mapping=reading.mapping,
        fieldwork=fieldwork,
        oldest=oldest,
        design=reading.design,
        most_births=reading.most_births,
        births_without_a_woman=reading.births_without_a_woman,
        by_month=sum(stated[telling]) > sum(by_year[telling]),
        intervals_by_month=sum(stated[telling]) >= 2 * sum(by_year[telling]),
        sample=kind,
        women=total(pl.len()),
        left_out=reading.left_out,
        dimensions=tuple(dimensions),
        progressions=tuple(progressions),
        dates_by_month=sum(stated) - sum(by_year),
        dates_by_year=sum(by_year),
        notes=tuple(messages.notes),
        warnings=tuple(messages.warnings),
    )
