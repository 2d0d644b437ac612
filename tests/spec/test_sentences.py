"""No sentence recommends figures that are not there, or claims what they lack. The Parquet tables are the judge."""

import html
import json
import random
import re
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from populations import observed_in_part

import parityflow
from parityflow.flows.outcome import Outcome
from parityflow.flows.runtime.artifacts import pages
from parityflow.publish.paper import methods, tables
from parityflow.publish.report.charts import drawing
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.result import views_of
from parityflow.schemas.outputs import OUTPUTS
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated
from parityflow.terminal.overview import overview
from parityflow.terminal.summary import latest_results

DATES = pl.col("born", "interviewed", "married", r"^birth_\d+$")
MARRIED = pl.col("married").is_not_null()
AGE = (pl.col("interviewed") - pl.col("born")) // 12
EVER_MARRIED = "sample = 'ever_married'\n"
# Each kind of sample, as a change to the women and the rest of its survey file.
SAMPLES = {
    "all women": (lambda women: women, ""),
    "ever married": (lambda women: women.filter(MARRIED), EVER_MARRIED),
    "with factors": (
        lambda women: women.with_columns(factor=1 / MARRIED.mean().over(AGE // 5)).filter(MARRIED),
        f"{EVER_MARRIED}[factors]\nall = 'factor'",
    ),
    "mothers": (lambda women: women.filter(pl.col("children") > 0), ""),
    "aged 15 to 24": (lambda women: women.filter(AGE < 25), ""),
    "all married": (lambda women: women.filter(MARRIED), ""),
    "years only": (lambda women: women.with_columns((DATES - 1) // 12 + 1900), ""),
    "no design": (lambda women: women.drop("weight", "cluster", "stratum"), ""),
    "panel": (observed_in_part, ""),
    "pool": (lambda women: women, ""),
}
OPTIONS = [
    {"tables": "pprs,tfr"},
    {"tables": "corrected_tfr"},
    {"tables": "contrasts,cohorts"},
    {"max_entry_age": 35},
    {"se": "none"},
    {"since": "married"},
    {"subpop": "residence=rural"},
    {"by": "residence"},
    {"to_age": 40},
    {"clock": "interview"},
]
ADVICE = re.compile(r"(?:^|[,:;] (?:so |and )?)(?:quote|use|take|see|prefer|compare|read|rely on)\b(.*)", re.IGNORECASE)
SOURCE = re.compile(r"Source: .*?, ([\d,]+) ")


def cases():
    """Each kind of sample meets two options, and each option two kinds. Some kinds need the calendar."""
    draw = random.Random(1987)
    dealt = (draw.sample(OPTIONS, len(OPTIONS)) for _ in range(2))
    for sample, one, other in zip(SAMPLES, *dealt, strict=True):
        yield sample, one | other | ({"clock": "calendar"} if sample in ("years only", "panel", "pool") else {})
    yield from [("all women", {"max_entry_age": 35, "clock": "interview"}), ("pool", {"se": "none"})]
    yield from [("all women", {"tables": tables}) for tables in ("smoothed_tfr", "tfr,smoothed_tfr")]
    yield from [("panel", {"tables": "smoothed_tfr"}), ("no design", {"until": "married"})]
    yield "aged 15 to 24", {"by": "residence", "period": 1, "first_year": 2019}


def run(sample, women, **options):
    change, toml = SAMPLES[sample]
    change(women).write_parquet("new.parquet")
    women.head(400).with_columns(DATES - 60).write_parquet("old.parquet")
    source = "pool = ['new.parquet', 'old.parquet']" if sample == "pool" else "source = 'new.parquet'"
    Path("survey.toml").write_text(f"{source}\n{toml}")
    first_year = -10 if options.get("clock") == "interview" else 2010
    return parityflow.run("survey.toml", **{"by": "all", "period": 5, "first_year": first_year} | options)


def texts(result):
    """All that is said of a version, each with the printed table that it is about, if any."""
    views = views_of(result)
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", (result.path / "report.html").read_text(encoding="utf-8"))
    whole = [*result.warnings, overview(result), latest_results(result), methods.paragraph(views)[0]]
    whole += [html.unescape(re.sub("<[^>]+>", "\n", page)), *pages([Outcome("s", "new", result.path)]).values()]
    yield from ((text, None) for text in whole)
    for name in tables.TABLES:
        with suppress(parityflow.InputError):
            table = tables.printed(views, name, None, None, None, None)
            yield " ".join([*table.notes, *table.letters]), name
    for name in CHARTS:
        try:
            yield drawing(views, name, None, None, None, None).caption, None
        except parityflow.InputError as refusal:
            yield str(refusal), None


def figures(result, table, measure=None):
    if table not in result.tables:
        return pl.DataFrame()
    rows = result.table(table).drop_nulls(OUTPUTS[table].estimate)
    return rows.filter(pl.col(OUTPUTS[table].by) == measure) if measure else rows


def recommended(advice):
    """For each thing that this advice names, the tables and measures of which it needs one."""
    if re.search("corrected (tables|estimates|ones)", advice):
        yield [("corrected_pprs", None), ("corrected_tfr", None)]
    named = re.sub("TFRs? by age(?!, cohort)", "`age`", advice).replace("parity TFR", "`parity`")
    for name in re.findall(r"(?<=`)\w+(?=`)|\w+_\w+", named):
        if name in OUTPUTS:
            yield [(name, None)]
        elif name in OUTPUTS["tfr"].measures:
            yield [("tfr", name), ("corrected_tfr", name)]
        elif name in OUTPUTS["pprs"].measures:
            yield [("pprs", name), ("corrected_pprs", name)]


def is_false(sentence, table, result, columns):
    def has(name, measure=None):
        return figures(result, name, measure).height > 0

    def any_has(column):
        return any(column in (rows := figures(result, name)) and rows[column].count() for name in result.tables)

    def women_counted():
        counted = figures(result, "cohorts")
        return counted.filter(dimension="all")["women"].sum() if counted.height else None

    advice, cited = ADVICE.search(sentence), SOURCE.search(sentence)
    if advice and not all(any(has(*one) for one in either) for either in recommended(advice[1])):
        return True
    # A few stray women are older than the oldest cohort.
    if cited and table in ("cohorts", "cohort_pprs") and women_counted():
        return women_counted() != pytest.approx(int(cited[1].replace(",", "")), rel=0.02)
    contrasts = figures(result, "contrasts")
    corrected = has("corrected_pprs") or has("corrected_tfr") or (contrasts.height and contrasts["corrected"].any())
    # The smoothing takes corrected counts from every sample that has whole lives and the childless.
    survey, smoothed = result.manifest["survey"], has("smoothed_tfr") or has("smoothed_pprs")
    smooths_corrected = smoothed and not survey.get("observation") and survey.get("sample") != "mothers"
    tested = contrasts.drop_nulls("p") if contrasts.height else pl.DataFrame(schema=["group", "versus_group"])
    claims = {
        "We corrected for this": lambda: corrected or smooths_corrected,
        "are not corrected for age truncation or": lambda: not (corrected or smooths_corrected),
        "Taylor linearisation": lambda: not all(name.startswith(("corrected", "smoothed")) for name in result.tables),
        "Differences between periods.* were tested": lambda: (tested["group"] == tested["versus_group"]).any(),
        "with sampling weights": lambda: "weight" in columns,
        r"\d clusters": lambda: "cluster" in columns,
        r"\d strata": lambda: "stratum" in columns,
        "intervals are in brackets|Standard errors .*are from": lambda: any_has("se") or any_has("quantum_se"),
        "estimates are corrected|Corrected estimates add": lambda: corrected,
        "Corrected parity TFR": lambda: has("corrected_tfr", "parity"),
        "Plain parity TFR": lambda: has("tfr", "parity") and not has("corrected_tfr", "parity"),
    }
    return any(re.search(claim, sentence) and not holds() for claim, holds in claims.items())


def false_sentences(result):
    columns = pl.read_parquet_schema("new.parquet")
    said = {(one.strip(" `-"), table) for text, table in texts(result) for one in re.split(r"(?<=\.) |\n", text)}
    return sorted(sentence for sentence, table in said if is_false(sentence, table, result, columns))


def disagreements(result):
    """Where the plan gives figures that the tables lack, or withholds some that they have."""
    plan, groups = views_of(result).plan, views_of(result).groups.rows()
    for name, output in OUTPUTS.items():
        for measure in [None, *output.measures]:
            rows = figures(result, name, measure)
            if plan.gives(name, measure) != (rows.height > 0):
                yield name, measure
            elif rows.height and output.by:
                estimated = set(rows["dimension", "group"].rows())
                yield from (
                    (name, measure, one) for one in groups if plan.gives(name, measure, one) != (one in estimated)
                )


@pytest.mark.parametrize(("sample", "options"), list(cases()), ids=str)
def test_every_sentence_and_the_plan_agree_with_the_tables(sample, options, women):
    result = run(sample, women, **options)
    assert false_sentences(result) == []
    assert list(disagreements(result)) == []


def test_false_advice_false_claims_and_a_false_plan_are_found(women):
    result = run("no design", women, max_entry_age=35, tables="pprs,corrected_pprs,tfr", se="none")
    false = ["For the trend, quote the corrected tables.", "Use `cohorts`.", "We counted with sampling weights."]
    result.manifest |= {"warnings": [*false, "Use the parity TFR."], "withheld": []}
    assert false_sentences(result) == sorted(false)
    assert ("corrected_pprs", None) in disagreements(result)


def test_a_method_with_no_corrected_form_says_so(cli, clean):
    cli("table", clean.path, "tfr", "--measure", "tempo_adjusted", "--to", "t.md")
    assert re.search(
        "neither corrected nor smoothed: .* has no corrected form", Path("t.md").read_text(encoding="utf-8")
    )


@pytest.mark.parametrize(
    ("sample", "said"), [("all women", "weights, clusters and strata."), ("no design", "It is unweighted.")]
)
def test_a_regression_claims_only_the_design_that_it_has(sample, said, cli, women):
    SAMPLES[sample][0](women).write_parquet("new.parquet")
    assert cli("regress", "new.parquet", "--on", "residence", "--progression", "1_to_2", "--to", "t.md").code == 0
    table = Path("t.md").read_text(encoding="utf-8")
    assert said in table and ("clusters" in table) == (sample == "all women")


@pytest.mark.parametrize("methods", ["parity", "age"])
def test_a_sample_of_older_women_leads_with_the_periods_that_have_every_age(methods):
    women = simulated(Simulation(women=1500, seed=3, oldest=84)).filter(AGE >= 50)
    result = parityflow.run(women, by="all", period=5, se="none", tables="estimates", methods=methods, no_report=True)
    totals = result.estimates.filter(pl.col("measure").str.starts_with("tfr"), pl.col("last_year") % 5 == 4, years=5)
    totals = totals.with_columns(partial=pl.col("caveat").eq_missing("partial"))
    assert result.estimates.filter(pl.col("last_year") > 2010, measure="2_to_3")["caveat"].unique().to_list() == [
        "partial"
    ]
    years = re.findall(r"(?m)^\d{4}-(\d{4})", overview(result))
    assert int(years[-1]) == totals.filter(~pl.col("partial"))["last_year"].max() < totals["last_year"].max()


def test_notes_wait_for_full_and_are_logged_as_information(cli, women, caplog):
    women.write_parquet("women.parquet")
    with caplog.at_level("INFO", "parityflow"):
        result = parityflow.run("women.parquet", by="all", period=5, no_report=True)
    levels = {record.message: record.levelname for record in caplog.records}
    command = ["run", "women.parquet", "--by", "all", "--period", 5, "--no-report"]
    short, full = cli(*command), cli(*command, "--full")
    assert "note" in {notice["kind"] for notice in result.notices}
    for notice in result.notices:
        is_note, text = notice["kind"] == "note", notice["text"]
        assert (
            f"{notice['summary']} {notice['action']}" in short.out + short.err
        ) != is_note and text in full.out + full.err
        assert levels[text] == ("INFO" if is_note else "WARNING")
    assert result.withheld == json.loads((result.path / "datapackage.json").read_bytes())["withheld"]


def test_the_women_of_an_unclustered_survey_are_not_counted_among_a_pools_clusters(women):
    women.write_parquet("new.parquet")
    women.head(400).drop("cluster", "stratum").with_columns(DATES - 60).write_parquet("old.parquet")
    result = parityflow.run(["new.parquet", "old.parquet"], by="all", period=5, tables="tfr", no_report=True)
    assert f"over {women['cluster'].n_unique()} clusters (and single women" in result.methods()
