"""Estimates that would look solid, and are not, carry a flag or a warning."""

import re

import polars as pl
import pytest
from populations import population, under
from support import run_for, statuses, warned

import parityflow


def test_a_sample_of_adults_gives_no_whole_tfr_for_its_last_years(women, clean, cli):
    women.filter(pl.col("interviewed") - pl.col("born") >= 12 * 20).write_csv("adults.csv")
    ran = cli("run", "adults.csv", "--by", "all", "--period", "1", "--tables", "pprs,components,tfr", "--full")
    assert "! Covers only some ages" in ran.out and "lacks the youngest women" in ran.err
    result = parityflow.load("outputs/adults")
    assert (
        result.tfr.filter(first_year=2019)["partial"].all()
        and not result.tfr.filter(first_year=2015, method="parity")["partial"].any()
    )
    assert result.components.filter(first_year=2019)["partial"].all()
    assert warned(result, "lacks the youngest women") and not warned(clean, "youngest")


def test_dates_lost_in_one_group_are_warned_of(women):
    few = pl.col("id") <= 60
    lost = women.with_columns(region=pl.when(few).then(pl.lit("north")).otherwise(pl.lit("south")))
    mothers = pl.col("children").is_between(1, 2) & few
    lost = lost.with_columns(birth_1=pl.when(mothers & (mothers.cum_sum() <= 6)).then(9999).otherwise("birth_1"))
    result = run_for("pprs", lost, by="region")
    assert warned(result, "The worst are: north") and not warned(result, "More than 2% of some intervals")


def test_tempo_from_a_few_births_is_small_and_has_no_error(clean):
    thin = clean.intervals.filter(pl.col("events") < 10).drop_nulls("trimean")
    assert thin.height and thin["small"].all() and thin["trimean_se"].is_null().all()


def test_a_few_months_among_bare_years_make_no_life_tables(women):
    def mostly_bare(name):
        year, month = (pl.col(name) - 1) // 12 + 1900, (pl.col(name) - 1) % 12 + 1
        return pl.when(pl.col("id") < 20).then(100 * year + month).otherwise(year).alias(name)

    mostly_years = women.with_columns(mostly_bare(name) for name in women.columns if name.startswith("birth_"))
    result = run_for("pprs,asfr,intervals", mostly_years, by=[], max_duration=5)
    assert result.intervals.is_empty() and not result.asfr.is_empty()
    assert warned(result, "Most births are dated by year only") and warned(result, "intervals of up to 5 year")


def test_undated_births_are_blamed_only_where_there_are_some(women):
    some = pl.col("id") % 5 == 0
    swapped = pl.when(some & (pl.col("children") > 1)).then(pl.col("birth_2") + 1).otherwise("birth_1")
    reversed_ = run_for("pprs", women.with_columns(birth_1=swapped), by=[])
    assert warned(reversed_, "More than 2% of some intervals") and not warned(reversed_, "undated births")
    lost = women.with_columns(birth_1=pl.when(some & (pl.col("children") > 0)).then(9999).otherwise("birth_1"))
    assert warned(run_for("pprs", lost, by=[]), f"The {(lost['birth_1'] == 9999).sum()} undated births")


def test_a_first_birth_before_marriage_is_no_lost_date(dhs_result):
    assert statuses(dhs_result, "marriage_to_1")[3] > 500
    assert not warned(dhs_result, "of entrants") and warned(dhs_result, "before or without a marriage")


def test_a_few_early_interviews_that_cut_the_series_short_are_warned_of(women, clean):
    mistyped = women.with_columns(interviewed=pl.col("interviewed") - 12 * (pl.col("id") <= 5))
    assert warned(run_for("pprs", mistyped, by=[]), "ends in 2018 because under 1% of the interviews are dated 2019")
    assert not warned(clean, "under 1%")


@pytest.mark.parametrize(("undated", "verb"), [("before the last", "lowers"), ("the last", "raises")])
def test_the_warning_of_lost_dates_has_the_direction_of_their_bias(undated, verb):
    """A mother of one whose birth is undated leaves the second birth's risk set, and one of more takes an event too."""
    women = under(population("low fertility", 6000), 50)
    chosen = (pl.int_range(pl.len()) % 3 == 0) & (pl.col("children") == (1 if undated == "the last" else 2))
    lost = women.with_columns(birth_1=pl.when(chosen).then(9999).otherwise("birth_1"))
    before, after = (run_for("pprs", one, by=[], period=15) for one in (women, lost))
    [shift] = (after.pprs["ppr"] - before.pprs["ppr"]).filter(after.pprs["progression"] == "1_to_2")
    [text] = [notice["text"] for notice in after.notices if notice["code"] == "lost_dates"]
    assert (shift > 0) == (verb == "raises") and re.search(f"{verb} (the plain ratios|(0_to_1, )?1_to_2)", text)
