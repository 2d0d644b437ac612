"""Each check, on a few women whose faults are known."""

import pytest
from support import found, run_text, statuses

ROWS = """born,interviewed,married,children,weight,region,birth_1,birth_2,birth_3
1960-01,2000-06,1980-01,3,1,a,1969-12,1970-06,1971-01
1960-01,2000-06,,1,1,a,1970-01,2000-07,
1940-01,2000-06,1960,3,2,b,1975,1990-02,
1970,2000-06,NS,2,1,b,1995-01,1995-01,
1970-01,2000-06,,0,0,b,,,
1970-01,,,0,1,b,,,
"""


def test_every_count():
    result = run_text(ROWS, first_year=1990)
    expected = {
        ("women_left_out", "all"): 2,
        ("women_left_out", "weight zero"): 1,
        ("women_left_out", "no interview date"): 1,
        ("dates_year_only", "born"): 1,
        ("dates_year_only", "married"): 1,
        ("dates_year_only", "births"): 1,
        ("dates_not_stated", "married"): 1,
        ("dates_not_stated", "births"): 1,
        ("births_before_age_10", "all"): 1,
        ("births_after_age_50", "all"): 1,
        ("births_after_interview", "all"): 1,
        ("intervals_of_1_to_6_months", "all"): 1,
        ("fewer_dated_births_than_children", "all"): 1,
        ("more_dated_births_than_children", "all"): 1,
        ("first_births_outside_marriage", "before marriage"): 1,
        ("first_births_outside_marriage", "never married"): 1,
        ("events_past_cutoff", "1_to_2"): 0.5,
        ("age_heaping", "ages 23 to 57"): pytest.approx(500),
    }
    assert {key: found(result, *key) for key in expected} == expected
    early = result.quality.filter(check="births_before_age_10").select("group", "count", "out_of")
    assert early.rows() == [("all", 1, 9), ("a", 1, 5), ("b", 0, 4)]
    # The birth before age 10 still counts.
    assert statuses(result, "0_to_1") == {1: 4}
