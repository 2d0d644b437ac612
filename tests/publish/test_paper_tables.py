"""Tables, figures, maps and the methods paragraph, as the files that a user gets."""

import json
import os
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import polars as pl
import pytest
import shapefile
from markdown_it import MarkdownIt
from support import AWKWARD, ROOT, squares

import parityflow
from parityflow.publish.legend import FLAGS
from parityflow.publish.maps.outlines import centre, outlines
from parityflow.publish.paper import formats
from parityflow.publish.paper.table import Figure, Table
from parityflow.publish.paper.tables import TABLES
from parityflow.publish.report.document import report
from parityflow.publish.result import views_of
from parityflow.readers.boundaries import Shape
from parityflow.terminal.overview import overview
from parityflow.terminal.summary import latest_results

QUICK = {"by": "region", "period": 5, "first_year": 2015, "se": "none", "no_report": True}


def word_rows(path):
    [table] = docx.Document(path).tables
    return [[cell.text for cell in row.cells] for row in table.rows]


def excel_rows(path):
    cells = list(openpyxl.load_workbook(path).active.iter_rows(min_row=3))
    assert "f" not in {cell.data_type for row in cells for cell in row}
    return [[cell.value for cell in row] for row in cells]


def markdown_rows(path):
    page = MarkdownIt("commonmark").enable("table").render(Path(path).read_text(encoding="utf-8"))
    rows = ElementTree.fromstring(f"<page>{page}</page>").iter("tr")
    return [["".join(cell.itertext()) for cell in row] for row in rows]


def typeset(name):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pdflatex and pdftotext on PATH")
    done = subprocess.run(["pdflatex", "-halt-on-error", "-no-shell-escape", name], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-1500:]
    return subprocess.run(["pdftotext", "-raw", f"{name}.pdf", "-"], capture_output=True, encoding="utf-8").stdout


def test_word_holds_the_ratios_with_intervals_and_footnotes(cli, clean, women):
    assert cli("table", clean.path, "pprs", "--group", "rural", "--to", "t.docx").code == 0
    header, heading, *_, figures, intervals = word_rows("t.docx")
    latest = clean.estimates.filter(group="rural", first_year=2015, last_year=2019)
    second, last = (latest.filter(measure=name).row(0, named=True) for name in ("1_to_2", "7_to_8"))
    rural = f"residence: rural (n = {women.filter(residence='rural').height})"
    assert (header[2], heading[0], figures[0]) == ("2nd birth", rural, "2015\N{EN DASH}2019")
    assert figures[2].startswith(f"{second['estimate']:.3f}") and intervals[2] == "({lower:.3f}, {upper:.3f})".format(
        **second
    )
    assert last["caveat"] and figures[8][:-1] == f"{last['estimate']:.3f}"
    [note] = [p.text for p in docx.Document("t.docx").paragraphs if p.text.startswith(f"{figures[8][-1]} ")]
    assert FLAGS[last["caveat"]].meaning in note


def test_excel_keeps_estimates_as_numbers_and_plain_takes_the_plain_ones(cli, clean):
    for option, table, method in [
        ([], clean.smoothed_tfr, "parity_open"),
        (["--basis", "corrected"], clean.corrected_tfr, "parity_open"),
        (["--basis", "corrected", "--measure", "parity"], clean.corrected_tfr, "parity"),
        (["--plain"], clean.tfr, "parity"),
    ]:
        cli("table", clean.path, "tfr", "--group", "all", "--to", "t.xlsx", *option)
        [row] = [row for row in excel_rows("t.xlsx") if row[0] == "2015\N{EN DASH}2019"]
        latest = table.filter(group="all", method=method, first_year=2015, last_year=2019)
        assert row[1] == pytest.approx(latest["tfr"].item())


@pytest.mark.parametrize(("ending", "rows"), [("docx", word_rows), ("xlsx", excel_rows), ("md", markdown_rows)])
def test_labels_stay_text(ending, rows):
    formats.write(Table("T", ["Level", "Ratio"], [[label, Figure(1.5, 1)] for label in AWKWARD]), Path(f"t.{ending}"))
    assert [row[0] for row in rows(f"t.{ending}")[1:6]] == AWKWARD


def test_every_table_compiles_alone_or_in_a_paper_with_its_labels_as_typed(cli, awkward):
    names = [name for name in TABLES if name != "misreporting"]
    for name in names:
        assert cli("table", awkward.path, name, "--to", f"{name}.tex").code == 0
    inputs = "".join(f"\\input{{{name}}}\\clearpage " for name in names)
    packages = r"\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,graphicx}"
    Path("paper.tex").write_text(rf"\documentclass{{article}}{packages}\begin{{document}}{inputs}Fin\end{{document}}")
    alone, paper = typeset("tfr"), typeset("paper")
    assert [label for label in AWKWARD if f"region: {label}" not in alone] == []
    assert f"Table {len(names)}:" in paper and "(continued)" in paper and "Fin" in paper


def test_markdown_has_its_headings_and_lettered_footnotes():
    table = Table("T", ["Level", "Ratio"], [["a"], ["x", Figure(-1.25, 2)], ["b"], ["y", Figure(2, 2, ("Few.",))]])
    formats.write(table, Path("t.md"))
    assert markdown_rows("t.md")[1:] == [["a", ""], ["x", "\N{MINUS SIGN}1.25"], ["b", ""], ["y", "2.00ᵃ"]]
    assert Path("t.md").read_text(encoding="utf-8").endswith("ᵃ Few.\n")


def test_a_control_character_in_a_label_is_drawn_as_its_code(cli, women):
    labelled = women.with_columns(pl.col("residence").cast(pl.String) + "\x1a")
    result = parityflow.run(labelled, by="residence", tables="estimates", se="none", no_report=True)
    for ending in ("png", "svg"):
        assert cli("chart", result.path, "ranking", "--to", f"c.{ending}").code == 0
    assert r"rural\x1a" in {text.text for text in ElementTree.parse("c.svg").iter()}


def test_a_figure_is_one_column_wide_at_300_dots_per_inch(cli, awkward):
    for ending in ("png", "pdf", "svg"):
        assert "Caption: " in cli("chart", awkward.path, "tfr", "--by", "region", "--to", f"c.{ending}").out
    png, svg = Path("c.png").read_bytes(), ElementTree.parse("c.svg").getroot()
    width, dots_per_metre = (struct.unpack_from(">I", png, png.index(chunk) + 4)[0] for chunk in (b"IHDR", b"pHYs"))
    assert round(dots_per_metre * 0.0254) == 300 and round(1000 * width / dots_per_metre) == 85
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")
    texts = list(svg.iter("{http://www.w3.org/2000/svg}text"))
    shrunk = float(svg.get("width").removesuffix("pt")) / float(svg.get("viewBox").split()[2])
    assert min(float(text.get("font-size").removesuffix("px")) for text in texts) * shrunk >= 7
    assert set(AWKWARD) <= {text.text for text in texts}


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("table ppr --to t.md", "Did you mean 'pprs'"),
        ("table pprs --to t.pdf", ".docx, .tex, .md, .xlsx"),
        ("table pprs --period 3 --to t.md", "Choose from 1, 5"),
        ("table contrasts --period 1 --to t.md", "no estimates"),
        ("chart pprs --to c.jpg", ".svg, .png, .pdf"),
        ("chart map --to c.png", "--map FILE"),
        ("compare --measure parit", "Did you mean 'parity'"),
    ],
)
def test_a_wrong_choice_writes_nothing(command, said, cli, clean):
    name, *rest = command.split()
    refused = cli(name, clean.path, *rest)
    assert refused.code == 2 and said in refused.err and list(Path().iterdir()) == []


def test_the_methods_follow_the_settings_and_cite_only_what_was_used(cli, clean, women):
    usual = cli("cite", clean.path, "--add", "tempo").out
    other = parityflow.run(
        women, **QUICK | {"by": "all", "period": 1, "max_duration": 7, "max_entry_age": 35, "to_age": 45}
    )
    unusual = cli("cite", other.path).out
    for phrase in ("the variance between", "up to 10 years", "Bongaarts"):
        assert phrase in usual and phrase not in unusual
    for phrase in (
        "600 women",
        "2015 to 2019",
        "up to 7 years that began before age 35",
        "age 45",
        "neither corrected nor smoothed",
        "not estimated",
    ):
        assert phrase in unusual
    cli("cite", clean.path, "--add", "tempo", "--to", "refs.bib")
    entries = Path("refs.bib").read_text(encoding="utf-8")
    assert entries == cli("cite", clean.path, "--add", "tempo", "--bibtex").out and entries.count("{") == entries.count(
        "}"
    )
    assert entries.count("@") == len(usual.split("References")[1].strip().split("\n\n")) == 5


def test_the_citation_file_names_this_release():
    assert f"\nversion: {parityflow.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_a_zipped_shapefile_maps_merged_regions_and_is_part_of_the_version(cli, women):
    with shapefile.Writer("adm1", encoding="cp1252") as layer:
        layer.field("NAME_1", "C")
        for x, name in enumerate(["Région 1", "Région 2", "Isle"]):
            layer.poly([[[x, 0], [x, 1], [x + 1, 1], [x + 1, 0], [x, 0]]])
            layer.record(name)
    with zipfile.ZipFile("shapes.zip", "w") as archive:
        for ending in ("shp", "dbf"):
            archive.write(f"adm1.{ending}", f"country/adm1.{ending}")
    women = women.with_columns(region=pl.when(pl.col("id") < 4).then(pl.lit("isle")).otherwise("region"))
    result = parityflow.run(women, map="shapes.zip", min_women=10, tables="pprs,tfr", **QUICK)
    shapes = json.loads((result.path / "map.json").read_bytes())["shapes"]
    assert None not in (groups := [shape["group"] for shape in shapes]) and groups.count(groups[2]) == 2
    assert cli("chart", result.path, "map", "--to", "map.svg").code == cli("verify", result.path).code == 0
    assert "Région 2" in Path("map.svg").read_text(encoding="utf-8") and result.chart("map").to_dict()["projection"]
    other = parityflow.run(women, map=squares("isle"), min_women=10, tables="pprs,tfr", **QUICK)
    assert other.version != result.version and "the map: region 2; region 1." in " ".join(other.warnings)


@pytest.mark.parametrize(
    ("content", "said"),
    [("<kml/>", "cannot be read"), ('{"type": "x", "features": []}', "no polygons"), (None, "region 1, region 2")],
)
def test_a_map_that_cannot_serve_is_refused(content, said, women):
    path = Path(squares("north"))
    if content:
        path.write_text(content)
    with pytest.raises(parityflow.InputError, match=said):
        parityflow.run(women, map=path, **QUICK)


def test_a_country_across_the_180th_meridian_stays_whole_and_a_name_stays_out_of_a_hole():
    def square(x, y, side):
        return np.array([[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]], float)

    west, east = outlines([Shape({}, [[square(176, -2, 4), square(177, -1, 2)]]), Shape({}, [[square(-180, -2, 4)]])])
    assert np.ptp(west[0][0], axis=0).tolist() == [500, 500] and centre(east)[0] == 750
    assert not 125 <= centre(west)[0] <= 375


@pytest.mark.parametrize("only", ["tfr", "pprs", "corrected_tfr", "contrasts", "cohort_pprs", "components", "quality"])
def test_a_version_of_one_table_is_read_by_everything(only, cli, clean):
    Path("one").mkdir()
    shutil.copyfile(clean.path / f"{only}.parquet", f"one/{only}.parquet")
    described = {key: value for key, value in clean.manifest.items() if key != "report"}
    described["resources"] = [one for one in described["resources"] if one["name"] == only]
    Path("one/datapackage.json").write_text(json.dumps(described))
    one = parityflow.load("one")
    assert overview(one) and latest_results(one) and one._repr_html_() and report(one.table, one.manifest)
    assert (one.charts == []) == (only in ("cohort_pprs", "components", "quality")) and views_of(one).groups.height
    for command in (["verify"], ["cite"], ["export", "--to", "csv"], ["diff", clean.path]):
        assert cli(command[0], "one", *command[1:]).code == 0
    written = [name for name in TABLES if cli("table", "one", name, "--to", "t.md").code == 0]
    assert written == [name for name in TABLES if only.removeprefix("corrected_") == name]
    assert cli("compare", "one").code == 0
    with pytest.raises(parityflow.InputError, match="has no table 'asfr'"):
        _ = one.asfr
