import io
import json
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parityflow import InputError
from parityflow.models.conception import conception

# Effectiveness, start age, column and the figure as Rodríguez prints it, but for the misprints 0.435 and 0.785.
FIGURES = [
    (0, 15, "first_interval", "16.5"),
    (0, 15, "later_interval", "24"),
    (0, 15, "births", "15.3"),
    (0, 25, "births", "10.3"),
    (0, 15, "births_averted", "0.417"),
    (0.9, 15, "first_interval", "72.75"),
    (0.9, 15, "later_interval", "80.25"),
    (0.9, 15, "births", "4.58"),
    (0.9, 25, "births", "3.08"),
    (0.9, 15, "interval_with_abortion", "135.25"),
    (0.9, 15, "births_averted", "0.685"),
    (0.9, 15, "interval_with_abortion_early_losses", "142.61"),
    (0.9, 15, "births_averted_early_losses", "0.777"),
    (0.99, 15, "births_averted", "0.786"),
    (0.99, 15, "births_averted_early_losses", "0.893"),
]


def test_the_command_and_the_function_match_rodriguez(cli):
    table = pl.read_csv(io.StringIO(cli("model", "conception", "--csv").out))
    assert json.loads(cli("model", "conception", "--json").out)["scenarios"] == table.to_dicts()
    text = cli("model", "conception").out
    for effectiveness, age, column, printed in FIGURES:
        value = table.filter(effectiveness=effectiveness, start_age=age)[column].item()
        assert value == getattr(conception(effectiveness=effectiveness, start_age=age), column)
        assert f"{value:.{len(printed.partition('.')[2])}f}" == printed
        assert f" {printed}" in text


def test_without_losses_the_intervals_are_14_and_21_5():
    model = conception(loss=0)
    assert (model.first_interval, model.later_interval) == (14, 21.5)
    assert model.births_averted_early_losses == model.births_averted


def test_every_option_reaches_its_formula(cli):
    options = "--fecundability 0.25 --effectiveness 0.5 --gestation-months 10 --postpartum-months 11 --loss 0.5 "
    options += "--loss-months 3 --abortion-months 2 --early-loss 0.2 --early-loss-months 1 --start-age 20 --end-age 30"
    natural, row = json.loads(cli("model", "conception", *options.split(), "--json").out)["scenarios"]
    assert natural["effectiveness"] == 0
    assert list(row.values()) == pytest.approx([0.5, 20, 8, 29, 40, 3.275, 131 / 32 - 3.275, 50, 0.25, 52.25, 0.30625])


def test_the_interval_is_the_mean_of_simulated_ones():
    rng = np.random.default_rng(0)
    pregnancies = rng.geometric(1 - 0.3, 200_000)
    waits = pregnancies + rng.negative_binomial(pregnancies, 0.15 * (1 - 0.4))
    months = waits + 6 * (pregnancies - 1) + 9 + 7.5
    model = conception(fecundability=0.15, effectiveness=0.4, loss=0.3, loss_months=6)
    assert model.later_interval == pytest.approx(months.mean(), abs=4 * months.std() / math.sqrt(len(months)))


@given(st.floats(0.01, 1), st.floats(0.01, 0.999), st.floats(0, 0.9))
def test_contraception_prevents_births_and_an_abortion_averts_less_than_one(fecundability, effectiveness, loss):
    model = conception(fecundability=fecundability, effectiveness=effectiveness, loss=loss)
    assert model.births > 0 and model.births_prevented > 0
    assert 0 < model.births_averted <= model.births_averted_early_losses < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fecundability 0", "fecundability is 0"),
        ("--fecundability nan", "fecundability is nan"),
        ("--fecundability 1e-320", "too long"),
        ("--effectiveness 90", "such as 0.9 for 90%"),
        ("--effectiveness 1", "below 1"),
        ("--loss 1", "loss is 1"),
        ("--early-loss 0.3", "of which it is part"),
        ("--postpartum-months -1", "postpartum_months"),
        ("--loss-months inf", "loss_months"),
        ("--gestation-months 40", "at most 12"),
        ("--start-age 46", "after start_age"),
        ("--csv --json", "not both"),
    ],
)
def test_impossible_parameters_give_no_numbers(cli, options, message):
    run = cli("model", "conception", *options.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_the_function_raises_input_error():
    with pytest.raises(InputError, match="abortion_months"):
        conception(abortion_months=-1)
