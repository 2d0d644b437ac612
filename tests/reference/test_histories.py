"""Small, seeded versions of the studies of real histories, of differences and of districts."""

import differences
import districts
import histories
import numpy as np
import polars as pl
import pytest
import quick
import regions
from misreported import Fault

import parityflow

QUICK = {"by": "all", "tables": "estimates", "no_report": True}


@pytest.fixture(scope="module")
def czechia(real):
    return histories.lived("CZE", 60_000, real("hfd/mi-six.txt"))


def test_the_simulated_women_have_czechias_registered_fertility(czechia):
    """Its TFR was 1.89 in 1990, and 1.13 in 1999."""
    true = regions.truth({"CZE": czechia}).filter(
        pl.col("first_year") == pl.col("last_year"), group="all", measure="age"
    )
    assert [true.filter(last_year=year)["truth"].item() for year in (1990, 1999)] == pytest.approx(
        [1.89, 1.13], abs=0.13
    )


@pytest.mark.long
def test_fast_postponement_is_not_taken_for_births_listed_since_a_wave(real):
    czechia = histories.lived("CZE", 300_000, real("hfd/mi-six.txt"))
    _, survey = quick.staged(czechia.women)
    assert survey.women == czechia.women.height


def test_a_true_fall_keeps_its_caveat_and_gets_both_readings(czechia):
    result = parityflow.run(histories.surveyed(czechia.women, 1999, 12_000, 0), **QUICK)
    [notice] = [one for one in result.notices if one["code"] == "births_misreported"]
    assert "either fertility fell, or recent births were left out" in notice["summary"]
    yearly = result.estimates.filter(measure="tfr", years=1).join(regions.truth({"": czechia}), on=regions.ROW)
    assert (
        yearly.filter(last_year=1998)["caveat"].item() == "misreported"
        and yearly.select(regions.summary()["rms"]).item() < 0.1
    )


@pytest.mark.parametrize("cut_off", [2, 3, 5])
def test_displacement_is_named_at_each_cut_off(czechia, cut_off):
    women = histories.surveyed(czechia.women, 1990, 12_000, 0, Fault(displaced=0.25, cut_off=cut_off))
    [step] = quick.estimated(women, ["quality"])["suspects"].to_dicts()
    assert step["displaced"] and step["years"] == [1990 - cut_off]


@pytest.mark.long
def test_a_steady_region_is_not_said_to_fall_with_the_others_and_a_stall_is_found():
    falling, steady = (
        regions.region(scenario, 25_000, 1) for scenario in (differences.falling(2020), differences.falling(1995))
    )
    country = {f"r{n}": falling._replace(women=falling.women.filter(pl.col("cluster") % 7 == n)) for n in range(7)}
    rows = regions.answers(regions.survey(country | {"steady": steady}, 8000, 0), "differences")["differences"]
    changes = rows.filter(measure="tfr", test="change", versus_first_year=2005).with_columns(fell=differences.FELL)
    assert not changes.filter(group="steady")["fell"].item() and changes["fell"].sum() >= 6
    stalled = regions.region(
        lambda year: differences.Rates(level=float(np.interp(year, [2004, 2011], [1.5, 0.8]))), 20_000, 2
    )
    result = parityflow.run(stalled.women, **QUICK | {"tables": "estimates,differences,earlier_changes"})
    assert "The fall has stalled" in result.findings()[1] or "The fall has slowed" in result.findings()[1]


@pytest.mark.long
def test_neighbours_inform_an_area_and_one_with_no_cluster_is_borrowed():
    levels, unseen = np.repeat([0, 7, 14], 12), np.array([8, 26])
    women = districts.surveyed(levels, unseen, 0, 8000)
    alone, together = (
        districts.beside_truth(districts.estimated(women, neighbours), levels, 8000)
        for neighbours in (None, districts.on_a_grid(6))
    )
    is_unseen = pl.col("group").is_in(["d8", "d26"])
    assert (
        together.filter(~is_unseen).select(regions.summary()["rms"]).item()
        < alone.select(regions.summary()["rms"]).item()
    )
    high, low = together.filter(is_unseen, first_year=2015).sort("truth", descending=True).to_dicts()
    assert high["caveat"] == low["caveat"] == "borrowed"
    assert high["estimate"] - low["estimate"] > (high["truth"] - low["truth"]) / 2
    beside = together.filter(group="d7", first_year=2015).row(0, named=True)
    assert high["se"] > beside["se"] and "d8" not in alone["group"]
