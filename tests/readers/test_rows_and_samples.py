"""Rows that are no births, parts of a sample and stacked rounds give the right women, or are named."""

from pathlib import Path

import polars as pl
import pytest
from extracts import (
    apart,
    as_dhs,
    as_ipums,
    birth_rows,
    codes,
    each_date,
    histories,
    in_rounds,
    in_waves,
    joined,
    newest_first,
    save,
    saved,
    simulate,
    survey,
    surveys,
    with_other_rows,
    wives,
)
from in_memory import read_and_estimated
from support import assert_same_women, staged

from parityflow import InputError
from parityflow.flows.job import plan
from parityflow.readers import staging

ID, DATE = pl.col("id"), pl.col("date")


def uncounted(women):
    return women.drop("children")


def recent_births_twice(women):
    rows = birth_rows(women).drop("order")
    recent = rows.filter(women["interviewed"].max() - 72 < DATE)
    return apart(uncounted(women), pl.concat([rows, recent.gather_every(4)]))


def at_home(women):
    rows = birth_rows(women).drop("order")
    return apart(uncounted(women), rows.filter((women["interviewed"].max() - 18 * 12 < DATE) | (DATE % 4 == 0)))


def outcomes_in_columns(women):
    return uncounted(women).with_columns(outcome_2=pl.when(ID % 3 == 0).then(pl.lit("stillbirth")))


REFUSED = {
    "stepchildren": (lambda w: joined(w, with_other_rows(w, "own", "Stepchild", "c7")), "losses_or_stepchildren"),
    "losses in French": (
        lambda w: apart(w, with_other_rows(w, "né vivant", "fausse couche", "issue")),
        "losses_or_stepchildren",
    ),
    "losses in columns": (outcomes_in_columns, "losses_or_stepchildren"),
    "unmarked losses": (lambda w: apart(w, with_other_rows(w, 1, 2).drop("outcome")), "more_births_than_children"),
    "recent births twice": (recent_births_twice, "repeated_births"),
    "children at home": (at_home, "older_children_missing"),
    "couples": (lambda w: wives(w).with_columns(mv012=20 + pl.col("caseid") % 30), "couples"),
    "waves with no column": (lambda w: in_waves(w).drop("wave"), "women_in_waves"),
    "rounds by any name": (lambda w: in_rounds(w).rename({"round": "t"}), "stacked_rounds"),
    "rounds without ids": (lambda w: in_rounds(w, 24).drop("id"), "stacked_rounds"),
}
WARNED = {
    "coded losses": (lambda w: apart(uncounted(w), with_other_rows(w, 1, 2)), ["losses_or_stepchildren"]),
    "rounds with no column": (lambda w: in_rounds(w, 17).drop("id", "round"), ["separate_rounds"]),
    "the head's stepchildren": (
        lambda w: apart(
            w, birth_rows(w).with_columns(relation_to_head=pl.when(DATE % 5 == 0).then(pl.lit("stepchild")))
        ),
        [],
    ),
    "adopted mothers": (
        lambda w: joined(w, birth_rows(w)).with_columns(relationship=pl.when(ID % 5 == 0).then(pl.lit("adopted"))),
        [],
    ),
    "husbands merged in": (lambda w: w.with_columns(husband_age=pl.col("married") % 40 + 20), []),
    "fieldwork across New Year": (
        lambda w: each_date(w, lambda date: date - 5).with_columns(year=(pl.col("interviewed") - 1) // 12),
        [],
    ),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_the_fault_is_refused_by_its_own_check(fault):
    spoil, check = REFUSED[fault]
    with pytest.raises(InputError, match=rf'overrule = \["{check}"\]'):
        survey(saved(spoil(simulate(0, 1000))))


@pytest.mark.parametrize("kind", WARNED)
def test_the_warnings_are_those_that_are_true(kind):
    change, expected = WARNED[kind]
    assert codes(saved(change(simulate(0)))) == expected


def test_a_left_join_gives_the_clean_women_and_no_warning():
    women = uncounted(simulate(0))
    clean = staged(save(women))
    for toml in ("", "[birth_rows]\nblank_is_not_stated = true"):
        assert_same_women(staged(save(joined(women, birth_rows(women).drop("order")), toml)), clean)
        assert codes("survey.toml") == []


def test_a_few_overstated_counts_do_not_move_a_ratio():
    women = simulate(0, 1000, (0.8, 0.85, 0.7, 0.4, 0.3, 0.3, 0.3))
    overstated = women.with_columns(pl.col("children") + 5 * ((ID % 40 == 0) & pl.col("children").is_between(1, 3)))
    clean, found = (read_and_estimated(rows, ["corrected_pprs"]) for rows in (women, overstated))
    assert found.corrected_pprs["ppr"].count() and found.corrected_pprs.equals(clean.corrected_pprs)
    assert [notice.code for notice in found.survey.notices] == ["children_beyond_births"]
    assert_same_women(staged(saved(apart(overstated, birth_rows(women)))), staged(save(women)))


def test_one_unlisted_birth_of_a_common_order_is_still_undated():
    women = simulate(0)
    first = women.filter(children=1)["id"][0]
    found = staged(save(women.with_columns(pl.col("children") + (first == ID))))
    assert found["birth_2"].eq(-1).arg_true().to_list() == (women["id"] == first).arg_true().to_list()


def total_factors(source):
    job = plan(Path(source), {})
    [path] = staging.stage(job.inputs, job.layout, None)
    found = staging.survey(path)
    assert found.sample == "ever_married"
    name = found.dimensions[0].factor
    return name and (100 * staging.women(path).collect()[name]).to_list()


def test_part_of_an_ever_married_sample_takes_its_own_factor():
    everyone = wives(simulate(0))
    urban = everyone.filter(v025="urban")
    assert total_factors(save(everyone)) == pytest.approx(everyone["awfactt"].to_list())
    assert total_factors(save(everyone, '[where]\nv025 = "urban"')) == pytest.approx(urban["awfactu"].to_list())
    assert total_factors(save(urban)) == pytest.approx(urban["awfactu"].to_list())
    assert total_factors(save(urban.drop("awfactu"))) is None


def test_a_filter_with_no_factor_gives_none_unless_it_drops_only_a_few():
    everyone = wives(simulate(0)).with_columns(faith=pl.col("caseid") % 2, visitor=pl.col("caseid") % 50 == 0)
    assert total_factors(save(everyone, "[where]\nfaith = 1")) is None
    residents = everyone.filter(~pl.col("visitor"))["awfactt"].to_list()
    assert total_factors(save(everyone, '[where]\nvisitor = "false"')) == pytest.approx(residents)


def test_a_region_of_weight_zero_is_named():
    women = simulate(0).with_columns(pl.col("weight") * (pl.col("region") != "region 2"))
    [said] = [notice.text for notice in survey(save(women)).notices if notice.code == "groups_left_out"]
    assert "by region (region 2)." in said


def test_survey_ids_tell_apart_the_surveys_of_one_code():
    rounds = as_dhs(newest_first(in_rounds(simulate(0)))).with_columns(v000=pl.lit("ZZ6"))
    found = surveys(save(rounds.with_columns(SurveyId=pl.format("ZZ201{}DHS", "round"))))
    assert [(one.label, one.women, one.notices) for one in found] == [("ZZ2011DHS", 400, ()), ("ZZ2012DHS", 400, ())]


def test_rounds_named_by_another_column_keep_their_calendar():
    rounds = each_date(in_rounds(simulate(0)), lambda date: date - 92)
    source = save(as_dhs(newest_first(rounds)).with_columns(v000=pl.lit("ET4")), '[columns]\nsurvey = "round"')
    assert surveys(source)[1].fieldwork == survey(save(simulate(0))).fieldwork


def test_the_first_dhs_phase_has_its_groups():
    women = as_dhs(newest_first(simulate(0)))
    assert_same_women(staged(save(women.rename({"v024": "v101", "v025": "v102"}))), staged(save(women)))


def test_an_unconsummated_marriage_did_not_happen():
    women = as_ipums(newest_first(simulate(0), "KIDDOBCMC_{:02}"))
    labelled = women.with_columns(pl.col("MAR1STCMC").cast(pl.String).fill_null("Not consummated"))
    assert_same_women(staged(save(labelled)), staged(save(women)))


def test_older_mics_names_and_their_blank_marriages():
    women, key = simulate(0), {"HH1": "id", "HH2": 1, "LN": 2}
    wm = women.select(
        **key,
        wdob="born",
        cmcdoiw="interviewed",
        wmweight="weight",
        PSU="cluster",
        strata="stratum",
        wdom=pl.when(ID % 10 > 0).then("married"),
        mstatus=pl.when(pl.col("married").is_null()).then(3).otherwise(1),
    )
    clean = staged(save(women))
    found = staged(save(wm, births=birth_rows(women).select(**key, ccdob="date")))
    assert_same_women(histories(found), histories(clean))
    assert survey("survey.toml").design.stratum == "strata"
    assert found["married"].eq(-1).sum() == women.filter(ID % 10 == 0)["married"].count() > 0
