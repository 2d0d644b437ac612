"""Charts from Python and from --plot, and a result in a notebook."""

import html
from pathlib import Path
from xml.etree import ElementTree

import altair as alt
import polars as pl
import pytest
from support import AWKWARD, ROOT

import parityflow
from parityflow import InputError
from parityflow.models.indirect.chart import chart as indirect_chart
from parityflow.publish.report.specs import CHARTS


def texts(path):
    return {element.text for element in ElementTree.parse(path).iter() if element.text}


@pytest.mark.parametrize("name", sorted(set(CHARTS) - {"map", "surveys"}))
def test_every_chart_is_valid_and_saves(name, awkward):
    chart = awkward.chart(
        name, **({} if name in ("groups", "ranking", "contrasts", "cohorts") else {"group": AWKWARD[0]})
    )
    assert isinstance(chart, alt.TopLevelMixin) and name in awkward.charts
    chart.save("chart.svg")
    assert CHARTS[name].title in texts("chart.svg")
    assert name == "cohorts" or any(AWKWARD[0] in text for text in texts("chart.svg"))


def test_a_corrected_chart_holds_the_corrected_rows_with_the_plain_ones_beside_them(clean):
    five = pl.col("first_year") < pl.col("last_year")
    rows = clean.chart("tfr", period=5, corrected=True).data.filter(code="parity")
    assert rows["value"].to_list() == clean.corrected_tfr.filter(five, group="all", method="parity")["tfr"].to_list()
    assert rows["plain"].to_list() == clean.tfr.filter(five, group="all", method="parity")["tfr"].to_list()


def test_the_smoothed_line_is_added_on_request(clean):
    line = clean.chart("tfr", period=5, smoothed=True).data.filter(code="age")["line"].drop_nulls()
    yearly = clean.smoothed_tfr.filter(pl.col("first_year") == pl.col("last_year"), group="all", method="age")
    assert line.to_list() == yearly["tfr"].drop_nulls().to_list()


def test_a_caption_speaks_only_of_what_is_drawn(dhs_result):
    smoothed = dhs_result.write_figure("tfr", "chart.svg", by="region")
    corrected = dhs_result.write_figure("tfr", "chart.svg", by="region", basis="corrected", measure="parity")
    assert "are smoothed" in smoothed and "8th" not in smoothed and "single years" in smoothed
    assert "not smoothed" in corrected and "to the 8th birth here leaves out many" in corrected
    direct = dhs_result.chart("tfr", by="region", period=1, smoothed=True).title.to_dict()["subtitle"]
    assert "An arrow ends a bar" in " ".join(direct) and "arrow" not in smoothed + corrected


def test_a_chart_holds_the_rows_asked_for_and_saves_as_png(awkward):
    chart = awkward.chart("tfr", group="region==1+1", period=5)
    rows = awkward.tfr.filter(pl.col("method").is_in(["parity", "age"]), pl.col("first_year") < pl.col("last_year"))
    assert chart.data["value", "lower"].rows() == rows.filter(group="=1+1")["tfr", "lower"].rows()
    chart.save("chart.png")
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")


def test_a_component_is_flagged_from_the_first_small_ratio_in_its_product(clean):
    rows = clean.chart("components", period=5).data.filter(pl.col("year") == pl.max("year"), series="Multiplicative")
    pprs = clean.pprs.filter(dimension="all", first_year=rows["first_year"][0], last_year=rows["last_year"][0])
    first = [pprs.filter(progression=f"{n}_to_{n + 1}")["small"].item() for n in range(8)].index(True)
    assert first > 0 and rows["caution"].to_list() == [""] * first + ["Few women"] * (8 - first)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("ratio", {}, "Did you mean 'ratios'"),
        ("tfr", {"group": "north"}, "no group 'north'"),
        ("tfr", {"period": 3}, "Choose from 1, 5"),
        ("asfr", {"by": "region"}, "takes no by"),
        ("hazard", {"period": 1}, "takes no period"),
        ("groups", {"by": "caste"}, "no grouping 'caste'"),
        ("rates", {"measure": "parity"}, "no measure 'parity'"),
    ],
)
def test_a_wrong_choice_names_the_right_ones(name, options, said, clean):
    with pytest.raises(InputError, match=said):
        clean.chart(name, **options)


def test_an_earlier_version_has_the_charts_that_its_tables_allow(earlier):
    assert " ".join(earlier.charts) == "ratios pprs progressions tfr trend components groups ranking rates"
    assert set(earlier.chart("tfr").data["code"]) == {"parity"}
    assert "1st to 2nd birth" in earlier._repr_html_()
    with pytest.raises(InputError, match="nothing for the chart 'hazard'"):
        earlier.chart("hazard")


def test_a_notebook_shows_the_latest_figures_and_the_warnings(awkward, monkeypatch):
    monkeypatch.setitem(awkward.manifest, "warnings", AWKWARD)
    shown = awkward._repr_html_()
    latest = awkward.estimates.filter(pl.col("measure").str.starts_with("tfr"), first_year=2015, years=5, group="all")
    assert latest.height == 2 and all(f">{tfr:.2f}<" in shown for tfr in latest["estimate"])
    assert html.escape(AWKWARD[0]) in shown and AWKWARD[0] not in shown


@pytest.mark.parametrize(
    ("command", "label"),
    [
        ("indirect {births} --country TWN", "2nd to 3rd birth"),
        ("project {schedules} {births} --country USA --year 1970 --years 30", "By age (Lotka)"),
        ("model first-birth", "Additive"),
        ("model age-parity", "Parity 3"),
        ("model age-parity {rates} --country USA --period 1963", "period 1963"),
        ("model coale-mcneil {women} --by all --width 20", "Cohort"),
        ("model conception", "90% effective"),
    ],
)
def test_plot_draws_a_file_and_still_prints(command, label, cli, real, plain, private_home):
    files = {
        "births": real("hfd/totbirthsRRbo.txt"),
        "rates": real("hfd/mi.txt"),
        "schedules": ROOT / "tests" / "reference" / "us_1970_schedules.csv",
        "women": private_home / "plain.parquet",
    }
    done = cli(*(word.format(**files) for word in command.split()), "--csv", "--plot", "new/plot.svg")
    assert done.code == 0 and pl.read_csv(done.out.encode(), infer_schema=False).height
    assert label in texts("new/plot.svg")


def test_plot_takes_its_format_from_the_name(cli, clean):
    for name, start in [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]:
        assert cli("model", "conception", "--plot", name).code == 0 and Path(name).read_bytes().startswith(start)
    for name, said in [("a.txt", ".svg, .png, .pdf"), (clean.path / "a.svg", "never change")]:
        refused = cli("model", "conception", "--plot", name)
        assert (refused.code, refused.out) == (2, "") and said in refused.err


def test_a_gap_in_a_register_is_a_gap_in_its_line():
    pprs = pl.DataFrame({"year": [1990, 1992], "progression": "1_to_2", "ppr": [0.8, 0.7], "burn_in": [True, False]})
    rows = indirect_chart({"pprs": pprs})["data"]["values"]
    assert [(row["value"], bool(row["caution"])) for row in rows] == [(0.8, True), (None, False), (0.7, False)]


def test_a_pool_is_drawn_with_its_gap_and_shaded_only_where_truncated(women):
    dates = pl.col("born", "interviewed", "married", r"^birth_\d+$")
    for name, table in {"new": women, "old": women.with_columns(dates - 12 * 30)}.items():
        table.write_parquet(f"{name}.parquet")
        Path(f"{name}.toml").write_text(f"source = '{Path(name).absolute()}.parquet'")
    Path("pool.toml").write_text(f"pool = ['{Path('new.toml').absolute()}', 'old.toml']")
    pool = parityflow.run("pool.toml", by="all", period=1, se="none", tables="pprs,tfr")
    assert str(Path.cwd()) not in (pool.path / "report.html").read_text(encoding="utf-8")

    pool.chart("tfr").save("pool.svg")
    drawn = [group for group in ElementTree.parse("pool.svg").iter() if "role-mark" in group.get("class", "")]
    [shade] = [group for group in drawn if "mark-rect" in group.get("class")]
    assert len(shade) == pool.tfr.filter("truncated", method="parity").height
    lines = [group[0] for group in drawn if "mark-line" in group.get("class")]
    # Two TFRs for each of two surveys, and nothing across the years between.
    assert sum(line.get("d").count("M") for line in lines if line.get("stroke-dasharray")) == 4


def test_an_exploding_plain_total_does_not_set_the_scale(dhs_result):
    chart = dhs_result.chart("tfr", by="region", period=1, smoothed=True)
    assert chart.data["plain"].max() > 40 > 3 * chart.data["value"].max()
    chart.save("chart.svg")
    assert max(int(text) for text in texts("chart.svg") if text.isdigit() and len(text) < 4) < 20
