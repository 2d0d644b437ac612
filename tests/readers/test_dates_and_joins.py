"""Partial dates, placeholders and ages in months; repeated women, rounds, and tables that must be joined."""

from pathlib import Path

import polars as pl
import pyreadstat
import pytest
from extracts import (
    BIRTHS,
    DATES,
    advised,
    apart,
    birth_rows,
    codes,
    each_date,
    in_rounds,
    joined,
    listed_since,
    month,
    refusal,
    save,
    saved,
    simulate,
    survey,
    with_blank_losses,
    year,
)
from support import assert_same_women, staged

ID = pl.col("id")
WOMEN = simulate(2, 300).drop("region", "residence")
UNCOUNTED = WOMEN.drop("children")
EVENTS = DATES - pl.selectors.by_name("interviewed")


def day(cmc, years_back=0):
    return pl.date(year(cmc) - years_back, month(cmc), 15)


def with_bare_years(bare, form="%Y-%m-%d", years_back=0):
    """Every fifth woman's events have their year alone, written as `bare`."""
    women = UNCOUNTED.with_columns(interviewed=day(pl.col("interviewed"), years_back).dt.strftime(form))

    def text(cmc):
        date = day(cmc, years_back).dt
        return pl.when(ID % 5 == 0).then(date.strftime(bare)).otherwise(date.strftime(form))

    return each_date(women, text, EVENTS)


@pytest.mark.parametrize(
    ("bare", "form"),
    [
        ("%Y-00-00", "%Y-%m-00"),
        ("00/00/%Y", "%d/%m/%Y"),
        ("99/99/%Y", "%m/%d/%Y"),
        ("%Y-??-??", "%Y-%m-??"),
        ("xx.xx.%Y", "%d.%m.%Y"),
        ("%Y0000", "%Y%m00"),
        ("%Y99", "%Y%m"),
    ],
)
def test_a_date_with_unknown_parts_keeps_those_that_are_known(bare, form):
    assert_same_women(staged(save(with_bare_years(bare, form))), staged(save(with_bare_years("%Y"))))


@pytest.mark.parametrize("setting", ["", 'dates.format = "year"', 'dates.format = "cmc_or_year"'])
@pytest.mark.parametrize("years_back", [200, 330])
def test_bare_years_before_1798_are_years_among_whole_dates_of_that_time(setting, years_back):
    modern = staged(save(with_bare_years("%Y")))
    found = staged(save(with_bare_years("%Y", years_back=years_back), setting))
    assert_same_women(found, modern.with_columns(DATES.as_expr() - 100 * years_back))


def test_a_file_of_births_in_bare_years_takes_its_century_from_the_women():
    women = with_bare_years("%Y", years_back=300)
    rows = birth_rows(WOMEN).select("id", date=year(pl.col("date")) - 300)
    assert staged(saved(apart(women, rows)))["birth_1"].equals(
        WOMEN.select((year(pl.col("birth_1")) - 300) * 100).to_series()
    )


def spoilt(column, value, women=UNCOUNTED):
    return women.with_columns(
        pl.when(ID % 9 == 0, pl.col(column).is_not_null()).then(value).otherwise(column).alias(column)
    )


@pytest.mark.parametrize(
    ("column", "placeholder", "form"),
    [
        ("birth_1", "Jan 1, 2024", "%b %d, %Y"),
        ("birth_1", "1900-01-01", "%Y-%m-%d"),
        ("birth_1", "2000-01-01", "%Y-%m-%d"),
        ("birth_1", "9999-12-31", "%Y-%m-%d"),
        ("birth_1", "00/00/0000", "%d/%m/%Y"),
        ("birth_1", "2099", "%Y"),
        ("married", "30/12/1899", "%d/%m/%Y"),
        ("born", "1900-01-01", "%Y-%m-%d"),
    ],
)
def test_a_placeholder_is_named_with_the_setting_that_reads_it_as_not_stated(column, placeholder, form):
    women = each_date(simulate(2, 600).drop("children"), lambda cmc: day(cmc).dt.strftime(form))
    expected = staged(save(spoilt(column, pl.lit("NS"), women)))
    women = spoilt(column, pl.lit(placeholder), women)
    said = refusal(save(women))
    assert placeholder in said and "sort_births" not in said
    assert_same_women(staged(save(women, f"dates.{advised(said, 'not_stated')}")), expected)


@pytest.mark.parametrize("placeholder", [pl.date(1900, 1, 1), pl.date(9999, 12, 31)])
def test_a_placeholder_for_no_birth_is_named_in_a_column_of_typed_dates(placeholder):
    each_date(UNCOUNTED, day).with_columns(BIRTHS.fill_null(placeholder)).write_parquet("women.parquet")
    setting = advised(refusal("women.parquet"), "did_not_happen")
    assert_same_women(staged("women.parquet", f"dates.{setting}"), staged(save(UNCOUNTED)))


def test_births_are_not_to_be_sorted_around_impossible_dates():
    assert codes(save(spoilt("birth_1", 1500 + ID))) == []


def test_the_tag_in_empty_slots_is_the_one_that_the_advice_names():
    frame = UNCOUNTED.cast(pl.Float64).to_pandas()
    births = [name for name in UNCOUNTED.select(BIRTHS).columns if UNCOUNTED[name].count() > 1]
    frame[births] = frame[births].astype(object).where(frame[births].notna(), "b")
    pyreadstat.write_dta(frame, "women.dta", missing_user_values={name: ["b"] for name in births})
    setting = advised(refusal("women.dta"), "did_not_happen")
    assert setting == 'did_not_happen = [".b"]'
    assert_same_women(staged("women.dta", f"dates.{setting}"), staged(save(UNCOUNTED)))


def test_ages_in_months_give_the_dates():
    ages = each_date(WOMEN, lambda cmc: cmc - pl.col("born"), BIRTHS)
    assert_same_women(staged(save(ages, f"dates.{advised(refusal(save(ages)), 'ages')}")), staged(save(WOMEN)))


COUNT = 'birth_rows.count = "alive"\n'


def test_blank_counts_of_live_births_need_her_number_of_children_or_a_setting():
    clean = staged(save(WOMEN))
    assert_same_women(staged(saved(with_blank_losses(WOMEN), COUNT)), clean)
    setting = advised(refusal(saved(with_blank_losses(UNCOUNTED), COUNT)), "blank_count")
    assert_same_women(staged(saved(with_blank_losses(UNCOUNTED), f"{COUNT}birth_rows.{setting}")), clean)


def test_a_count_that_is_filled_only_for_twins_is_otherwise_one():
    rows = birth_rows(WOMEN).group_by("id", "date").agg(alive=pl.when(pl.len() > 1).then(pl.len()))
    assert_same_women(staged(saved(apart(UNCOUNTED, rows), COUNT)), staged(save(WOMEN)))


def test_one_table_of_pregnancies_lacks_the_never_pregnant():
    women, rows = with_blank_losses(UNCOUNTED).values()
    only_lost = UNCOUNTED.filter(pl.col("birth_1").is_null()).head(9).select("id", date="interviewed", alive=None)
    table = joined(women, pl.concat([rows, only_lost], how="vertical_relaxed"), "inner")
    found = survey(save(table, f"{COUNT}birth_rows.blank_count = 0"))
    assert (found.sample, found.women) == ("mothers", WOMEN["birth_1"].count())


def in_two_files(second):
    return {"women": UNCOUNTED.drop(BIRTHS, "weight"), "births": second.select("id", "weight", BIRTHS).reverse()}


def test_her_columns_may_be_in_two_files():
    assert_same_women(staged(saved(in_two_files(WOMEN))), staged(save(WOMEN)))


def test_a_woman_without_a_second_row_is_childless_only_if_that_file_holds_mothers():
    mothers = {"women": UNCOUNTED.drop(BIRTHS), "births": WOMEN.drop_nulls("birth_1").select("id", BIRTHS)}
    assert_same_women(staged(saved(mothers)), staged(save(WOMEN)))
    asked = WOMEN.filter(ID % 4 > 0)
    assert codes(saved(in_two_files(asked))) == ["women_without_a_history"]
    assert_same_women(staged("survey.toml"), staged(save(asked)))


def test_a_fault_in_the_second_file_is_placed_in_it():
    assert "births.csv line 301" in refusal(
        saved(in_two_files(WOMEN.with_columns(birth_1=ID.replace_strict({1: -7}, default=1400))))
    )
    assert "a second row" in refusal(saved(in_two_files(pl.concat([WOMEN, WOMEN.head(1)]))))


@pytest.mark.parametrize("ids", [[], ["id"]])
def test_a_row_for_each_month_is_refused_though_the_weights_differ(ids):
    women = each_date(WOMEN, year).select(*ids, "born", "interviewed", "weight", BIRTHS)
    rows = pl.concat(
        women.with_columns(pl.col("weight") + n / 100, shade=ID % 2 if ids else 1, ref=n) for n in (9, 10, 11)
    )
    said = refusal(save(rows))
    assert "repeated_women" in said
    source = save(rows, f"[where]\n{advised(said, 'ref')}")
    assert (survey(source).women, codes(source)) == (WOMEN.height, [])


def test_women_of_one_birth_month_are_no_copies_of_each_other():
    women = simulate(0, 2500).filter(pl.col("interviewed") - pl.col("born") > 12 * 35)
    cohort = each_date(women, lambda cmc: cmc - pl.col("born") + 900).select("born", BIRTHS, interviewed=1320)
    assert codes(save(each_date(cohort, lambda cmc: pl.when(cmc < 1320).then(cmc), BIRTHS))) == []


def test_rounds_with_no_column_are_parted_by_their_dates_and_by_no_other_column():
    rounds = in_rounds(WOMEN, 36).drop("region", "residence")
    # Its median interview falls in another round for each of its values, by chance.
    rounds = rounds.with_columns(status=(4 + 2 * (pl.col("round") == 1) > ID % 10).cast(pl.Int8)).drop("round")
    said = refusal(save(rounds))
    assert "stacked_rounds" in said and "status" not in said
    assert survey(save(rounds, f"dates.{advised(said, 'interviews_to')}")).fieldwork == ("2017-03", "2017-08")
    later = staged(save(rounds, f"dates.{advised(said, 'interviews_from')}"))
    assert_same_women(later, staged(save(WOMEN)))


def test_a_column_is_not_taken_for_her_entry_by_its_name_alone():
    recent = listed_since(WOMEN.with_columns(school_entry=pl.col("born") + 72), 1370)
    assert codes(saved(recent)) == ["recent_births_only"]


def test_a_person_with_no_mother_is_no_stray_birth():
    women = UNCOUNTED.select("id", "born", kind=pl.lit("woman"), mother=None)
    children = birth_rows(WOMEN).select(id=1000 + pl.int_range(pl.len()), born="date", kind=pl.lit("child"), mother=ID)
    pl.concat([women, children], how="vertical_relaxed").write_csv("persons.csv")
    Path("persons.toml").write_text(
        'source = "persons.csv"\nbirths = "persons.csv"\nwhere.kind = "woman"\ncolumns.interviewed = "2020-08"\n'
        'birth_rows = { id = "mother", date = "born" }'
    )
    assert (survey("persons.toml").births_without_a_woman, codes("persons.toml")) == (0, [])
