from pathlib import Path

import numpy as np
import polars as pl
import pytest
from support import statuses

import parityflow
from parityflow.simulation.lives import Regime
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

BIRTHS = pl.col(r"^birth_\d+$")
TOTALS_ONLY = {"by": [], "period": 10, "tables": "edits,pprs", "se": "none", "no_report": True}


def test_the_rates_of_a_regime_give_its_ratios_exactly():
    ratios = np.array([[[0.97, 0.9, 1.0, 0.005, 0.0, 0.4]]])
    q = Regime(ratios, first_year=2000, twins=0.02).rates(2010)
    assert 1 - (1 - q[0, :8]).prod(axis=1) == pytest.approx([0.97, 0.9, 1.0, 0.005, 0.0, 0.4, 0.4, 0.4])


def test_a_run_recovers_the_true_ratios():
    truth = {"birth_to_marriage": 0.9, "marriage_to_1": 0.85, "1_to_2": 0.8, "2_to_3": 0.5, "3_to_4": 0.6}
    result = parityflow.run(simulated(Simulation(women=150_000, ratios=tuple(truth.values()))), **TOTALS_ONLY)
    found = dict(result.pprs.filter(last_year=2019).select("progression", "ppr").iter_rows())
    # Four standard errors of the thinnest of these, 3_to_4, which has about 12,000 entrants.
    assert {name: found[name] for name in [*truth, "0_to_1"]} == pytest.approx(truth | {"0_to_1": 0.765}, abs=0.018)
    assert set(result.edits["status"]) == {1, 2, 5}


def test_the_corrected_tfr_of_a_default_file_is_the_true_one_in_every_period():
    options = TOTALS_ONLY | {"period": 5, "tables": "corrected_tfr"}
    tfr = parityflow.run(simulated(Simulation(women=60_000)), **options).corrected_tfr.filter(method="parity")
    # Each has a standard error of about 0.035.
    assert tfr["tfr"].to_list() == pytest.approx([3.475] * 3, abs=0.11)


def test_the_women_are_plausible_and_have_twins_weights_and_clusters():
    women = simulated(Simulation(women=20_000, twins=0.03, clusters=100))
    gaps = (women["birth_2"] - women["birth_1"]).drop_nulls()
    assert (gaps == 0).sum() / women["birth_1"].count() == pytest.approx(0.03, abs=0.006)
    assert gaps.filter(gaps != 0).min() == 9
    assert set((women["interviewed"] - women["born"]) // 12) == set(range(15, 50))
    assert women.select("cluster", "weight", "stratum", "region").n_unique() == women["weight"].n_unique() == 100
    assert women.select((pl.sum_horizontal(BIRTHS.is_not_null()) == pl.col("children")).all()).item()


def test_faults_come_on_request_and_leave_the_lives_the_same():
    whole = simulated(Simulation(women=20_000))
    lost = simulated(Simulation(women=20_000, lost_dates=0.1))
    swapped = simulated(Simulation(women=20_000, swapped_dates=0.2))
    assert (lost["birth_1"] == 9999).mean() == pytest.approx(0.1, abs=0.012)
    assert ((lost["birth_1"] == whole["birth_1"]) | (lost["birth_1"] == 9999)).all()
    assert swapped.select(pl.concat_list(BIRTHS).list.sort()).equals(whole.select(pl.concat_list(BIRTHS).list.sort()))
    reversed_pairs = (swapped["birth_2"] < swapped["birth_1"]).sum()
    assert statuses(parityflow.run(swapped, **TOTALS_ONLY), "1_to_2")[3] == reversed_pairs > 500
    assert "lost_dates" in [notice["code"] for notice in parityflow.run(lost, **TOTALS_ONLY).notices]


def test_one_seed_gives_one_file_which_runs_as_it_is(cli):
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        run = cli("simulate", "--women", 300, "--seed", seed, "--to", f"{name}.csv", "--years-only")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes() != Path("c.csv").read_bytes()
    assert "simulated" in run.out and "3.4750" in run.out
    assert "300 women" in cli("run", "a.csv", "--no-report").out
