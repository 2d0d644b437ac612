"""Files as people save them give the clean file's result, or an error that names the cause."""

import contextlib
import shutil
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import support
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    ROOT,
    assert_same_estimates,
    assert_same_women,
    run_for,
    staged,
    statuses,
    warned,
)

from parityflow import InputError
from parityflow.readers.formats.delimited import open_delimited
from parityflow.readers.formats.source import Column, Messages
from parityflow.readers.histories.dates import spellings

DATES = pl.col("born", "interviewed", "married", r"^birth_\d+$")
# The counts of women show how a file was read.
COUNTS = {"tables": "edits,entries", "se": "none"}
run_counts = partial(support.run_plain, **COUNTS)
run_text, run_with = partial(support.run_text, **COUNTS), partial(support.run_with, **COUNTS)


def as_date(cmc, day=14):
    return date(1900 + (cmc - 1) // 12, (cmc - 1) % 12 + 1, day)


def with_dates(women, day=14):
    return women.with_columns(DATES.map_elements(lambda cmc: as_date(cmc, day), return_dtype=pl.Date))


SAVED = {
    "clean": lambda w: w.write_csv().encode(),
    "byte-order mark and CRLF": lambda w: w.write_csv(line_terminator="\r\n").encode("utf-8-sig"),
    "old Mac line ends": lambda w: w.write_csv().replace("\n", "\r").encode(),
    "UTF-16 with tabs": lambda w: w.write_csv(separator="\t").encode("utf-16"),
    "semicolons and decimal commas": lambda w: w.write_csv(separator=";", decimal_comma=True).encode(),
    "title and empty rows": lambda w: ("Survey, 2020\n\n" + w.write_csv().replace("\n", "\n,,,\n\n", 3)).encode(),
    "title of known words": lambda w: ("Women born interviewed id date order birth_1\n" + w.write_csv()).encode(),
    "row names, as R writes tables": lambda w: (
        w.with_row_index()
        .cast({"index": pl.String})
        .write_csv(separator="\t", null_value="NA", quote_style="non_numeric")
        .removeprefix('"index"\t')
        .encode()
    ),
    "shouted names": lambda w: w.rename(lambda name: f" {name.upper().replace('_', ' ')} ").write_csv().encode(),
    "NA and quotes, as R writes": lambda w: w.write_csv(null_value="NA", quote_style="non_numeric").encode(),
    "floats, as pandas writes": lambda w: w.with_columns(DATES.cast(pl.Float64)).write_csv().encode(),
    "last cells left off": lambda w: "\n".join(line.rstrip(",") for line in w.write_csv().splitlines()).encode(),
    "spaces, as R writes tables": lambda w: w.write_csv(separator=" ", null_value="NA").encode(),
    "spaces after commas": lambda w: w.write_csv().replace(",", ", ").encode(),
    **{
        form: lambda w, form=form: with_dates(w).write_csv(date_format=form).encode()
        for form in ["%Y-%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%d%b%Y", "%Y%m", "%Y-%m-%d 00:00:00"]
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_a_resaved_csv_gives_the_clean_result(women, plain, form):
    Path("women.csv").write_bytes(SAVED[form](women))
    assert_same_women(staged("women.csv"), plain)


@pytest.mark.parametrize(
    "retype",
    [
        with_dates,
        lambda w: with_dates(w).with_columns(DATES.cast(pl.Datetime)),
        lambda w: w.with_columns(DATES.cast(pl.Float32).fill_null(float("nan"))),
        lambda w: w.with_columns(DATES.cast(pl.UInt16), pl.col("region").cast(pl.Categorical)),
        lambda w: w.with_columns(pl.all().cast(pl.String)).lazy(),
    ],
)
def test_a_frame_may_hold_any_fitting_types(women, clean, retype):
    assert_same_estimates(run_for("edits,pprs", retype(women), se="linearised"), clean, ["edits", "pprs"])


HEAD = "born,interviewed,birth_1,weight\n"
ROW = "731,1200,1077,1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (HEAD, "no women"),
        ("a,b\n1,2\n", "layout is not recognised"),
        (ROW * 2, "layout is not recognised"),
        ("born,interviewd,birth_1\n731,1200,\n", "Did you mean 'interviewd'"),
        ("born,interviewed,birth_1,birth_3\n731,1200,,\n", "no column 'birth_2'"),
        ("born,interviewed,birth_1,born\n731,1200,,1\n", "share a name"),
        (HEAD + ROW + "731,1200,1077,-2\n", "'weight', line 3: the weight is negative"),
        (HEAD + ROW + "731,1200,1077,inf\n", "'weight', line 3: the weight is infinite"),
        (HEAD + ROW + "731,1200,1077,heavy\n", "'weight', line 3: not a number"),
        (HEAD + '731,1200,1077,"1,250"\n', "decimals or thousands"),
        (HEAD + "731,1200,1077,0\n", "no woman has both"),
        (HEAD + ROW + "731,1200,1077,1,5\n", "line 3 has 5 cells"),
        (HEAD + ROW + '731,1200,"1077,1\n' + ROW, "quotation mark after line 2"),
        (HEAD + ROW + "731,1200,10", "stops in the middle of line 3"),
        (HEAD + ROW + "731,1200,soon,1\n", "'birth_1', line 3: not a date"),
        (HEAD + ROW + "731,1200,0,1\n", "list it as did_not_happen or not_stated"),
        (HEAD + ROW + "731,1200,1989.5,1\n", "not a date"),
        (HEAD + ROW + "731,1200,Mar-89,1\n", "not a date.*latest_year"),
        (HEAD + ROW + "731,1200,32765,1\n", 'not a date.*format = "excel"'),
        ("born interviewed birth_1 weight\n731 1200  1\n", "spaces do not show"),
        (HEAD + ROW + "731,1200,1989,1\n", "mixes 1 numbers that look like century-month codes"),
        (HEAD + "731,1200,03/04/1989,1\n", "day/month/year or month/day/year"),
        (HEAD + "13/01/1960,1200,01/13/1989,1\n", "mix day/month/year with month/day/year"),
        (HEAD + "60,95,89,1\n", "no plausible age"),
        (HEAD + "731,1200,22,1\n" * 30, "Ages are not dates"),
        (HEAD + "1850,2090,,1\n", "in the future"),
        ("born,interviewed,birth_1,birth_2\n" + "731,1200,1077,1050\n" * 30, "newest_first"),
    ],
)
def test_bad_input_names_the_file_and_the_cause_and_no_value(text, message):
    with pytest.raises(InputError, match=message) as caught:
        run_text(text)
    assert str(caught.value).startswith("women.csv: ")
    assert not any(value in str(caught.value) for value in ("731", "1077", "1989", "heavy", "soon"))


@pytest.mark.parametrize(
    ("births", "toml", "years"),
    [
        (["1077", "1991"], '[dates]\nformat = "cmc_or_year"', [1989, 1991]),
        (["12/01/1989"], '[dates]\nformat = "dmy"', [1989]),
        (["Mar-89", "14/03/91"], "[dates]\nlatest_year = 2000", [1989, 1991]),
        (["1989-03", "1991"], "", [1989, 1991]),
        (["1077", "0", "-9"], "[dates]\ndid_not_happen = [0]\nnot_stated = [-9]", [1989]),
    ],
)
def test_a_survey_file_settles_what_is_ambiguous(births, toml, years):
    result = run_text(HEAD + "".join(f"731,1200,{birth},1\n" for birth in births), toml)
    assert result.entries.filter(progression="1_to_2")["year"].to_list() == years


def test_did_not_happen_and_not_stated_stay_apart():
    cells = ["", "NA", "NS", "?", "Unknown", "9998", "9999"]
    assert statuses(run_text(HEAD + "".join(f"731,1200,{cell},1\n" for cell in cells)), "0_to_1") == {2: 2, 4: 5}


def test_one_stray_year_among_codes_is_not_stated_and_warned_of():
    result = run_text(HEAD + ROW * 200 + "731,1200,1989,1\n731,1200,,1\n")
    assert statuses(result, "0_to_1") == {1: 200, 2: 1, 4: 1}
    assert warned(result, "taken as mistyped")


def test_wfs_codes():
    result = run_text("v007,v008,m012,b012,b022\n920,500,8888,8888,8888\n920,500,99,800,9999\n920,500,790,800,8888\n")
    assert statuses(result, "birth_to_marriage") == {1: 1, 2: 1, 4: 1}
    assert statuses(result, "1_to_2") == {2: 1, 4: 1, 5: 1}


@pytest.mark.parametrize(
    ("row", "first", "second"),
    [
        ("1100,1050,,2,1,,2", {1: 1}, {1: 1}),
        ("1050,1100,,1,2,,2", {1: 1}, {1: 1}),
        ("1050,1100,,2,1,,2", {1: 1}, {3: 1}),
        ("1100,,,2,1,,", {4: 1}, {4: 1}),
        ("1100,9998,,2,1,,2", {4: 1}, {4: 1}),
        ("1100,1050,,,,,2", {1: 1}, {1: 1}),
        ("1100,1050,,1,1,,2", {1: 1}, {1: 1}),
        ("1100,1050,,,,,3", {4: 1}, {4: 1}),
    ],
)
def test_dhs_births_keep_their_reported_order(row, first, second):
    result = run_text(f"v011,v008,b3_01,b3_02,b3_03,bord_01,bord_02,bord_03,v201\n731,1200,{row}\n")
    assert (statuses(result, "0_to_1"), statuses(result, "1_to_2")) == (first, second)


def test_each_survey_of_a_dhs_file_keeps_its_own_calendar():
    result = run_text("v000,v011,v008,b3_01\nET6,731,1200,\nKE6,731,1200,\n")
    assert result.entries.filter(progression="0_to_1").select("group", "year").rows() == [("ET6", 1968), ("KE6", 1960)]


def test_group_codes_stay_text_and_blanks_are_not_stated():
    rows = "".join(f"731,1200,,{group}\n" for group in ["10", "007", "7", "", "NA", " 7 "])
    edits = run_text("born,interviewed,birth_1,region\n" + rows).edits.filter(progression="0_to_1")
    assert edits.select("group", "women").rows() == [("all", 6), ("007", 1), ("7", 2), ("10", 1), ("not stated", 2)]


def test_a_legacy_code_page_is_read_with_a_warning_or_as_stated():
    Path("women.csv").write_bytes("born,interviewed,birth_1,region\n731,1200,,Юг\n".encode("cp1251"))
    assert warned(run_counts("women.csv"), "Windows-1252")
    assert "Юг" in run_with("women.csv", 'encoding = "cp1251"').edits["group"]


@pytest.mark.parametrize("by", ["id", "serial", "region+serial"])
def test_a_grouping_that_would_publish_records_is_refused(women, by):
    with pytest.raises(InputError, match="record"):
        run_counts(women.with_columns(serial="id"), by=by)


def test_a_misspelt_optional_column_is_not_passed_over_in_silence(women):
    assert warned(run_counts(women.rename({"weight": "weights"})), "'weights' is not used")


def test_stata_tags_months_and_repeated_labels():
    columns = {"born": [11, 11, 11], "interviewed": [1200] * 3, "birth_1": [1077, "a", None], "region": [1, 2, 3]}
    pyreadstat.write_dta(
        pl.DataFrame({**columns, "birth_1": pl.Series(columns["birth_1"], dtype=pl.Object)}),
        "women.dta",
        variable_value_labels={"region": {1: "Côte", 2: "Côte"}},
        missing_user_values={"birth_1": ["a"]},
        variable_format={"born": "%tm"},
    )
    result = run_counts("women.dta")
    assert statuses(result, "0_to_1") == {1: 1, 2: 1, 4: 1}
    assert result.entries.filter(dimension="all", progression="0_to_1")["year"].to_list() == [1960]
    assert result.edits["group"].unique(maintain_order=True).to_list() == ["all", "Côte (1)", "Côte (2)", "3"]
    assert statuses(run_with("women.dta", '[dates]\ndid_not_happen = [".a"]'), "0_to_1") == {1: 1, 2: 2}


def test_spss_missing_codes_are_not_taken_for_no_birth():
    frame = pl.DataFrame({"born": [731.0] * 3, "interviewed": [1200.0] * 3, "birth_1": [1077.0, 99.0, None]})
    pyreadstat.write_sav(frame, "women.sav", missing_ranges={"birth_1": [99]})
    assert statuses(run_counts("women.sav"), "0_to_1") == {1: 1, 2: 1, 4: 1}


@pytest.mark.parametrize("suffix", ["dta", "sav", "parquet"])
def test_a_cut_off_file_is_refused(women, suffix):
    path = Path(f"women.{suffix}")
    {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "parquet": pl.DataFrame.write_parquet}[suffix](
        women, path
    )
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="not a whole"):
        run_counts(path)


def test_damage_inside_a_parquet_file_is_named(women):
    women.write_parquet("women.parquet")
    content = Path("women.parquet").read_bytes()
    Path("women.parquet").write_bytes(content[:2000] + bytes(3000) + content[5000:])
    with pytest.raises(InputError, match="not a whole Parquet"):
        run_counts("women.parquet")


def test_the_example_survey_file_maps_a_file_of_its_own(women):
    folder = Path("elsewhere")
    folder.mkdir()
    shutil.copy(ROOT / "config" / "examples" / "own-columns.toml", folder)
    births = [name for name in women.columns if name.startswith("birth_")]
    women.select(
        *(pl.col(name).fill_null(0).alias(f"child{name[6:]}_date") for name in births),
        dob_y=(pl.col("born") - 1) // 12 + 1900,
        dob_m=(pl.col("born") - 1) % 12 + 1,
        int_date="interviewed",
        union_date="married",
        divorce_date=pl.lit(0),
        ceb="children",
        wt="weight",
        province="region",
        urbrur="residence",
    ).write_csv(folder / "women.csv")
    mapped = run_for("tfr", folder / "own-columns.toml", clock="interview")
    expected = run_for("tfr", women, period=[1, 3], clock="interview").tfr["tfr"].to_list()
    assert mapped.tfr["tfr"].to_list() == pytest.approx(expected)
    assert mapped.path.parent == Path("outputs/own-columns").absolute()


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("perod = 3", "survey.toml: unknown key 'perod'. Did you mean 'period'"),
        ("period = 0", "period: should be greater than or equal to 1"),
        ("period = ", "not valid TOML"),
        ('[columns]\nwieght = "weight"', "Did you mean 'weight'"),
        ('[columns]\nweight = "wait"', "no column 'wait'"),
        ('[groups]\nregion = "province"', "no column 'province'"),
        ('[progressions]\n1_to_2 = { from = "born", to = "birth_1" }', "is built in"),
        ('[progressions]\nx = { from = "born", to = "died" }', "no column 'died'"),
        ('layout = "dhs"', "no column 'v011'"),
        ('encoding = "klingon"', "not an encoding"),
    ],
)
def test_a_mistake_in_a_survey_file_is_named(toml, message):
    with pytest.raises(InputError, match=message):
        run_text(HEAD + ROW, toml)


@settings(max_examples=60)
@given(st.one_of(st.text(), st.text("0123456789-/.,: marT"), st.floats(), st.integers(), st.dates()))
def test_any_cell_is_a_real_date_or_none(cell):
    for token in (spellings.token(cell), spellings.with_century(spellings.token(cell), 2015, year_only=True)):
        for read in spellings.readings(token).values():
            assert 1000 <= read // 100 <= 2999 and read % 100 <= 12


@settings(max_examples=60)
@given(st.one_of(st.binary(max_size=60), st.text('1,;"\r\n\0 é').map(str.encode)))
def test_any_text_after_a_header_gives_rows_or_an_input_error(tmp_path, data):
    path = tmp_path / "any.csv"
    path.write_bytes(b"born,x\n1,2\n" + data)
    with contextlib.suppress(InputError):
        source = open_delimited(path, {"born"}, None, tmp_path, Messages())
        if source.names:
            assert source.read([Column("born", 0)]).rows.collect().row(0) in [(2, "1"), (2, 1)]


def test_stata_days_in_any_display_format():
    days = (date(1989, 9, 14) - date(1960, 1, 1)).days
    frame = pl.DataFrame({"born": [731], "interviewed": [1200], "birth_1": [days]})
    pyreadstat.write_dta(frame, "women.dta", variable_format={"birth_1": "%tdDD/NN/CCYY"})
    assert run_counts("women.dta").entries.filter(progression="1_to_2")["year"].to_list() == [1989]


def test_a_labelled_survey_code_still_names_the_calendar():
    frame = pl.DataFrame({"v000": [1], "v011": [731], "v008": [1200], "b3_01": [1077]})
    pyreadstat.write_dta(frame, "women.dta", variable_value_labels={"v000": {1: "ET7"}})
    assert run_counts("women.dta").entries.filter(progression="1_to_2")["year"].to_list() == [1997]


def test_a_month_without_its_year_is_not_stated():
    result = run_text(
        "born,interviewed,birth_1,y,m\n731,1200,,1985,3\n731,1200,,1985,98\n731,1200,,,3\n731,1200,,,\n",
        '[columns]\nmarried = { year = "y", month = "m" }',
    )
    assert statuses(result, "birth_to_marriage") == {1: 2, 2: 1, 4: 1}


def test_years_in_a_file_of_century_month_codes_are_refused():
    with pytest.raises(InputError, match="'left' come after the interview"):
        run_text(
            "v011,v008,b3_01,left\n" + "731,1200,,1980\n" * 30,
            '[progressions]\nleaving = { from = "born", to = "left" }',
        )


def test_a_placeholder_for_her_birth_is_warned_of(women, clean):
    placeholders = women.with_columns(born=pl.when(pl.col("id") % 50 == 0).then(99).otherwise("born"))
    assert warned(run_counts(placeholders), "far older")
    assert not warned(clean, "far older")


@pytest.mark.parametrize("twin", ["URBAN", "urban."])
def test_labels_that_are_nearly_one_are_warned_of(twin):
    assert warned(run_text(f"born,interviewed,birth_1,region\n731,1200,,urban\n731,1200,,{twin}\n"), "separate groups")


def test_a_progression_from_the_year_column_of_a_date_leaves_that_date_its_month():
    result = run_text(
        "born,interviewed,birth_1,y,m\n1960-01,2000-06,1985-02,1985,11\n",
        '[columns]\nmarried = { year = "y", month = "m" }\n[progressions]\nown = { from = "y", to = "birth_1" }',
    )
    assert statuses(result, "marriage_to_1") == statuses(result, "own") == {3: 1}


def test_clusters_are_nested_in_strata_and_a_woman_without_one_is_her_own():
    design = ["1,7", "1, 7.0", "2,7", "2,", "2,", ",7"]
    result = run_text(
        "born,interviewed,birth_1,stratum,cluster\n" + "".join(f"731,1200,,{cells}\n" for cells in design)
    )
    counts = {"clusters": 5, "strata": 3, "strata_of_one_cluster": 2}
    assert result.manifest["survey"]["design"] == {"cluster": "cluster", "stratum": "stratum", **counts}
    assert warned(result, "2 women have no value in column 'cluster'")
