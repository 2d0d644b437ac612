"""What a reader must be told where births seem to be misreported, or surveys disagree."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import polars as pl

from parityflow.schemas.notices import Notice, fault, note
from parityflow.schemas.plan import Plan
from parityflow.transforms.misreporting.suspects import DISAGREEMENT, HEAPING, STEP
from parityflow.transforms.smoothing.misreporting import OMISSION

_MOST_PAIRS = 3


def notices(table: Callable[[str], pl.DataFrame], plan: Plan) -> Iterator[Notice]:
    suspects, omission_is_fitted = table("suspects"), OMISSION in table("allowed_for")["effect"]
    if omission_is_fitted:
        yield note(
            "level_of_the_pool",
            "The estimates take out the births that each survey omits or displaces, as far as their overlap shows it.",
            "State those assumptions where you quote the level.",
            "Their level assumes that the births before each survey's cut-off, some five years back, are reported "
            "whole, and that the latest survey errs much as the earlier ones do.",
        )
    smoothed = "the estimates" if plan.gives("estimates") else "the smoothed tables"
    is_smoothed = table("allowed_for").height > 0 and (plan.gives("estimates") or plan.gives_smoothed)
    restored = f"Quote {smoothed}, which allow for it." if is_smoothed else None
    for (survey,), rows in suspects.filter(pl.col("test") != DISAGREEMENT).partition_by("survey", as_dict=True).items():
        found = [(_step if row["test"] == STEP else _heaping)(row) for row in rows.to_dicts()]
        steps = rows.filter(test=STEP)["years"].explode()
        action = restored or "Read nothing into single years."
        if len(steps) and not (restored and omission_is_fitted):
            found.append("One survey cannot tell omitted births from a true fall, so none are restored.")
            action = f"Rest no claim on a change across {steps[0]}."
        summary = "Births seem to be misreported."
        if rows.filter((pl.col("test") == HEAPING) | pl.col("displaced")).is_empty():
            summary = f"Births drop abruptly in {steps[0]}: either fertility fell, or recent births were left out."
        notice = fault("births_misreported", summary, action, " ".join(found))
        yield notice.about(survey) if survey else notice
    if gaps := suspects.filter(test=DISAGREEMENT).sort(-pl.col("factor").log().abs()).to_dicts():
        more = [f"So do {len(gaps) - _MOST_PAIRS} more pair(s)."] if len(gaps) > _MOST_PAIRS else []
        evidence = " ".join([*map(_gap, gaps[:_MOST_PAIRS]), *more, "The direct estimates mix them."])
        action = restored or "Compare the surveys in the table overlap before you quote those years."
        yield fault("surveys_disagree", "The surveys disagree where they overlap.", action, evidence)


def _size(factor: float) -> str:
    return f"{abs(factor - 1):.0%} {'more' if factor > 1 else 'fewer'}"


def _interval(row: Mapping[str, Any]) -> str:
    return f"(95% interval {row['lower'] - 1:+.0%} to {row['upper'] - 1:+.0%})"


def _step(row: Mapping[str, Any]) -> str:
    [year] = row["years"]
    beside = [(f"{year - 1} has", row["year_before"]), ("the later years have", row["later_years"])]
    others = "".join(f"; {which} {_size(factor)}" for which, factor in beside if factor)
    cause = (
        "Interviewers can shorten their work by moving births back across the cut-off of the health questions."
        if row["displaced"]
        else "Where a survey asks about recent births' health, interviewers can shorten their work by leaving some out."
    )
    return f"The year {year} has {_size(row['factor'])} births than the trend implies {_interval(row)}{others}. {cause}"


def _heaping(row: Mapping[str, Any]) -> str:
    return (
        f"There are {_size(row['factor'])} births in {', '.join(map(str, row['years']))} than in the years on "
        f"either side {_interval(row)}, as when mothers round their children's ages."
    )


def _gap(row: Mapping[str, Any]) -> str:
    years = " to ".join(dict.fromkeys(map(str, [row["years"][0], row["years"][-1]])))
    return f"In {years}, {row['survey']} has {_size(row['factor'])} births than {row['against']} {_interval(row)}."
