"""Several rounds of a survey, or several waves of a panel, in a file that is read as one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from parityflow.readers.checks.evidence import Evidence, Finding, columns_like, with_column
from parityflow.readers.formats.source import Column, plain_name
from parityflow.readers.histories.columns import keys
from parityflow.readers.histories.population.sample import PANEL, SURVEYS
from parityflow.schemas.dates import written
from parityflow.transforms.population.dates import lacks_month, months

_ROUND = re.compile(r"^(\w+_)?(wave|round|cycle|vague|ronda|welle|onda)(_?(id|no|num\w*))?$|^(survey|svy)_?(id|name)?$")
_ROUND_OR_COUNTRY = re.compile(rf"{_ROUND.pattern}|^country$")
# These also vary within one survey.
_PERHAPS = re.compile(rf"{_ROUND.pattern}|^(s|svy_?|survey_?)?year$|^(country|sample|study|source|dataset)$")
_MOST_ROUNDS = 60


class _Rounds(NamedTuple):
    column: Column
    rounds: int
    apart: bool
    """Each round's usual month of interview is half a year or more from the next, and they hardly overlap."""
    shared_ids: bool
    """Ids recur across its values, and hardly within one."""
    shared_clusters: bool


def _ids(evidence: Evidence) -> pl.Expr:
    key = evidence.reading.roles.key
    return keys.key(evidence.source, key) if key else pl.lit(None, pl.String)


def _rounds(evidence: Evidence, or_any: bool) -> Iterator[_Rounds]:
    """Each column that could tell rounds apart. `or_any` tries more, once there is a sign of rounds."""
    reading, cell = evidence.reading, pl.col("round")
    pattern = _PERHAPS if or_any else _ROUND if reading.label else _ROUND_OR_COUNTRY
    for column in columns_like(reading.choice.women, pattern, reading.roles.events_and_design(), or_any):
        hers = (_ids(evidence).alias("id"), pl.col("cluster", "interviewed"))
        table = with_column(evidence.source.rows, reading.choice.women, column, *hers)
        if table is None or not 1 < len(table.counts(column)) <= _MOST_ROUNDS:
            continue
        rows = table.rows.rename({column.key: "round"}).drop_nulls("round").collect()
        month = months(pl.col("interviewed"))
        times = rows.group_by(cell).agg(usual=month.median(), first=month.quantile(0.1), last=month.quantile(0.9))
        follows = (pl.col("usual").diff() >= 6) & (pl.col("first") >= pl.col("last").shift())
        apart = times.sort("usual").select(follows.all()).item()
        ids, clusters = (
            rows.drop_nulls(name).select((cell.n_unique().over(name) > 1).mean()).item() or 0
            for name in ("id", "cluster")
        )
        yield _Rounds(column, times.height, apart, ids > 0.05 and (apart or _parts_the_ids(rows)), clusters > 0.5)


def _parts_the_ids(rows: pl.DataFrame) -> bool:
    """Whether the column `round` tells nearly all the rows of one `id` apart."""
    rows = rows.drop_nulls("id")
    return rows.height - rows.n_unique(["id", "round"]) < (rows.height - rows["id"].n_unique()) / 10


def _are_waves(found: _Rounds) -> bool:
    return found.shared_ids and (found.apart or bool(_PERHAPS.search(plain_name(found.column.name))))


def women_in_waves(evidence: Evidence) -> Finding | None:
    """A row for each woman and wave counts her earlier years several times, and makes the errors far too small."""
    if not evidence.repeated_ids or "observed_from" in evidence.women:
        return None
    rows = evidence.source.rows.select("born", "interviewed", id=_ids(evidence)).drop_nulls("id")
    seen = rows.filter(pl.col("born") > 0).unique()
    count = seen.select(pl.len() - pl.struct("id", "born").n_unique()).collect().item()
    # Two women who share an id by chance seldom share their date of birth too.
    if count < max(10, evidence.repeated_ids / 2, evidence.size / 100):
        return None
    fix = "Keep each woman's latest row alone and, if some left early, name its date as `observed_to` under [columns]."
    if found := next((one for one in _rounds(evidence, or_any=True) if _are_waves(one)), None):
        fix += f' Or, to estimate each wave apart, set survey = "{found.column.name}" there.'
    return Finding(
        f"{count:,} rows repeat another's id and date of birth at another interview, as the waves of a panel do. Each "
        "would count as a woman of her own.",
        fix,
    )


def stacked_rounds(evidence: Evidence) -> Finding | None:
    """Rounds that number their women or clusters afresh would share them, and their weights are on their own scales."""
    if evidence.reading.roles.is_observed or not evidence.is_a_sample:
        return None
    has_pause = bool(_resumptions(evidence, 6))
    for found in _rounds(evidence, or_any=bool(evidence.repeated_ids) or has_pause):
        name = plain_name(found.column.name)
        is_named = bool(_ROUND.search(name))
        if _are_waves(found):
            sign, refuses = "the same ids", True
        elif found.shared_clusters and (is_named or (found.apart and has_pause) or name == "country"):
            sign, refuses = "the same cluster numbers", found.apart and has_pause
        elif is_named and found.apart:
            sign, refuses = "interviews at different times", False
        else:
            continue
        return Finding(
            f"Column '{found.column.name}' divides the women into {found.rounds} parts with {sign}, as rounds of a "
            "survey have, and they are read as one survey.",
            f'To estimate each apart, set survey = "{found.column.name}" under [columns] in a survey file.',
            refuses=refuses,
        )
    return _rounds_by_date(evidence) if evidence.repeated_ids else None


def _rounds_by_date(evidence: Evidence) -> Finding | None:
    """With no column for the round, the dates of interview may still tell the women of one id apart."""
    rows = evidence.source.rows.select("interviewed", id=_ids(evidence)).collect()
    for pause in (18, 6, 1):
        starts = _resumptions(evidence, pause, between_years=True)
        number = pl.sum_horizontal(0, *(pl.col("interviewed") >= start for start in starts))
        if starts and evidence.repeated_ids > evidence.size / 20 and _parts_the_ids(rows.with_columns(round=number)):
            return Finding(
                f"The interviews fall in {len(starts) + 1} rounds with the same ids, and are read as one survey.",
                _each_alone(evidence, starts),
            )
    return None


def _each_alone(evidence: Evidence, starts: list[int]) -> str:
    seen = evidence.everyone.select(pl.col("interviewed").unique()).collect().to_series()
    ends = [f'interviews_to = "{written(max(seen.filter(seen < start)))}"' for start in starts]
    firsts = [f'interviews_from = "{written(start)}"' for start in starts]
    rounds = "; ".join(" with ".join(filter(None, bounds)) for bounds in zip(["", *firsts], [*ends, ""], strict=True))
    return f"Read each round by a survey file of its own, and pool those. Under [dates], set in turn: {rounds}."


def _resumptions(evidence: Evidence, longer_than: int, between_years: bool = False) -> list[int]:
    """The first interview after each pause in fieldwork that has a twentieth of the women on either side."""
    counts = evidence.women.group_by("interviewed").len().sort("interviewed")
    earlier = (pl.col("len").cum_sum() - pl.col("len")) / pl.sum("len")
    # One bare year follows another without a pause, unless something else shows that they are rounds.
    usual = 0 if between_years else 12 * lacks_month(pl.col("interviewed"))
    pause = months(pl.col("interviewed")).diff() > pl.max_horizontal(longer_than, usual)
    return counts.filter(pause, earlier.is_between(0.05, 0.95))["interviewed"].to_list()


def separate_rounds(evidence: Evidence) -> Finding | None:
    """Surveys stacked in one file have their own years, weights and clusters."""
    if _resumptions(evidence, 18):
        cause = "The interviews fall in rounds over 18 months apart, and are read as one survey."
    elif (resumed := _resumptions(evidence, 6)) and _shares_clusters(evidence, resumed[0]):
        cause = "The interviews fall in rounds that use the same cluster numbers, and are read as one survey."
    else:
        return None
    return Finding(cause, f"{SURVEYS} {PANEL}", refuses=False)


def _shares_clusters(evidence: Evidence, resumed: int) -> bool:
    sides = evidence.women.group_by("cluster").agg(sides=(pl.col("interviewed") >= resumed).n_unique())
    return bool(sides.select((pl.col("sides") > 1).mean() > 0.5).item())
