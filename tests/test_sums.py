"""A sum is the same however it is taken: by a table or a sort, whole or in parts, merged early or late."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from support import assert_same_estimates

import parityflow
from parityflow.flows.job import plan
from parityflow.flows.steps import pipeline
from parityflow.schemas.tables import TABLES
from parityflow.transforms.sums import numbered, sum_by


@st.composite
def keys(draw):
    """Near values make a small table, far ones force a sort, and large ones overflow as they are packed."""
    rows = draw(st.integers(0, 30))
    columns = []
    for _ in range(draw(st.integers(1, 4))):
        low, spread = draw(st.sampled_from([0, -40, 2**30])), draw(st.sampled_from([0, 3, 10**6]))
        values = draw(st.lists(st.integers(low, low + spread), min_size=rows, max_size=rows))
        columns.append(np.array(values, np.int32))
    return columns


@given(keys())
def test_sums_and_numbers_by_key_equal_a_dictionary(columns):
    crosses = list(zip(*(column.tolist() for column in columns), strict=True))
    expected = defaultdict(list)
    for row, cross in enumerate(crosses):
        expected[cross].append(row)
    found = sum_by({str(n): column for n, column in enumerate(columns)}, {"amount": np.arange(len(crosses))})
    assert list(zip(*found.values(), strict=True)) == [
        (*cross, sum(rows), len(rows)) for cross, rows in sorted(expected.items())
    ]
    number, example = numbered(columns)
    assert [crosses[row] for row in example] == sorted(expected)
    assert [crosses[row] for row in example[number]] == crosses


@pytest.mark.parametrize(("by", "se"), [("region", "none"), ("stratum", "linearised"), ("parish", "linearised")])
def test_every_table_is_the_same_in_parts(women, tmp_path, by, se):
    """Groups that lie within a part, and groups that cut across parts and clusters, with all-women factors."""
    married = women.drop_nulls("married").with_columns(parish=pl.col("id") % 3, factor=1 + pl.col("id") % 4 / 2)
    married.write_parquet("married.parquet")
    survey = tmp_path / "married.toml"
    survey.write_text(f'source = "married.parquet"\nby = "{by}"\n[factors]\nall = "factor"')
    options = {"se": se, "period": 5, "no_report": True}
    workers = SimpleNamespace(parts=3, map=lambda step, calls: [step(*call) for call in calls])
    in_parts = parityflow.load(pipeline(plan(survey, {**options, "name": "parts"}), workers=workers))
    assert_same_estimates(in_parts, parityflow.run(survey, **options), TABLES)


def test_many_copies_of_each_woman_change_no_rate_or_error(women):
    """Only in a large survey are the records of one kind merged before they are spread."""
    few = women.head(300).with_columns(cluster=pl.col("id") % 3, stratum=0).drop("id")
    options = {"by": "all", "period": 5, "first_year": 2015, "no_report": True}
    one, many = (parityflow.run(pl.concat([few] * copies), **options) for copies in (1, 400))
    for table, columns in {
        "pprs": ["ppr", "se"],
        "tfr": ["tfr", "se"],
        "asfr": ["asfr", "se"],
        "age_parity_duration_rates": ["q"],
        "intervals": ["quantum", "quantum_se", "trimean"],
    }.items():
        assert_frame_equal(one.table(table).select(columns), many.table(table).select(columns), rel_tol=0, abs_tol=1e-9)
    assert (many.intervals["intervals"] == 400 * one.intervals["intervals"]).all()
