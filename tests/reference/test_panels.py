"""Women observed for part of their lives. test_properties.py compares random panels with the slow version."""

from pathlib import Path

import polars as pl
import pytest
from in_memory import read_and_estimated
from polars.testing import assert_frame_equal
from populations import observed_in_part, population, under
from support import assert_same_estimates, run_for, run_text, run_with, warned

import parityflow
from parityflow.schemas.outputs import OUTPUTS

QUICK = {"tables": None, "no_report": True, "se": "none", "by": "all"}
EVENTS = """[columns]
id = "person"
[birth_rows]
date = "day"
where = { event = "DLV" }
observed_from = { event = ["ENU", "IMG", "ENT"] }
observed_to = { event = ["OMG", "EXT", "OBE"] }
"""
# She moves house in 2002, is away from July 2003 to June 2005, and is seen until January 2008.
MIGRANT = """person,born,event,day
1,1975-01-10,ENU,2000-01-05
1,1975-01-10,DLV,2001-05-20
1,1975-01-10,EXT,2002-03-01
1,1975-01-10,ENT,2002-03-02
1,1975-01-10,OMG,2003-07-15
1,1975-01-10,IMG,2005-07-15
1,1975-01-10,DLV,2006-02-01
1,1975-01-10,OBE,2008-01-31
2,1975-01-10,OBE,2008-01-31
2,1975-01-10,ENU,2000-01-05
"""


@pytest.fixture(scope="module")
def panel(women):
    return observed_in_part(women)


@pytest.fixture(scope="module")
def site(panel):
    """A file of events, with only the births that the site saw."""
    women = panel.with_columns(pl.col("observed_from").fill_null(1261)).filter(
        pl.col("observed_from") < pl.col("observed_to")
    )
    own = women.select("born", person="id", **{"ENU": "observed_from", "OBE": "observed_to"})
    births = women.unpivot(pl.selectors.starts_with("birth_"), index=["id", "born", "observed_from", "observed_to"])
    seen = births.filter(pl.col("value").is_between("observed_from", "observed_to")).select(
        "born", person="id", event=pl.lit("DLV"), day="value", parity=pl.col("variable").str.slice(6).cast(pl.Int64)
    )
    moves = own.unpivot(index=["born", "person"], variable_name="event", value_name="day")
    return women, pl.concat([moves, seen], how="diagonal_relaxed").sample(fraction=1, shuffle=True, seed=0)


@pytest.mark.parametrize(
    ("file", "toml", "ratios", "tfr"),
    [
        ("panel-attrition.csv", '[columns]\nobserved_to = "interviewed"', [0.938518, 0.860563, 0.642399], 2.530440),
        (
            "surveillance-migrants.csv",
            EVENTS.replace('"person"', '"IndividualId"\nborn = "DoB"')
            .replace("day", "EventDate")
            .replace("event", "EventCode"),
            [None] * 3,
            2.623884,
        ),
    ],
)
def test_matches_a_separate_program(real, file, toml, ratios, tfr):
    result = run_with(real(f"../cases/d/{file}"), toml, period=5, **QUICK | {"tables": "pprs,tfr"})
    assert result.pprs.filter(first_year=2010)["ppr"][:3].to_list() == pytest.approx(ratios, abs=1e-6)
    assert result.tfr.filter(first_year=2010, method="age")["tfr"].item() == pytest.approx(tfr, abs=1e-6)


def test_observed_until_the_interview_is_the_survey(women, clean):
    result = parityflow.run(women.rename({"interviewed": "observed_to"}), no_report=True)
    # A panel has no interview to count misreporting back from, so its smoothing allows for none.
    assert_same_estimates(
        result,
        clean,
        set(OUTPUTS)
        - {"quality", "smoothed_pprs", "smoothed_tfr", "estimates", "differences", "earlier_changes", "pathways"}
        - {"survey_report"},
    )
    assert result.survey_report.is_empty()
    assert (result.smoothed_tfr["tfr"] - clean.smoothed_tfr["tfr"]).abs().mean() < 0.05


def test_the_published_tables_rebuild_every_risk_set(panel):
    result = parityflow.run(panel, period=1, no_report=True, se="none", by="region")
    cohort = ["dimension", "group", "progression", "year"]
    changes = pl.concat(
        [
            result.entries.select(*cohort, since=pl.lit(0, pl.Int64), change="weight"),
            result.late_entries.select(*cohort, since="interval", change="weight"),
            result.exits.select(*cohort, since=pl.col("interval") + 1, change=-pl.col("weight")),
            result.withdrawals.select(*cohort, since="interval", change=-pl.col("weight")),
        ]
    )
    rates = result.rates.with_columns(year=pl.col("first_year") - pl.col("interval"))
    rebuilt = rates.join(changes, on=cohort).filter(pl.col("since") <= pl.col("interval"))
    rebuilt = rebuilt.group_by(*cohort, "interval").agg(pl.first("at_risk"), pl.sum("change"))
    assert rebuilt.height == rates.height and (rebuilt["at_risk"] - rebuilt["change"]).abs().max() < 1e-9
    assert result.late_entries.height and result.withdrawals.height
    left = (panel["observed_to"] <= 12 * (result.tfr["last_year"].max() - 1899)).mean()
    assert warned(result, f"{left:.1%} end their observation") and warned(result, "unrelated to having a birth")
    assert result.corrected_tfr["tfr"].is_null().all() and result.cohorts.is_empty() and warned(result, "whole lives")


def test_random_entry_and_exit_leave_ratios_and_life_tables_unbiased():
    women, options = under(population("constant", 80_000, oldest=59), 60), {"period": 5, "last_year": 2019}
    whole = read_and_estimated(women, ["pprs", "tfr", "intervals"], **options)
    part = read_and_estimated(observed_in_part(women), ["pprs", "tfr", "intervals"], se="linearised", **options)
    for table, value, error, chosen in [
        ("pprs", "ppr", "se", pl.col("first_year") >= 2010),
        ("tfr", "tfr", "se", pl.col("first_year") >= 2010),
        ("intervals", "quantum", "quantum_se", pl.col("cohort").is_in(["all", "period 2015-2019"])),
    ]:
        found, truth = (one.table(table).filter(chosen) for one in (part, whole))
        z = ((found[value] - truth[value]) / found[error]).drop_nulls()
        assert len(z) >= 10 and z.abs().max() < 2.5, table


def test_a_life_table_counts_a_late_entrant_only_from_her_entry():
    rows = pl.DataFrame(
        {
            "born": ["1970-01"] * 2,
            "birth_1": ["1996-01"] * 2,
            "birth_2": ["1997-03", None],
            "observed_from": [None, "1997-03"],
            "observed_to": ["2001-01"] * 2,
        }
    )
    hazards = read_and_estimated(rows, ["birth_function"]).birth_function.filter(progression="1_to_2", cohort="all")
    # From 12.5 to 15.5 months: the mother lives 1.5 of them, and the entrant 2, from 13.5 on.
    assert hazards.filter(month=14)["hazard"].item() == pytest.approx(1 / 3.5)


@pytest.mark.parametrize("earlier", ["listed", "unknown"])
def test_the_time_between_two_stays_does_not_count_and_nor_does_parity_after_it(earlier):
    result = run_text(MIGRANT, f'earlier_births = "{earlier}"\n{EVENTS}', period=[1, 8], first_year=2000, **QUICK)
    whole = result.asfr.filter(first_year=2000, last_year=2007)
    assert whole.select(pl.sum("births", "exposure")).row(0) == (2, pytest.approx(8 + 3.5 + 2.5))
    by_year = result.rates.filter(pl.col("first_year") == pl.col("last_year"), progression="1_to_2")
    assert by_year["first_year"].to_list() == ([2001, 2002] if earlier == "listed" else [])
    assert not result.rates.filter(progression="2_to_3").height and warned(result, "came back 1 times")


def test_a_site_gives_rates_by_age_and_ratios_only_from_births_of_stated_order(site):
    women, events = site
    events.write_csv("site.csv")
    options = {"period": 5, "last_year": 2019, **QUICK}
    unknown = run_with("site.csv", EVENTS, **options)
    options["tables"] = "entries,late_entries,pprs,asfr"
    known = parityflow.run(women, **options)
    assert_frame_equal(unknown.asfr.drop("births", "exposure", "asfr"), known.asfr.drop("births", "exposure", "asfr"))
    assert unknown.pprs["ppr"].is_null().all() and warned(unknown, "Hardly any birth precedes")

    ordered = run_with("site.csv", f'{EVENTS}order = "parity"', **options)
    assert (
        ordered.pprs.filter(progression="0_to_1")["ppr"].is_null().all() and ordered.late_entries["interval"].max() == 1
    )
    second = ordered.pprs.filter(progression="1_to_2")
    assert second["ppr"].is_not_null().all() and second["truncated"].to_list() == [True, True, False]
    entered = [one.entries.filter(progression="1_to_2")["year", "women"] for one in (ordered, known)]
    assert_frame_equal(entered[0], entered[1])


def test_a_file_that_looks_like_a_panel_is_told_which_role_to_name(panel, site):
    with pytest.raises(parityflow.InputError, match="`observed_to`"):
        parityflow.run(panel.drop("interviewed", "observed_from", "children").rename({"observed_to": "interviewed"}))
    women, events = site
    events.with_columns(interviewed=1443).write_csv("site.csv")
    with pytest.raises(parityflow.InputError, match=r'observed_from = \{ event = \["ENU"'):
        run_with("site.csv", EVENTS.split("observed_from")[0])
    date = pl.col(r"^birth_\d+$")
    seen = women.with_columns(pl.when(date >= pl.col("observed_from")).then(date).name.keep())
    long = seen.unpivot(pl.selectors.starts_with("birth_"), index="id", value_name="date").drop_nulls()
    with pytest.raises(parityflow.InputError, match="'enrolled', as `observed_from`"):
        parityflow.run(seen.select("id", "born", "interviewed", enrolled="observed_from"), long)


@pytest.mark.parametrize(
    ("text", "toml", "options", "words"),
    [
        ("born,observed_to,birth_1\n1970,2000,1990\n1970,,1990\n", "", {}, "has no end"),
        ("born,observed_to,birth_1\n1970-01,2000-01,1990-01\n", "", {"clock": "interview"}, "--clock calendar"),
        ("born,interviewed,birth_1\n1970,2000,1990\n", 'earlier_births = "unknown"', {}, "`observed_from`"),
        ("born,interviewed,birth_1\n1960,2000,1990\n", "", {"last_year": 2000}, "last whole year .* is 1999"),
        ("born,interviewed,birth_1,married\n1960,2000,1990,1985\n", "", {"since": "married"}, "months of births"),
        ("born,interviewed,birth_1\n1960-01,2000-01,1990-01\n", "", {"until": "married"}, "no column 'married'"),
        ("born,interviewed,observed_to,birth_1\n1970,2000,?,1990\n", "", {}, "end of her observation is not stated"),
        ("born,interviewed,observed_to,birth_1\n" + "1970,1995,2000,1997\n" * 5, "", {}, "interviewed = false"),
        ("born,interviewed,birth_1,wed\n720,1200,1080,19\n", "", {"since": "wed"}, "as ages would"),
        (MIGRANT, EVENTS.replace('"OMG", ', ""), {}, "the codes OMG have no role"),
        (MIGRANT, f'earlier_births = "unknown"\n{EVENTS}', {"until": "birth_1"}, "needs every birth"),
        (MIGRANT.replace("2,1975-01-10,OBE,2008-01-31\n", ""), EVENTS, {}, "no exit after their last entry"),
    ],
)
def test_what_cannot_be_read_as_a_panel_is_named(text, toml, options, words):
    with pytest.raises(parityflow.InputError, match=words):
        run_text(text, toml, **options)


def test_last_year_moves_the_periods_and_no_single_year(women, clean):
    earlier = run_for("pprs,tfr,corrected_tfr", women, last_year=2017, se="linearised")
    assert earlier.tfr.filter(first_year=2013, last_year=2017).height and earlier.tfr["last_year"].max() == 2017
    for table in ("pprs", "corrected_tfr"):
        assert_frame_equal(*(one.table(table).filter(first_year=2016, last_year=2016) for one in (earlier, clean)))


@pytest.mark.parametrize("kind", ["survey", "panel", "ever married"])
def test_marital_and_premarital_rates_add_up_to_the_whole(women, panel, kind):
    rows = {"survey": women, "panel": panel, "ever married": women.drop_nulls("married").with_columns(factor=1.5)}[kind]
    rows = rows.with_columns(
        married=pl.when(pl.col("id") % 50 == 0).then(9999).otherwise(pl.col("married") + pl.col("id") % 20)
    )
    layout = {"factors": {"all": "factor"}} if kind == "ever married" else {}
    whole, after, before = (
        read_and_estimated(rows, ["asfr", "tfr", "pprs"], layout=layout, **side)
        for side in ({}, {"since": "married"}, {"until": "married"})
    )
    for column in ("births", "exposure"):
        assert (after.asfr[column] + before.asfr[column] - whole.asfr[column]).abs().max() < 1e-9
        assert 0 < before.asfr[column].sum() < after.asfr[column].sum() * 2
    assert set(after.tfr.drop_nulls("tfr")["method", "partial"].rows()) == {("age", True)}
    assert after.pprs["ppr"].is_null().all()


def test_lost_dates_of_marriage_leave_premarital_births_about_as_they_were():
    women = under(population("constant", 20_000), 50).with_row_index("id")
    # A fifth of first births come before the wedding.
    women = women.with_columns(married=pl.col("birth_1") - 24 + pl.col("id").cast(pl.Int16) * 7 % 30)
    women = women.with_columns(married=pl.when(pl.col("married") <= pl.col("interviewed")).then("married"))
    lost = women.with_columns(
        married=pl.when(pl.col("id") % 7 < 2, pl.col("married") > 0).then(9999).otherwise("married")
    )
    whole, found = (read_and_estimated(rows, ["asfr"], until="married", period=10).asfr for rows in (women, lost))
    assert found.select(pl.sum("births", "exposure")).row(0) == pytest.approx(
        whole.select(pl.sum("births", "exposure")).row(0), rel=0.05
    )


def test_a_birth_in_the_month_of_marriage_is_marital():
    text = "born,interviewed,married,birth_1,birth_2\n1970-01,2000-01,1995-07,1995-06,1995-07\n1970-01,2000-01,,,\n"
    result = run_text(text, since="married", period=5, **QUICK)
    assert result.asfr.select(pl.sum("births", "exposure")).row(0) == (1, 4.5) and warned(result, "months from married")


def test_a_panel_pools_with_a_survey(women, panel):
    women.write_csv("survey.csv")
    panel.write_csv("panel.csv")
    Path("pool.toml").write_text('pool = ["survey.csv", "panel.csv"]\npool_weights = "as_given"')
    options = {"period": 5, "last_year": 2019, **QUICK, "tables": "asfr"}
    pooled, *alone = (parityflow.run(name, **options).asfr for name in ("pool.toml", "survey.csv", "panel.csv"))
    assert (pooled["exposure"] - alone[0]["exposure"] - alone[1]["exposure"]).abs().max() < 1e-9
