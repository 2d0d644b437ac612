"""The estimates that stand for a country: smoothed, or else corrected, or else plain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from parityflow.publish import words
from parityflow.publish.catalog.rows import Row
from parityflow.publish.legend import flagged
from parityflow.publish.result import Result
from parityflow.publish.views import reasons
from parityflow.publish.views.contents import Contents
from parityflow.publish.views.estimates import dated
from parityflow.schemas.names import TFR_METHODS
from parityflow.schemas.survey import TOTAL

BASES = {
    "smoothed": "Smoothed estimates borrow from nearby years and, unless noted, are corrected for age truncation.",
    "corrected": "Corrected estimates allow for age truncation and lost dates, and are not smoothed.",
    "plain": "Plain estimates are not corrected for age truncation.",
}


@dataclass(frozen=True)
class Trend:
    code: str
    """A method of the TFR, or a progression."""
    basis: str
    rows: pl.DataFrame
    """Every period that has an estimate."""
    measure: str

    @property
    def latest(self) -> dict[str, object]:
        """The widest of the last periods."""
        return self.rows.sort("last_year", "width").row(-1, named=True)

    @property
    def headline(self) -> str:
        row = self.latest
        return f"{row['value']:.2f}{row['marks']} ({row['period']}, {self.basis}, {self.measure.lower()})"


def trend(result: Result, code: str | None = None, plain: bool = False, group: str | None = None) -> Trend | None:
    """Of one measure or, by default, of the leading TFR: by parity, with births after the eighth where they matter."""
    if code:
        return _first(result, code, ["plain"] if plain else BASES, group)
    methods = ["parity", "parity_open", "age", "age_cohort_period", *(result.manifest["settings"].get("methods") or ())]
    leads = (trend(result, method, plain, group) for method in methods)
    lead = next(filter(None, leads), None)
    is_capped = lead and lead.rows.filter(pl.col("width") == pl.max("width"))["capped"].any()
    return with_later_births(result, lead, group) if lead and is_capped else lead


def with_later_births(result: Result, lead: Trend, group: str | None = None) -> Trend:
    """Its like that counts births after the eighth, if there is one for as many periods."""
    whole = _first(result, "parity_open", [lead.basis], group) if lead.code == "parity" else None
    return whole if whole and whole.rows.height >= lead.rows.height else lead


def _first(result: Result, code: str, bases: Iterable[str], group: str | None) -> Trend | None:
    table, key, value = ("tfr", "method", "tfr") if code in TFR_METHODS else ("pprs", "progression", "ppr")
    settings = result.manifest["settings"]
    for basis in bases:
        name = table if basis == "plain" else f"{basis}_{table}"
        if name not in result.tables:
            continue
        rows = result.table(name).filter(pl.col(key) == code, _is_of(group)).rename({value: "value"})
        # A label that two groupings share stands for neither.
        if rows["value"].count() and rows["dimension"].n_unique() == 1:
            rows = dated(flagged(rows), settings).drop_nulls("value").sort("first_year")
            measure = words.method(code, settings.get("to_age")) if table == "tfr" else words.progression(code)
            return Trend(code, basis, rows, measure)
    return None


def _is_of(group: str | None) -> pl.Expr:
    if group is None:
        return pl.col("dimension") == TOTAL
    spellings = [pl.col("group"), pl.format("{}={}", "dimension", "group")]
    return pl.any_horizontal(spelling.str.to_lowercase() == group.lower() for spelling in spellings)


@dataclass(frozen=True)
class Country:
    title: str
    lead: Row
    """The series or survey that gives its trend."""
    result: Result
    rows: Sequence[Row]

    @cached_property
    def limits(self) -> list[str]:
        """What must go wherever its numbers go."""
        said = words.restrictions(self.result.manifest)
        if self.result.manifest["survey"].get("sample") == "mothers":
            said.append("Its women are all mothers.")
        if where := self.result.manifest["settings"].get("where"):
            said.append(f"Only rows picked by {', '.join(where)} count.")
        plan = Contents(self.result.table, self.result.manifest, asked_for=None).plan
        if plan.gives_smoothed and not reasons.can_be_corrected(plan):
            said.append("Its smoothed estimates are not corrected for age truncation.")
        if self.lead.status == "failed":
            said.append("Its last refresh failed, so these are earlier results.")
        return said


def countries(rows: Sequence[Row], out: Path) -> list[Country]:
    """A survey or pool of no known country stands alone, under its own name."""
    live = [row for row in rows if row.version and row.status != "removed"]
    by_country: dict[tuple[bool, str], list[Row]] = {}
    for row in live:
        by_country.setdefault((row.country is None, (row.country or row.name).casefold()), []).append(row)
    found = []
    for _, own in sorted(by_country.items()):
        results = {row: row.result(out) for row in own}
        lead = max(own, key=lambda row: _claim(row, results[row], own))
        found.append(Country(lead.country or lead.name, lead, results[lead], own))
    return found


def _claim(row: Row, result: Result, own: Sequence[Row]) -> tuple[object, ...]:
    """To stand for its country: all its women come before some, a series before a survey, and later before earlier."""
    settings, survey = result.manifest["settings"], result.manifest["survey"]
    whole = not (words.scope(settings) or settings.get("where") or survey.get("sample") == "mothers")
    by_parity = survey.get("parity_known", False) and settings["clock"] == "calendar"
    members = sum(other.series == row.name for other in own)
    return whole, by_parity, row.kind == "series", members, row.last_interview or "", row.women or 0


def alike(found: Sequence[Country], plain: bool = False, group: str | None = None) -> list[Trend | None]:
    """Each country's leading TFR. If one needs the births after the eighth, all count them, so that they compare."""
    leads = [trend(country.result, None, plain, group) for country in found]
    if not any(lead and lead.code == "parity_open" for lead in leads):
        return leads
    return [lead and with_later_births(one.result, lead, group) for one, lead in zip(found, leads, strict=True)]
