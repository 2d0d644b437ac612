"""Who is in the sample: the women who count, and the kind of women that the survey asked."""

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Sample
from parityflow.transforms import dates

_FIELDWORK_MONTHS = 60
# With fewer women than this, chance alone can make them all mothers, or all married.
_ENOUGH_TO_TELL = 100
_NEARLY_ALL = 0.99


def counted(rows: pl.LazyFrame, messages: Messages) -> tuple[pl.LazyFrame, dict[str, int]]:
    """The women who count, and how many were left out for each reason."""
    weight, interviewed = pl.col("weight"), pl.col("interviewed")
    undated = interviewed.fill_null(NOT_STATED) == NOT_STATED
    month = dates.months(interviewed)
    median = rows.filter(weight > 0, ~undated).select(month.median()).collect(engine="streaming").item()
    if median is None:
        raise InputError("no woman has both an interview date and a weight above zero. Check those columns.")
    reasons = {
        "weight zero": weight == 0,
        "no weight": weight.is_null(),
        "no interview date": undated,
        "interview more than five years from the median": (month - median).abs() > _FIELDWORK_MONTHS,
    }
    first_reason = pl.coalesce(pl.when(fits).then(n) for n, fits in enumerate(reasons.values()))
    counts = dict(rows.group_by(reason=first_reason).len().collect(engine="streaming").iter_rows())
    if None not in counts:
        raise InputError(
            "its interviews fall more than ten years apart. "
            "Name the column that tells the surveys apart as `survey` under [columns]."
        )
    left_out = {reason: counts[n] for n, reason in enumerate(reasons) if n in counts}
    if left_out:
        listed = "; ".join(f"{reason}, {count:,}" for reason, count in left_out.items())
        messages.warnings.append(f"Left out {sum(left_out.values()):,} of {sum(counts.values()):,} women: {listed}.")
    return rows.filter(first_reason.is_null()) if left_out else rows, left_out


def sample_type(women: pl.LazyFrame, marked_ever_married: bool, has_marriages: bool, messages: Messages) -> Sample:
    """What the file's own marks say, unless it lacks the childless or the never married altogether."""
    signs: list[tuple[Sample, str, str]] = [("mothers", "birth_1", "are mothers")]
    if has_marriages and not marked_ever_married:
        signs.append(("ever_married", "married", "have married"))
    for sample, event, verb in signs:
        having = women.select(pl.len(), pl.col(event).count())
        everyone, count = having.collect(engine="streaming").row(0)
        seen = f"{count:,} of the {everyone:,} women {verb}"
        if count == everyone >= _ENOUGH_TO_TELL:
            messages.warnings.append(
                f'{seen}, so the file is taken as sample = "{sample}". If the survey asked all women, '
                'set sample = "all_women" in a survey file.'
            )
            return sample
        if count >= _NEARLY_ALL * everyone:
            messages.warnings.append(
                f"{seen}. If the survey was not meant to ask the others, 0_to_1 and the TFRs are too high: "
                f'set sample = "{sample}" in a survey file.'
            )
    return "ever_married" if marked_ever_married else "all_women"
