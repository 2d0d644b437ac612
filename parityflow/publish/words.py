"""A version's sample, settings and groups in a reader's words."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from parityflow.publish import labels
from parityflow.publish.described import Described
from parityflow.schemas.notices import Notice
from parityflow.schemas.options import Settings
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.survey import TOTAL

MEDIANS = {
    "age_at_first_birth": "Age at first birth, of women aged 25 to 49, in years",
    "preceding_interval": "Interval before the births of the last five years, in months",
}
STATUSES = {
    1: "Went on",
    2: "Not yet",
    3: "Dates reversed",
    4: "Date not stated",
    5: "Never at risk",
}
SIMULATED = "The women are simulated."
UNADJUSTED = "The p-values are not adjusted for their number: where nothing differs, one in 20 is under 0.05."
PATHWAYS = (
    "The four parts add up to the change. They come from the share who become mothers, the mean age at first birth, "
    "the mean interval, and the mean age at last birth. Women who start later also end later, which shows as a "
    "positive part for stopping."
)
PAPER = "Feeney, G. and Yu, J. (1987). Period parity progression measures of fertility in China. Population Studies 41."

_DATES = {"born": "her own birth", "married": "marriage", "interviewed": "interview", "births": "children's births"}
_JARGON = {"asfr": "five-year age-specific rates", "gfr": "the general fertility rate", "`age`": "monthly age-based"}
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def listed(items: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], 2)
    ('a', 'a, b and c', 'a, b and 2 more')
    """
    *first, last = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
    return f"{', '.join(first)} and {last}" if first else last


def detail(name: str) -> str:
    """What a quality check is counted for."""
    return _DATES.get(name) or labels.heading(name)


def p_value(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def latest_only(described: Described, table: str) -> bool:
    """Whether this is a pool, of whose surveys the table describes only the latest."""
    return described.is_pool and OUTPUTS[table].of_latest_survey


def sample(described: Described, table: str | None = None) -> str:
    """The women behind a table, or behind the whole version."""
    survey = described.survey
    surveys = f" in {len(described.surveys)} surveys" if described.surveys else ""
    if table and latest_only(described, table):
        survey, surveys = max(described.surveys, key=lambda one: one.fieldwork[1]), " in the latest survey"
    who = {"mothers": "mothers", "ever_married": "ever-married women"}.get(survey.sample, "women")
    who = "ever-married women and single mothers" if survey.single_mothers else who
    months = [_month(date) for date in dict.fromkeys(survey.fieldwork)]
    verb = "interviewed"
    if survey.observation:
        verb, who = "last observed", f"stays of {who}" if survey.observation.returns else who
    when = f", {verb} {'from' if len(months) > 1 else 'in'} {' to '.join(months)}" if months else ""
    return f"{survey.women:,} {who}{surveys}{when}"


def _month(date: str) -> str:
    found = re.fullmatch(r"([0-9]+)-(0[1-9]|1[0-2])", date)
    return f"{_MONTHS[int(found[2]) - 1]} {found[1]}" if found else date


def not_held(table: str, described: Described) -> str:
    if described.settings.tables:
        return f"This version has no table '{table}', since --tables left it out."
    release = described.product.version
    return f"This version, from release {release}, has no table '{table}'. Run the survey again to get it."


def warnings(notices: Iterable[Notice]) -> list[str]:
    """What a user is told without asking: each fault and caution in a sentence, and what to do."""
    return [notice.brief for notice in notices if notice.kind != "note"]


def scope(settings: Settings) -> list[str]:
    """The settings that change whom, or which of their years, every estimate describes."""
    said = []
    if settings.subpop:
        said.append(f"Only women with {' and '.join(settings.subpop)} count, within the whole sample design.")
    if sides := [
        f"{word} “{event}”" for word, event in [("from", settings.since), ("before", settings.until)] if event
    ]:
        said.append(f"Only each woman's months {' and '.join(sides)} count.")
    return said


def group(dimension: str, label: str, described: Described) -> str:
    if dimension != TOTAL:
        return f"{dimension}: {label}"
    who = "mothers" if described.survey.sample == "mothers" else "women"
    subpop = described.settings.subpop
    return f"{who.capitalize()} with {' and '.join(subpop)}" if subpop else f"All {who}"


def group_names(described: Described) -> pl.Expr:
    """The same for each row."""
    everyone = pl.lit(group(TOTAL, TOTAL, described))
    return pl.when(dimension=TOTAL).then(everyone).otherwise(pl.format("{}: {}", "dimension", "group"))


def plain(warning: str) -> str:
    """A warning with the codes of progressions and methods spelt out."""

    def spelt(found: re.Match[str]) -> str:
        words = labels.heading(found[0])
        return _JARGON.get(words, words) if words == found[0] else f"“{words}”"

    return re.sub(r"\b[a-z0-9]+(_[a-z0-9]+)+\b|\b(asfr|gfr)\b|`age`", spelt, warning)


def simulated(described: Described) -> bool:
    return SIMULATED in described.notes


def restrictions(described: Described) -> list[str]:
    """The settings that change what a ratio means, which must go wherever its number goes."""
    return [*([SIMULATED] if simulated(described) else []), *limits(described.settings)]


def limits(settings: Settings) -> list[str]:
    said = scope(settings)
    if settings.max_duration != Settings().max_duration:
        said.append(f"Intervals count up to {settings.max_duration} years only.")
    if settings.max_entry_age is not None:
        said.append(f"Only intervals begun before age {settings.max_entry_age} count.")
    return said


def citation(described: Described) -> str:
    product, version = described.product, f"version {described.version}, {described.created[:10]}"
    return f"Estimated with {product.name} {product.version}: {described.title}, {version}."
