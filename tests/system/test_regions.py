"""Regions that change between rounds, in a pool and in a folder."""

import json
import shutil
from pathlib import Path

import downloads
import polars as pl
import pytest
import shapely
from downloads import boundaries, ge
from folders import BRIEF, FOLDER, OUT, catalog, changed, note, refreshed
from polars.testing import assert_frame_equal
from support import run_for

import parityflow
from parityflow.schemas.errors import InputError

MAP = [("Coast", (36, 1, 37, 2)), ("Hills", (37, 1, 38, 2))]


def in_regions(year, regions, count=300):
    rows = downloads.women(year, year, count)
    return rows.with_columns(region=pl.col("cluster") % len(regions) + 1, stratum=1)


def round_of(path, year, regions, code="KE6"):
    labels = list(dict.fromkeys(regions))
    codes = {number: labels.index(label) + 1 for number, label in enumerate(regions, start=1)}
    rows = in_regions(year, regions).with_columns(pl.col("region").replace_strict(codes))
    return downloads.dhs(Path(path), rows, code, labels)


def groups(result, dimension="region"):
    return result.tfr.filter(dimension=dimension)["group"].unique(maintain_order=True).to_list()


def test_three_rounds_with_ge_files_give_the_series_of_the_same_women_with_their_province_in_a_column(real):
    korea = real("maps/korea.geojson")
    features = json.loads(korea.read_text(encoding="utf-8"))["features"]
    inside = {
        one["properties"]["name_eng"]: shapely.geometry.shape(one["geometry"]).point_on_surface() for one in features
    }
    provinces = sorted(inside)
    rounds = {
        ("ZZ", "41", 2004): ["North", "South"],
        ("ZZ", "51", 2009): ["Northern", "South-East", "South-West"],
        ("ZZ", "61", 2014): ["Capital", "Upper", "Yeongnam", "Honam"],
    }
    by_column = []
    for (code, version, year), regions in rounds.items():
        rows = in_regions(year, regions, 850)
        # Each round numbers its clusters in another order.
        province = {cluster: provinces[(cluster + year) % 17] for cluster in rows["cluster"].unique()}
        downloads.dhs(FOLDER / "South Korea" / f"{code}IR{version}DT.zip", rows, code + version[0], regions)
        points = {cluster: (inside[name].x, inside[name].y) for cluster, name in province.items()}
        ge(FOLDER / "South Korea" / f"{code}GE{version[0]}2FL.zip", points, year)
        labelled = rows.with_columns(province=pl.col("cluster").replace_strict(province))
        by_column.append(downloads.saved(Path(f"{year}.parquet"), downloads.as_dhs(labelled, code + version[0])))
    shutil.copy(korea, FOLDER / "South Korea")
    options = {"tables": "corrected_tfr,corrected_pprs", "period": 5, "se": "none", "no_report": True}
    (FOLDER / "defaults.toml").write_text("\n".join(f"{key} = {json.dumps(value)}" for key, value in options.items()))

    assert set(refreshed()["state"]) == {"published", "used"}
    [series] = [parityflow.load(OUT / name) for name, row in catalog().items() if row["kind"] == "series"]
    expected = parityflow.run(by_column, by="province", **options)
    for table in ("corrected_tfr", "corrected_pprs"):
        ours, theirs = (
            one.table(table).filter(dimension=by).drop("dimension").sort("group", maintain_order=True)
            for one, by in [(series, "area"), (expected, "province")]
        )
        assert set(ours["group"]) == set(provinces)
        assert_frame_equal(ours, theirs, rel_tol=0, abs_tol=1e-10)


def test_spellings_are_one_region_even_where_groups_are_merged():
    rounds = [round_of("a.dta", 2008, ["Côte-Nord", "Hills"]), round_of("b.dta", 2014, ["HILLS Province", "Cote Nord"])]
    for fewest in (None, 10):
        result = run_for("tfr", rounds, by="region", min_women=fewest)
        assert groups(result) == ["Côte-Nord", "Hills"] and not (result.path / "regions.csv").exists()


def test_a_split_gets_a_draft_with_no_guess_and_the_finished_table_joins_it(cli):
    rounds = [round_of("a.dta", 2008, ["=Coast", "Hills"]), round_of("b.dta", 2014, ["=Coast", "Up", "=Coast", "Down"])]
    first = run_for("tfr", rounds, by="region")
    draft = (first.path / "regions.csv").read_text(encoding="utf-8-sig")
    assert draft.split() == [
        "survey,label,region",
        "a,'=Coast,'=Coast",
        "a,Hills,",
        "b,'=Coast,'=Coast",
        "b,Up,",
        "b,Down,",
    ]
    assert cli("verify", first.path).code == 0
    Path("mine.csv").write_text(draft.replace("Up,", "Up,Hills").replace("Down,", "Down,Hills"))
    joined = run_for("tfr", rounds, by="region", region_table="mine.csv")
    whole = run_for("tfr", [rounds[0], round_of("c.dta", 2014, ["=Coast", "Hills"])], by="region")
    assert_frame_equal(joined.tfr, whole.tfr)
    assert not {"regions_change", "recode_unmatched"} & {notice["code"] for notice in joined.notices}
    for rows, said in [("a,Hills,Up\na,Hills,Down\n", "cannot be divided"), ("z,Up,Hills\n", "no survey 'z'")]:
        Path("mine.csv").write_text(f"survey,label,region\n{rows}")
        with pytest.raises(InputError, match=said):
            run_for("tfr", rounds, region_table="mine.csv")


def test_rounds_with_coordinates_and_with_names_share_a_series_wherever_the_names_fit():
    kenya = FOLDER / "Kenya"
    round_of(kenya / "KEIR52DT.zip", 2008, ["Coast", "Up", "Coast", "Down"], "KE5")
    # Its name no longer says which GE file is its own.
    round_of(FOLDER / "latest.dta", 2014, ["A", "B"])
    ge(FOLDER / "KEGE71FL.zip", {n: (36.5 + n % 2, 1.5) for n in range(13)}, 2014)
    (FOLDER / "defaults.toml").write_text(f'{BRIEF}by = "area"')
    boundaries(kenya / "provinces.geojson", MAP)
    refreshed()
    assert groups(parityflow.load(OUT / "Kenya-2014"), "area") == ["Coast", "Hills"]
    assert "do not fit Kenya/provinces.geojson" in catalog()["Kenya-2008"]["reason"]
    assert "in Kenya-2008 there are no coordinates" in catalog()["Kenya-series"]["reason"]

    (kenya / "regions.csv").write_text("survey,label,region\nKenya-2008,Up,Hills\nKenya-2008,Down,Hills\n")
    assert changed(refreshed()) == {"Kenya-series": "published"}
    series = parityflow.load(OUT / "Kenya-series")
    assert groups(series, "area") == ["Coast", "Hills"] and not catalog()["Kenya-series"]["reason"]
    assert [one["placement"]["by"] for one in series.manifest["surveys"]] == ["names", "coordinates"]

    # Neither a second map nor a damaged one may take the areas out of what is published.
    versions = {name: row["version"] for name, row in catalog().items()}
    boundaries(kenya / "districts.geojson", MAP[::-1])
    assert "keep one of" in note(refreshed(), "latest.dta")
    (kenya / "districts.geojson").unlink()
    (kenya / "provinces.geojson").write_text('{"type": "FeatureColl')
    assert "cannot be read as a map" in note(refreshed(), "latest.dta")
    assert {name: catalog()[name]["version"] for name in versions} == versions


def test_a_map_that_a_survey_never_had_does_not_stop_it():
    round_of(FOLDER / "Kenya" / "KEIR72DT.zip", 2014, ["Coast", "Hills"])
    (FOLDER / "defaults.toml").write_text(BRIEF)
    boundaries(FOLDER / "Kenya" / "outline.geojson", MAP[:1])
    boundaries(FOLDER / "Kenya" / "bare.geojson", [({}, corners) for _, corners in MAP])
    summary = refreshed()
    assert changed(summary)["Kenya-2014"] == "published"
    assert summary.filter(state="failed")["files"].to_list() == ["Kenya/bare.geojson"]
    assert "its shapes have no names" in note(summary, "Kenya/bare.geojson")
