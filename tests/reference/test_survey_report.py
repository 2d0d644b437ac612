"""The table `survey_report` against the DHS Program's printed tables, other programs, and a count of each woman."""

import re

import numpy as np
import polars as pl
import pyreadstat
import pytest
import quick
from in_memory import estimated, read_and_estimated
from polars.testing import assert_frame_equal
from populations import observed_in_part
from support import ROOT, reference, run_for

from parityflow.schemas.names import TOPICS
from parityflow.schemas.options import Settings
from parityflow.transforms.estimate import estimate

AGE = (pl.col("interviewed") - pl.col("born")) // 12
BIRTHS = pl.col(r"^birth_\d+$")
ONLY = ["survey_report"]


def indicator(printed):
    """The name here of what the reference calls, for instance, "asfr, 0-4 years before"."""
    name = printed.replace("women with", "with").replace("intervals of", "interval").replace("exact age ", "")
    return re.sub("[, -]+", "_", name.replace("+", "plus"))


def test_every_figure_of_the_dhs_model_report_is_matched_to_its_printed_digit(dhs_result):
    printed = pl.read_csv(ROOT / "tests" / "reference" / "model_report.csv", infer_schema=False)
    ours = {row[:3]: row[3] for row in dhs_result.survey_report["indicator", "group", "category", "value"].rows()}
    found = []
    for name, group, category, text in printed.drop("table").rows():
        scale = 1000 if re.match("asfr|gfr", name) else 1 if re.match("tfr|children|median", name) else 100
        found.append(f"{scale * ours[indicator(name), group, category]:.{len(text.partition('.')[2])}f}")
    assert len(found) == 111 and found == printed["value"].to_list()


def test_the_tfrs_and_their_errors_match_the_r_packages_also_with_all_women_factors(dhs_result, real):
    married = run_for("survey_report", real("dhs/EMIR70.dta"), se="jackknife", by="residence").survey_report
    for survey, table, error in [
        ("ZZIR62FL", dhs_result.survey_report, "se_linearised"),
        ("EMIR70", married, "se_jackknife"),
    ]:
        peers = reference("peer_tfrs").filter(survey=survey)
        both = peers.join(table.filter(indicator="tfr"), on=["dimension", "group"])
        assert both.height == peers.height
        np.testing.assert_allclose(both["value", "se"], both["tfr", error], atol=1e-6)
    assert set(married.drop_nulls("design_effect")["topic"]) == {"birth_intervals"}


def test_all_women_factors_add_the_never_married_to_the_childless(real):
    women = pyreadstat.read_dta(real("dhs/EMIR70.dta"), output_format="polars")[0]
    table = run_for("survey_report", real("dhs/EMIR70.dta"), by="all").survey_report
    everyone, teenager = pl.col("v005") * pl.col("awfactt") / 100, (pl.col("v008") - pl.col("v011")) // 12 < 20
    born = pl.sum_horizontal(pl.col("^b3_.*$").is_not_null())
    mean = women.select((pl.col("v005") * born).sum() / everyone.sum()).item()
    mothers = women.filter(teenager).select(pl.col("v005").filter(born > 0).sum() / everyone.sum()).item()
    assert table.filter(indicator="children_ever_born", category="all")["value"].item() == pytest.approx(mean)
    assert table.filter(indicator="teenage_mothers")["value"].item() == pytest.approx(mothers)


def test_design_effects_follow_from_each_womans_own_births_and_exposure(dhs, dhs_result):
    weight, born, interview = (dhs[name].cast(float).to_numpy() for name in ("v005", "v011", "v008"))
    births = dhs.select("^b3_.*$").cast(float).to_numpy()
    in_window = (interview[:, None] - births >= 1) & (interview[:, None] - births <= 36)
    lived = (interview[:, None] - np.arange(1, 37) - born[:, None]) // 60
    scores = 0
    for group in range(3, 10):
        events = (in_window & ((births - born[:, None]) // 60 == group)).sum(axis=1)
        years = (lived == group).sum(axis=1) / 12
        scores += 5 * (events - years * (weight @ events) / (weight @ years)) / (weight @ years)
    exposed = (lived >= 3).any(axis=1)
    whole = dhs_result.survey_report.filter(group="all")
    tfr, teenage = (whole.filter(indicator=name).row(0, named=True) for name in ("tfr", "teenage_mothers"))
    mean = whole.filter(indicator="children_ever_born", category="all").row(0, named=True)
    children = (~np.isnan(births)).sum(axis=1)
    for row, variance in [
        (tfr, weight[exposed].mean() * (weight @ scores**2)),
        (teenage, teenage["value"] * (1 - teenage["value"]) / teenage["women"]),
        (mean, np.average((children - mean["value"]) ** 2, weights=weight) / len(weight)),
    ]:
        assert row["design_effect"] == pytest.approx(row["se"] / variance**0.5, rel=1e-9)
    assert tfr["women"] == exposed.sum()


def test_a_simple_random_sample_has_design_effects_of_one(women):
    table = read_and_estimated(
        women.drop("cluster", "stratum", "weight", strict=False), ONLY, se="linearised"
    ).survey_report
    effects = table.filter(pl.col("topic") != "birth_intervals")["design_effect"].drop_nulls()
    assert len(effects) > 100 and effects.to_numpy() == pytest.approx((600 / 599) ** 0.5)


def test_the_month_of_the_interview_is_left_out_and_the_general_rate_has_births_before_15():
    rows = (
        "born,interviewed,birth_1,birth_2,birth_3\n"
        "2004-06,2020-06,2018-01,2020-06,\n"
        "1990-01,2020-06,2017-05,2017-06,2020-05"
    )
    table = estimated(rows, tables=ONLY, period=1).survey_report.filter(topic="current_fertility")
    assert dict(table.select(pl.format("{} {}", "indicator", "category"), "value").rows()) == pytest.approx(
        {"asfr 15-19": 0, "asfr 25-29": 12 / 31, "asfr 30-34": 12 / 5, "tfr all": 60 / 31 + 12, "gfr all": 3 / 4}
    )
    assert set(table.filter(category="all")["caveat"]) == {"partial"}


@pytest.mark.parametrize(
    "settings", [{"clock": "interview"}, {"last_year": 2012, "period": 3}, {"to_age": 40, "max_entry_age": 30}]
)
def test_the_runs_clock_periods_and_limits_change_nothing(settings, women):
    one, other = (read_and_estimated(women, ONLY, "region", se="linearised", **own) for own in ({}, settings))
    assert_frame_equal(one.survey_report, other.survey_report, rel_tol=1e-9)


@pytest.mark.parametrize("clock", ["calendar", "interview"])
def test_a_pool_reports_on_its_latest_survey_in_whatever_order_they_are_listed(clock, women):
    older = women.head(400).with_columns(pl.col("born", "interviewed", "married") - 120, BIRTHS - 120)
    pool = estimate(*quick.pooled({"new": women, "old": older}), Settings(clock=clock), ONLY)["survey_report"]
    assert_frame_equal(pool, estimate(*quick.staged(women), Settings(), ONLY)["survey_report"], rel_tol=1e-9)


def test_ages_that_the_sample_lacks_are_flagged_or_left_out(women):
    table = read_and_estimated(women.filter(AGE.is_between(18, 44)), ONLY).survey_report
    partial = table.filter(caveat="partial")
    assert {"tfr", "gfr", "teenage_mothers"} <= {*partial["indicator"]} and "45-49" not in table["category"]
    assert set(partial["category"]) == {"15-19", "25-49", "40-49", "all"}
    assert table.filter(indicator="asfr", caveat="truncated")["category"].to_list() == ["40-44"]


def test_no_figure_rests_on_fewer_cases_than_min_women(women):
    every, kept = (read_and_estimated(women, ONLY, **own).survey_report for own in ({}, {"min_women": 80}))
    assert kept.height < every.height and kept.equals(every.filter(pl.col("women") >= 80))


def in_years(women):
    return women.with_columns((pl.col("born", "married", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900)


@pytest.mark.parametrize(
    ("sample", "options", "given", "said"),
    [
        (lambda women: women.drop_nulls("birth_1"), {}, {"birth_intervals"}, "mothers only"),
        (in_years, {}, {"children_ever_born", "teenage_mothers"}, "year only"),
        (observed_in_part, {}, set(), "A panel"),
        (lambda women: women, {"since": "married"}, set(), "--since"),
    ],
)
def test_what_a_file_cannot_give_is_withheld_with_its_reason(sample, options, given, said, women):
    result = run_for("survey_report", sample(women), by="all", **options)
    assert set(result.survey_report["topic"]) == given
    withheld = [one for one in result.withheld if one["table"] == "survey_report"]
    assert {one.get("measure") for one in withheld} == (set(TOPICS) - given if given else {None})
    assert all(said in one["reason"] for one in withheld)


def test_histories_of_recent_births_give_the_periods_that_they_cover(women):
    recent = women.drop("children", strict=False).with_columns(pl.when(BIRTHS > 12 * 112).then(BIRTHS).name.keep())
    short = read_and_estimated(recent, ONLY, layout={"dates": {"births_from": 2012}}).survey_report
    whole = read_and_estimated(women, ONLY).survey_report
    assert_frame_equal(short, whole.filter(pl.col("indicator").is_in(["asfr", "tfr", "gfr", "asfr_0_4_years_before"])))
