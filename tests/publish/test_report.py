"""report.html as a file, and in a real browser with no network."""

import hashlib
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import sync_playwright
from support import AWKWARD, ROOT

import parityflow
from parityflow.publish import words
from parityflow.publish.report import payload
from parityflow.publish.report.document import report
from parityflow.publish.report.specs import CHARTS
from parityflow.transforms.groups import by_survey

CELLS = """figure => [...figure.querySelectorAll("tbody tr")].map(row =>
    [...row.children].map(cell => [...cell.childNodes].map(part => part.textContent).join(" ")))"""
DRAWN = """(figure, kind) => [...figure.querySelectorAll(`.role-mark.mark-${kind} path`)]
    .map(mark => ({...mark.__data__.datum, hollow: mark.getAttribute("fill") === "transparent"}))"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def opened(browser, path, width=1100, scripts=True):
    """Fails if the page asks for anything but itself, or logs an error."""
    address, faults = Path(path).absolute().as_uri(), []
    with browser.new_context(
        offline=True, java_script_enabled=scripts, viewport={"width": width, "height": 900}
    ) as tab:
        page = tab.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address)
        if scripts:
            page.wait_for_selector("[aria-busy=false]")
        yield page
    assert faults == []


def choose(page, **labels):
    for menu, label in labels.items():
        page.select_option(f"#{menu}", label=label)
    page.wait_for_selector("[aria-busy=false]")


def cells(page, table):
    return page.locator(f"[data-table={table}]").evaluate(CELLS)


def drawn(page, chart, kind="symbol"):
    return page.locator(f"[data-chart={chart}]").evaluate(DRAWN, kind)


def remade(result, change=lambda name, table: table, **manifest):
    tables = {name: change(name, result.table(name)) for name in result.tables}
    Path("report.html").write_text(report(tables.get, result.manifest | manifest), encoding="utf-8")
    return "report.html"


def printed(row, value, form):
    if row[value] is None:
        return "n/a"
    flags = [row["small"] or row.get("fragile"), row["truncated"], row.get("partial")]
    parts = [form(row[value]) + "".join(mark for mark, flag in zip("*^†", flags, strict=True) if flag)]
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
        before = cells(page, "ratios")
        page.check("#intervals")
        choose(page, group="rural")
        for name in CHARTS:
            assert page.locator(f"[data-chart={name}] svg").bounding_box()["width"] > 800

        ratios, totals = [], []
        for year in sorted(set(dhs_result.pprs["last_year"]), reverse=True):
            pprs = [printed(row, "ppr", per_thousand) for row in rural("pprs", single, last_year=year).to_dicts()]
            tfrs = [printed(row, "tfr", "{:.2f}".format) for row in rural("tfr", single, last_year=year).to_dicts()]
            ratios.append([str(year), *pprs, *tfrs[:2]])
            totals.append([str(year), *tfrs])
        assert cells(page, "ratios") == ratios != before
        assert cells(page, "tfr") == totals

        assert {(dot["code"], dot["year"]): (dot["value"], dot["hollow"]) for dot in drawn(page, "progressions")} == {
            (row["progression"], row["last_year"]): (round(row["ppr"], 3), row["small"] or row["truncated"])
            for row in rural("pprs", single).drop_nulls("ppr").to_dicts()
        }
        assert len(drawn(page, "tfr", "area")) == 2
        partial = {dot["year"] for dot in drawn(page, "tfr") if dot["caution"] == "Lacks some ages" and dot["hollow"]}
        assert partial == set(rural("tfr", single, "partial", method="age")["last_year"]) != set()
        assert {(dot["code"], dot["year"], dot["series"]): dot["value"] for dot in drawn(page, "components")} == {
            (row["order"], row["last_year"], kind.title()): round(row[kind], 3)
            for row in rural("components", single).to_dicts()
            for kind in ("multiplicative", "additive")
            if row[kind] is not None
        }

        choose(page, width="5 years", progression="2nd to 3rd birth", by="residence", measure="3rd to 4th birth")
        assert cells(page, "ratios")[0][0] == "2010\N{EN DASH}2014"
        assert {(c["last_year"], c["interval"]): c["value"] for c in drawn(page, "rates", "rect")} == {
            (row["last_year"], row["interval"]): round(row["q"], 3)
            for row in rural("rates", ~single, progression="2_to_3").to_dicts()
        }
        compared = dhs_result.pprs.filter(pl.col("dimension") != "region", progression="3_to_4", first_year=2010)
        assert [(dot["value"], dot["lower"]) for dot in drawn(page, "groups")] == [
            (round(ppr, 3), round(lower, 3)) for ppr, lower in compared.filter(~single)["ppr", "lower"].rows()
        ]
        quantum = rural("intervals", cohort="all", progression="1_to_2")["quantum"].item()
        assert cells(page, "intervals")[1][2].startswith(f"{quantum:.3f} ")
        assert cells(page, "edits")[0][1] == f"{rural('edits', progression='birth_to_marriage')['women'][0]:,}"

        page.locator("[data-chart=ratios] .role-legend-label text", has_text="2nd to 3rd").click(force=True)
        page.wait_for_function("document.querySelectorAll('[data-chart=ratios] .mark-area path').length === 1")
        assert {dot["code"] for dot in drawn(page, "ratios")} == {"2_to_3"}


def test_labels_stay_text_and_the_page_fits_a_phone(browser, awkward):
    path = remade(awkward, title=AWKWARD[0], warnings=AWKWARD)
    with opened(browser, path, width=380) as page:
        assert page.inner_text("h1") == AWKWARD[0]
        assert page.locator(".warnings li").all_inner_texts() == AWKWARD
        assert {row[0] for row in cells(page, "groups")} == {"All women", *AWKWARD}
        assert set(AWKWARD) <= set(page.locator("[data-chart=groups] text").all_text_contents())
        choose(page, group=AWKWARD[0])
        assert page.inner_text("[data-chart=tfr] .chosen").startswith(f"region: {AWKWARD[0]}")
        page.locator("[data-chart=groups] .role-mark.mark-symbol path[aria-label*='</script>']").hover(force=True)
        assert AWKWARD[0] in page.inner_text("#vg-tooltip-element")
        assert page.locator("b", has_text="x").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_labels_stay_text_in_the_terminal(awkward, private_home, cli):
    ran = cli("run", private_home / "awkward.parquet", "--by", "region", "--out", private_home / "awkward")
    for shown in (ran, cli("show", awkward.path, "tfr")):
        assert [name for name in AWKWARD if f" {name} " not in shown.out] == []


def test_the_opening_needs_no_script(browser, dhs_result):
    latest = dhs_result.tfr.filter(dimension="all", method="parity", first_year=2010, last_year=2014).row(0, named=True)
    with opened(browser, dhs_result.path / "report.html", scripts=False) as page:
        assert page.locator(".card").first.inner_text().split() == [
            "Parity-based",
            "TFR",
            *printed(latest, "tfr", "{:.2f}".format).split(),
        ]
        warnings = page.locator(".warnings li").all_inner_texts()
        assert len(warnings) == len(dhs_result.warnings) and "_" not in "".join(warnings)
        assert page.is_visible("#waiting") and page.is_visible("#sources")


def test_several_surveys_with_no_tfr_or_life_table_say_what_they_lack(browser, clean):
    def two_surveys(name, table):
        table = table.clear() if name in ("tfr", "components", "intervals", "birth_function") else table
        return by_survey({"A": table.with_columns(pl.col("^(first|last)_year$") - 7), "B": table})

    survey, last = clean.manifest["survey"], clean.pprs["last_year"].max()
    path = remade(clean, two_surveys, survey={"layout": "plain", "women": 1200}, surveys=[survey, survey])
    with opened(browser, path) as page:
        periods = [f"{end - 4}\N{EN DASH}{end}" for end in (last - 7, last)]
        assert page.locator("#latest > h2").all_inner_texts() == [
            f"survey: A, {periods[0]}",
            f"survey: B, {periods[1]}",
        ]
        assert [row[0] for row in cells(page, "groups")] == [f"A ({periods[0]})", f"B ({periods[1]})"]
        assert "childless" in page.inner_text("[data-chart=tfr]")
        assert "months" in page.inner_text("[data-chart=birth_function]")


def test_hundreds_of_groups_can_be_found_and_what_is_left_out_is_said(browser, clean, monkeypatch):
    districts = pl.DataFrame({"dimension": "district", "group": [f"district {n}" for n in range(200)]})

    def many(name, table):
        whole = table.filter(dimension="all")
        used = name in ("pprs", "tfr", "rates")
        return pl.concat([whole, districts.join(whole.drop(districts.columns), how="cross")]) if used else whole

    monkeypatch.setattr(payload, "MOST_ROWS", 60_000)
    with opened(browser, remade(clean, many)) as page:
        assert "heat maps for" in page.inner_text("#omissions")
        assert len(cells(page, "groups")) == 201
        page.fill("#find", "ict 199")
        assert page.locator("#group option").all_inner_texts() == ["All women", "district 199"]
        choose(page, group="district 199")
        assert "Left out" in page.inner_text("[data-chart=rates]")
        assert drawn(page, "ratios")


def test_the_manifest_records_a_small_report_with_no_local_path(dhs_result, real):
    page = (dhs_result.path / "report.html").read_bytes()
    checksum = f"sha256:{hashlib.sha256(page).hexdigest()}"
    assert dhs_result.manifest["report"] == {"path": "report.html", "bytes": len(page), "hash": checksum}
    assert len(page) < 2_000_000
    for folder in (real("dhs/ZZIR62FL.DTA").parent, dhs_result.path.parents[1], ROOT):
        assert str(folder).encode() not in page


def test_no_report_writes_none(women):
    result = parityflow.run(women, by="all", period=5, se="none", no_report=True)
    assert "report" not in result.manifest and not list(result.path.glob("*.html"))


def test_warnings_are_spelt_out_but_other_names_are_not_touched():
    assert words.plain("1_to_2 3.0%, my_own 2.5%") == "“1st to 2nd birth” 3.0%, my_own 2.5%"


@pytest.mark.parametrize("digits", range(5))
def test_figures_are_rounded_as_python_prints_them(digits):
    shares = [events / women for women in (3, 8, 40, 80, 200, 2000, 20_000) for events in range(-10, 300)]
    rounded = payload.rounded(pl.Series([None, *shares]), digits)
    assert rounded.to_list() == [None, *(float(f"{share:.{digits}f}") for share in shares)]
