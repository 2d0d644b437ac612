"""The columns that a command's own options name: --by, --subpop and --on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from parityflow.readers.areas.names import REGIONS
from parityflow.readers.formats.source import CONSTANT, Column, Messages, plain_name
from parityflow.readers.layouts.names import Names, example
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.layout import Layout, Lists
from parityflow.schemas.notices import caution
from parityflow.schemas.requests import AGE_AT_START, PERIOD, Requests, interacting
from parityflow.schemas.survey import AREA, SONS, TOTAL

DEFAULT_GROUPS = ("region", "residence")
USUAL_GROUPS = (*DEFAULT_GROUPS, "education", "wealth")
AREA_COLUMN = Column(AREA, CONSTANT)
"""No file has it. It is filled in once the women are placed on a map."""


class Recode(NamedTuple):
    name: str
    lists: Lists
    of_pool: bool


Recodes = tuple[Recode, ...]
"""Those that apply to one name, in turn: the survey's own, and its pool's."""


class Named(NamedTuple):
    column: Column
    recodes: Recodes


class Covariate(NamedTuple):
    column: Column
    is_category: bool
    is_usual_group: bool
    recodes: Recodes


class Condition(NamedTuple):
    column: Column
    values: str
    """The codes or labels that it may hold, with commas between them."""
    recodes: Recodes


@dataclass(frozen=True)
class Requested:
    groupings: dict[str, list[Column]]
    sons_at: dict[str, int]
    """For each grouping that crosses the number of sons: its place among the columns."""
    recodes: dict[str, dict[Column, Recodes]]
    """Of each grouping's columns."""
    subpop: list[Condition]
    covariates: dict[str, Covariate]
    owned_factors: dict[frozenset[Column], Column]
    """Each all-women factor of the file, by the columns of the groups that it was made for."""
    factor_groups: list[Column]
    """The columns whose groups have factors of their own in this layout, be they in the file or not."""
    within: list[Column]
    """The columns by which these women are only part of the sample."""
    regions: tuple[Named, ...] = ()
    """For a map: the columns that may name its areas."""
    located: Column | None = None
    """For a map: the clusters as DHS numbers them in its files of locations."""
    residence: Column | None = None
    """For a map: DHS's, which those files give too."""

    @property
    def factors(self) -> dict[str, Column]:
        """All-women factors by grouping, the total included."""
        owners = {name: frozenset([*parts, *self.within]) for name, parts in {TOTAL: [], **self.groupings}.items()}
        return {name: self.owned_factors[owner] for name, owner in owners.items() if owner in self.owned_factors}

    def narrowed(self, columns: Sequence[Column]) -> "Requested":
        return replace(self, within=list(dict.fromkeys([*self.within, *columns])))

    @property
    def columns(self) -> list[Column]:
        """Those whose values are shown or typed by their labels."""
        grouped = [column for parts in self.groupings.values() for column in parts]
        grouped += [*(one.column for one in self.regions), *filter(None, [self.located, self.residence])]
        return [*grouped, *(one.column for one in self.subpop), *(one.column for one in self.covariates.values())]


class _Finder:
    """Finds a column by its own name, or by the layout's word for it."""

    def __init__(self, names: Names, layout: Layout, requests: Requests) -> None:
        self._names, self._layout = names, layout
        self.aliases = {
            plain_name(group): found for group, name in layout.groups.items() if (found := names.find(name))
        }
        self._recodes = [self._by_name(layout.recode, False), self._by_name(requests.recode, True)]
        self.regions: tuple[Named, ...] = ()
        if requests.on_a_map:
            self.regions = tuple(Named(column, self.recodes(name)) for name in REGIONS if (column := self.find(name)))
            self.aliases[AREA] = AREA_COLUMN
            if self.recodes(AREA):
                raise InputError("[recode.area] cannot merge the areas of a map. Use --area-names, or another map.")

    def _by_name(self, recode: dict[str, Lists], of_pool: bool) -> dict[str, Recode]:
        found: dict[str, Recode] = {}
        for name, lists in recode.items():
            if self.is_derived(name, SONS, AGE_AT_START, PERIOD):
                raise InputError(f"[recode.{name}]: only the file's own columns can be recoded. Remove it.")
            self.require(name, f"[recode.{name}]")
            if other := found.get(plain_name(name)):
                raise InputError(f"[recode.{other.name}] and [recode.{name}] are of one name. Keep one.")
            found[plain_name(name)] = Recode(name, lists, of_pool)
        return found

    def recodes(self, name: str) -> Recodes:
        """A group with none of its own takes its column's. Two groups of one column can thus be merged differently."""
        column = self.find(name)
        names = plain_name(name), plain_name(column.name if column else name)
        return tuple(found for own in self._recodes if (found := own.get(names[0]) or own.get(names[1])))

    def find(self, name: str) -> Column | None:
        return self.aliases.get(plain_name(name)) or self._names.find(name)

    def is_derived(self, name: str, *derived: str) -> bool:
        """A column of the file keeps its name."""
        return plain_name(name) in derived and not self.find(name)

    def require(self, name: str, option: str) -> Column:
        if column := self.find(name):
            return column
        if name in self._layout.groups:
            raise InputError(
                f"there is no column '{example(self._layout.groups[name])}', which {option} {name} stands for. "
                "Give the name of another column."
            )
        hint = suggestion(name, [*self.aliases, *self._names.all]) or " Check its name in the file."
        raise InputError(f"there is no column '{name}' ({option}).{hint}")


def requested(
    names: Names,
    layout: Layout,
    by: Sequence[str] | None,
    requests: Requests,
    key: Sequence[Column],
    messages: Messages,
) -> Requested:
    finder = _Finder(names, layout, requests)
    by = [name for name in DEFAULT_GROUPS if finder.find(name)] if by is None else by
    if requests.on_a_map:
        by = list(dict.fromkeys([*(AREA if plain_name(name) == AREA else name for name in by), AREA]))
    groupings, sons_at, recodes = {}, {}, {}
    for name in by:
        parts = [name] if names.find(name) else [part.strip() for part in name.split("+")]
        columns = list(dict.fromkeys(None if finder.is_derived(p, SONS) else finder.require(p, "--by") for p in parts))
        groupings[name] = [column for column in columns if column]
        recodes[name] = {column: finder.recodes(part) for part in parts if (column := finder.find(part))}
        if None in columns:
            sons_at[name] = columns.index(None)
        if key and set(key) <= set(columns):
            raise InputError(f"--by {name} would publish each woman's record. Choose a column of groups.")

    subpop = []
    for condition in requests.subpop:
        name, _, values = condition.partition("=")
        subpop.append(Condition(finder.require(name.strip(), "--subpop"), values.strip(), finder.recodes(name.strip())))
    if key and set(key) <= {one.column for one in subpop}:
        raise InputError("--subpop on the id would publish those women's records. Choose a column of groups.")

    owned, factor_groups = {}, []
    for group, name in layout.factors.items():
        parts = [] if group == TOTAL else group.split("+")
        if len(owner := list(filter(None, map(finder.find, parts)))) == len(parts):
            factor_groups += owner
            if factor := names.find(name):
                owned[frozenset(owner)] = factor
    covariates = _covariates(finder, requests, key, messages)
    within = list(dict.fromkeys(one.column for one in subpop))
    of_dhs = requests.on_a_map and plain_name(layout.columns.cluster or "").startswith(("v021", "v001", "idhspsu"))
    return Requested(
        groupings,
        sons_at,
        recodes,
        subpop,
        covariates,
        owned,
        list(dict.fromkeys(factor_groups)) if owned else [],
        within,
        finder.regions,
        names.find("v001|clusterno") if of_dhs else None,
        names.find("v025") if of_dhs else None,
    )


def _covariates(finder: _Finder, requests: Requests, key: Sequence[Column], messages: Messages) -> dict[str, Covariate]:
    found = {}
    terms = filter(finder.find, USUAL_GROUPS) if requests.covariates is None else requests.covariates
    for name in dict.fromkeys(name for term in terms for name in ([term] if finder.find(term) else interacting(term))):
        if finder.is_derived(name, SONS, AGE_AT_START, "age", PERIOD):
            continue
        column = finder.require(name, "--on")
        if [column] == list(key):
            raise InputError(f"--on {name} is the woman's id. Choose another column.")
        if plain_name(name) == "age":
            messages.warn(
                caution,
                "age_is_a_column",
                f"age is the file's column '{column.name}'. For her age at A, give {AGE_AT_START}.",
            )
        usual = plain_name(name) in (*USUAL_GROUPS, *finder.aliases)
        found[name] = Covariate(column, name in requests.categories, usual, finder.recodes(name))
    return found
