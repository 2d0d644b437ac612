"""Every page, table and sentence gives the figure in `estimates`, for ordinary and for awkward samples."""

import base64
import gzip
import html
import json
import re
from pathlib import Path

import duckdb
import polars as pl
import pytest
from misreported import Fault, surveys
from populations import observed_in_part, population, under
from processes import made_once
from support import ROOT, squares

import parityflow
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.summary import summary
from parityflow.publish.catalog.rows import Row, as_published
from parityflow.publish.catalog.writing import write_catalog
from parityflow.publish.result import views_of
from parityflow.terminal.overview import overview

AGE = (pl.col("interviewed") - pl.col("born")) // 12
SAMPLES = {
    "lone": lambda women: under(women, 50).head(2500),
    "panel": lambda women: observed_in_part(under(women, 50).head(2500)),
    "mothers": lambda women: under(women, 50).drop_nulls("birth_1").head(2000),
    "older": lambda women: women.filter(AGE >= 50).head(2000),
    "pool": lambda women: list(surveys(women, [11, 6, 0], [Fault(displaced=0.25, omitted=0.2)] * 3, 5000, 0).values()),
}


def publish(folder):
    women = population("stopping", 30_000, 1).with_columns(region=pl.format("r{}", pl.col("cluster") % 2))
    rows = []
    for name, sample in SAMPLES.items():
        source = sample(women)
        parityflow.run(source, name=name, out=folder / "out", by="region", map=Path(squares("r0", "r1")).absolute())
        rows.append(as_published(Row(name, "series" if name == "pool" else "survey"), folder / "out"))
    write_catalog(folder / "out", rows)


@pytest.fixture
def out(tmp_path_factory, private_home):
    return made_once(tmp_path_factory, "one answer", publish) / "out"


def headline(result):
    """Found from the table alone: the latest five years that have every age."""
    measure = "tfr" if "tfr" in result.estimates["measure"] else "1_to_2"
    last_year = result.estimates["last_year"].max()
    rows = result.estimates.filter((last_year - pl.col("last_year")) % 5 == 0, measure=measure, years=5)
    end = rows.filter(pl.col("caveat").ne_missing("partial"), group="all")["last_year"].max()
    digits = 2 if measure == "tfr" else 3
    return measure, rows.with_columns(text=pl.col("estimate").map_elements(f"{{:.{digits}f}}".format)), end


def text_of(path):
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"))
    return html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", page)))


@pytest.mark.parametrize("name", SAMPLES)
def test_every_surface_gives_the_figure_in_estimates(name, out, cli):
    result = parityflow.load(out / name)
    measure, rows, end = headline(result)
    latest = dict(rows.filter(last_year=end)["group", "text"].rows())
    figure, period = latest["all"], f"{end - 4}.{end}"
    assert set(rows["basis"]) == {"smoothed"}

    screen = overview(result)
    assert re.search(rf"(?m)^{period} +{figure}", screen)
    assert all(re.search(rf"(?m)^region: {group} +{latest[group]}", screen) for group in ("r0", "r1"))
    stated = rf"In {period}, (total fertility|the share who would go on) was {figure} "
    for said in (cli("compare", result.path).out, text_of(result.path / "report.html"), result._repr_html_()):
        assert re.search(stated, said)

    result.write_table("tfr" if measure == "tfr" else "pprs", "table.md", by="region")
    printed = [
        line.split("|")[2].strip()
        for line in Path("table.md").read_text(encoding="utf-8").splitlines()
        if re.match(r"\| \d{4}", line)
    ]
    assert [re.match(r"[\d.]+", cell)[0] for cell in printed] == rows["text"].to_list()
    drawn = result.chart("tfr" if measure == "tfr" else "pprs", basis="estimates").data.filter(code=measure)
    yearly = result.estimates.filter(measure=measure, group="all", years=1)
    assert drawn["value"].to_list() == yearly["estimate"].to_list()
    mapped = {shape["name"]: shape["value"] for shape in result.chart("map").data.values}
    assert mapped == dict(rows.filter(last_year=end, dimension="region")["group", "estimate"].rows())

    packed = re.search('id="payload">(.*?)<', (result.path / "report.html").read_text(encoding="utf-8"))[1]
    sent = json.loads(gzip.decompress(base64.b64decode(packed)))["views"]["latest"]["columns"]
    assert float(figure) in sent["value"]["values"]

    stacked = pl.read_parquet(out / "estimates.parquet").filter(place=name)
    assert stacked.select(result.estimates.columns).equals(result.estimates)
    if measure == "tfr":
        assert re.search(rf"{name} {figure}\S? in {period}", text_of(out / "index.html"))
        assert summary([Outcome(name, "published", result.path)])["tfr"].item().startswith(figure)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_difference_is_that_of_its_estimates(name, out):
    views = views_of(parityflow.load(out / name))
    rows = views.comparisons.filter(basis="smoothed")
    assert set(rows["test"]) == {"change", "gap", "change_gap", "slowing"}
    assert (rows["own"] - rows["versus"] - rows["value"]).abs().max() < 1e-12


def test_the_readmes_query_gives_each_places_yearly_tfr_once(out, monkeypatch):
    [query] = re.findall(r"```sql\n(.*)\n```", (ROOT / "README.md").read_text(encoding="utf-8"))
    monkeypatch.chdir(out.parent)
    rows = duckdb.sql(query.replace("outputs/", "out/")).pl()
    assert set(rows["place"]) == {*SAMPLES} - {"mothers"} and not rows["place", "last_year"].is_duplicated().any()


def test_a_pool_says_each_warning_once_and_how_much_it_restored(out):
    result = parityflow.load(out / "pool")
    codes = [notice["code"] for notice in result.notices]
    [misreported] = [notice for notice in result.notices if notice["code"] == "births_misreported"]
    assert len(codes) == len(set(codes)) and len(misreported["surveys"]) == 3 and "surveys_disagree" in codes
    assert {notice["action"] for notice in result.notices if notice["kind"] == "fault"} == {misreported["action"]}
    page = (result.path / "report.html").read_text(encoding="utf-8")
    shown = re.sub(
        r"(?s)(<details><summary>Evidence.*?</details>)|<[^>]+>",
        " ",
        page.split('<div class="warnings">')[1].split("</div>")[0],
    )
    assert 10 < len(shown.split()) < 120

    latest = result.estimates.filter(measure="tfr", group="all", years=5).row(-1, named=True)
    reported = result.corrected_tfr.filter(method="parity_open", group="all", first_year=2015, last_year=2019)[
        "tfr"
    ].item()
    assert latest["caveat"] == "restored" and latest["adjustment"] == pytest.approx(
        latest["estimate"] - reported, abs=0.15
    )
    assert all(
        f"{latest['adjustment']:.2f}" in said for said in (result.findings()[0], overview(result), result.methods())
    )


def test_suspect_years_of_a_lone_survey_carry_their_caveat(dhs_result):
    yearly = dhs_result.estimates.filter(measure="tfr", years=1, caveat="misreported")
    assert set(yearly["last_year"]) == set(range(2010, 2015)) and yearly["group"].n_unique() == 7
    assert set(dhs_result.differences.filter(measure="tfr", test="change")["caveat"]) == {"misreported"}


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0", "0.4.0", "0.5.0"])
def test_an_earlier_version_gets_its_estimates_from_its_best_tables(release):
    stored = parityflow.load(ROOT / "tests" / "stored" / release / "simulated")
    table, basis = {"0.4.0": ("corrected_pprs", "corrected"), "0.5.0": ("smoothed_pprs", "smoothed")}.get(
        release, ("pprs", "plain")
    )
    rows = stored.estimates.filter(measure="1_to_2", group="all")
    wanted = stored.table(table).filter(progression="1_to_2", group="all").drop_nulls("ppr")
    assert set(rows["basis"]) == {basis} and rows["estimate"].to_list() == wanted["ppr"].to_list() != []
    assert stored.differences.is_empty() == (basis == "plain")


def test_a_refresh_records_what_it_revised_and_diff_leads_with_it(cli):
    women = population("stopping", 12_000, 2)
    first, second = surveys(women, [5, 0], [Fault(omitted=0.3), Fault()], 3000, 0).values()
    options = {"name": "series", "by": "all", "tables": "estimates,differences", "no_report": True}
    versions = []
    for source in ([first], [first, second], [first, second]):
        versions.append(parityflow.run(source, **options))
        write_catalog(Path("outputs"), [as_published(Row("series", "series", "Kenya"), Path("outputs"))])
    old, new = (
        one.estimates.filter(measure="tfr", first_year=2010, years=5).row(0, named=True) for one in versions[:2]
    )
    [row] = (
        pl.read_parquet("outputs/revisions.parquet").filter(measure="tfr", first_year=2010, last_year=2014).to_dicts()
    )
    assert (row["place"], row["before"], row["after"], row["before_upper"]) == (
        "Kenya",
        old["estimate"],
        new["estimate"],
        old["upper"],
    )
    assert (row["before_version"], row["after_version"]) == (versions[0].version, versions[1].version)
    said = cli("diff", versions[0].path, versions[1].path).out
    assert said.startswith(
        f"Total fertility in 2010-2014 went from {old['estimate']:.2f} to {new['estimate']:.2f}, outside"
    )
    assert len(said.split()) < 200 and cli("verify", "outputs").code == 0
