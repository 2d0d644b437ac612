"""Feeney and Yu (1987): their printed ratios, through the product's formulas, give their printed totals."""

import polars as pl
import pytest
from support import reference

from parityflow import config
from parityflow.transforms.parity import tfr

NAMES = {"p_M": "birth_to_marriage", "p_M1": "marriage_to_1"} | {f"p_{i}": f"{i}_to_{i + 1}" for i in range(1, 8)}


def printed(corrected=True):
    table = reference("china_pprs")
    misprint = (pl.col("area") == "rural") & (pl.col("year") == 1973) & corrected
    return table.with_columns(p_1=pl.when(misprint).then(0.980).otherwise("p_1"))


def as_pprs(table):
    wide = table.rename(NAMES).with_columns((pl.col("birth_to_marriage") * pl.col("marriage_to_1")).alias("0_to_1"))
    long = wide.drop("tfr").unpivot(index=["area", "year"], variable_name="progression", value_name="ppr")
    return long.with_columns(dimension=pl.lit("area"), group="area", first_year="year", last_year="year")


def tfr_gaps(table, method="parity_via_marriage"):
    found = tfr.tfr(as_pprs(table)).filter(method=method).select(area="group", year="first_year", found="tfr")
    return table.join(found, on=["area", "year"]).with_columns(gap=(pl.col("found") - pl.col("tfr")).abs())


@pytest.mark.parametrize("method", ["parity_via_marriage", "parity"])
def test_tfr_columns_of_tables_1_to_3(method):
    gaps = tfr_gaps(printed(), method)
    assert gaps.height == 81
    assert gaps["gap"].max() <= 0.011


def test_the_misprint_in_table_3_is_the_only_row_that_fails_as_printed():
    failing = tfr_gaps(printed(corrected=False)).filter(pl.col("gap") > 0.011)
    assert failing.select("area", "year").rows() == [("rural", 1973)]


def test_equation_3_marital_fertility_times_the_share_who_marry_is_total_fertility():
    gaps = tfr_gaps(printed(), "parity_marital")
    assert (gaps["found"] * gaps["p_M"] - gaps["tfr"]).abs().max() <= 0.011


def test_table_5_apart_from_its_misprint():
    found = tfr.components(as_pprs(printed().filter(area="all")))
    table = reference("china_components").drop("kind").unpivot(index="year")
    table = table.select("value", first_year="year", order=pl.col("variable").str.tail(1).cast(pl.Int64))
    both = found.join(table, on=["first_year", "order"])
    off = both.filter((pl.col("multiplicative") - pl.col("value")).abs() > 0.002)
    assert both.height == 27 * 8
    assert off.select("first_year", "order", "multiplicative").rows() == [(1956, 7, pytest.approx(0.589, abs=0.002))]


def test_the_demo_holds_tables_2_and_3():
    for area, figures in config.read("demo")["areas"].items():
        rows = printed().filter(area=area).sort("year").select((pl.col(*NAMES) * 1000).round(), "tfr")
        assert [tuple(year) for year in figures["years"]] == rows.rows()
