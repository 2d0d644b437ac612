"""The table `regions`, the ranking and the map, for a simulated country."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from populations import Rates, population, under
from processes import made_once
from support import ROOT, squares

import parityflow
from parityflow import InputError
from parityflow.publish.maps.classes import classed
from parityflow.publish.maps.interiors import furnished
from parityflow.publish.report import comparisons
from parityflow.publish.result import views_of
from parityflow.terminal import comparison

NAMES = [f"Shire {letter}" for letter in "ABCDEFGHIJKLM"]
BASES = ["smoothed", "corrected", "plain"]


def publish(folder):
    """Fertility falls in the first six regions alone. The last has few women."""
    falling = population(lambda year: Rates(stopping=min(max(0.05 + 0.03 * (year - 2005), 0.05), 0.6)), 6000, 1)
    steady = population(lambda year: Rates(stopping=0.2), 6000, 2)
    row = pl.int_range(pl.len())
    women = pl.concat(
        [
            under(falling, 50).with_columns(region=row % 6),
            under(steady, 50).with_columns(region=pl.when(row < 70).then(12).otherwise(6 + row % 6)),
        ],
        how="diagonal",
    ).with_columns(pl.col("region").replace_strict(dict(enumerate(NAMES))))
    shapes = Path(squares(*NAMES[1:], "Sea")).absolute()
    tables = "estimates,differences,earlier_changes,pathways,pprs,tfr,corrected_pprs,corrected_tfr,contrasts"
    parityflow.run(
        women, name="land", by="region", map=shapes, first_year=2005, tables=tables, no_report=True, out=folder
    )


@pytest.fixture
def land(tmp_path_factory, private_home):
    return parityflow.load(made_once(tmp_path_factory, "bulletin", publish) / "land")


def lines(path):
    text = Path(path).read_text(encoding="utf-8").replace("\N{MINUS SIGN}", "-").replace("\\", "")
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("|")]
    return {row[0]: row[1:] for row in rows}


def printed(cell):
    return re.match(r"-?[\d.]+", cell)[0]


def texts(path):
    return ["".join(one.itertext()) for one in ElementTree.parse(path).iter() if one.tag.endswith("}text")]


@pytest.mark.parametrize(
    ("years", "table", "measure", "digits"),
    [([], "differences", "tfr", 2), ([2014, 2009], "earlier_changes", "2_to_3", 3)],
)
def test_each_region_has_then_now_and_the_models_own_change(years, table, measure, digits, land, cli):
    chosen = [word for year in years for word in ("--year", year)]
    assert cli("table", land.path, "regions", "--measure", measure, *chosen, "--to", "t.md").code == 0
    found, now = lines("t.md"), max(years, default=2019)
    changes = land.table(table).filter(measure=measure, test="change", versus_last_year=2009, last_year=now)
    assert changes["group"].to_list() == ["all", *NAMES]
    for change in changes.to_dicts():
        line = found[change["group"].replace("all", "All women")]
        levels = land.estimates.filter(measure=measure, group=change["group"], years=5)
        then_and_now = [levels.filter(last_year=year)["estimate"].item() for year in (2009, now)]
        assert [*map(printed, line[:5:2])] == [f"{one:z.{digits}f}" for one in (*then_and_now, change["difference"])]
        assert line[5] == f"({change['lower']:z.{digits}f}, {change['upper']:z.{digits}f})"
        assert line[6] == ("<0.001" if change["p"] < 0.001 else f"{change['p']:.3f}")


@pytest.mark.parametrize("basis", BASES[1:])
def test_a_direct_basis_has_its_own_figures_and_says_which_periods_it_can_compare(basis, land):
    land.write_table("regions", "t.md", basis=basis, measure="1_to_2", year=[2014, 2019])
    contrasts = land.contrasts.filter(measure="1_to_2", corrected=basis == "corrected", versus_last_year=2014)
    assert printed(lines("t.md")["Shire B"][4]) == f"{contrasts.filter(group='Shire B')['difference'].item():z.3f}"
    text = Path("t.md").read_text(encoding="utf-8")
    assert f"are {basis}" in text and "the model" not in text
    with pytest.raises(InputError, match="with 2019 and one of 2009, 2014"):
        land.write_table("regions", "t.md", basis=basis, year=[2009, 2014])


def test_a_version_that_smoothed_no_differences_gives_its_corrected_figures_throughout():
    old = parityflow.load(ROOT / "tests" / "stored" / "0.5.0" / "simulated")
    old.write_table("regions", "t.md")
    then, now, change = (float(printed(cell)) for cell in lines("t.md")["rural"][:5:2])
    assert abs(now - then - change) < 0.0101 and "and not smoothed" in Path("t.md").read_text(encoding="utf-8")
    assert now in old.corrected_tfr.filter(group="rural", method="parity_open")["tfr"].round(2)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("table regions --year 2012 --year 2019", "any two of 2009, 2014 and 2019"),
        ("table regions --year 2019", "Give --year twice"),
        ("table regions --period 1", "There are some with --period 5"),
        ("table regions --group all", "takes no --group"),
        ("table tfr --year 2019", "--year chooses"),
        ("chart map --year 1990", "the years from 2009 to 2019"),
        ("chart ranking --year 2009 --year 2014 --year 2019", "once for a period, or twice"),
        ("chart tfr --change", "Only ranking and map"),
    ],
)
def test_a_choice_that_cannot_be_had_names_those_that_can(words, said, land, cli):
    command, *rest = words.split()
    done = cli(command, land.path, *rest, "--to", "t.md" if command == "table" else "c.svg")
    assert done.code == 2 and said in " ".join(done.err.split())


@pytest.mark.parametrize("basis", BASES)
def test_the_ranking_is_in_order_and_its_caption_is_true(basis, land):
    caption = land.write_figure("ranking", "c.svg", basis=basis, measure="tfr_by_age")
    rows = views_of(land, [basis]).latest.filter(code="tfr_by_age", width=5).sort("value", descending=True)
    drawn = [text for text in texts("c.svg") if text in rows["label"]]
    assert drawn[:-1] == rows["label"].to_list() and "Replacement" in texts("c.svg")
    assert f"are {basis}" in caption and f"all women, {rows.filter(group='all')['value'].item():.2f}" in caption
    assert ("Hollow marks" in caption) == ("Hollow marks" in texts("c.svg")) == (rows["caution"] != "").any()


@pytest.mark.parametrize("options", [{"measure": "1_to_2"}, {"change": True}])
def test_only_the_level_of_a_tfr_is_set_against_replacement(options, land):
    assert "replacement" not in land.write_figure("ranking", "c.svg", **options)
    assert "Replacement" not in texts("c.svg")


def test_hundreds_of_groups_are_ranked_without_names_and_compared_by_their_ends(land, monkeypatch):
    whole = comparison.comparison(views_of(land), None, "region")
    assert all(f"region: {name} against the total" in whole and f"{name}: 2015" in whole for name in NAMES)
    monkeypatch.setattr(comparison, "_MOST_OF_A_KIND", 5)
    monkeypatch.setattr(comparison, "_AT_EACH_END", 2)
    gaps = land.differences.filter(measure="tfr", test="gap").sort("difference", descending=True)["group"].to_list()
    cut = comparison.comparison(views_of(land), None)
    assert re.findall(r"(?m)^region: (Shire .) against the total  ", cut) == [*gaps[:2], *gaps[-2:]]

    monkeypatch.setattr("parityflow.publish.report.regional._MOST_NAMED", 5)
    assert f"They run from “{gaps[0]}”" in land.write_figure("ranking", "c.svg")
    assert "Rank" in texts("c.svg") and not set(NAMES) & set(texts("c.svg"))


@pytest.mark.parametrize("options", [{"year": [2012]}, {"change": True}, {"basis": "plain", "measure": "3_to_4"}])
def test_a_map_gives_each_region_its_class_and_hatches_those_that_its_caption_counts(options, land):
    caption = land.write_figure("map", "m.svg", width=400, **options)
    if "change" in options:
        rows = land.differences.filter(measure="tfr", test="change", versus_last_year=2009)
    elif "year" in options:
        rows = land.estimates.filter(measure="tfr", years=5, last_year=2012)
    else:
        rows = land.pprs.filter(progression="3_to_4", first_year=2015, last_year=2019)
    values = dict(rows.select("group", "^(difference|estimate|ppr)$").rows())
    said = [text.replace("\N{MINUS SIGN}", "-") for text in texts("m.svg")]
    groups = [one for one in ElementTree.parse("m.svg").iter() if "class" in one.attrib]
    _, coloured, hatched = (one for one in groups if "mark-shape" in one.get("class"))
    swatches = [one[0].get("fill") for one in groups if "role-legend-symbol" in one.get("class")]
    bands = ["".join(one.itertext()) for one in groups if "role-legend-label" in one.get("class")]
    for name, shape in zip(NAMES[1:], coloured, strict=True):
        figure = f"{values[name]:z.{3 if 'measure' in options else 2}f}"
        assert any(text.startswith(name + figure) for text in said)
        band = bands[swatches.index(shape.get("fill"))].replace("\N{MINUS SIGN}", "-")
        assert within(float(figure), band)
    counted = re.findall(r"(\d+) of the (?:12|others)", caption)
    assert len(hatched) == sum(map(int, counted)) and (len(hatched) or "year" in options)
    assert "A white region" in caption and "No shape was found for: Shire A." in caption


def within(figure, band):
    ends = [float(end) for end in re.findall(r"-?[\d.]+", band)]
    return (figure >= ends[0] or "less" in band) and (figure <= ends[-1] or "more" in band)


@pytest.mark.parametrize("is_change", [False, True])
@pytest.mark.parametrize(
    "values", [[2.0], [2.995, 3.005], [-0.004, 0.5], [-40, *np.linspace(0.1, 3, 300), 90], [-1, *[3.0] * 60, 9]]
)
def test_a_printed_figure_lies_in_its_class_and_a_wild_one_leaves_the_classes_narrow(values, is_change):
    rows = pl.DataFrame({"value": np.array(values, float), "code": "tfr", "kind": "tfr", "width": 5, "basis": "plain"})
    rows = classed(rows, is_change).with_columns(pl.col("band").str.replace_all("\N{MINUS SIGN}", "-"))
    assert all(within(float(f"{value:.2f}"), band) for value, band in rows["value", "band"].rows())
    assert rows["shade"].n_unique() == rows["band"].n_unique() <= 7
    assert len(values) < 300 or rows["band"].n_unique() >= 4
    signs = rows.group_by("band").agg((pl.col("value").round(2) < 0).n_unique())
    assert not is_change or signs["value"].max() == 1


def test_labels_and_hatching_stay_out_of_a_hole():
    def square(corner, side):
        return [[corner + x * side, corner + y * side] for x, y in [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)]]

    shape = {"centre": [500, 500], "polygons": [[square(0, 1000), square(200, 600)]]}
    [ring] = furnished({"shapes": [shape]})["shapes"]
    middles = np.array([*np.mean(ring["hatching"], axis=1), ring["centre"]])
    assert (abs(middles - 500).max(axis=1) >= 299).all() and 150 < ring["room"] < 250


def test_many_groups_pathways_run_in_order_of_their_change_and_a_few_have_a_panel_each(land):
    chart = land.chart("pathways", by="region")
    assert chart.data.filter(code="tfr", dimension="region")["value"].is_sorted(descending=True)
    assert chart.to_dict()["facet"]["field"] == "series"
    assert comparisons.pathways(chart.data.filter(group="all"), "")["facet"]["field"] == "label"
