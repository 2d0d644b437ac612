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
            "The smoothed estimates take out the births that each survey omits or displaces, as far as their overlap "
            "shows it. Their level assumes that the births before each survey's cut-off, some five years back, are "
            "reported whole, and that the latest survey errs much as the earlier ones do.",
        )
    smoothed = "the smoothed series" if plan.gives_smoothed else None
    for (survey,), rows in suspects.filter(pl.col("test") != DISAGREEMENT).partition_by("survey", as_dict=True).items():
        found = [(_step if row["test"] == STEP else _heaping)(row) for row in rows.to_dicts()]
        remedy = _remedy(smoothed, omission_is_fitted, has_step=(rows["test"] != HEAPING).any())
        notice = fault("births_misreported", " ".join(["Births seem to be misreported.", *found, remedy]).strip())
        yield notice.about(survey) if survey else notice
    if gaps := suspects.filter(test=DISAGREEMENT).sort(-pl.col("factor").log().abs()).to_dicts():
        more = f" So do {len(gaps) - _MOST_PAIRS} more pair(s)." * (len(gaps) > _MOST_PAIRS)
        said = ["The surveys disagree where they overlap.", *map(_gap, gaps[:_MOST_PAIRS])]
        remedy = _remedy(smoothed, omission_is_fitted, has_step=False)
        yield fault("surveys_disagree", f"{' '.join(said)}{more} The direct estimates mix them. {remedy}".strip())


def _size(factor: float) -> str:
    return f"{abs(factor - 1):.0%} {'more' if factor > 1 else 'fewer'}"


def _interval(row: Mapping[str, Any]) -> str:
    return f"(95% interval {row['lower'] - 1:+.0%} to {row['upper'] - 1:+.0%})"


def _step(row: Mapping[str, Any]) -> str:
    [year] = row["years"]
    beside = [(f"{year - 1} has", row["year_before"]), ("the later years have", row["later_years"])]
    others = "".join(f"; {which} {_size(factor)}" for which, factor in beside if factor)
    return (
        f"The year {year} has {_size(row['factor'])} births than the trend implies {_interval(row)}{others}. "
        "Such a step comes when interviewers move births back across the cut-off of the health questions, or leave "
        "them out, and it passes for a fall in fertility."
    )


def _heaping(row: Mapping[str, Any]) -> str:
    return (
        f"There are {_size(row['factor'])} births in {', '.join(map(str, row['years']))} than in the years on "
        f"either side {_interval(row)}, as when mothers round their children's ages. Read nothing into single years."
    )


def _gap(row: Mapping[str, Any]) -> str:
    years = " to ".join(dict.fromkeys(map(str, [row["years"][0], row["years"][-1]])))
    return f"In {years}, {row['survey']} has {_size(row['factor'])} births than {row['against']} {_interval(row)}."


def _remedy(smoothed: str | None, omission_is_fitted: bool, has_step: bool) -> str:
    if smoothed and omission_is_fitted:
        return (
            f"Take the trend from {smoothed}, which allows for each survey's misreporting, on the assumption that "
            "births before its cut-off are reported whole."
        )
    allowed = f"{smoothed.capitalize()} allows for displacement and heaping. " if smoothed else ""
    unknown = "One survey cannot tell omitted births from a true fall, so none are restored."
    return (allowed + unknown * has_step).strip()
