"""`parityflow model coale-mcneil` on simulated and real surveys."""

import io
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pyreadstat
import pytest
from simulated_first_events import survey
from support import ROOT

from parityflow.models.coale_mcneil import cumulative, fit
from parityflow.models.coale_mcneil.first_events import event_ages

TRUTH = {"mean": 22, "sd": 4.5, "ever": 0.9}
ROW = pl.int_range(pl.len())
AGE = (pl.col("interviewed") - pl.col("born")) // 12


@pytest.fixture
def fitted(cli):
    def call(source, *options, toml=""):
        if isinstance(source, pl.DataFrame):
            source.write_parquet("women.parquet")
            source = Path("survey.toml")
            source.write_text(f"source = 'women.parquet'\n{toml}")
        run = cli("model", "coale-mcneil", source, "--json", *options)
        assert run.code == 0, run.err
        content = json.loads(run.out)
        assert run.err.count("Warning: ") == len(content["warnings"])
        fits, curves = (pl.DataFrame(content[name], infer_schema_length=None) for name in ("fits", "curves"))
        total = curves.filter(dimension="all", cohort="all").drop_nulls()
        return SimpleNamespace(fits=fits, curves=curves, total=fits.row(0, named=True), curve=total, err=run.err)

    return call


def assert_recovers(row, names=TRUTH):
    for name in names:
        assert abs(row[name] - TRUTH[name]) < 3 * row[f"{name}_se"] < 0.06 * TRUTH[name]


def assert_observes(curve, scale=1):
    assert curve["observed"].to_numpy() == pytest.approx(cumulative(curve["age"], **TRUTH) / scale, abs=0.015)


def test_dates_become_bounds_on_the_age():
    inf = float("inf")
    cases = [
        # born, interviewed, event: lower, upper and reached, in months
        (198001, 202001, 200001, 239.5, 240.5, 480),
        (198001, 202001, None, 480, inf, 480),
        (198001, 202001, 202001, 479.5, 480, 480),
        (198001, 202001, 200000, 239.5, 251.5, 480),
        (198000, 202000, 200000, 234, 246, 474),
        (198000, 202000, 202000, 474, inf, 474),
        (198001, 202001, -1, 0, 480, 480),
        (198001, 202001, 202002, 0, 480, 480),
        (198001, 202001, 198501, 0, 480, 480),
        (195001, 202001, 201001, 0, 840, 840),
    ]
    women = pl.LazyFrame([case[:3] for case in cases], ["born", "interviewed", "event"], orient="row")
    ages = event_ages(women, "event", 10, 55).collect()
    assert 12 * ages.select("lower", "upper", "reached").to_numpy() == pytest.approx(np.array(cases, float)[:, 3:])
    assert ages["impossible"].to_list() == [False] * 8 + [True] * 2


@pytest.mark.parametrize("years", [(), ("born", "interviewed", "birth_1"), ("born",), ("birth_1",)])
def test_recovers_known_parameters_at_any_precision_of_dates(fitted, years):
    result = fitted(survey(40_000, 1, years=years, ages=(15, 50)), "--width", "100")
    assert_recovers(result.total)
    assert_observes(result.curve)


def test_bare_years_do_not_widen_a_narrow_schedule(fitted):
    row = fitted(survey(60_000, 2, years=("born", "interviewed", "birth_1"), sd=1.5), "--width", "100").total
    assert abs(row["sd"] - 1.5) < 3 * row["sd_se"] < 0.025


def test_undated_and_impossible_events_still_count_as_events(fitted):
    date, born = pl.col("birth_1"), pl.col("born")
    spoilt = pl.when(ROW % 5 == 0).then(9999).when(ROW % 50 == 1).then(born + 24).otherwise(date)
    women = survey(30_000, 3, ages=(15, 50)).with_columns(
        birth_1=pl.when(date.is_not_null()).then(spoilt), born=pl.when(ROW >= 40).then(born)
    )
    result = fitted(women, "--width", "100")
    assert_recovers(result.total)
    assert_observes(result.curve)
    assert all(words in result.err for words in ["Left out 40 women", "have no date", "before age 10"])


def test_mothers_only_give_timing_and_no_share(fitted, cli):
    mothers = survey(40_000, 4, ages=(15, 35)).drop_nulls().with_columns(married=pl.col("birth_1") - 12)
    result = fitted(mothers, "--width", "100", "--ever", "0.5")
    assert_recovers(result.total, ["mean", "sd"])
    assert (result.total["ever"], result.total["basis"]) == (None, "conditional")
    assert_observes(result.curve, cumulative(result.curve["age"].max(), **TRUTH))
    assert "no share to estimate" in result.err and "no marriage route" not in result.err
    assert "mothers only" in cli("model", "coale-mcneil", "survey.toml", "--event", "first-marriage").err


def test_an_ever_married_sample_uses_only_the_factor_of_its_grouping(fitted):
    women = survey(30_000, 5, ages=(17, 50)).with_columns(married="birth_1", region=ROW % 2)
    months = pl.col("interviewed") - pl.col("born")
    sample = women.with_columns(f=(pl.len() / pl.col("married").count()).over(months)).drop_nulls()
    toml = "sample = 'ever_married'\n[factors]\nall = 'f'\n[weights]\nfactor_divisor = 1"
    everyone = fitted(women, "--event", "first-marriage", "--width", "100")
    result = fitted(sample, "--event", "first-marriage", "--width", "100", toml=toml)
    assert [result.total[name] for name in TRUTH] == pytest.approx([everyone.total[name] for name in TRUTH], rel=2e-3)
    assert (result.total["women"], result.total["ever_se"]) == (sample.height, None)
    assert_observes(result.curve)
    for row in result.fits.filter(dimension="region", cohort="all").iter_rows(named=True):
        assert (row["ever"], row["basis"]) == (None, "conditional")
        assert_recovers(row, ["mean", "sd"])


def test_each_group_and_cohort_gets_its_own_fit_and_failures_are_named(fitted):
    parts = {"early": survey(4_000, 6, mean=19, sd=3, ages=(20, 40)), "late": survey(4_000, 7), "few": survey(20, 8)}
    women = pl.concat(part.with_columns(region=pl.lit(name)) for name, part in parts.items())
    result = fitted(women, "--cohorts", "age")
    for group, mean in {"early": 19, "late": 22}.items():
        row = result.fits.filter(group=group, cohort="30-34").row(0, named=True)
        assert row["women"] == parts[group].filter(AGE.is_between(30, 34)).height
        assert abs(row["mean"] - mean) < 3 * row["mean_se"] < 1
    assert result.fits.filter(group="few")["mean"].count() == result.curves.filter(group="few").height == 0
    assert "region few (all, " in result.err and "region early (20-24)" in result.err
    assert result.curves.filter(group="late", cohort="30-34").drop_nulls()["age"].max() == 34
    assumed = fitted(women, "--cohorts", "age", "--ever-if-young", "0.9").fits.filter(group="early")
    assert assumed.filter(basis="fixed")["cohort"].to_list() == ["20-24"]


def test_weights_and_clusters_reach_the_fit(fitted):
    women = survey(2_000, 9).sort("birth_1").with_columns(cluster=ROW // 20, stratum=ROW // 20 % 3, weight=ROW % 4 + 1)
    row = fitted(women, "--width", "100").total
    ages = [(women[name] - women["born"]).to_numpy() / 12 for name in ("birth_1", "interviewed")]
    model = fit(*ages, **{name: women[name] for name in ("weight", "cluster", "stratum")})
    for name in TRUTH:
        assert row[name] == pytest.approx(getattr(model, name), rel=1e-3)
        assert row[f"{name}_se"] == pytest.approx(getattr(model, f"{name}_se"), rel=1e-2)


def test_a_schedule_of_another_shape_is_flagged(fitted):
    two_peaks = pl.concat([survey(500, 10, mean=17, sd=1), survey(500, 11, mean=30, sd=1)])
    assert "fits poorly" in fitted(two_peaks, "--width", "100").err
    assert "fits poorly" not in fitted(survey(3_000, 10), "--width", "100", "--cohorts", "age").err


def test_the_three_formats_agree_and_the_docs_name_every_column(fitted, cli):
    result = fitted(survey(600, 12), "--width", "20")
    command = ["model", "coale-mcneil", "survey.toml", "--width", "20"]
    assert pl.read_csv(io.StringIO(cli(*command, "--csv").out)).to_dicts() == result.fits.to_dicts()
    assert pl.read_csv(io.StringIO(cli(*command, "--csv", "--curves").out)).to_dicts() == result.curves.to_dicts()
    text = cli(*command).out
    assert f"{result.total['mean']:.2f}" in text and f"{result.curve.filter(age=25)['observed'].item():.3f}" in text
    page = (ROOT / "docs" / "models" / "fitted.md").read_text(encoding="utf-8")
    assert [name for name in result.fits.columns + result.curves.columns if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "does not converge"),
        ("--event first-marriage", "no dates for --event first-marriage"),
        ("--ever 90", "ever: should be less than or equal to 1"),
        ("--ever 0.9 --ever-if-young 0.9", "not both"),
        ("--width 0", "width"),
        ("--min-age nan", "min_age"),
    ],
)
def test_no_fit_gives_no_numbers(cli, options, message):
    survey(90, 13).with_columns(birth_1=pl.col("born") + 240).write_csv("women.csv")
    run = cli("model", "coale-mcneil", "women.csv", *options.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("event", ["first-birth", "first-marriage"])
@pytest.mark.parametrize("file", ["wfs/cofertx.dta", "dhs/ZZIR62FL.DTA"])
def test_converges_on_real_surveys(fitted, real, file, event):
    result = fitted(real(file), "--event", event, "--cohorts", "age", "--by", "all")
    assert "converge" not in result.err
    grown = result.fits.filter(pl.col("cohort").is_in(["all", "25-29", "30-34", "35-39", "40-44", "45-49"]))
    assert grown["mean_se"].count() == 6
    assert result.total["gap"] < 0.05


def test_colombia_matches_rodriguez(fitted, real):
    """First unions of women aged 35 to 39, in completed years: the values used with his R package nuptfer."""
    expected = {"mean": 20.436, "sd": 5.377, "ever": 0.885}
    women = pyreadstat.read_dta(real("wfs/cofertx.dta"), output_format="polars")[0]
    born, union = pl.col("v008"), pl.col("m012")
    ages = women.select(event=pl.when(union != 8888).then((union - born) // 12), age=(pl.col("v007") - born) // 12)
    model = fit(*ages.filter(pl.col("age").is_between(35, 39)), completed_years=True)
    assert {name: round(getattr(model, name), 3) for name in expected} == expected

    # The command uses months, and so the part of a year since each woman's last birthday.
    fits = fitted(real("wfs/cofertx.dta"), "--event", "first-marriage", "--cohorts", "age", "--by", "all").fits
    row = fits.filter(cohort="35-39").row(0, named=True)
    for name, value in expected.items():
        assert abs(row[name] - value) < row[f"{name}_se"] / 2
