"""report.html as a file, and in a real browser with no network."""

import hashlib
import re
from pathlib import Path

import polars as pl
import pytest
from browsing import cells, choose, drawn, launched, opened, remade, unfold
from support import AWKWARD, ROOT, squares

import parityflow
from parityflow.publish import words
from parityflow.publish.findings import findings
from parityflow.publish.report import payload
from parityflow.publish.result import views_of
from parityflow.schemas.names import CHAINED
from parityflow.transforms.population.groups import by_survey

KEYS = ["dimension", "group", "progression", "first_year", "last_year"]


@pytest.fixture(scope="module")
def browser():
    with launched() as running:
        yield running


def printed(row, value, form):
    if row[value] is None:
        return "n/a"
    flags = [row["small"] or row.get("fragile"), row["truncated"], row.get("partial"), row.get("capped")]
    parts = [form(row[value]) + "".join(mark for mark, flag in zip("*^!+", flags, strict=True) if flag)]
    if row["lower"] is not None:
        parts.append(f"{form(row['lower'])}\N{EN DASH}{form(row['upper'])}")
    return " ".join(parts + [f"to age {row.get('to_age')}"] * bool(row.get("partial") and row["to_age"] < 50))


def per_thousand(ratio):
    return str(int(f"{ratio:.3f}".replace(".", "")))


def test_a_chosen_group_is_drawn_and_tabulated_as_the_parquet_has_it(browser, dhs_result):
    def rural(table, *conditions, **equal):
        return dhs_result.table(table).filter(*conditions, group="rural", **equal)

    single = pl.col("first_year") == pl.col("last_year")
    with opened(browser, dhs_result.path / "report.html") as page:
        assert page.locator("#findings > ul li").all_inner_texts() == findings(views_of(dhs_result))[0].headlines
        choose(page, width="Single years")
        yearly = dhs_result.estimates.filter(pl.col("measure").is_in(CHAINED), years=1, group="all")
        assert {(dot["code"], dot["year"]): dot["value"] for dot in drawn(page, "progressions")} == {
            (measure, year): round(value, 3)
            for measure, year, value in yearly["measure", "last_year", "estimate"].rows()
        }
        choose(page, group="rural", width="Single years", basis="Plain")
        page.check("#intervals")
        unfold(page)
        charts = page.locator("[data-chart]:visible svg").all()
        assert len(charts) == 10 and min(chart.bounding_box()["width"] for chart in charts) > 700
        assert "Not estimated for single years" in page.inner_text("[data-chart=decomposition]")

        ratios = [
            [str(year), *map(per_thousand, rural("pprs", single, last_year=year)["ppr"])]
            for year in sorted(set(dhs_result.pprs["last_year"]), reverse=True)
        ]
        assert [[re.match(r"\d+", cell)[0] for cell in line[:12]] for line in cells(page, "ratios")] == ratios
        dots = {(dot["code"], dot["year"]): dot for dot in drawn(page, "progressions")}
        plain = {
            (row["progression"], row["last_year"]): row for row in rural("pprs", single).drop_nulls("ppr").to_dicts()
        }
        assert {key: dot["value"] for key, dot in dots.items()} == {
            key: round(row["ppr"], 3) for key, row in plain.items()
        }
        assert all(dots[key]["hollow"] for key, row in plain.items() if row["small"] or row["truncated"])
        partial = {dot["year"] for dot in drawn(page, "tfr") if dot["caution"] == "Lacks some ages" and dot["hollow"]}
        assert partial == set(rural("tfr", single, "partial", method="age")["last_year"]) != set()
        assert {(dot["code"], dot["year"], dot["series"]): dot["value"] for dot in drawn(page, "components")} == {
            (row["order"], row["last_year"], kind.title()): round(row[kind], 3)
            for row in rural("components", single).to_dicts()
            for kind in ("multiplicative", "additive")
            if row[kind] is not None
        }

        choose(page, width="5 years", progression="2nd to 3rd birth", by="residence", measure="3rd to 4th birth")
        parts = dhs_result.decomposition.filter("corrected", group="rural", versus_group="rural")["contribution"]
        shown = [dot["value"] for dot in drawn(page, "decomposition") if dot["code"] != "parity"]
        assert sorted(shown) == sorted(round(part, 3) for part in parts)
        assert cells(page, "ratios")[0][0] == "2010\N{EN DASH}2014"
        assert {(c["last_year"], c["interval"]): c["value"] for c in drawn(page, "rates", "rect")} == {
            (row["last_year"], row["interval"]): round(row["q"], 3)
            for row in rural("rates", ~single, progression="2_to_3").to_dicts()
        }
        compared = dhs_result.pprs.filter(pl.col("dimension") != "region", progression="3_to_4", first_year=2010)
        assert [(dot["value"], dot["lower"]) for dot in drawn(page, "ranking")] == [
            (round(ppr, 3), round(lower, 3)) for ppr, lower in compared.filter(~single)["ppr", "lower"].rows()
        ]
        quantum = rural("intervals", cohort="all", progression="1_to_2")["quantum"].item()
        assert cells(page, "intervals")[1][2].rstrip() == f"{quantum:.3f}"
        assert cells(page, "edits")[0][1] == f"{rural('edits', progression='birth_to_marriage')['women'][0]:,}"
        rates = rural("asfr", first_year=2010, last_year=2014)["asfr"]
        assert [re.match(r"\d+", cell)[0] for cell in cells(page, "asfr")[0][1:]] == list(map(per_thousand, rates))
        assert cells(page, "cohorts")[-1][2].startswith(f"{rural('cohorts', age=45)['children_ever_born'].item():.2f}")
        assert {dot["source"] for dot in drawn(page, "cohorts")} == {"Period", "Cohort, finished", "Cohort, projected"}


def test_the_map_colours_each_region_by_its_estimate_and_names_those_without_a_shape(browser, women):
    regions = pl.int_range(pl.len()).mod(3).replace_strict(dict(enumerate(["Nord", AWKWARD[3], "Isle"])))
    options = {"by": "region", "period": 5, "first_year": 2015, "tables": "pprs,tfr,corrected_tfr,smoothed_tfr"}
    result = parityflow.run(women.with_columns(region=regions), map=squares("NÖRD", AWKWARD[3], "Sea"), **options)
    latest = dict(result.smoothed_tfr.filter(method="parity_open", last_year=2019)["group", "tfr"].rows())
    with opened(browser, result.path / "report.html", width=380) as page:
        assert {shape["name"]: shape["value"] for shape in drawn(page, "map", "shape")} == {
            "NÖRD": round(latest["Nord"], 2),
            AWKWARD[3]: round(latest[AWKWARD[3]], 2),
            "Sea": None,
        }
        assert page.locator("[data-chart=map] .mark-shape path").first.bounding_box()["width"] > 80
        assert "No shape was found for: Isle." in page.inner_text("[data-chart=map]")


def test_labels_stay_text_and_the_page_fits_a_phone(browser, awkward):
    path = remade(awkward, title=AWKWARD[0], notices=[{"code": "x", "kind": "fault", "text": text} for text in AWKWARD])
    with opened(browser, path, width=380) as page:
        unfold(page)
        assert page.inner_text("h1") == AWKWARD[0]
        assert page.locator(".warnings li").all_inner_texts() == AWKWARD
        assert {row[0] for row in cells(page, "groups")} == {"All women", *AWKWARD}
        assert set(AWKWARD) <= set(page.locator("[data-chart=ranking] text").all_text_contents())
        choose(page, group=AWKWARD[0])
        assert page.inner_text("[data-chart=tfr] .chosen").startswith(f"region: {AWKWARD[0]}")
        page.locator("[data-chart=ranking] .role-mark.mark-symbol path[aria-label*='</script>']").hover(force=True)
        assert AWKWARD[0] in page.inner_text("#vg-tooltip-element")
        assert page.locator("b", has_text="x").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_labels_stay_text_in_the_terminal(awkward, private_home, cli):
    ran = cli("run", private_home / "awkward.parquet", "--full", "--by", "region", "--out", private_home / "awkward")
    for shown in (ran, cli("show", awkward.path, "tfr")):
        assert [name for name in AWKWARD if f" {name} " not in shown.out] == []


def test_the_opening_needs_no_script(browser, dhs_result):
    latest = dhs_result.smoothed_tfr.filter(group="all", method="parity_open", first_year=2010, last_year=2014)
    with opened(browser, dhs_result.path / "report.html", scripts=False) as page:
        assert f"total fertility was {latest['tfr'].item():.2f} births" in page.inner_text("#findings li")
        assert "Misreporting may have moved that figure" in page.inner_text("#findings li")
        warnings, notes = (page.locator(f".{kind} li").all_text_contents() for kind in ("warnings", "notes"))
        assert len(warnings + notes) == len(dhs_result.warnings) and "_" not in "".join(warnings + notes)
        assert len(notes) == [one["kind"] for one in dhs_result.notices].count("note")
        assert page.locator(".notes li:visible").count() == 0
        assert page.is_visible("#waiting") and page.is_visible("#sources")


def test_several_surveys_with_no_tfr_or_life_table_say_what_they_lack(browser, clean):
    lacking = (
        "estimates",
        "differences",
        "tfr",
        "corrected_tfr",
        "smoothed_tfr",
        "components",
        "intervals",
        "birth_function",
    )

    def two_surveys(name, table):
        table = table.clear() if name in lacking else table
        return by_survey({"A": table.with_columns(pl.col("^(versus_)?(first|last)_year$") - 7), "B": table})

    survey, last = clean.manifest["survey"], clean.pprs["last_year"].max()
    withheld = [{"table": name, "code": "x", "reason": f"No {name} here."} for name in lacking]
    both = {"survey": {"layout": "plain", "women": 1200}, "surveys": [survey, survey]}
    path = remade(clean, two_surveys, **both, withheld=withheld)
    with opened(browser, path) as page:
        periods = [f"{end - 4}\N{EN DASH}{end}" for end in (last - 7, last)]
        unfold(page)
        assert page.locator("#latest > h3").all_inner_texts() == [
            f"survey: A, {periods[0]}",
            f"survey: B, {periods[1]}",
        ]
        assert [row[0] for row in cells(page, "groups")] == [f"A ({periods[0]})", f"B ({periods[1]})"]
        assert "No tfr here." in page.inner_text("[data-chart=tfr]")
        assert "No birth_function here." in page.inner_text("[data-chart=birth_function]")


def test_a_pool_shows_its_overlap_and_its_sex_ratios(browser, women):
    women = women.with_columns(sex_1=pl.when(pl.col("children") > 0).then(1 + pl.col("id") % 2))
    women.write_parquet("new.parquet")
    women.with_columns(pl.col("born", "interviewed", "married", r"^birth_\d+$") - 60).write_parquet("old.parquet")
    Path("pool.toml").write_text("pool = ['new.parquet', 'old.parquet']")
    pool = parityflow.run(
        "pool.toml", by="all", period=5, first_year=2010, se="none", tables="pprs,tfr,overlap,quality"
    )
    shared = pool.overlap.filter(measure="1_to_2", first_year=2010, last_year=2014).row(0, named=True)
    boys = pool.quality.filter(check="sex_ratio_at_birth", detail="all")["value"].item()
    with opened(browser, pool.path / "report.html") as page:
        unfold(page)
        [line] = [line for line in cells(page, "overlap") if line[0] == "1st to 2nd birth"]
        assert line[3:5] == [f"{shared[f'{side}_estimate']:.3f}" for side in ("earlier", "later")]
        assert cells(page, "sex_ratios")[0][2].rstrip() == f"{boys:.0f}"


@pytest.mark.long
def test_hundreds_of_groups_can_be_found_and_what_is_left_out_is_said(browser, clean, monkeypatch):
    districts = pl.DataFrame({"dimension": "district", "group": [f"district {n}" for n in range(200)]})

    def many(name, table):
        whole = table.filter(dimension="all")
        used = name in ("estimates", "pprs", "tfr", "corrected_pprs", "corrected_tfr", "rates")
        return pl.concat([whole, districts.join(whole.drop(districts.columns), how="cross")]) if used else whole

    monkeypatch.setattr(payload, "MOST_ROWS", 60_000)
    with opened(browser, remade(clean, many)) as page:
        unfold(page)
        assert "heat maps for" in page.inner_text("#omissions")
        assert len(cells(page, "groups")) == 201
        page.fill("#find", "ict 199")
        assert page.locator("#group option").all_inner_texts() == ["All women", "district 199"]
        choose(page, group="district 199")
        assert "Left out" in page.inner_text("[data-chart=rates]")
        assert drawn(page, "progressions")


def test_the_manifest_records_a_small_report_with_no_local_path(dhs_result, real, private_home):
    page = (dhs_result.path / "report.html").read_bytes()
    checksum = f"sha256:{hashlib.sha256(page).hexdigest()}"
    assert dhs_result.manifest["report"] == {"path": "report.html", "bytes": len(page), "hash": checksum}
    assert len(page) < 2_000_000
    for folder in (real("dhs/ZZIR62FL.DTA").parent, private_home.parents[1], ROOT):
        assert str(folder).encode() not in page


def test_no_report_writes_none(women):
    result = parityflow.run(women, by="all", period=5, se="none", tables="pprs", no_report=True)
    assert "report" not in result.manifest and not list(result.path.glob("*.html"))


def test_warnings_are_spelt_out_but_other_names_are_not_touched():
    assert words.plain("1_to_2 3.0%, my_own 2.5%") == "“1st to 2nd birth” 3.0%, my_own 2.5%"


@pytest.mark.parametrize("digits", range(5))
def test_figures_are_rounded_as_python_prints_them(digits):
    shares = [events / women for women in (3, 8, 40, 80, 200, 2000, 20_000) for events in range(-10, 300)]
    rounded = payload.rounded(pl.Series([None, *shares]), digits)
    assert rounded.to_list() == [None, *(float(f"{share:.{digits}f}") for share in shares)]
