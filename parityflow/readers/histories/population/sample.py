"""The women who count: those with a weight, and an interview near the others'."""

from collections.abc import Sequence

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Dates, Month, first_month
from parityflow.schemas.notices import caution, note
from parityflow.schemas.survey import NO_GROUP, Dimension
from parityflow.transforms.population import dates

_FIELDWORK_MONTHS = 60
FAR_FROM_THE_MEDIAN = "interview more than five years from the median"
SURVEYS = (
    "If they are several surveys, name the column that tells them apart as `survey` under [columns] or, if there is "
    "none, read each alone with interviews_from and interviews_to under [dates]."
)
PANEL = (
    "If it is a panel, and these are the dates at which each woman was last seen, name them as `observed_to` under "
    "[columns]."
)


def counted(
    rows: pl.LazyFrame, rules: Dates, one_fieldwork: bool, messages: Messages
) -> tuple[pl.LazyFrame, dict[str, int]]:
    """The women who count, and how many were left out for each reason. A panel has not `one_fieldwork`."""
    weight, interviewed = pl.col("weight"), pl.col("interviewed")
    undated = interviewed.fill_null(NOT_STATED) == NOT_STATED
    month = dates.months(interviewed)
    unwanted = _unwanted(rules)
    median = (
        rows.filter(weight > 0, ~undated, *(~fits for fits in unwanted.values()))
        .select(month.median())
        .collect(engine="streaming")
        .item()
    )
    if median is None and unwanted:
        raise InputError(f"no woman is left without these: {'; '.join(unwanted)}. Correct that in the survey file.")
    if median is None:
        raise InputError("no woman has both an interview date and a weight above zero. Check those columns.")
    reasons = {
        "weight zero": weight == 0,
        "no weight": weight.is_null(),
        "no interview date": undated,
        **unwanted,
        FAR_FROM_THE_MEDIAN: ((month - median).abs() > _FIELDWORK_MONTHS) & one_fieldwork,
    }
    first_reason = pl.coalesce(pl.when(fits).then(n) for n, fits in enumerate(reasons.values()))
    counts = dict(rows.group_by(reason=first_reason).len().collect(engine="streaming").iter_rows())
    if None not in counts:
        raise InputError(
            f"its interviews fall more than ten years apart. {SURVEYS} {PANEL} Or check `format` under [dates]."
        )
    left_out = {reason: counts[n] for n, reason in enumerate(reasons) if n in counts}
    if left_out:
        listed = "; ".join(f"{reason}, {count:,}" for reason, count in left_out.items())
        lost, total = sum(left_out.values()), sum(counts.values())
        # MICS lists the women who were not interviewed, with a weight of zero.
        kind = note if list(left_out) == ["weight zero"] and lost < total / 5 else caution
        messages.warn(kind, "women_left_out", f"Left out {lost:,} of {total:,} women: {listed}.")
    return rows.filter(first_reason.is_null()) if left_out else rows, left_out


def warn_of_lost_groups(
    everyone: pl.LazyFrame, kept: pl.LazyFrame, dimensions: Sequence[Dimension], messages: Messages
) -> None:
    found = []
    for dimension in (one for one in dimensions if len(one.columns) == 1):
        had, has = (
            rows.select(pl.col(dimension.columns).unique().sort()).collect().to_series().to_list()
            for rows in (everyone, kept)
        )
        if lost := [label for label in had if label not in has and label != NO_GROUP]:
            found.append(f"{dimension.name} ({', '.join(lost[:10])}{', ...' * bool(lost[10:])})")
    if found:
        messages.warn(
            caution,
            "groups_left_out",
            f"Every woman of these groups is left out, so they have no estimates and the total does not cover them: by "
            f"{'; by '.join(found)}. If they belong to the sample, correct their weights or dates of interview.",
        )


def _unwanted(rules: Dates) -> dict[str, pl.Expr]:
    """The women whom a survey file leaves out. One whose own birth is undated may be among them."""
    born, interviewed, reasons = pl.col("born"), pl.col("interviewed"), {}
    if rules.interviews_from:
        reasons["interview before interviews_from"] = interviewed < _start(rules.interviews_from)
    if last := rules.interviews_to:
        reasons["interview after interviews_to"] = interviewed > first_month(last if "-" in last else f"{last}-12")
    if rules.born_from:
        reasons[f"not known to be born in {rules.born_from} or later"] = born < _start(rules.born_from)
    if rules.youngest_age:
        too_young = (born > 0) & (dates.age(born, interviewed) < rules.youngest_age)
        reasons[f"under {rules.youngest_age} at the interview"] = too_young
    return reasons


def _start(month: Month) -> int:
    """The lowest staged date from that month on. A year with no month is 00, and counts from January."""
    first = first_month(month)
    return first - 1 if first % 100 == 1 else first
