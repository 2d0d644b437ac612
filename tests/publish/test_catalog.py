"""What analysts get from a whole output folder."""

import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import polars as pl
import pyreadstat
import pytest
from browsing import launched, opened
from downloads import dhs, saved, women
from polars.testing import assert_frame_equal
from populations import observed_in_part
from processes import WINDOWS, made_once
from support import blocks

import parityflow
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.workers import Workers

HOSTILE = "&lt;b&gt; #1 '=x'" if WINDOWS else "<img src=x onerror=alert(1)> #1 \"'"
YEARLY = pl.col("first_year") == pl.col("last_year")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Kenya has a smoothed series and large families. The other country has one survey, with plain estimates."""

    def refresh(home):
        folder = home / "downloads"
        dhs(folder / "KEIR52DT.ZIP", women(2008, 1, onward=1), "KE5")
        dhs(folder / "KEIR72DT.ZIP", women(2014, 2, onward=1), "KE6")
        saved(folder / "peru.csv", women(2012, 3))
        (folder / "peru.toml").write_text(
            'source = "peru.csv"\ncountry = "=<i>Peru"\ntables = "pprs,tfr"\nno_report = false'
        )
        (folder / f"{HOSTILE}.dta").write_text("Not Stata.")
        settings = 'by = "all"\nfirst_year = 2000\nno_report = true\ntables = "pprs,tfr,smoothed_pprs,smoothed_tfr"'
        (folder / "defaults.toml").write_text(settings)
        refresh_folder(folder_at(folder, home / "outputs", True), Workers())

    return made_once(tmp_path_factory, "catalogued", refresh)


@pytest.fixture(autouse=True)
def outputs(made):
    shutil.copytree(made / "outputs", "outputs")


def value(name, table, year, **keys):
    rows = parityflow.load(f"outputs/{name}").table(table).filter(YEARLY, last_year=year, dimension="all", **keys)
    return rows[table.split("_")[-1].removesuffix("s")].item()


def cells(path, country):
    [line] = [
        line for line in Path(path).read_text(encoding="utf-8").splitlines() if line.startswith("|") and country in line
    ]
    return [cell.strip() for cell in line.strip("|").split("|")]


def test_the_docs_line_for_pandas_reads_a_places_series():
    names = {}
    exec(*blocks("other-tools", "python", "Every country at once"), names)
    expected = parityflow.load("outputs/Kenya-series").table("smoothed_tfr").filter(YEARLY, method="parity_open")
    assert list(names["trends"].query("place == 'Kenya'")["estimate"]) == expected["tfr"].to_list() != []


def test_the_index_shows_failures_first_and_keeps_names_as_text():
    tfr = parityflow.load("outputs/Kenya-series").table("smoothed_tfr").filter(method="parity_open")
    with launched() as browser:
        for width in (1100, 360):
            with opened(browser, "outputs/index.html", width, scripts=False) as page:
                assert page.locator("h2").first.inner_text() == "1 failed at the last refresh"
                assert f"{HOSTILE}.dta" in page.inner_text("#failed") and page.locator("img, i, script").count() == 1
                peru, kenya = page.locator("article").all()
                assert "=<i>Peru" in peru.inner_text() and "TFR by parity, plain" in peru.inner_text()
                assert "TFR by parity, smoothed, from Kenya-series" in kenya.inner_text()
                assert (
                    f"{tfr.filter(first_year=2009, last_year=2013)['tfr'].item():.2f}"
                    in kenya.locator("b").inner_text()
                )
                drawn = [
                    re.match(r"\d+: [\d.]+", text)[0] for text in kenya.locator("circle title").all_text_contents()
                ]
                assert drawn == [f"{year}: {one:.2f}" for year, one in tfr.filter(YEARLY)["last_year", "tfr"].rows()]
                assert (Path("outputs") / peru.locator("a").get_attribute("href")).is_file()
                assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_countries_are_compared_in_the_same_years_by_one_measure(cli):
    for line in blocks("downloads", "sh", "Compare countries")[0].splitlines():
        done = cli(*shlex.split(line)[1:])
        assert done.code == 0, done.err
    assert "The estimates are smoothed" in done.out and Path("countries.png").stat().st_size
    assert cells("ratios.md", "Kenya")[3].startswith(
        f"{value('Kenya-series', 'smoothed_pprs', 2010, progression='2_to_3'):.3f}"
    )

    # Peru has only plain estimates, which must not stand in one column with Kenya's.
    assert cli("table", "outputs", "tfr", "--year", "2011", "--year", "2013", "--to", "tfr.md").code == 0
    assert cells("tfr.md", "Country")[1:] == ["2011", "2013"]
    assert cells("tfr.md", "Kenya")[1].startswith(
        f"{value('Kenya-series', 'smoothed_tfr', 2011, method='parity_open'):.2f}"
    )
    assert re.search("The plain estimates for .*Peru.* are left out", Path("tfr.md").read_text(encoding="utf-8"))
    assert cli("table", "outputs", "tfr", "--plain", "--year", "2011", "--to", "tfr.md").code == 0
    assert cells("tfr.md", "Peru")[1].startswith(f"{value('peru', 'tfr', 2011, method='parity'):.2f}")
    for wrong, message in [
        (["--year", "1950"], "no country has"),
        (["--by", "region"], "give OUT/NAME"),
        (["--group", "x"], "'x'"),
    ]:
        run = cli("table", "outputs", "tfr", "--to", "tfr.md", *wrong)
        assert run.code == 2 and message in run.err


def test_verify_finds_a_stacked_table_that_is_not_the_versions(cli):
    assert cli("verify", "outputs").code == 0
    pl.read_parquet("outputs/tfr.parquet").head(5).write_parquet("outputs/tfr.parquet")
    run = cli("verify", "outputs")
    assert run.code == 1 and [line.split(":")[0] for line in run.out.splitlines() if "FAILED" in line] == [
        "tfr.parquet"
    ]


def test_prune_leaves_what_is_protected_and_what_the_catalogue_links_to(cli):
    linked = parityflow.load("outputs/peru").path
    cited, old, last = (shutil.copytree(linked, linked.with_name(digit * 16)) for digit in "123")
    linked.with_name("LATEST").write_text(last.name)
    assert cli("protect", cited, "--reason", "Table 2").code == 0
    assert f"peru/{cited.name} is protected: Table 2" in cli("versions", "outputs").out
    assert cli("prune", "outputs", "--keep", "1").out == f"Deleted peru/{old.name}\n"
    cli("protect", cited, "--undo")
    assert cli("prune", "outputs", "--keep", "1").out == f"Deleted peru/{cited.name}\n"


def test_export_stacks_every_survey_and_keeps_text_as_text(cli):
    assert cli("export", "outputs", "--to", "dta").code == cli("export", "outputs", "--to", "xlsx").code == 0
    stacked = pl.read_parquet("outputs/tfr.parquet")
    exported = pyreadstat.read_dta("outputs-tables/tfr.dta", output_format="polars")[0]
    assert_frame_equal(exported["name", "country", "tfr"], stacked["name", "country", "tfr"])
    country = openpyxl.load_workbook("outputs-tables.xlsx")["catalog"]["C2"]
    assert (country.value, country.data_type) == ("=<i>Peru", "s")


@pytest.mark.parametrize(
    ("ending", "read"),
    [
        ("parquet", pl.read_parquet),
        ("xlsx", pl.read_excel),
        ("json", pl.read_json),
        ("tsv", lambda path: pl.read_csv(path, separator="\t")),
        ("dta", lambda path: pyreadstat.read_dta(path, output_format="polars")[0]),
    ],
)
def test_stack_writes_what_the_ending_says(cli, ending, read):
    assert cli("stack", "outputs", "tfr", "--to", f"all.{ending}").code == 0
    assert_frame_equal(read(f"all.{ending}")["survey", "tfr"], parityflow.stack("outputs", "tfr")["survey", "tfr"])


@pytest.mark.parametrize("words", [["all.sav"], ["all.parquet", "--csv"], ["s3://bucket/all.csv"]])
def test_stack_refuses_what_it_would_not_write(cli, words):
    assert cli("stack", "outputs", "tfr", "--to", *words).code == 2
    assert [path.name for path in Path().iterdir()] == ["outputs"]


def test_a_smoothed_series_that_cannot_be_corrected_says_so(cli):
    saved(Path("site/Peru/panel.csv"), observed_in_part(women(2012, 3)))
    Path("site/defaults.toml").write_text('by = "all"\nno_report = true\ntables = "smoothed_tfr"')
    refresh_folder(folder_at(Path("site"), Path("other"), False), Workers())
    for out, is_said in [("other", True), ("outputs", False)]:
        cli("table", out, "tfr", "--to", f"{out}.md")
        for page in (f"{out}.md", f"{out}/index.html"):
            assert ("Its estimates are not corrected" in Path(page).read_text(encoding="utf-8")) == is_said
