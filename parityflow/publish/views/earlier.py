"""A plan and notices for a version of releases 0.1 to 0.4, which stored neither. Nothing else infers such reasons."""

from collections.abc import Callable, Iterator

import polars as pl

from parityflow.publish.described import Described
from parityflow.schemas.names import CHAINED, GROUP, TFR_METHODS
from parityflow.schemas.notices import Notice, caution
from parityflow.schemas.plan import Withheld

CODE = "earlier_release"
_ESTIMATES = {
    "pprs": ("progression", "ppr", CHAINED),
    "tfr": ("method", "tfr", TFR_METHODS),
    "corrected_pprs": ("progression", "ppr", CHAINED),
    "corrected_tfr": ("method", "tfr", TFR_METHODS),
}
_THEN_CORRECTED = ("parity", "age")
_UNSTATED = "The run could not estimate this for these women, and its warnings may say why."


def notices(described: Described) -> list[Notice]:
    """Their warnings had no kinds, so each is shown."""
    if described.notices is not None:
        return list(described.notices)
    return [caution(CODE, text) for text in described.warnings]


def withheld(described: Described, read: Callable[[str], pl.DataFrame]) -> Iterator[Withheld]:
    """Of the tables that the version holds."""
    if described.withheld is not None:
        yield from described.withheld
        return
    for resource in described.resources:
        if resource.name in _ESTIMATES:
            yield from _null_estimates(resource.name, read(resource.name), described)
        elif not resource.rows:
            yield Withheld(table=resource.name, code=CODE, reason=_UNSTATED)


def _null_estimates(name: str, table: pl.DataFrame, described: Described) -> Iterator[Withheld]:
    key, value, measures = _ESTIMATES[name]
    estimated = table.drop_nulls(value)

    def missing(measure: str | None = None, **group: str) -> Withheld:
        return Withheld(table=name, code=CODE, reason=_reason(name, measure, described), measure=measure, **group)

    if estimated.is_empty():
        yield missing()
    yield from (missing(measure) for measure in measures if measure not in estimated[key])
    for row in table.join(estimated, on=[*GROUP, key], how="anti").select(key, *GROUP).unique().iter_rows():
        yield missing(row[0], dimension=row[1], group=row[2])


def _reason(table: str, measure: str | None, described: Described) -> str:
    survey, settings = described.survey, described.settings
    if not table.startswith("corrected"):
        of_mothers = table == "tfr" and survey.sample == "mothers"
        return "A TFR needs the childless women too." if of_mothers else _UNSTATED
    reasons = {
        "This method has no corrected form.": measure in TFR_METHODS and measure not in _THEN_CORRECTED,
        "The correction needs the childless women too.": survey.sample == "mothers",
        "Only part of each woman's life counts.": settings.since or settings.until,
        "The correction needs whole lives, seen at one interview.": survey.observation,
        "The women's earlier births are not listed.": not survey.parity_known,
        "--max-entry-age rules the correction out.": settings.max_entry_age is not None and measure != "age",
    }
    return next((reason for reason, holds in reasons.items() if holds), _UNSTATED)
