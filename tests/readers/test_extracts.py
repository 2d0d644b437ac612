"""Dates, names and shapes that analysts' extracts have give the clean women."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest
from extracts import (
    BIRTHS,
    DATES,
    as_dhs,
    as_ipums,
    birth_rows,
    each_date,
    histories,
    joined,
    month,
    newest_first,
    save,
    survey,
    surveys,
    year,
)
from support import assert_same_women, staged

from parityflow import InputError

FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
SPANISH = "ene feb mar abr may jun jul ago sep oct nov dic"
PORTUGUESE = "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
RUSSIAN = "января февраля марта апреля мая июня июля августа сентября октября ноября декабря"


def named(cmc, names):
    return month(cmc).replace_strict(dict(enumerate(names.split(), start=1)), default=None)


def days_since_1960(cmc):
    return (pl.date(year(cmc), month(cmc), 14) - date(1960, 1, 1)).dt.total_days()


@pytest.mark.parametrize(
    "spell",
    [
        lambda cmc: pl.format("{}m{}", year(cmc), month(cmc)),
        lambda cmc: pl.format("{}年{}月", year(cmc), month(cmc)),
        lambda cmc: pl.format("1er {} {}", named(cmc, FRENCH), year(cmc)),
        lambda cmc: pl.format("{}-{}", named(cmc, SPANISH), year(cmc)),
        lambda cmc: pl.format("3 de {} de {}", named(cmc, PORTUGUESE), year(cmc)),
        lambda cmc: pl.format("14 {} {} \u0433.", named(cmc, RUSSIAN), year(cmc)),
    ],
)
def test_months_as_programs_and_languages_write_them(women, plain, spell):
    assert_same_women(staged(save(each_date(women, spell))), plain)


@pytest.mark.parametrize(
    ("spell", "setting"),
    [
        (lambda cmc: (year(cmc) + (month(cmc) - 0.5) / 12).round(3), 'format = "decimal_year"'),
        (lambda cmc: (year(cmc) + (month(cmc) - 1) / 12).round(2), 'format = "decimal_year"'),
        (lambda cmc: days_since_1960(cmc) - 3653, 'format = "days_since_1970"'),
        (lambda cmc: 100 * (year(cmc) % 100) + month(cmc), 'format = "yymm"'),
        (lambda cmc: 10_000 * month(cmc) + year(cmc), 'format = "mmyyyy"'),
        (lambda cmc: (year(cmc) + month(cmc) / 100).round(2), 'format = "yyyy.mm"'),
        (days_since_1960, 'format = "days_since_1960"'),
        (lambda cmc: pl.format("{}-{}", year(cmc) + 543, month(cmc)), "-6516"),
    ],
)
def test_another_scale_is_refused_with_the_setting_that_reads_it(women, plain, spell, setting):
    with pytest.raises(InputError, match=setting):
        staged(save(each_date(women, spell)))
    toml = f"[dates]\n{setting if '=' in setting else f'shift = {setting}'}"
    assert_same_women(staged(save(each_date(women, spell), toml)), plain)


@pytest.mark.parametrize("ahead", [6516, 681])
def test_a_shift_moves_years_and_months_in_columns_of_their_own(women, plain, ahead):
    names = women.select(DATES).columns
    split = women.select(
        "weight", *(part(pl.col(n) + ahead).alias(f"{part.__name__}_{n}") for n in names for part in (year, month))
    )
    roles = {"born": "born", "interviewed": "interviewed", "births": "birth_{n}"}
    columns = "".join(f'{role} = {{ year = "year_{name}", month = "month_{name}" }}\n' for role, name in roles.items())
    assert_same_women(staged(save(split, f"[columns]\n{columns}[dates]\nshift = {-ahead}")), histories(plain))


def test_years_before_1798(women, plain):
    old = staged(save(each_date(women, lambda cmc: year(cmc) - 240), '[dates]\nformat = "year"'))
    assert_same_women(old, each_date(plain, lambda staged: (staged // 100 - 240) * 100))


def test_a_flag_for_an_unknown_month_leaves_the_year(women, plain):
    flagged = women.with_columns(pl.col("birth_1") + 9000 * (pl.col("id") % 10 == 0))
    with pytest.raises(InputError, match="year_only_offset = 9000") as caught:
        staged(save(flagged))
    assert "excel" not in str(caught.value)
    expected = plain["birth_1"] - plain["birth_1"] % 100 * (women["id"] % 10 == 0)
    assert staged(save(flagged, "[dates]\nyear_only_offset = 9000"))["birth_1"].to_list() == expected.to_list()


@pytest.mark.parametrize(("decimals", "furthest"), [(False, 6), (True, 0)])
def test_ages_give_dates_within_half_a_year(women, decimals, furthest):
    def age(cmc):
        return (cmc - pl.col("born") + 0.5) / 12 if decimals else (cmc - pl.col("born")) // 12

    ages = each_date(women, age, BIRTHS | pl.selectors.by_name("married"))
    read = staged(save(ages, '[dates]\nages = ["births", "married"]'))
    for name in ("married", "birth_1", "birth_3"):
        error = (read[name] // 100 - 1900) * 12 + read[name] % 100 - women[name]
        assert error.count() == women[name].count() and error.abs().max() == furthest and abs(error.mean()) < 1
    assert (read["birth_1"] <= read["interviewed"]).all() and not survey("survey.toml").intervals_by_month


@pytest.mark.parametrize("constant", ["{ year = 2020, month = 8 }", '"2020-08"', "2020-08-15", "1448"])
def test_a_constant_stands_for_a_column(women, plain, cli, constant):
    source = save(women.drop("interviewed"), f"[columns]\ninterviewed = {constant}")
    assert_same_women(staged(source), plain.with_columns(interviewed=pl.lit(202008, pl.Int32)))
    Path("again.toml").write_text(cli("inspect", source, "--toml").out, encoding="utf-8")
    assert_same_women(staged("again.toml"), staged(source))


@pytest.mark.parametrize(
    ("change", "toml", "cluster", "stratum"),
    [
        ({"v001": "v021", "v021": None}, "", "v001", "v022"),
        ({"v023": "v022", "v022": None}, "", "v021", "v023"),
        ({"v023": None, "v022": None}, "", "v021", "v024+v025"),
        ({"v022": 1}, '[columns]\nstratum = ["v024", "v025"]', "v021", "v024+v025"),
    ],
)
def test_the_design_from_other_columns(women, change, toml, cluster, stratum):
    design = survey(save(as_dhs(newest_first(women)).with_columns(**change), toml)).design
    assert (design.cluster, design.stratum, sorted(design.clusters_by_stratum)) == (cluster, stratum, [5, 5, 7, 7])


def test_dhs_names_without_their_zeros(women, plain):
    assert_same_women(staged(save(as_dhs(newest_first(women, "b3_{}")))), plain)


def test_the_survey_id_of_rdhs_names_the_calendar(women, plain):
    extract = as_dhs(newest_first(each_date(women, lambda cmc: cmc - 519)))
    assert_same_women(staged(save(extract.with_columns(SurveyId=pl.lit("NP1996DHS")))), plain)


def test_ipums_samples_in_the_columns_of_their_own_calendars(women, plain):
    def sample(number, suffix, ahead):
        rows = as_ipums(newest_first(each_date(women, lambda cmc: cmc + ahead), f"KIDDOBCMC{suffix}_{{:02}}"))
        rows = rows.rename(lambda name: name + suffix if name.endswith("CMC") else name)
        return rows.with_columns(pl.selectors.contains("CMC").fill_null(9999), SAMPLE=number)

    expected = plain.drop(r"^group_\d$")
    assert_same_women(staged(save(sample(1, "_NP", 681))), expected)
    source = save(pl.concat([sample(1, "_NP", 681), sample(2, "", 0), sample(3, "_ET", -92)], how="diagonal"))
    assert len(surveys(source)) == 3
    for number in (1, 2, 3):
        assert_same_women(staged(source, survey=number), expected)


def test_ipums_with_a_row_for_each_birth(women, plain):
    source = save(as_ipums(joined(women, birth_rows(women), "inner")))
    assert_same_women(histories(staged(source)), histories(plain).drop_nulls("birth_1"))
    assert survey(source).sample == "mothers"


def pregnancies(women):
    """Every fifth woman also lost one."""
    losses = women.filter(pl.col("id") % 5 == 0).select("id", outcome=2, date=pl.col("interviewed") - 3)
    return pl.concat([birth_rows(women).with_columns(outcome=1), losses], how="diagonal_relaxed")


def test_all_women_joined_to_their_pregnancies_keep_the_childless(women, plain):
    source = save(joined(women, pregnancies(women)), "[birth_rows]\nwhere = { outcome = 1 }")
    assert_same_women(staged(source), plain)
    assert survey(source).sample == "all_women"


@pytest.mark.parametrize("by_outcome", [True, False])
def test_women_who_were_ever_pregnant_do_not_pass_for_all_women(women, plain, by_outcome):
    rows = joined(women, pregnancies(women), "inner")
    if by_outcome:
        source = save(rows, "[birth_rows]\nwhere = { outcome = 1 }")
    else:
        source = save(as_dhs(rows.with_columns(pl.when(outcome=1).then("date"))))
    assert_same_women(staged(source), plain.drop_nulls("birth_1"))
    assert survey(source).sample == "mothers"


def test_her_columns_on_her_first_row_only(women, plain):
    own = pl.exclude("id", "order", "date")
    rows = joined(women, birth_rows(women)).with_columns(pl.when(pl.col("id").is_first_distinct()).then(own))
    assert_same_women(staged(save(rows)), plain)


def test_rows_that_where_excludes_are_not_judged(women, plain):
    rows = joined(women, birth_rows(women)).with_columns(kind=1)
    others = rows.with_columns(kind=2, children=pl.lit(0, pl.Int64), order=pl.lit(99, pl.Int64))
    assert_same_women(staged(save(pl.concat([others, rows]), "[where]\nkind = 1")), plain)
