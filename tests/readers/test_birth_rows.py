"""Births in rows of their own."""

from pathlib import Path

import polars as pl
import pytest
from support import assert_same_estimates, assert_same_women, found, run_for, staged, warned

import parityflow
from parityflow import InputError
from parityflow.flows.job import plan

WOMEN = "id,born,interviewed\n1,700,1200\n2,700,1200\n"


@pytest.fixture(scope="module")
def mothers(women):
    return women.drop(r"^birth_\d+$")


@pytest.fixture(scope="module")
def with_blanks(women):
    rows = women.unpivot(pl.selectors.starts_with("birth_"), index="id", variable_name="order", value_name="date")
    return rows.with_columns(pl.col("order").str.slice(6).cast(pl.Int64)).sample(fraction=1, shuffle=True, seed=1)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.drop_nulls(),
        lambda rows: rows,
        lambda rows: rows.drop_nulls().drop("order"),
        lambda rows: rows.drop_nulls().with_columns(pl.col("order") - 1),
        lambda rows: rows.drop_nulls().with_columns(pl.col("id").cast(pl.Float64)),
        lambda rows: rows.drop_nulls().with_columns(pl.col("id").cast(pl.String).str.zfill(5).str.pad_end(7)),
    ],
)
def test_long_births_in_any_order_give_the_wide_result(mothers, with_blanks, plain, change):
    mothers.write_parquet("women.parquet")
    change(with_blanks).write_csv("births.csv")
    assert_same_women(staged("women.parquet", births="births.csv"), plain)


def test_frames_and_one_joined_table(mothers, with_blanks, clean, plain):
    births = with_blanks.drop_nulls()
    assert_same_estimates(run_for("pprs,components,tfr", mothers, births, se="linearised"), clean)
    mothers.join(births, on="id", how="left", maintain_order="left").write_csv("joined.csv")
    assert_same_women(staged("joined.csv"), plain)


def read(births, women=WOMEN, toml=""):
    Path("women.csv").write_text(women)
    Path("births.csv").write_text(births)
    dates = staged("women.csv", f'births = "births.csv"\n{toml}')
    return [[date for date in row if date] for row in dates.select(r"^birth_\d+$").rows()]


@pytest.mark.parametrize(
    ("births", "toml", "expected"),
    [
        ("id,order,date\n1,2,1985\n1,1,1990\n", "", [199000, 198500]),
        ("id,order,date\n1,3,1990\n1,1,1985\n", "", [198500, -1, 199000]),
        ("id,order,date\n1,1,\n1,2,1985\n1,3,\n", "", [-1, 198500]),
        ("id,order,date\n1,1,1985\n1,2,\n", "[birth_rows]\nblank_is_not_stated = true", [198500, -1]),
        ("id,order,date\n1,,1985\n1,1,1990\n", "", [198500, 199000]),
        ("id,date\n1,NS\n1,1990\n1,1990\n1,1985\n", "", [198500, 199000, 199000, -1]),
        ("id,order,date\n1,1,1990\n1,1,1990\n", "[birth_rows]\norder = false", [199000, 199000]),
        (
            "mum,n,y,m,babies,end\n1,5,1990,3,2,live\n1,2,1985,1,9,live\n1,3,1987,1,,lost\n",
            '[birth_rows]\nid = "mum"\nsequence = "n"\ndate = { year = "y", month = "m" }\ncount = "babies"\n'
            'count_not_stated = 9\nwhere = { end = "Live" }',
            [198501, 199003, 199003],
        ),
    ],
)
def test_orders(births, toml, expected):
    assert read(births, toml=toml) == [expected, []]


def test_a_gap_in_line_numbers_is_a_birth_only_if_her_children_allow():
    women = "id,born,interviewed,children\n1,700,1200,2\n2,700,1200,3\n"
    births = "id,order,date\n1,1,1985\n1,3,1990\n2,1,1985\n2,3,1990\n"
    assert read(births, women) == [[198500, 199000], [198500, -1, 199000]]


def test_ids_that_differ_in_their_zeros_stay_apart():
    assert read("id,date\n7,1985\n", "id,born,interviewed\n007,700,1200\n7,700,1200\n") == [[], [198500]]


def test_birth_rows_without_a_woman_are_counted_and_those_of_women_left_out_are_not(cli):
    Path("women.csv").write_text("id,born,interviewed,weight\n1,700,1200,1\n2,700,1200,0\n")
    Path("births.csv").write_text("id,date\n1,1985\n2,1985\n3,1985\n,1986\n")
    assert "Birth rows without a woman" in cli("run", "women.csv", "births.csv", "--full").out
    result = parityflow.load("outputs/women")
    assert found(result, "birth_rows_without_a_woman") == 2 and warned(result, "2 birth rows match no woman")
    assert [entry["file"] for entry in result.manifest["inputs"]] == ["women.csv", "births.csv"]
    assert plan(Path("women.csv"), {"births": "births.csv"}).version == result.path
    Path("births.csv").write_text("id,date\n1,1985\n")
    assert plan(Path("women.csv"), {"births": "births.csv"}).version != result.path


@pytest.mark.parametrize(
    ("women", "births", "message"),
    [
        (WOMEN + "1,701,1200\n", "id,date\n1,1985\n", "^women.csv: column 'id', line 4: a duplicate id"),
        (WOMEN + ",701,1200\n", "id,date\n1,1985\n", "^women.csv: column 'id', line 4: the woman has no id"),
        (WOMEN, "id,order,date\n1,1,1985\n1,1,1985\n", "^births.csv: column 'order', line 3: a duplicate"),
        (WOMEN, "id,date\n8,1985\n", "^births.csv: no birth has the id of a woman"),
        (WOMEN, "id,dates\n1,1985\n", "^births.csv: there is no column 'date'.*Did you mean 'dates'"),
        (WOMEN, "idd,date\n1,1985\n", "^births.csv: there is no column 'id'.*Did you mean 'idd'"),
        (WOMEN, "id,date\n1,soon\n", "^births.csv: column 'date', line 2: not a date"),
        (WOMEN, "", "^births.csv: the file is empty"),
        (WOMEN, "id,date\n" + "1,1985\n" * 41, "^births.csv: a woman has 41 births, and the limit is 40"),
        ("id,date\n1,1985\n", WOMEN, "^women.csv: .*name the women's file first"),
    ],
)
def test_a_fault_names_its_own_file(women, births, message):
    with pytest.raises(InputError, match=message):
        read(births, women)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WOMEN, "Name the file of births"),
        ("id,born,interviewed,date\n1,700,1200,1201\n2,700,1200,1201\n", "no woman has more than one row"),
        ("id,born,interviewed,date\n1,700,1200,1000\n1,710,1200,1050\n", "'born', line 3: it differs"),
    ],
)
def test_one_file_that_is_no_history(text, message):
    Path("women.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        staged("women.csv")
