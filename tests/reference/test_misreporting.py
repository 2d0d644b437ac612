"""Misreported births, in simulated and real surveys. benchmarks/misreporting.py is the long study."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
import quick
from in_memory import read_and_estimated
from misreported import Fault, surveys
from polars.testing import assert_frame_equal
from populations import INTERVIEW, Rates, losing_dates, population, under
from support import found, warned

import parityflow

STEP = Fault(displaced=0.2, omitted=0.1)
BIRTHS = pl.col(r"^birth_\d+$")
QUICK = {"by": "all", "se": "none", "no_report": True}


@pytest.fixture(scope="module")
def everyone():
    """Of constant fertility."""
    return population(lambda year: Rates(stopping=0.2), 60_000, seed=2)


@pytest.fixture(scope="module")
def truth(everyone):
    return quick.estimated(everyone, ["pprs"], first_year=2005)["tfr"].filter(method="parity")["tfr"].mean()


def one_survey(everyone, fault, seed=0):
    return surveys(everyone, [0], [fault], 8000, seed)["2020"]


def faults(result):
    return {notice["code"]: notice["text"] for notice in result.notices if notice["kind"] == "fault"}


def suspects(women, **options):
    return quick.estimated(women, ["quality"], **options)["suspects"]


@pytest.mark.parametrize("seed", range(3))
def test_a_step_is_named_with_its_year_and_size_and_a_sound_survey_is_not_suspected(everyone, seed):
    [step] = suspects(one_survey(everyone, STEP, seed)).to_dicts()
    assert (step["test"], step["years"], step["years_before"]) == ("step", [2015], 5)
    assert abs(step["factor"] - 0.8 * 0.9) < step["upper"] - step["lower"]
    assert suspects(one_survey(everyone, Fault(), seed)).is_empty()


def test_a_fast_true_decline_is_not_suspected():
    falling = population(lambda year: Rates(level=np.interp(year, [2010, 2020], [1, 0.5])), 12_000, seed=3)
    assert suspects(under(falling, 50)).is_empty()


def test_heaping_is_named_and_does_not_hide_a_step(everyone):
    [heaping] = suspects(one_survey(everyone, Fault(heaped=0.1))).to_dicts()
    assert heaping["years"] == [2000, 2005, 2010, 2015] and heaping["lower"] < 1.2 / 0.9 < heaping["upper"]
    assert suspects(one_survey(everyone, STEP._replace(heaped=0.1)))["test"].to_list() == ["step", "heaping"]


@pytest.mark.parametrize("options", [{"clock": "interview"}, {"first_year": 2017, "period": 1}, {"last_year": 2012}])
def test_no_option_hides_the_fault(everyone, options):
    assert suspects(one_survey(everyone, STEP), **options)["years"].to_list() == [[2015]]


def test_the_cut_off_is_found_when_most_of_the_fieldwork_is_in_the_december_before(everyone):
    women = one_survey(everyone, Fault(displaced=0.4))
    early = women.with_columns(interviewed=pl.when(pl.col("cluster") % 3 > 0).then(INTERVIEW - 3).otherwise(INTERVIEW))
    early = early.with_columns(pl.when(pl.col("interviewed") >= BIRTHS).then(BIRTHS).name.keep()).drop("children")
    result = parityflow.run(early, tables="quality", **QUICK)
    assert "The year 2015 has" in faults(result)["births_misreported"]
    assert found(result, "birth_displacement", "year 5") < 70 and found(result, "birth_displacement", "year 6") > 140


@pytest.mark.parametrize(
    "files", [["wfs/cofertx.dta"], ["nsfg/2002FemResp.dat.gz", "nsfg/2002FemPreg.dat.gz"]], ids=["Colombia", "NSFG"]
)
def test_sound_real_surveys_raise_no_fault(real, files):
    assert "births_misreported" not in faults(parityflow.run(*map(real, files), tables="quality", **QUICK))


def test_no_change_is_a_fact_across_the_step_of_the_dhs_model_file(dhs_result, cli):
    assert "The year 2010 has" in faults(dhs_result)["births_misreported"]
    said = cli("compare", dhs_result.path).out
    now = dhs_result.smoothed_tfr.filter(group="all", method="parity_open", first_year=2010, last_year=2014)[
        "tfr"
    ].item()
    [change] = [line for line in said.splitlines() if line.startswith("As reported")]
    assert "fell" not in said and "fall" not in said
    assert "no change is claimed" in change and f"to {now:.2f}," in change
    cli("table", dhs_result.path, "tfr", "--to", "table.md")
    assert "births drop abruptly in 2010" in Path("table.md").read_text(encoding="utf-8")


def test_one_survey_is_rid_of_displacement_but_not_of_omission(everyone):
    def latest(fault):
        tables = quick.estimated(one_survey(everyone, fault), ["corrected_tfr", "smoothed_tfr"])
        return np.array([tables[name].filter(method="parity")["tfr"][-1] for name in ("corrected_tfr", "smoothed_tfr")])

    sound = latest(Fault())
    direct, smoothed = latest(Fault(displaced=0.3)) / sound - 1
    assert direct < -0.04 and abs(smoothed) < 0.02
    assert (latest(Fault(omitted=0.2)) / sound < 0.88).all()


def pool_of(by_name, **options):
    for name, women in by_name.items():
        women.write_parquet(f"{name}.parquet")
    Path("pool.toml").write_text(f"pool = {[f'{name}.parquet' for name in by_name]}")
    return parityflow.run("pool.toml", **options)


def test_three_surveys_put_back_what_each_omits(everyone, truth, cli):
    drawn = surveys(everyone, [11, 6, 0], [Fault(displaced=0.2, omitted=0.15)] * 3, 8000, 0)
    tables = "corrected_tfr,smoothed_tfr,misreporting,tfr_by_survey"
    result = pool_of(drawn, by="all", tables=tables, no_report=True)
    latest = {"method": "parity", "first_year": 2015, "last_year": 2019}
    assert result.corrected_tfr.filter(**latest)["tfr"].item() < 0.88 * truth
    [smoothed] = result.smoothed_tfr.filter(**latest).to_dicts()
    assert smoothed["lower"] < truth < smoothed["upper"] < 1.15 * truth
    assert "2009 has" in faults(result)["surveys_disagree"] and warned(result, "are reported whole")

    factors = dict(result.misreporting.group_by("years_before").agg(pl.mean("factor")).rows())
    assert [factors[years] for years in (2, 5, 6, 9)] == pytest.approx([0.85, 0.85 * 0.8, 1.2, 1], abs=0.06)
    alone = quick.estimated(drawn["2014"], ["corrected_tfr"], period=1)["corrected_tfr"].filter(method="parity")
    in_pool = result.chart("surveys").data.filter(survey="2014", code="parity")
    assert in_pool["value"].to_list() == pytest.approx(alone["tfr"].to_list(), rel=1e-9)
    assert "on the assumption that births before each survey's cut-off" in cli("cite", result.path).out
    assert cli("table", result.path, "misreporting", "--to", "table.md").code == 0


def test_lost_dates_in_one_survey_are_no_disagreement(everyone):
    drawn = surveys(everyone, [6, 0], [Fault()] * 2, 8000, 0)
    drawn["2020"] = losing_dates(losing_dates(drawn["2020"], "at random"), "at random", seed=1)
    assert "disagreement" not in quick.estimated(drawn, ["quality"])["suspects"]["test"]


def test_sound_surveys_agree_and_keep_their_level(everyone, truth):
    tables = quick.estimated(surveys(everyone, [11, 6, 0], [Fault()] * 3, 8000, 0), ["misreporting"])
    assert tables["suspects"].is_empty() and tables["misreporting"]["factor"].is_between(0.93, 1.07).all()
    assert tables["smoothed_tfr"].filter(method="parity")["tfr"][-1] == pytest.approx(truth, rel=0.05)


def test_a_true_slump_in_the_latest_surveys_last_two_years_is_not_put_back():
    slumped = population(lambda year: Rates(stopping=0.2, level=0.75 if year >= 2018 else 1), 60_000, seed=2)
    tables = quick.estimated(surveys(slumped, [11, 6, 0], [Fault()] * 3, 8000, 1), ["estimates"], by="all", se="none")
    assert tables["suspects"].select("years", "displaced").rows() == [([2018], False)]
    [during] = tables["estimates"].filter(measure="tfr_by_age", years=1, last_year=2019).to_dicts()
    assert abs(during["adjustment"]) < 0.1 and during["caveat"] == "misreported"


def test_a_long_series_gives_the_same_figures_in_its_two_passes(everyone, monkeypatch):
    drawn = surveys(everyone, [6, 0], [Fault()] * 2, 1000, 0)
    in_one = quick.estimated(drawn, ["estimates"], by="all", se="linearised")["estimates"]
    monkeypatch.setattr("parityflow.transforms.group_by_group._FEW_SURVEYS", 1)
    in_two = quick.estimated(drawn, ["estimates"], by="all", se="linearised")["estimates"]
    assert in_one["se"].count()
    assert_frame_equal(in_one, in_two, rel_tol=1e-6)


def test_a_pool_refuses_a_survey_that_was_issued_again(women):
    changed = women.with_columns(weight=pl.col("weight") * (1 + (pl.col("id") < 9)), id=1000 - pl.col("id"))[
        5:
    ].reverse()
    with pytest.raises(parityflow.InputError, match="first and again are the same survey"):
        pool_of({"first": women, "again": changed}, **QUICK)


def test_two_samples_with_years_alone_are_not_taken_for_one(everyone):
    years = under(everyone, 50).with_columns((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900)
    young = years.filter(pl.col("born") > 1994)
    assert quick.pooled({"one": young[::2], "other": young[1::2]})[1].women == young.height


@pytest.fixture(scope="module")
def long_fieldwork(everyone):
    """Interviews from September 2017 to March 2020, of the women then aged 15 to 49."""
    women = everyone.with_columns(interviewed=INTERVIEW - pl.col("cluster") % 31).drop("children")
    women = women.filter((pl.col("interviewed") - pl.col("born")).is_between(12 * 15, 12 * 50 - 1))
    return women.with_columns(pl.when(pl.col("interviewed") >= BIRTHS).then(BIRTHS).name.keep())


def test_long_fieldwork_is_warned_of_and_the_advice_gives_the_later_years(long_fieldwork):
    few = long_fieldwork.head(1500)
    [advice] = [one for one in parityflow.run(few, tables="tfr", **QUICK).notices if one["code"] == "long_fieldwork"]
    assert advice["kind"] == "caution" and "ends in 2016" in advice["text"] and "--last-year 2018" in advice["text"]
    later = parityflow.run(few, last_year=2018, tables="rates,entries,exits,withdrawals", **QUICK)
    assert any("order of fieldwork is unrelated" in warning for warning in later.warnings)
    first_births = later.rates.filter(progression="0_to_1", first_year=2018, last_year=2018)
    completed = few.filter(pl.col("interviewed") > 12 * 119)
    assert first_births["events"].sum() == completed["birth_1"].is_between(12 * 118 + 1, 12 * 119).sum()
    entries, exits, withdrawals = (
        later.table(name).filter(progression="0_to_1") for name in ("entries", "exits", "withdrawals")
    )
    gone = exits.filter(pl.col("year") + pl.col("interval") < 2018)["women"].sum() + withdrawals["women"].sum()
    assert first_births["women"].sum() == entries["women"].sum() - gone


def test_later_years_count_as_in_a_panel_and_leave_the_earlier_plain_years_alone(long_fieldwork):
    few, options = long_fieldwork.head(1500), {"tables": ["pprs"], "first_year": 2005, "period": 1}
    later = read_and_estimated(few, last_year=2019, **options).pprs.select("progression", "first_year", "ppr")
    panel = read_and_estimated(few.rename({"interviewed": "observed_to"}), last_year=2019, **options).pprs
    assert_frame_equal(later, panel.select(later.columns))
    assert_frame_equal(
        later.filter(pl.col("first_year") < 2017), read_and_estimated(few, **options).pprs.select(later.columns)
    )


def test_later_years_are_corrected_alone_and_in_a_pool(everyone, long_fieldwork, truth):
    earlier = surveys(everyone, [8], [Fault()], 3000, 0)["2012"]
    for sample in (long_fieldwork, {"earlier": earlier, "long": long_fieldwork}):
        tables = quick.estimated(sample, ["corrected_tfr", "smoothed_tfr"], last_year=2018, period=2)
        for name in ("corrected_tfr", "smoothed_tfr"):
            assert tables[name].filter(method="parity", first_year=2017)["tfr"].item() == pytest.approx(truth, rel=0.03)
