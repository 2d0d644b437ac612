"""--min-women and --rolling."""

from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from support import run_for

import parityflow
from parityflow.transforms.population.disclosure import merged_groups


def merged(cells, women, fewest=10):
    return merged_groups(np.array(cells), np.zeros(len(cells), int), np.array(women), fewest).tolist()


def fewest_isolated(cells, women):
    """By trying every set of cells: one can be isolated if the groups' sums lose rank without it."""
    crosses, places = np.unique(cells, axis=0, return_inverse=True)
    sizes = np.bincount(places.ravel(), women)
    groups = np.vstack([np.unique(column)[:, None] == column for column in crosses.T]).astype(float)
    sets = (list(some) for count in range(len(sizes)) for some in combinations(range(len(sizes)), count + 1))
    rank = np.linalg.matrix_rank
    return min(sizes[some].sum() for some in sets if rank(groups * ~np.isin(range(len(sizes)), some)) < rank(groups))


def test_small_groups_join_each_other_before_a_larger_one():
    assert merged([[0], [1], [2], [3]], [6, 40, 5, 20]) == [[0], [1], [0], [3]]


def test_a_district_joins_one_of_its_own_region():
    assert merged([[0, 0], [0, 1], [1, 2], [1, 3]], [3, 50, 20, 40]) == [[0, 0], [0, 0], [1, 2], [1, 3]]


def test_a_capital_that_is_all_but_three_of_the_urban_women_is_merged():
    cells, women = [[0, 0], [1, 0], [1, 1], [2, 1]], [100, 3, 50, 200]
    assert fewest_isolated(cells, women) == 3 and fewest_isolated(merged(cells, women), women) >= 10


def test_a_small_cross_that_no_subtraction_reaches_merges_nothing():
    cells = [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert merged(cells, [100, 3, 50, 200]) == cells


@given(st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.integers(1, 14), min_size=2, max_size=7))
def test_no_sum_or_difference_of_groups_isolates_too_few(counts):
    fewest = min(10, sum(counts.values()))
    assert fewest_isolated(merged(list(counts), list(counts.values()), fewest), list(counts.values())) >= fewest


@pytest.fixture(scope="module")
def uneven(women):
    row = pl.int_range(pl.len())
    return women.with_columns(area=pl.when(row < 3).then(pl.lit("isle")).when(row < 100).then(pl.lit("coast")))


def test_a_merged_group_has_the_numbers_of_its_women_together(uneven):
    result = run_for("edits,pprs", uneven, by=["area", "area+residence"], min_women=25, period=5)
    by_hand = run_for("pprs", uneven.with_columns(pl.col("area").replace("isle", "coast")), by="area", period=5)
    assert_frame_equal(
        result.pprs.filter(group="coast or isle").drop("group"), by_hand.pprs.filter(group="coast").drop("group")
    )
    sizes = result.edits.filter(progression="0_to_1").group_by("dimension", "group").agg(pl.sum("women"))
    assert sizes["women"].min() >= 25 and sizes.filter(dimension="area+residence")["women"].sum() == 600
    said = " ".join(result.warnings)
    assert "can still be one woman's" in said and "fewer than 10" not in said


def test_a_pool_hides_a_group_that_is_small_in_one_survey(uneven):
    uneven.write_parquet("a.parquet")
    uneven.with_columns(pl.col("area").fill_null("Isle"), pl.col("born") - 1).write_parquet("b.parquet")
    Path("pool.toml").write_text("pool = ['a.parquet', 'b.parquet']")
    result = run_for("overlap", "pool.toml", by="area", min_women=25, period=5)
    assert set(result.overlap["group"]) == {"all", "coast or isle"}


def test_a_survey_of_too_few_women_is_refused(women):
    with pytest.raises(parityflow.InputError, match="only 600"):
        parityflow.run(women, min_women=601)


def test_rolling_periods_end_in_every_year_and_change_no_other_row(women, clean):
    result = run_for("pprs,tfr,corrected_tfr", women, rolling=5, se="linearised")
    ends = result.tfr.filter(pl.col("last_year") - pl.col("first_year") == 4, group="all", method="parity")["last_year"]
    assert ends.to_list() == list(range(clean.tfr["first_year"].min() + 4, 2020))
    for name in ("pprs", "tfr", "corrected_tfr"):
        shared = result.table(name).join(
            clean.table(name), on=["first_year", "last_year"], how="semi", maintain_order="left"
        )
        assert_frame_equal(shared, clean.table(name), abs_tol=1e-9)
