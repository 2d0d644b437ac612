"""Placing women on a map. The survey has 12 clusters, numbered from 1."""

import json
import zipfile
from pathlib import Path

import downloads
import numpy as np
import polars as pl
import pytest
from downloads import boundaries, ge
from support import run_for

import parityflow
from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.publish.versions import manifest
from parityflow.readers import staging
from parityflow.readers.areas import names
from parityflow.readers.areas.projections import projection_of
from parityflow.schemas.errors import InputError

ROW = [("Coast", (36, 1, 37, 2)), ("Hills", (37, 1, 38, 2)), ("Lake", (38, 1, 39, 2))]
POINTS = {cluster: (36.54321 + cluster % 2, 1.45678) for cluster in range(1, 13)}
TRUE = {cluster: ROW[cluster % 2][0] for cluster in POINTS}


def survey(regions=("North", "South"), clusters=12):
    rows = downloads.women(2014, 1).with_columns(cluster=pl.col("id") % clusters + 1, stratum=1)
    rows = rows.with_columns(region=pl.col("cluster") % 2 + 1, residence=(pl.col("cluster") % 3 > 0) + pl.lit(1))
    return downloads.dhs(Path("KEIR72FL.DTA"), rows, "KE6", regions)


def placed(points=POINTS, shapes=ROW, regions=("North", "South"), **options):
    """Each cluster's area, and the staged survey."""
    locations = ge("KEGE71FL.zip", points, 2014) if points else None
    options = {"areas": boundaries("map.geojson", shapes), "locations": locations} | options
    [path] = stage(plan(survey(regions), options))
    found = staging.survey(path)
    column = next(one for one in found.dimensions if one.name == "area").columns[0]
    numbered = sorted(POINTS, key=str)
    return {numbered[n]: area for n, area in staging.women(path).select("cluster", column).collect().rows()}, found


def neighbours(shapes, **options):
    return placed(shapes=shapes, **options)[1].dimensions[-1].neighbours


def drawn(result):
    return [shape["group"] for shape in json.loads((result.path / manifest.MAP).read_bytes())["shapes"]]


def codes(found):
    return {notice.code: notice for notice in found.notices}


def test_what_can_fairly_be_placed_is_and_the_rest_are_counted():
    odd = {2: (35.95, 1.5), 4: (35.8, 1.5), 6: None, 8: POINTS[8][::-1]}
    areas, found = placed({cluster: point for cluster, point in (POINTS | odd).items() if cluster != 10})
    assert areas == TRUE | dict.fromkeys([4, 6, 10], "not stated")
    counts = {"just_outside": 1, "off_the_map": 1, "without_location": 2, "swapped": 1, "unplaced_women": 75}
    assert found.placement.model_dump(include=set(counts)) == counts
    assert (found.women, codes(found)["unplaced_women"].kind) == (300, "fault")


def test_a_regions_name_places_a_cluster_without_a_location_only_if_its_others_bear_that_out():
    assert placed(POINTS | {6: None}, regions=("Coast", "Hills"))[0] == TRUE
    assert placed(POINTS | {6: None}, regions=("Hills", "Coast"))[0][6] == "not stated"


def test_columns_that_are_swapped_throughout_are_read_the_right_way_round():
    areas, found = placed({cluster: point[::-1] for cluster, point in POINTS.items()})
    assert (areas, found.placement.swapped) == (TRUE, 12) and "swapped_coordinates" in codes(found)


@pytest.mark.parametrize(
    ("header", "line"),
    [("cluster,latitude,longitude", "{:03},1.456,{}.543"), ("Cluster;Lat;Lon", "{};1,456;{},543")],
)
def test_a_table_of_locations(header, line):
    Path("points.csv").write_text("\n".join([header, *(line.format(n, 36 + n % 2) for n in POINTS), ""]))
    assert placed(locations="points.csv")[0] == TRUE


def test_an_unpacked_ge_download_can_be_named_by_its_shapefile():
    zipfile.ZipFile(ge("KEGE71FL.zip", POINTS, 2014)).extractall()
    assert placed(locations="KEGE71FL.shp")[0] == TRUE


KOREAS_GRID = (
    'PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",1000000.0],PARAMETER["False_Northing",2000000.0],'
    'PARAMETER["Central_Meridian",127.5],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",38.0],'
    'UNIT["Meter",1.0]]'
)


@pytest.mark.parametrize(
    ("system", "degrees", "metres"),
    [
        ("EPSG:32737", (34.5, -3.5), (-323.84, 9_611_938.67)),
        ("EPSG:3857", (36, 10), (4_007_501.67, 1_118_889.97)),
        (KOREAS_GRID, (129, 35), (1_136_882.88, 1_668_255.91)),
    ],
)
def test_projections_match_proj(system, degrees, metres):
    assert np.ravel(projection_of(system)(*np.c_[list(degrees)])) == pytest.approx(metres, abs=0.01)


def test_a_projected_map_takes_degrees_if_it_says_how_it_is_projected():
    shapes = [("Coast", (4e5, 1e5, 5e5, 2e5)), ("Hills", (5e5, 1e5, 6e5, 2e5))]
    points = {cluster: (x + 2, y) for cluster, (x, y) in POINTS.items()}
    utm = boundaries("utm.geojson", shapes, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32637"}})
    assert placed(points, areas=utm)[0] == TRUE
    with pytest.raises(InputError, match="Save it in longitude and latitude"):
        placed(points, shapes)
    assert placed(None, shapes, ("Coast", "Hills"))[0] == TRUE


def test_a_map_across_the_180th_meridian():
    shapes = [("Coast", (179, -17, 180, -16)), ("Hills", (-180, -17, -179, -16))]
    areas, found = placed({n: (-179.5 if n % 2 else 179.5, -16.5) for n in POINTS}, shapes)
    assert (areas, found.dimensions[-1].neighbours["Coast"]) == (TRUE, ("Hills",))


def test_neighbours_survive_slivers_crossed_rings_islands_and_a_city_with_no_hole():
    bow = [[38, 1], [39, 2], [39, 1], [38, 2], [38, 1]]
    shapes = [ROW[0], ("Hills", (37.003, 1, 38, 2)), ("Lake", bow), ("Isle", (35, 1, 35.5, 2))]
    areas, found = placed(POINTS | {2: (36.15, 1.15)}, [*shapes, ("City", (36.1, 1.1, 36.2, 1.2))])
    assert areas == TRUE | {2: "City"}
    expected = {"City": ("Coast",), "Coast": ("City", "Hills"), "Hills": ("Coast", "Lake"), "Isle": ()}
    assert found.dimensions[-1].neighbours == expected | {"Lake": ("Hills",)}


def test_namesakes_stay_apart_and_pieces_are_joined():
    named = [("West", "Central"), ("East", "Central"), ("East", "Lake"), ("East", "Lake"), ("East", "Sands")]
    shapes = [
        ({"FID": x, "NAME_1": province, "NAME_2": name}, (36 + x, 1, 37 + x, 2))
        for x, (province, name) in enumerate(named)
    ]
    assert list(neighbours(shapes)) == ["Central (East)", "Central (West)", "Lake", "Sands"]
    assert neighbours(shapes, area_names="name_1") == {"East": ("West",), "West": ("East",)}


def test_names_match_across_spellings_but_never_a_finer_map():
    areas, found = placed(None, regions=("Province of CÔAST", "hills region"))
    assert areas == TRUE and "Lake" in codes(found)["areas_without_a_region"].summary
    districts = [*ROW, ("Plain", (39, 1, 40, 2)), ("Sands", (40, 1, 41, 2))]
    with pytest.raises(InputError, match="they name 2 of its 5 areas"):
        placed(None, districts, ("Coast", "Hills"))


@pytest.mark.parametrize("pair", [("Region 1.2", "Region 12"), ("Mexico City", "Mexico"), ("बारा", "बीरा")])
def test_other_names_are_other_regions(pair):
    assert len(set(names.keys([pair[:1], pair[1:]]).values())) == 2


@pytest.mark.parametrize(
    ("points", "year", "said"),
    [
        ({n: (x - 20, y) for n, (x, y) in POINTS.items()}, 2014, "only 0 of the 12 clusters"),
        (POINTS, 2008, "a survey of 2008"),
        ({n + 100: point for n, point in POINTS.items()}, 2014, "lists only 0 of the survey's 12"),
        ({n: (x * 1e4, y * 1e5) for n, (x, y) in POINTS.items()}, 2014, "not in degrees"),
    ],
)
def test_locations_of_another_country_or_survey_are_refused_without_a_coordinate(points, year, said):
    with pytest.raises(InputError, match=said) as refusal:
        placed(locations=ge("other.zip", points, year))
    assert "543" not in str(refusal.value) and "456" not in str(refusal.value)


def test_locations_whose_towns_are_not_the_surveys_are_refused():
    points = {cluster: POINTS[1 + cluster % 2] for cluster in range(1, 31)}
    options = {"areas": boundaries("map.geojson", ROW), "locations": ge("a.zip", points, 2014, range(3, 31, 3))}
    stage(plan(survey(clusters=30), options))
    with pytest.raises(InputError, match="urban in it and rural in the survey"):
        stage(plan(survey(clusters=30), options | {"locations": ge("b.zip", points, 2014, range(10))}))


def test_area_can_be_crossed_picked_and_merged():
    assert [one.name for one in placed(by="area+residence")[1].dimensions] == ["all", "area+residence", "area"]
    assert neighbours(ROW, subpop="area=Coast") == {"Coast": ()}
    locations = ge("few.zip", POINTS | {1: (38.5, 1.5)}, 2014)
    merged = run_for("tfr", survey(), by="all", areas="map.geojson", locations=locations, min_women=40)
    assert len(set(drawn(merged))) == 2 and set(drawn(merged)) == set(merged.tfr.filter(dimension="area")["group"])


def test_a_version_follows_its_map_and_locations_draws_every_area_and_holds_no_coordinate(cli):
    options = {"areas": boundaries("map.geojson", ROW), "locations": ge("a.zip", POINTS | {1: None}, 2014), "by": "all"}
    result = parityflow.run(survey(), **options)
    assert drawn(result) == ["Coast", "Hills", "Lake"]
    assert set(result.estimates.filter(group="Lake", measure="tfr", years=5)["caveat"]) & {None} == set()
    assert "borrowed" in result.estimates.filter(group="Lake")["caveat"]
    said = cli("cite", result.path).out.replace("\n", " ")
    for text in (said, (result.path / "report.html").read_text(encoding="utf-8")):
        assert "3 areas by the coordinates of their cluster" in text and "25 women who could not be placed" in text
        assert "past births count in the area where she lived" in text
    assert not any(b".54321" in path.read_bytes() for path in result.path.iterdir())
    before = plan(survey(), options).version
    ge("a.zip", POINTS, 2014)
    moved = plan(survey(), options).version
    boundaries("map.geojson", ROW[:2])
    assert len({before, moved, plan(survey(), options).version}) == 3


def test_a_map_alone_changes_no_number():
    source, options = survey(("Coast", "Hills")), {"by": "region", "tables": "estimates", "no_report": True}
    plain, mapped = (parityflow.run(source, map=file, **options) for file in (None, boundaries("map.geojson", ROW)))
    assert plain.estimates.equals(mapped.estimates) and plain.path != mapped.path
