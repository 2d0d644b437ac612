"""Life tables of birth intervals against Rodríguez's figures, Kaplan-Meier estimates and a count by month."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import run_for, run_text, staged

from parityflow.transforms.measures import life_table


def test_rodriguez_second_to_third_birth_in_colombia(real):
    rows = run_for("intervals", real("wfs/cofertx.dta"), by="v703").intervals.filter(progression="2_to_3", cohort="all")
    assert rows.select("intervals", "events").row(0) == (1228, 732)
    assert rows["quantum"][1:4].to_list() == pytest.approx([0.8230233, 0.7930105, 0.6766252], abs=5e-8)
    assert rows["trimean"][1:4].to_list() == pytest.approx([22.6367, 25.0593, 23.2405], abs=5e-5)


@pytest.mark.parametrize(
    "files", [["wfs/cofertx.dta"], ["dhs/ZZIR62FL.DTA"], ["nsfg/2002FemResp.dat.gz", "nsfg/2002FemPreg.dat.gz"]]
)
def test_the_birth_function_is_close_to_scipys_kaplan_meier(real, files):
    source, births = [*map(real, files), None][:2]
    unweighted = "[columns]\nweight = false\n"
    women = staged(source, unweighted, births=births, by=[])
    months = women.select((pl.col("interviewed", "birth_1", "birth_2", "birth_3") // 100 * 12).name.keep())
    months = months + women.select(pl.col(months.columns) % 100)
    table = run_for("birth_function", "survey.toml", births, by=[]).birth_function.filter(cohort="all")
    for order in (1, 2):
        start, end, seen = (months[name].to_numpy() for name in (f"birth_{order}", f"birth_{order + 1}", "interviewed"))
        counts = (seen - start >= 1) & (seen - start <= 120) & ~(end <= start)
        closed = end < seen
        data = stats.CensoredData(
            uncensored=(end - start)[counts & closed], right=(seen - start - 0.5)[counts & ~closed]
        )
        curve, found = stats.ecdf(data).cdf, table.filter(progression=f"{order}_to_{order + 1}")
        assert found.height == 61
        # Reported intervals heap on whole years, which a constant hazard smooths over. So compare where segments end.
        ends = found.filter(pl.col("month") % 3 == 0)[1:]
        function = 1 - (1 - ends["birth_function"]) * (-0.5 * ends["hazard"]).exp()
        assert function.to_numpy() == pytest.approx(curve.evaluate(ends["month"] + 0.5), abs=0.005)


@pytest.mark.parametrize("clock", ["calendar", "interview"])
def test_every_kind_of_cohort_matches_a_count_by_month(women, clock):
    result = run_for(
        "pprs,birth_function", women, by=[], clock=clock, period=[1, 4], window=84, horizon=48, max_entry_age=33
    )
    last = result.pprs["last_year"].max()
    events, exposure = Counter(), Counter()

    def years(first, last):
        return str(first) if first == last else f"{first}-{last}" if first > 0 else f"{first} to {last}"

    for woman in women.drop_nulls("birth_1").iter_rows(named=True):
        start, end, seen = woman["birth_1"], woman["birth_2"] or 9999, woman["interviewed"]
        origin, age = seen if clock == "interview" else 1 - 12 * 1900, (start - woman["born"]) // 12
        for month in range(start, min(end + 1, seen, start + 49) if end > start and age < 33 else 0):
            begun, now = (start - origin) // 12, (month - origin) // 12
            cohorts = ["all", "aged 20-24"][: (seen - start <= 84) * (1 + (20 <= age < 25))]
            for word, year in [("begun", begun), ("period", now)]:
                block = last - (last - year) // 4 * 4
                cohorts += [f"{word} {years(year, year)}", f"{word} {years(block - 3, block)}"]
            for cell in ((cohort, max(month - start - 1, 0) // 3) for cohort in cohorts):
                exposure[cell] += woman["weight"] * (0.5 if month in (start, end) else 1)
                events[cell] += woman["weight"] * (month == end)
    table = result.birth_function.filter(~pl.col("cohort").str.contains("aged (?:[u3]|25)"), progression="1_to_2")
    assert {cohort.split()[0] for cohort in table["cohort"]} == {"all", "aged", "begun", "period"}
    for cohort, month, hazard in table.select("cohort", "month", "hazard").rows():
        cell = cohort, max(month - 1, 0) // 3
        assert hazard == pytest.approx(events[cell] / exposure[cell]), cell
    smooth = [2 * count["all", 7] + count["all", 6] + count["all", 8] for count in (events, exposure)]
    assert table.filter(cohort="all", month=24)["smoothed_hazard"].item() == pytest.approx(smooth[0] / smooth[1])


def test_a_cohort_gets_no_figure_for_durations_that_it_has_not_lived(clean):
    chosen = {"dimension": "all", "progression": "1_to_2"}
    quantum = dict(clean.intervals.filter(**chosen).select("cohort", "quantum").rows())
    # Interviews begin in March 2020: the births of December 2014 are 62 months back, and those of 2015 only 50.
    assert quantum["begun 2014"] and quantum["begun 2010-2014"] and quantum["period 2015-2019"]
    assert quantum["begun 2015"] is quantum["begun 2015-2019"] is None
    longest = dict(clean.birth_function.filter(**chosen).group_by("cohort").agg(pl.max("month")).rows())
    assert (longest["begun 2015"], longest["begun 2018"], longest.get("begun 2019")) == (48, 12, None)


def test_twins_and_births_in_the_month_of_interview():
    rows = ["1170,1170", "1170,1200", "1170,1199", "1080,", "1079,", "1200,"]
    result = run_text("born,interviewed,birth_1,birth_2\n" + "".join(f"800,1200,{row}\n" for row in rows), tables=None)
    assert result.intervals.filter(progression="1_to_2", cohort="all").select("intervals", "events").row(0) == (3, 1)


@given(st.lists(st.sampled_from([0, 0.001, 0.02, 0.3]), min_size=8, max_size=8).filter(any), st.integers(22, 24))
def test_tempo_agrees_with_numerical_integration(hazard, horizon):
    time = np.linspace(0, horizon, 2000 * horizon + 1)
    force = np.array(hazard)[np.searchsorted(life_table.segment_ends(horizon), time)]
    function = 1 - np.exp(-integrate.cumulative_trapezoid(force, time, initial=0))
    quantum, mean, median, _ = life_table.quantum_and_tempo(np.array(hazard), horizon)
    assert quantum == pytest.approx(function[-1], rel=1e-3)
    assert mean == pytest.approx(integrate.trapezoid(1 - function / function[-1], time), abs=0.01)
    assert np.interp(median, time, function) == pytest.approx(quantum / 2, rel=5e-3)
