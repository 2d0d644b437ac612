"""A spoilt survey gives the clean result or a message about its fault, and a clean one raises nothing."""

import re
import runpy
from pathlib import Path

import polars as pl
import pytest
from extracts import (
    BIRTHS,
    apart,
    as_dhs,
    birth_rows,
    each_date,
    joined,
    month,
    newest_first,
    save,
    saved,
    simulate,
    survey,
    surveys,
    year,
)
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from support import ROOT, assert_same_women, run_for, run_plain, staged

from parityflow import InputError
from parityflow.readers import checks

ID = pl.col("id")


def every(step, column, value):
    return pl.when(ID % step == 0, pl.col(column).is_not_null()).then(value).otherwise(column).alias(column)


def recent(women, years=6):
    return birth_rows(women).filter(pl.col("date") > women["interviewed"].max() - 12 * years)


def with_men(women, female, male):
    men = women.with_columns(BIRTHS * None, id=ID + 10_000, born=pl.col("born") - 7, children=0, sex=pl.lit(male))
    return pl.concat([women.with_columns(sex=pl.lit(female)), men], how="vertical_relaxed")


def first_and_latest(women):
    return women.drop(BIRTHS - pl.selectors.by_name("birth_1")).with_columns(
        birth_2=women.select(pl.when(pl.col("children") > 1).then(pl.max_horizontal(BIRTHS))).to_series()
    )


def swapped(women):
    swap = (ID % 3 == 0) & pl.col("birth_2").is_not_null()
    return women.with_columns(
        birth_1=pl.when(swap).then("birth_2").otherwise("birth_1"),
        birth_2=pl.when(swap).then("birth_1").otherwise("birth_2"),
    )


# Each way to spoil a survey, with the check that must refuse it.
REFUSED = {
    "a children's file": (lambda w: joined(w, recent(w, 5), "inner"), "recent_births_only"),
    "first and latest": (first_and_latest, "too_few_birth_columns"),
    "first and latest, uncounted": (lambda w: first_and_latest(w).drop("children"), "too_few_birth_columns"),
    "three orders of births": (lambda w: apart(w, birth_rows(w).filter(pl.col("order") < 4)), "too_few_birth_columns"),
    "births cut short": (
        lambda w: apart(w.drop("children"), birth_rows(w).filter(ID < 340)),
        "women_without_their_births",
    ),
    "births cut short, women shuffled": (
        lambda w: apart(w.sample(fraction=1, shuffle=True, seed=1), birth_rows(w).filter(ID < 360)),
        "women_without_their_births",
    ),
    "a third never asked": (lambda w: apart(w, birth_rows(w).filter(ID % 3 > 0)), "births_missing"),
    "births cut off by date": (
        lambda w: apart(w.drop("children"), birth_rows(w).filter(pl.col("date") < 1410)),
        "births_stop_early",
    ),
    "uncounted fillers": (lambda w: w.drop("children").with_columns(BIRTHS.fill_null(9999)), "fillers_as_events"),
    "uncounted childless": (
        lambda w: w.drop("children").with_columns(pl.col("birth_1").fill_null(9999)),
        "fillers_as_events",
    ),
    "single as 9999": (lambda w: w.with_columns(pl.col("married").fill_null(9999)), "fillers_as_events"),
    "single as 99": (lambda w: w.with_columns(pl.col("married").fill_null(99)), "codes_as_dates"),
    "unknown as 98": (lambda w: w.with_columns(every(15, "birth_2", 98)), "codes_as_dates"),
    "unknown as 999": (lambda w: w.with_columns(every(15, "birth_1", 999)), "codes_as_dates"),
    "her birth as 999": (lambda w: w.with_columns(every(8, "born", 999)), "heaped_codes"),
    "a few mothers' rows doubled": (
        lambda w: apart(
            w.drop("children"), pl.concat([birth_rows(w), birth_rows(w).filter(ID % 12 == 0)]).drop("order")
        ),
        "repeated_births",
    ),
    "a region's births left out": (
        lambda w: apart(
            w.drop("children", "id").with_columns(id=w["id"].shuffle(1)),
            birth_rows(w.with_columns(id=w["id"].shuffle(1)).filter(region=w["region"][0])),
        ),
        "regions_without_births",
    ),
    "men, by a flag": (lambda w: with_men(w, 1, 0).rename({"sex": "female"}), "men"),
    "points lost at any place": (
        lambda w: w.with_columns(every(10, "weight", pl.col("weight") * 10 ** (1 + ID // 10 % 5))),
        "dominant_weights",
    ),
    "rows doubled": (lambda w: joined(w, pl.concat([birth_rows(w).drop("order")] * 2)), "repeated_births"),
    "some births doubled": (
        lambda w: apart(w.drop("children"), pl.concat([birth_rows(w), birth_rows(w).head(150)]).drop("order")),
        "repeated_births",
    ),
    "women repeated": (lambda w: pl.concat([w, w.head(60)]), "repeated_women"),
    "women repeated, no ids": (
        lambda w: pl.concat([w, w.head(60)]).select("born", "interviewed", BIRTHS),
        "repeated_women",
    ),
    "men, in words": (lambda w: with_men(w, "Female", "Male"), "men"),
    "men, in codes": (lambda w: with_men(w, 2, 1), "men"),
    "a weight of 9999": (lambda w: w.with_columns(every(399, "weight", 9999)), "dominant_weights"),
    "lost points": (lambda w: w.with_columns(every(2, "weight", pl.col("weight") * 1000)), "dominant_weights"),
    "months since 1960": (lambda w: each_date(w, lambda date: date - 721), "another_scale"),
    "MMYY": (
        lambda w: each_date(w, lambda date: 100 * month(date) + year(date) % 100),
        "impossible_births|implausible_ages|events_out_of_order",
    ),
    "ages": (lambda w: each_date(w, lambda date: (date - pl.col("born")) // 12, BIRTHS), "events_out_of_order"),
    "two surveys": (lambda w: pl.concat([w, each_date(w.head(99), lambda date: date - 120)]), "scattered_interviews"),
    "labels once": (
        lambda w: w.sort("region").with_columns(pl.when(pl.col("region").is_first_distinct()).then("region")),
        "labels_given_once",
    ),
}
WARNED = {
    "recent births": (lambda w: apart(w, recent(w)), "recent_births_only"),
    "recent births, uncounted": (lambda w: apart(w.drop("children"), recent(w, 3).drop("order")), "recent_births_only"),
    "no single women": (
        lambda w: as_dhs(newest_first(w.drop_nulls("married").drop("married"))).with_columns(v501=1),
        "no_single_women",
    ),
    "an eighth unmatched": (lambda w: apart(w, birth_rows(w).filter(ID % 9 > 0)), "births_missing"),
    "no weights": (lambda w: as_dhs(newest_first(w)).drop("v005"), "no_weights"),
    "early interviews": (lambda w: w.with_columns(every(30, "interviewed", 1400)), "early_interviews"),
    "unsorted": (
        swapped,
        "unsorted_births",
    ),
    "a group of one": (lambda w: w.with_columns(every(399, "region", pl.lit("isle"))), "small_groups"),
    "men, unmarked": (
        lambda w: with_men(w, 2, 1).drop("sex").sample(fraction=1, shuffle=True, seed=1),
        "too_many_childless",
    ),
}
READ_RIGHTLY = {
    "fillers": lambda w: w.with_columns(BIRTHS.fill_null(9999)),
    "the childless as 9999": lambda w: w.with_columns(pl.col("birth_1").fill_null(9999)),
    "spare rows": lambda w: as_dhs(
        joined(w, birth_rows(w, True).with_columns(pl.when(pl.col("date") > 0).then("order")))
    ),
    "spare rows with numbers": lambda w: as_dhs(joined(w, birth_rows(w, spare_slots=True))),
    "spare rows, uncounted": lambda w: as_dhs(joined(w, birth_rows(w, spare_slots=True)).drop("order", "children")),
    "the children's sex": lambda w: joined(w, birth_rows(w).with_columns(sex=1 + pl.col("date") % 2)),
    "her last child's sex": lambda w: w.with_columns(sex=1 + pl.max_horizontal(BIRTHS) % 2),
}


def assert_no_record_in(message, women):
    """Counts have commas from 1,000, so four digits in a row would be a date."""
    dates = {str(date) for date in women.select(BIRTHS).unpivot()["value"].drop_nulls()}
    assert not set(re.findall(r"(?<![\d.,])\d{4}", message)) & dates


def surveys_of_any_seed(test):
    return settings(max_examples=2, phases=[Phase.generate])(given(seed=st.integers(0, 10**6))(test))


@pytest.mark.parametrize("fault", REFUSED)
@surveys_of_any_seed
def test_a_spoilt_survey_is_refused_by_the_check_for_its_fault(fault, seed):
    spoil, check = REFUSED[fault]
    with pytest.raises(InputError, match=rf'overrule = \["({check})"\]') as caught:
        survey(saved(spoil(simulate(seed))))
    assert_no_record_in(str(caught.value), simulate(seed))


@pytest.mark.parametrize("fault", WARNED)
@surveys_of_any_seed
def test_a_spoilt_survey_is_warned_of_by_the_check_for_its_fault(fault, seed):
    spoil, check = WARNED[fault]
    said = " ".join(survey(saved(spoil(simulate(seed)))).warnings)
    assert re.findall(r"Check: (\w+)", said) == [check]
    assert_no_record_in(said, simulate(seed))


@pytest.mark.parametrize("fault", READ_RIGHTLY)
@surveys_of_any_seed
def test_a_spoilt_survey_with_one_reading_gives_the_clean_women(fault, seed):
    clean = staged(save(simulate(seed)))
    assert_same_women(staged(save(READ_RIGHTLY[fault](simulate(seed)))), clean)
    assert survey("survey.toml").sample == "all_women"


@pytest.mark.parametrize(
    ("fault", "toml"),
    [
        ("uncounted fillers", "[dates]\ndid_not_happen = [9999]"),
        ("single as 99", "[dates]\ndid_not_happen = [99]"),
        ("men, in words", '[where]\nsex = "female"'),
        ("months since 1960", '[dates]\nformat = "months_since_1960"'),
        ("MMYY", '[dates]\nformat = "mmyy"'),
        ("unsorted", "[dates]\nsort_births = true"),
    ],
)
def test_the_setting_that_a_message_names_gives_the_clean_women(fault, toml):
    clean = staged(save(simulate(0)))
    assert_same_women(staged(saved((REFUSED | WARNED)[fault][0](simulate(0)), toml)), clean)
    assert survey("survey.toml").warnings == ()


@pytest.mark.parametrize(("weight", "count", "kind"), [(0.0, 20, "note"), (0.0, 300, "caution"), (None, 20, "caution")])
def test_a_few_women_of_weight_zero_are_only_a_note(weight, count, kind):
    women = simulate(0, 1000).with_columns(weight=pl.when(pl.int_range(pl.len()) < count).then(weight).otherwise(1.0))
    assert [(one.code, one.kind) for one in survey(save(women)).notices] == [("women_left_out", kind)]


def test_wives_show_in_their_ages_and_men_in_their_childlessness():
    women = simulate(0, 2500, (0.8, 0.85, 0.7, 0.3, 0.2))
    assert "few_young_women" in survey(save(women.drop_nulls("married").drop("married"))).warnings[0]
    men = with_men(women, 2, 1).drop("sex").sample(fraction=1, shuffle=True, seed=1)
    first = survey(save(men)).notices[0]
    assert (first.code, first.kind) == ("too_many_childless", "fault")


def test_early_interviews_can_be_left_out():
    found = survey(save(WARNED["early interviews"][0](simulate(0)), "[dates]\ninterviews_from = 2020"))
    assert (found.fieldwork[0], found.left_out) == ("2020-03", {"interview before interviews_from": 13})


def test_a_check_is_overruled_by_its_name():
    heavy = REFUSED["a weight of 9999"][0](simulate(0))
    assert survey(save(heavy, 'overrule = ["dominant_weights", "men"]')).overruled == ("dominant_weights",)
    with pytest.raises(InputError, match="Did you mean 'dominant_weights'"):
        survey(save(heavy, 'overrule = "dominant_weight"'))


def test_one_bad_survey_of_a_file_does_not_stop_the_others():
    parts = [simulate(0).with_columns(round=n, weight=pl.col("weight") * (n > 1)) for n in (1, 2, 3)]
    found = surveys(save(pl.concat(parts), '[columns]\nsurvey = "round"'))
    assert [(one.label, one.women) for one in found] == [("2", 400), ("3", 400)]
    assert found[0].warnings[0].startswith("Survey 1 is left out: no woman has both")


@pytest.mark.parametrize("kind", ["clean_survey", "unusual_survey"])
@pytest.mark.parametrize("seed", range(12))
def test_a_clean_survey_raises_nothing(kind, seed):
    study = runpy.run_path(str(ROOT / "benchmarks" / "false_alarms.py"))
    assert study["alarms"](*study[kind](seed, most_women=2000), Path()) == []


def test_the_docs_list_every_check():
    page = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
    assert [name for name in checks.NAMES if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("clock", ["calendar", "interview"])
def test_recent_births_give_the_latest_rates_by_age_and_nothing_by_parity(women, clock):
    whole = run_plain(women, by="all", clock=clock, tables="asfr")
    result = run_plain(women.drop(BIRTHS), recent(women, 7), by="all", clock=clock, tables=None)
    keys = ["dimension", "group", "first_year", "last_year"]
    assert result.asfr["first_year"].min() == {"calendar": 2014, "interview": -6}[clock]
    assert_frame_equal(result.asfr, whole.asfr.join(result.asfr, on=keys, how="semi"), check_row_order=False)
    assert set(result.tfr.drop_nulls("tfr")["method"]) == {"age", "age_cohort_period"}
    assert set(result.pprs.drop_nulls("ppr")["progression"]) == {"birth_to_marriage"}
    assert result.intervals.is_empty() and result.age_order_rates.is_empty() and result.age_parity_rates.is_empty()


def test_the_manifest_records_an_overruled_check():
    source = save(REFUSED["a weight of 9999"][0](simulate(0)), 'overrule = ["dominant_weights"]')
    assert run_for("edits", source, by="all").manifest["survey"]["overruled"] == ["dominant_weights"]
