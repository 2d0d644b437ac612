"""Who is in the sample: the women who count, and the kind of women that the survey asked."""

from datetime import date

import polars as pl

from parityflow.readers.source import Remarks
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Sample
from parityflow.transforms import dates

_FIELDWORK_MONTHS = 60
# With fewer women than this, chance alone can make them all mothers, or all married.
_ENOUGH_TO_TELL = 100
_FORMAT = "Check the columns, and `format` under [dates] in a survey file."


def counted(rows: pl.LazyFrame, remarks: Remarks) -> tuple[pl.LazyFrame, dict[str, int]]:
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
        raise InputError("its interviews fall more than ten years apart. Give each survey a file of its own.")
    left_out = {reason: counts[n] for n, reason in enumerate(reasons) if n in counts}
    if left_out:
        listed = "; ".join(f"{reason}, {count:,}" for reason, count in left_out.items())
        remarks.warnings.append(f"Left out {sum(left_out.values()):,} of {sum(counts.values()):,} women: {listed}.")
    return rows.filter(first_reason.is_null()), left_out


def sample_type(women: pl.LazyFrame, marked_ever_married: bool, has_marriages: bool, remarks: Remarks) -> Sample:
    married = pl.col("married").is_not_null().all() if has_marriages else pl.lit(False)
    facts = women.select(pl.len(), pl.col("birth_1").is_not_null().all(), married=married)
    count, all_mothers, all_married = facts.collect(engine="streaming").row(0)
    if all_mothers or (all_married and not marked_ever_married):
        sample: Sample = "mothers" if all_mothers else "ever_married"
        seen = f"Every woman in the file {'is a mother' if all_mothers else 'has married'}"
        if count >= _ENOUGH_TO_TELL:
            remarks.warnings.append(
                f'{seen}, so it is taken as sample = "{sample}". If the survey asked all women, '
                'set sample = "all_women" in a survey file.'
            )
            return sample
        remarks.warnings.append(
            f'{seen}. If the survey asked no others, 0_to_1 and the TFRs are too high: set sample = "{sample}" '
            "in a survey file."
        )
    return "ever_married" if marked_ever_married else "all_women"


def check_plausible(women: pl.LazyFrame, columns: dict[str, str]) -> None:
    """Refuse dates that parse but cannot be what they claim, such as ages or two-digit years."""
    born, interviewed = pl.col("born"), pl.col("interviewed")
    age = pl.when(born != NOT_STATED).then(interviewed // 100 - born // 100)
    facts = women.select(age=age.median(), year=(interviewed // 100).median(), dated=(~dates.not_stated(born)).any())
    median_age, median_year, any_dated = facts.collect(engine="streaming").row(0)
    if median_year > date.today().year + 1:
        raise InputError(
            f"column '{columns['interviewed']}' puts the interviews in the future. If the survey counts months in "
            'its own calendar, set format = "cmc" and a `shift` under [dates] in a survey file.'
        )
    if not any_dated or not 10 <= median_age <= 110:
        raise InputError(
            f"columns '{columns['born']}' and '{columns['interviewed']}' give most women no plausible age. "
            f"Years need four digits. {_FORMAT}"
        )
    for a, b, problem in [
        ("born", "birth_1", f"most first births come before the mother's own birth. Ages are not dates. {_FORMAT}"),
        ("born", "married", f"most marriages come before the woman's own birth. Ages are not dates. {_FORMAT}"),
        (
            "birth_1",
            "birth_2",
            "most second births come before the first. Correct `newest_first` under [dates] in a survey file.",
        ),
    ]:
        if b in women.collect_schema():
            both = women.filter(pl.col(a) > 0, pl.col(b) > 0)
            reversal = both.select(pl.len(), dates.before(pl.col(b), pl.col(a)).mean())
            count, share = reversal.collect(engine="streaming").row(0)
            if count >= 20 and share > 0.8:
                raise InputError(problem)
