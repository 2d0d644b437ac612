"""What a reader must be told about a table of Coale-McNeil fits, in words."""

from collections.abc import Iterator

import polars as pl

from parityflow.models.coale_mcneil.cohort import EXTRAPOLATED_BELOW, SMALL_CLUSTERS, SMALL_EVENTS
from parityflow.schemas.survey import TOTAL, Survey

POOR_FIT = 0.05
_MOST_NAMED = 12


def of_the_survey(survey: Survey) -> list[str]:
    """The reader's warnings, less those on the progressions and TFRs that a run loses in a file of mothers only."""
    return [one.text for one in survey.notices if one.code not in ("mothers_only", "progressions_of_mothers")]


def failures(fits: pl.DataFrame) -> Iterator[str]:
    for (problem,), rows in fits.drop_nulls("problem").group_by("problem", maintain_order=True):
        fix = ""
        if "share" in problem:
            fix = " To assume a share for such cohorts, give --ever-if-young."
        elif "fewer" in problem:
            fix = " A larger --width or a coarser --by pools more women."
        yield f"No fit, {problem}: {_named(rows)}.{fix}"


def weak_fits(fits: pl.DataFrame) -> Iterator[str]:
    basis = pl.col("basis")
    for flagged, words in [
        (
            pl.col("extrapolated"),
            f"Over {1 - EXTRAPOLATED_BELOW:.0%} of the fitted events lie at ages not yet reached, so the estimates "
            "lean on the model's shape, for which the errors do not allow",
        ),
        (
            pl.col("small"),
            f"Fewer than {SMALL_EVENTS} dated events or {SMALL_CLUSTERS} clusters make the estimates and their "
            "errors unsteady",
        ),
        (pl.col("gap") > POOR_FIT, f"The model fits poorly, missing the observed curve by over {POOR_FIT}"),
        (basis == "bound", "The share stops at its bound of 1. It has no error, and the other errors may be too small"),
        (basis == "fixed", "The share is assumed. The mean and sd depend on it, and their errors take it as known"),
        (
            basis == "conditional",
            "Nothing in the file counts the women who have not had the event, so there is no share to estimate or "
            "fix, and the curves are shares of those who have it by the last age shown",
        ),
    ]:
        rows = fits.filter(flagged)
        if rows.height:
            yield f"{words}: {'every fit' if rows.height == fits['mean'].count() else _named(rows)}."


def doubtful_records(women: pl.DataFrame, youngest: float) -> Iterator[str]:
    """`women` comes from event_ages."""
    usable = women.select("usable", "impossible", "lower").filter("usable")
    if left_out := women.height - usable.height:
        yield f"Left out {left_out:,} women whose own age is not stated, not above {youngest:g} or impossible."
    impossible = int(usable["impossible"].sum())
    kept = "They count as having happened at some age before the interview."
    if not_stated := int((usable["lower"] == 0).sum()) - impossible:
        yield f"{not_stated:,} event(s) have no date, or one after the interview. {kept}"
    if impossible:
        yield f"{impossible:,} event(s) are dated before age {youngest:g} (--min-age) or impossibly late. {kept}"


def design_limits(survey: Survey, lone_clusters: int, first_birth: bool) -> Iterator[str]:
    if lone_clusters:
        yield f"{lone_clusters:,} stratum(s) have a single cluster, which the errors centre on the overall mean."
    if survey.ever_married and first_birth:
        yield "The sample holds ever-married women only, so the fit takes the never-married to be childless."
    if any(dimension.factor for dimension in survey.dimensions):
        yield "The errors take the all-women factors as known, and so are too small, most of all for young cohorts."


def _named(rows: pl.DataFrame) -> str:
    groups = rows.group_by("dimension", "group", maintain_order=True).agg("cohort")
    names = [
        f"{'all women' if dimension == TOTAL else f'{dimension} {group}'} ({', '.join(cohorts)})"
        for dimension, group, cohorts in groups.head(_MOST_NAMED).iter_rows()
    ]
    more = [f"and {groups.height - _MOST_NAMED:,} more groups"] if groups.height > _MOST_NAMED else []
    return "; ".join(names + more)
