"""The report and the index as a reader uses them: addresses, saving, links, captions and a phone."""

import csv
import re
import shutil
from pathlib import Path

import downloads
import polars as pl
import pytest
from browsing import cells, choose, drawn, launched, opened, remade, unfold
from processes import made_once
from support import AWKWARD

import parityflow
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.workers import Workers
from parityflow.publish.catalog import sketch
from parityflow.publish.catalog.direction import direction
from parityflow.publish.described import Described
from parityflow.publish.report.readers_words import for_readers
from parityflow.publish.views import Views

FIGURES = """() => [...document.querySelectorAll("#explore figure")].filter(one => one.offsetParent).map(figure => {
    const marks = (kind) => [...figure.querySelectorAll(`.role-mark.mark-${kind} :is(path, line)`)];
    const texts = (selector) => [...figure.querySelectorAll(selector)].map(one => one.textContent);
    return {
        name: figure.dataset.chart ?? `table ${figure.dataset.table}`,
        chosen: texts(".chosen")[0], caption: texts(".caption")[0], why: texts(".empty").join(""),
        legend: texts(".role-legend-label text"), flags: texts(".flags").join(""),
        dots: marks("symbol").map(one => ({...one.__data__.datum, colour: one.__data__.stroke ?? one.__data__.fill})),
        bars: [...marks("rule"), ...marks("area")].some(one => one.__data__.mark.items
            .some(({datum}) => Number.isFinite(datum?.lower ?? datum?.line_lower))),
        grey: marks("rect").some(one => one.getAttribute("fill") === "#8795a1"),
        replacement: texts(".role-mark text").includes("Replacement"),
    };
})"""
OPTION = re.compile(r"--[a-z]|survey file")


@pytest.fixture(scope="module")
def browser():
    with launched() as running:
        yield running


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Kenya has a series whose surveys disagree. Ghana has one survey, of smaller families."""

    def refresh(home):
        folder = home / "downloads"
        downloads.dhs(folder / "KEIR52DT.ZIP", downloads.women(2008, 1, 600, onward=1), "KE5")
        downloads.dhs(folder / "KEIR72DT.ZIP", downloads.women(2014, 2, 600, onward=0.3), "KE6")
        downloads.dhs(folder / "GHIR72DT.ZIP", downloads.women(2014, 3, onward=0.1), "GH6")
        tables = "pprs,tfr,overlap,estimates,differences"
        (folder / "defaults.toml").write_text(f'by = "all"\nfirst_year = 1999\ntables = "{tables}"')
        refresh_folder(folder_at(folder, home / "outputs", True), Workers())

    return made_once(tmp_path_factory, "linked", refresh) / "outputs"


def settled(page):
    page.wait_for_selector("[aria-busy=false]")


def saved(page, figure, label):
    with page.expect_download() as download:
        page.locator(figure).get_by_role("button", name=label).click()
    return Path(download.value.path()).read_bytes()


def test_a_view_survives_a_reload_and_back(browser, awkward):
    def view():
        settled(page)
        return [page.inner_text(f"[data-chart={name}] .chosen") for name in ("tfr", "ranking")]

    with opened(browser, awkward.path / "report.html") as page:
        first = view()
        choose(page, group=AWKWARD[3])
        second = view()
        choose(page, width="Single years")
        page.click("#ratios > summary")
        page.wait_for_selector("[data-table=tfr] table")
        third = view()
        assert "single years" in third[0] and re.search(r" \d{4} ", third[1]) and AWKWARD[3] in third[0]
        page.reload()
        assert view() == third and page.is_visible("[data-table=tfr] table")
        for expected in (second, first):
            page.go_back()
            assert view() == expected
        page.goto(f"{page.url.partition('#')[0]}#group=region:Atlantis")
        assert view() == first and "no group “region:Atlantis”" in page.inner_text("#unknown")


def test_charts_are_saved_with_their_captions_and_tables_as_clean_numbers(browser, awkward):
    with opened(browser, awkward.path / "report.html", fragment="#open=group-tables&open=ratios&intervals=yes") as page:
        assert saved(page, "[data-chart=ranking]", "Save PNG").startswith(b"\x89PNG")
        picture = saved(page, "[data-chart=tfr]", "Save SVG").decode()
        assert all(words in picture for words in ("awkward: Total fertility", "5-year periods", awkward.path.name))

        text = saved(page, "[data-table=groups]", "Download CSV").decode("utf-8-sig")
        rows = {row["Group"]: row for row in csv.DictReader(text.splitlines())}
        latest = awkward.estimates.filter(measure="tfr", years=5, last_year=2019, first_year=2015)
        for group, *figures, caveat in latest["group", "estimate", "lower", "upper", "caveat"].rows():
            row = rows.pop({"all": "All women", "=1+1": "'=1+1"}.get(group, group))
            columns = ["Estimate", "Estimate, 95% lower", "Estimate, 95% upper"]
            assert [float(row[column]) for column in columns] == [round(figure, 2) for figure in figures]
            assert row["Caveats"] == (f"Estimate: {caveat}" if caveat else "")
        assert not rows

        page.locator("[data-table=changes]").get_by_role("button", name="Copy").click()
        page.wait_for_selector("text=Copied")
        page.evaluate("document.body.append(Object.assign(document.createElement('textarea'), {id: 'pasted'}))")
        page.press("#pasted", "ControlOrMeta+V")
        pasted = {line[0]: line for line in csv.reader(page.input_value("#pasted").splitlines(), delimiter="\t")}
        changes = awkward.differences.filter(group="all", measure="tfr", test="change", last_year=2019)
        [column] = [place for place, name in enumerate(pasted["Measure"]) if name.endswith("2010\N{EN DASH}2014")]
        expected = changes.filter(versus_last_year=2014)["difference"].item()
        assert float(pasted["TFR by parity"][column]) == round(expected, 2)


def test_each_caption_and_legend_is_true_of_what_is_drawn_under_every_basis(browser, dhs_result):
    with opened(browser, dhs_result.path / "report.html") as page:
        unfold(page)
        names = None
        for basis in page.locator("#basis option").all_inner_texts():
            choose(page, basis=basis)
            figures = page.evaluate(FIGURES)
            assert [one["name"] for one in figures] == (names := names or [one["name"] for one in figures])
            assert not OPTION.search(page.text_content("main"))
            for one in figures:
                assert_is_true(one, basis)
        assert "Under “Figures”, choose" in page.inner_text("[data-chart=pathways]")


def assert_is_true(figure, basis):
    name, caption, dots = figure["name"], figure["caption"], figure["dots"]
    about = name, basis
    if figure["why"]:
        assert not (caption or dots) and len(figure["why"]) > 30, about
    elif name.startswith("table"):
        assert set(re.findall(r"(\S)\xa0", caption)) == set(figure["flags"]), about
    else:
        assert ("95% interval" in caption) == figure["bars"], about
        assert ("on grey" in caption) == figure["grey"], about
        assert ("replacement" in caption) == figure["replacement"], about
        assert ("An arrow" in caption) == any("edge" in dot for dot in dots), about
        assert {dot.get("caution") or "" for dot in dots} - {""} <= set(figure["legend"]), about
        assert all(dot["basis"] in figure["chosen"] for dot in dots if dot.get("basis")), about
        if name in ("tfr", "progressions", "ranking", "asfr", "pathways") and basis != "The estimates":
            assert {dot["basis"] for dot in dots} == {basis.lower()}, about
        if name == "pathways":
            *parts, whole = (dot["value"] for dot in sorted(dots, key=lambda dot: dot["code"] == "tfr"))
            assert len(parts) == 4 and sum(parts) == pytest.approx(whole, abs=0.025), about
        if name == "tfr":
            assert {dot["series"] for dot in dots} <= set(figure["legend"]), about
            assert len({dot["colour"] for dot in dots}) == len({dot["series"] for dot in dots}), about


def test_one_wild_plain_estimate_does_not_flatten_a_chart(browser, clean):
    def wild(name, table):
        if name != "tfr":
            return table
        is_wild = (pl.col("first_year") == 2015) & (pl.col("last_year") == 2015) & (pl.col("method") == "age")
        times = pl.when(is_wild).then(20).otherwise(1)
        return table.with_columns(pl.col("tfr", "lower", "upper") * times, small=pl.col("small") | is_wild)

    with opened(browser, remade(clean, wild), fragment="#basis=plain&period=1") as page:
        [arrow] = [dot for dot in drawn(page, "tfr") if "edge" in dot]
        assert arrow["year"] == 2015 and arrow["edge"] < 12 < 50 < arrow["value"]
        assert "An arrow stands for" in page.inner_text("[data-chart=tfr] .caption")
    rows = pl.DataFrame({"year": [1, 2, 3], "value": [3, 60, 4], "upper": [4, 90, 5], "caution": ["", "Few women", ""]})
    assert sketch.axes_for([rows]).highest == 7


def test_a_phone_shows_a_tapped_figure_and_each_differences_interval(browser, dhs_result):
    folds = "#open=group-tables&open=ratios"
    with opened(browser, dhs_result.path / "report.html", 360, fragment=folds, touch=True) as page:
        for name in ("contrasts", "changes", "pathways"):
            assert page.locator(f"[data-table={name}] .drawing").evaluate("box => box.scrollWidth <= box.clientWidth")
            assert all(re.search(r"\d to [+\N{MINUS SIGN}]?\d", " ".join(line[1:])) for line in cells(page, name))
        dot = page.locator("[data-chart=ranking] .role-mark.mark-symbol path").first
        dot.scroll_into_view_if_needed()
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        box = dot.bounding_box()
        page.touchscreen.tap(box["x"] + 18, box["y"] + 4)
        assert dot.evaluate("mark => mark.__data__.datum.label") in page.inner_text("#vg-tooltip-element.visible")


def test_the_index_is_searched_and_sorted_and_leads_to_a_fault(browser, outputs):
    def listed():
        return page.locator("article:visible h3").all_inner_texts()

    with opened(browser, outputs / "index.html", 360, touch=True) as page:
        page.select_option("#sort", label="Highest fertility")
        page.reload()
        assert listed() == ["Kenya", "Ghana"]
        page.go_back()
        assert listed() == ["Ghana", "Kenya"]
        page.fill("#find", "kénya-2008")
        assert listed() == ["Kenya"]
        word = direction(views(parityflow.load(outputs / "Kenya-series"))).word
        assert page.inner_text("article:visible .direction strong") == word
        page.tap("article:visible svg")
        assert re.match(r"20\d\d: \d\.\d\d", page.inner_text("article:visible .tapped"))
        page.evaluate("document.getElementById('faults').open = false")
        page.click("article:visible a.flag")
        page.click("li:target a")
        page.wait_for_selector("#explore[aria-busy=false]")
        assert page.get_attribute(".asked", "data-code") == "surveys_disagree"
        assert page.is_visible(".asked details[open]")


def test_reports_link_to_each_other_in_place_and_to_nothing_when_sent_on(browser, outputs, clean):
    def follow(label, name):
        page.get_by_role("link", name=label).click()
        page.wait_for_url(f"**/{name}/*/report.html")
        settled(page)

    survey = parityflow.load(outputs / "Kenya-2008").path / "report.html"
    with opened(browser, survey) as page:
        follow("Its series", "Kenya-series")
        follow("Kenya-2014", "Kenya-2014")
        page.go_back()
        page.wait_for_url("**/Kenya-series/*/report.html")
        page.get_by_role("link", name="All places").click()
        follow("Ghana-2014", "Ghana-2014")
        page.get_by_role("link", name="Its series").click()
        assert page.inner_text(".forwarded") == "Ghana-2014 is in no series."
    with opened(browser, shutil.copy(survey, "sent.html")) as page:
        assert drawn(page, "trend") and not page.locator("a:visible").count()
        assert not OPTION.search(page.text_content("main"))
    assert 'id="links"' not in (clean.path / "report.html").read_text(encoding="utf-8")


def views(result, change=lambda name, table: table):
    return Views(lambda name: change(name, result.table(name)), Described.of(result.manifest))


@pytest.mark.parametrize(
    ("change", "small", "word"),
    [(-0.5, False, "Falling"), (0.5, False, "Rising"), (-0.1, False, "No clear change"), (-0.5, True, "No trend")],
)
def test_a_trend_is_claimed_only_from_a_sound_change_beyond_sampling_error(change, small, word, clean):
    own = views(clean)
    caveat = {"caveat": pl.lit("small" if small else None, pl.String), "caution": pl.lit("Few women" * small)}
    own.differences = own.differences.with_columns(value=change, lower=change - 0.2, upper=change + 0.2, **caveat)
    found = direction(own)
    assert found.word.startswith(word)
    assert ("too few women" if small else "since 2010\N{EN DASH}2014") in found.evidence


def test_a_reader_keeps_the_facts_of_a_notice_and_not_its_options():
    said = for_readers('Shares differ. So there are none. Use [recode] in a survey file. Or set overrule = ["x"].')
    assert said == "Shares differ. So there are none."
