"""Each woman's area: by her cluster's coordinates, or else by the name of her region."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from parityflow.readers.areas import names, same_survey
from parityflow.readers.areas.atlas import Atlas, atlas_of
from parityflow.readers.areas.geometry import NOWHERE, Land
from parityflow.readers.areas.locations import Locations, cluster_key, read_locations
from parityflow.readers.formats.source import Messages, Table
from parityflow.readers.histories.columns.recoding import Recoder
from parityflow.readers.layouts.requested import AREA_COLUMN, Named
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.errors import InputError, NamesDoNotFit, about
from parityflow.schemas.inputs import File
from parityflow.schemas.notices import Notice, caution, fault, note
from parityflow.schemas.survey import AREA, NO_GROUP, Placement, Survey

# Of a region's located clusters, this share must lie in the area of its name for the others to be put there.
_AGREEING = 0.9
_MANY_UNPLACED = 0.1


@dataclass(frozen=True)
class Placed:
    table: Table
    """With its AREA_COLUMN filled in."""
    neighbours: dict[str, tuple[str, ...]]
    placement: Placement
    notices: list[Notice] = field(default_factory=list)
    locations: Locations | None = None


@dataclass(frozen=True)
class _Match:
    label: pl.Expr
    """Each woman's region."""
    women: dict[str, int]
    areas: dict[str, str]
    """These two are by label."""

    @property
    def placed(self) -> int:
        return sum(self.women[label] for label in self.areas)


def placed(table: Table, roles: Roles, areas: File, locations: File | None, named_by: str | None) -> Placed:
    atlas = atlas_of(areas, named_by)
    land = Land(atlas)
    matches = [_match(table, named, atlas) for named in roles.asked.regions]
    match = max(matches, key=lambda one: (one.placed, len(one.areas)), default=None)
    placement = Placement(by="coordinates" if locations else "names", areas=len(atlas.areas), named_by=atlas.named_by)
    points, notices = read_locations(locations) if locations else None, list[Notice]()
    if locations and points:
        with about(f"--locations {locations.label} on --areas {areas.label}", alone=True):
            area, counts = _by_coordinates(table, roles, points, land, list(atlas.areas), match)
        placement = placement.model_copy(update=counts)
    else:
        area, notices = _by_names(match, atlas, areas.label)
    column = area.cast(pl.Enum(list(atlas.areas))).alias(AREA_COLUMN.key)
    return Placed(replace(table, rows=table.rows.with_columns(column)), land.neighbours(), placement, notices, points)


def on_the_map(survey: Survey, women: pl.LazyFrame, roles: Roles, found: Placed) -> Survey:
    """The staged survey with its areas' neighbours, and with what is to be said of its women's places."""
    if found.locations:
        same_survey.refuse_another_year(found.locations, survey.fieldwork)
    [column] = next(one.columns for one in survey.dimensions if one.name == AREA)
    sizes = dict(women.group_by(column).len().collect().rows())
    # The other areas of a subpopulation of regions are not unsampled, but unwanted.
    of_places = [AREA_COLUMN, *(named.column for named in roles.asked.regions)]
    is_picked = any(one.column in of_places for one in roles.asked.subpop)
    neighbours = {
        area: tuple(other for other in others if other in sizes or not is_picked)
        for area, others in found.neighbours.items()
        if area in sizes or not is_picked
    }
    counts = {"unplaced_women": sizes.get(NO_GROUP, 0), "empty_areas": len(neighbours.keys() - sizes.keys())}
    placement = found.placement.model_copy(update=counts)
    dimensions = [
        one.model_copy(update={"neighbours": neighbours}) if one.name == AREA else one for one in survey.dimensions
    ]
    notices = (*survey.notices, *found.notices, *_notices(placement, survey.women))
    return survey.model_copy(update={"dimensions": tuple(dimensions), "placement": placement, "notices": notices})


def _notices(placement: Placement, women: int) -> list[Notice]:
    named = f"The map's {placement.areas:,} areas are named by its property '{placement.named_by}'."
    said = [note("area_names", named, "For other names, or another level, give --area-names.")]
    if unplaced := placement.unplaced_women:
        summary = f"{unplaced:,} of the {women:,} women could not be placed in an area."
        evidence = f"They count in the total, and in the area '{NO_GROUP}'."
        action = "Check that the map covers the survey, and names its regions as the survey does."
        if placement.by == "coordinates":
            evidence += (
                f" Of the {placement.clusters:,} clusters, those with no location number "
                f"{placement.without_location:,}, and those far off the map {placement.off_the_map:,}."
            )
            action = "Check that the map covers the survey, and that the locations are this survey's."
        kind = fault if unplaced > _MANY_UNPLACED * women else caution
        said.append(kind("unplaced_women", summary, action, evidence))
    if empty := placement.empty_areas:
        kind = caution if 3 * empty > placement.areas else note
        summary = f"The survey has no women in {empty:,} of the map's {placement.areas:,} areas."
        said.append(kind("empty_areas", summary, "If it left them out on purpose, take them off the map."))
    if placement.swapped:
        summary = f"{placement.swapped:,} cluster(s) fit the map only with latitude and longitude swapped."
        said.append(caution("swapped_coordinates", summary, "They were placed so: check the file's columns."))
    return said


def _match(table: Table, named: Named, atlas: Atlas) -> _Match:
    """By whichever property of the map places most women. Codes change between rounds, so they match nothing."""
    label = Recoder(table, Messages()).group(named.column, named.recodes).cast(pl.String)
    women = dict(table.rows.group_by(label=label).len().collect().sort("label").rows())
    labels = [one for one in women if one != NO_GROUP and not names.is_code(one)]

    def by(values: dict[str, str]) -> _Match:
        uses = Counter(value.casefold() for value in values.values())
        keys = names.keys([labels, list(values.values())])
        areas = {keys[value]: area for area, value in values.items() if uses[value.casefold()] == 1}
        return _Match(label, women, {one: areas[keys[one]] for one in labels if keys[one] in areas})

    properties = dict.fromkeys(key for shape in atlas.areas.values() for key in shape.properties)
    spellings = [{area: one.properties.get(key, "") for area, one in atlas.areas.items()} for key in properties]
    return max(map(by, [{area: area for area in atlas.areas}, *spellings]), key=lambda one: one.placed)


def _by_names(match: _Match | None, atlas: Atlas, label: str) -> tuple[pl.Expr, list[Notice]]:
    start = f"its regions do not fit the map {label}"
    if match is None:
        raise NamesDoNotFit(
            f"{start}: it has no column of regions. Give --locations, or name that column as `region` under [groups]."
        )
    lost = [one for one in match.women if one not in match.areas and one != NO_GROUP]
    spare = [area for area in atlas.areas if area not in match.areas.values()]
    # A district often has its region's name, and must not get all that region's women.
    if match.placed < (1 - _MANY_UNPLACED) * sum(match.women.values()) or 2 * len(spare) > len(atlas.areas):
        unmatched = f" It has {names.some(lost, 4)}, and" if lost else " But"
        raise NamesDoNotFit(
            f"{start}: they name {len(atlas.areas) - len(spare):,} of its {len(atlas.areas):,} areas.{unmatched} the "
            f"map has {names.some(spare or list(atlas.areas), 4)}. Give --locations, a map of the survey's own "
            "regions, or their names under [recode.region]."
        )
    notices = []
    if lost:
        summary = f"These regions name no area of the map: {names.some(lost)}."
        notices.append(caution("regions_off_the_map", summary, "Give them the map's names under [recode.region]."))
    if spare:
        notices.append(
            caution(
                "areas_without_a_region",
                f"No region is named like these areas: {names.some(spare)}.",
                "If they were split off later, give --locations or a map of the earlier regions.",
                "The women of such an area count in whichever area has the name of their region.",
            )
        )
    return match.label.replace_strict(match.areas, default=None, return_dtype=pl.String), notices


def _by_coordinates(
    table: Table, roles: Roles, points: Locations, land: Land, areas: Sequence[str], match: _Match | None
) -> tuple[pl.Expr, dict[str, int]]:
    cluster = cluster_key(table, same_survey.cluster_column(table, roles))
    region = match.label if match else pl.lit(NO_GROUP)
    own = table.rows.select(cluster=cluster, region=region).drop_nulls().unique().sort(pl.all()).collect()
    clusters = own.unique("cluster", keep="first", maintain_order=True)
    same_survey.refuse_other_clusters(table, roles, cluster, clusters["cluster"], points)
    clusters = clusters.join(points.clusters, on="cluster", how="left", maintain_order="left")
    found = land.locate(clusters["longitude"].to_numpy(), clusters["latitude"].to_numpy())
    located, on_map = clusters["latitude"].count(), int((found.areas != NOWHERE).sum())
    if not located:
        raise InputError("no cluster of the survey has a location. Leave out --locations, to match regions by name.")
    if 2 * on_map < located:
        raise InputError(
            f"only {on_map:,} of the {located:,} clusters with a location lie on the map. Give the boundaries of "
            "this survey's country or, for a map of part of it, keep that part's women under [where]."
        )
    by_point = pl.Series([*areas, None], dtype=pl.String).gather(np.where(found.areas < 0, len(areas), found.areas))
    by_name = pl.col("region").replace_strict(match.areas if match else {}, default=None, return_dtype=pl.String)
    # Of a few clusters, all could lie in a region's namesake district by chance.
    is_like_the_map = bool(match and 2 * len(match.areas) >= len(areas))
    agrees = ((pl.col("area") == by_name).mean().over("region") >= _AGREEING) & is_like_the_map
    clusters = clusters.with_columns(area=by_point).select(
        "cluster", area=pl.coalesce("area", pl.when(agrees, pl.col("latitude").is_null()).then(by_name))
    )
    named = clusters["area"].count() - on_map
    counts = {
        "clusters": clusters.height,
        "just_outside": int(found.outside.sum()),
        "swapped": int(found.swapped.sum()),
        "by_name": named,
        "without_location": clusters.height - located - named,
        "off_the_map": located - on_map,
    }
    return cluster.replace_strict(dict(clusters.rows()), default=None, return_dtype=pl.String), counts
