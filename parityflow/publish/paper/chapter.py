"""The table `survey_report` as the fertility chapter of a survey's report: its tables, in its order and its words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.described import Sample
from parityflow.publish.findings.claims import capitalised
from parityflow.publish.paper.notes import source
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.views import Views
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import (
    BY_EXACT_AGE,
    FAMILY_SIZES,
    FIRST_AGE,
    GROUP,
    INTERVAL_CLASSES,
    LAST_AGE,
    YEARS_BEFORE,
)
from parityflow.schemas.plan import Group
from parityflow.schemas.survey import TOTAL

_NAME = "survey_report"
_AGES = [f"{age}-{age + 4}" for age in range(FIRST_AGE, LAST_AGE, 5)]
_MOST_COLUMNS, _MOST_WITH_ERRORS = 6, 50
_UNWEIGHTED = "Numbers of cases are unweighted."


class Column(NamedTuple):
    heading: str
    indicator: str
    digits: int = 1
    scale: int = 1
    category: str = "all"
    """In a table by age, each line has its own."""
    field: str = "value"


def _per_cent(heading: str, indicator: str, category: str = "all") -> Column:
    return Column(heading, indicator, 1, 100, category)


def _cases(heading: str, indicator: str, category: str = "all") -> Column:
    return Column(heading, indicator, 0, 1, category, "women")


def _span(text: str) -> str:
    return text.replace("plus", "+").replace("_", "-").replace("-", "\N{EN DASH}")


_TFR, _GFR = Column("Total fertility rate", "tfr"), Column("General fertility rate", "gfr", 0, 1000)
_COMPLETED = Column(
    "Mean number of children ever born to women age 40\N{EN DASH}49", "children_ever_born", 1, 1, "40-49"
)
_INTERVAL = Column("Median number of months since preceding birth", "median_birth_interval")
_FIRST_BIRTH = Column("Median age at first birth", "median_age_at_first_birth", category="25-49")
_TEENAGERS = _per_cent("Percentage who have had a live birth", "teenage_mothers", "15-19")


class _Chapter:
    """`wholes` have a section in each table by age, and `groups` a line in each table by background."""

    def __init__(self, views: Views, groups: Sequence[Group], wholes: Sequence[Group]) -> None:
        self.views, self.groups, self.wholes = views, groups, wholes
        rows = legend.flagged(views.table(_NAME).join(pl.DataFrame(groups, GROUP, orient="row"), on=GROUP, how="semi"))
        self.rows = {(*map(row.get, GROUP), row["indicator"], row["category"]): row for row in rows.to_dicts()}

    def row(self, group: Group, column: Column) -> dict[str, Any]:
        return self.rows.get((*group, column.indicator, column.category), {})

    def cell(self, group: Group, column: Column) -> Figure:
        if not (row := self.row(group, column)):
            return Figure(None, column.digits)
        footnotes = legend.meanings(row["marks"]).values() if column.field == "value" else ()
        return Figure(column.scale * row[column.field], column.digits, tuple(footnotes))

    def name(self, group: Group) -> str:
        return words.group(*group, self.views.described) if group[0] == TOTAL else group[1]

    def by_age(self, title: str, columns: Sequence[Column], ages: Sequence[str], note: str, stub: str = "Age") -> Table:
        lines: list[list[Cell]] = []
        for whole in self.wholes:
            lines += [[words.group(*whole, self.views.described)]] * (self.wholes != [(TOTAL, TOTAL)])
            for age in ages:
                cells = [self.cell(whole, column._replace(category=age)) for column in columns]
                lines += [["Total" if age == "all" else _span(age), *cells]] * _has_figures(cells)
        return Table(title, [stub, *(column.heading for column in columns)], lines, [note])

    def by_background(self, title: str, columns: Sequence[Column], note: str) -> Table:
        """The total comes last. A group that has none of the figures is left to the notes."""
        lines: list[list[Cell]] = []
        headed = None
        for group in sorted(self.groups, key=lambda group: (group[0] == TOTAL, self.views.dimensions.index(group[0]))):
            if _has_figures(cells := [self.cell(group, column) for column in columns]):
                if group[0] != headed and len(self.groups) > 1:
                    lines.append(["Total" if group[0] == TOTAL else capitalised(group[0])])
                lines.append([self.name(group), *cells])
                headed = group[0]
        return Table(title, ["Background characteristic", *(column.heading for column in columns)], lines, [note])


def _has_figures(cells: Sequence[Cell]) -> bool:
    return any(isinstance(cell, Figure) and cell.value is not None for cell in cells)


def printed(views: Views, groups: Sequence[Group], wholes: Sequence[Group]) -> list[Table]:
    """A table with no figure is left out, and the notes of the first say why."""
    if _NAME not in views.held:
        raise InputError(words.not_held(_NAME, views.described))
    chapter = _Chapter(views, groups, wholes)
    made, absent = [], []
    for make, topics in _TABLES.items():
        table = make(chapter)
        if any(map(_has_figures, table.rows)):
            made.append(replace(table, notes=[*table.notes, *_gaps(chapter, topics), *_about(chapter, topics)]))
        elif topics and (why := views.why_absent([_NAME], topics, wholes[0])):
            absent.append((table.title, why))
    if not made:
        raise InputError(
            f"this version has nothing for the table '{_NAME}'. {views.why_absent([_NAME], (), wholes[0])}"
        )
    left_out = [
        f"Left out of this chapter: {words.listed([title.lower() for title, its in absent if its == why], 9)}. {why}"
        for why in dict.fromkeys(why for _, why in absent)
    ]
    made[0] = replace(made[0], notes=[*left_out, *made[0].notes])
    return made


def _gaps(chapter: _Chapter, topics: Sequence[str]) -> Iterator[str]:
    """Why some groups lack the table's figures."""
    lacking: dict[str, dict[str, None]] = {}
    for group in chapter.groups:
        for topic in topics:
            if withheld := chapter.views.plan.why_not(_NAME, topic, group):
                lacking.setdefault(withheld.reason, {})[f"“{chapter.name(group)}”"] = None
    return (f"Figures are lacking for {words.listed(list(names))}. {reason}" for reason, names in lacking.items())


def _about(chapter: _Chapter, topics: Sequence[str]) -> Iterator[str]:
    views = chapter.views
    has_factors = any(row["topic"] != "birth_intervals" for row in chapter.rows.values())
    if _latest(views).sample == "ever_married" and topics != ["birth_intervals"] and has_factors:
        yield "All-women factors stand for the never married, who are not among the cases."
    yield from views.note_left_out(pl.DataFrame(chapter.groups, GROUP, orient="row"))
    if views.settings.min_women:
        yield f"A figure of under {views.settings.min_women:,} cases is withheld."
    yield from [words.SIMULATED] * words.simulated(views.described)
    yield from words.scope(views.settings)
    yield source(views, _NAME)


def _latest(views: Views) -> Sample:
    return max(views.described.each_survey, key=lambda one: one.fieldwork[1:])


def _current(chapter: _Chapter) -> Table:
    """A report sets urban and rural beside the total. Failing those, any one grouping that has room."""
    others = [group for group in chapter.groups if group not in chapter.wholes]
    beside = [group for group in others if group[0] == "residence"] or others
    fits = len(beside) < _MOST_COLUMNS and len({dimension for dimension, _ in beside}) == 1
    groups = [group for group in [*beside * fits, *chapter.wholes] if chapter.row(group, _TFR)]
    lines = [
        *(Column(_span(age), "asfr", 0, 1000, age) for age in _AGES),
        _TFR._replace(heading="TFR (15\N{EN DASH}49)"),
        _GFR._replace(heading="GFR"),
    ]
    note = (
        "Rates are for the period 1 to 36 months before the interview. Age-specific rates are per 1,000 women. TFR: "
        "total fertility rate, per woman. GFR: general fertility rate, per 1,000 women age 15\N{EN DASH}44. It counts "
        "births before age 15 too."
    )
    header = ["Age group", *("Total" if group[0] == TOTAL else capitalised(group[1]) for group in groups)]
    body: list[list[Cell]] = [[line.heading, *(chapter.cell(group, line) for group in groups)] for line in lines]
    return Table("Current fertility", header, body, [note])


def _by_background(chapter: _Chapter) -> Table:
    note = "Total fertility rates are for the period 1 to 36 months before the interview."
    return chapter.by_background("Fertility by background characteristics", [_TFR, _COMPLETED], note)


def _trends(chapter: _Chapter) -> Table:
    columns = [
        Column(f"{years}\N{EN DASH}{years + 4} years before the survey", indicator, 0, 1000)
        for indicator, years in YEARS_BEFORE.items()
    ]
    note = "Rates are per 1,000 women, and exclude the month of the interview. n/a: the survey cannot give that rate."
    described = chapter.views.described
    latest = _latest(chapter.views).label
    if any(not described.is_pool or one["survey"] == latest for one in described.suspect_births):
        note += " The births of some years may be misreported, and these rates take them as they are."
    return chapter.by_age("Trends in age-specific fertility rates", columns, _AGES, note, "Mother's age at birth")


def _children_ever_born(chapter: _Chapter) -> Table:
    columns = [
        *(_per_cent(_span(indicator.split("_")[1]), indicator) for indicator in FAMILY_SIZES),
        _cases("Women", "children_ever_born"),
        Column("Mean", "children_ever_born", 2),
    ]
    note = f"Per cent distribution of all women by number of children ever born, and their mean number. {_UNWEIGHTED}"
    return chapter.by_age("Children ever born", columns, [*_AGES, "all"], note)


def _birth_intervals(chapter: _Chapter) -> Table:
    classes = [
        _per_cent(_span(name.removeprefix("interval_").removesuffix("_months")), name) for name in INTERVAL_CLASSES
    ]
    note = (
        "Per cent distribution of non-first births in the 5 years before the survey, by number of months since the "
        f"preceding birth. Twins share the interval before them. {_UNWEIGHTED}"
    )
    columns = [*classes, _cases("Non-first births", _INTERVAL.indicator), _INTERVAL]
    return chapter.by_background("Birth intervals", columns, note)


def _first_births(chapter: _Chapter) -> Table:
    columns = [
        *(_per_cent(f"By {age}", indicator) for indicator, age in BY_EXACT_AGE.items()),
        _per_cent("Never given birth", "never_given_birth"),
        _cases("Women", "never_given_birth"),
        _FIRST_BIRTH,
    ]
    note = (
        "Percentage of women who gave birth by each exact age, and who have never given birth. n/a: some of the women "
        f"have not reached that age, or under half had a birth before the age group begins. {_UNWEIGHTED}"
    )
    return chapter.by_age("Age at first birth", columns, [*_AGES, "25-49"], note, "Current age")


def _median_age(chapter: _Chapter) -> Table:
    note = f"Of women age 25\N{EN DASH}49. n/a: under half had a birth before age 25. {_UNWEIGHTED}"
    columns = [_FIRST_BIRTH, _cases("Women", "never_given_birth", "25-49")]
    return chapter.by_background("Median age at first birth", columns, note)


def _teenagers(chapter: _Chapter) -> Table:
    note = f"Of women age 15\N{EN DASH}19. A first pregnancy is not counted. {_UNWEIGHTED}"
    return chapter.by_background("Teenage motherhood", [_TEENAGERS, _cases("Women", "teenage_mothers", "15-19")], note)


def _sampling_errors(chapter: _Chapter) -> Table:
    indicators = [
        _TFR._replace(digits=2),
        _GFR._replace(heading="General fertility rate, per 1,000", digits=1),
        Column("Children ever born", "children_ever_born", 2),
        _COMPLETED._replace(heading="Children ever born, age 40\N{EN DASH}49", digits=2),
        _INTERVAL._replace(heading="Median birth interval, in months"),
        _FIRST_BIRTH._replace(digits=2),
        _TEENAGERS._replace(heading="Teenage mothers, per cent"),
    ]
    lines: list[list[Cell]] = []
    is_cut = len(chapter.groups) > _MOST_WITH_ERRORS
    for group in chapter.wholes if is_cut else chapter.groups:
        own = [(column, row) for column in indicators if (row := chapter.row(group, column)).get("se")]
        lines += [[words.group(*group, chapter.views.described)]] * bool(own)
        for column, row in own:
            se, lower, upper = (column.scale * row[name] for name in ("se", "lower", "upper"))
            errors = [Figure(se, column.digits + 1), Figure(row["women"], 0), Figure(row["design_effect"], 2)]
            limits = Aside(interval(lower, upper, column.digits))
            lines.append([column.heading, chapter.cell(group, column), *errors, limits])
    note = (
        "DEFT, the design effect, is the standard error over that of a simple random sample of as many cases. "
        f"{_UNWEIGHTED} They are births for the interval, and otherwise women."
    )
    note += f" The groups are too many to list: the table `{_NAME}` has their errors." * is_cut
    header = ["Indicator", "Value", "Standard error", "Cases", "DEFT", "95% CI"]
    return Table("Sampling errors", header, lines, [note])


_TABLES: dict[Callable[[_Chapter], Table], list[str]] = {
    _current: ["current_fertility"],
    _by_background: ["current_fertility", "children_ever_born"],
    _trends: ["trends"],
    _children_ever_born: ["children_ever_born"],
    _birth_intervals: ["birth_intervals"],
    _first_births: ["first_births"],
    _median_age: ["first_births"],
    _teenagers: ["teenage_mothers"],
    _sampling_errors: [],
}
"""With the topics of each."""
