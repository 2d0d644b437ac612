"""The findings' sentences against the tables, and the screens that print them."""

import io
import re

import numpy as np
import polars as pl
import pytest
from support import ROOT

import parityflow
from parityflow.publish.findings import findings
from parityflow.publish.result import described_in, views_of
from parityflow.publish.views import Views

CLAIM = re.compile(r"\b(fell|rose|above|includes)\b")


def lives(count, third_before, third_after):
    """Simulated women, whose chance of a third birth changes from 2008 to 2018. More rural women have a second."""
    random = np.random.default_rng(5)
    born, rural = 1440 - random.integers(15 * 12, 50 * 12, count), np.arange(count) % 2 == 0
    date, alive = born + 17 * 12 + random.integers(0, 96, count), np.ones(count, bool)
    births = {}
    for order in range(1, 5):
        third = np.interp(date, [1296, 1416], [third_before, third_after])
        chance = [0.9, np.where(rural, 0.95, 0.6), third, 0.5][order - 1]
        alive &= (random.random(count) < chance) & (date < 1441)
        births[f"birth_{order}"] = pl.Series(np.where(alive, date, 0)).replace(0, None)
        date = date + random.integers(12, 60, count)
    area = np.where(rural, "rural", "urban")
    return pl.DataFrame({"born": born, "interviewed": 1441, "cluster": np.arange(count) // 200, "area": area, **births})


def run(women, **options):
    return parityflow.run(women, **{"by": "area", "period": 5, "first_year": 2010, "no_report": True} | options)


def change(result):
    return result.differences.filter(group="all", measure="tfr", test="change").row(0, named=True)


@pytest.mark.parametrize(("before", "after", "verb"), [(0.8, 0.3, "fell"), (0.3, 0.8, "rose")])
def test_a_change_is_told_with_the_figures_of_the_tables(before, after, verb):
    result = run(lives(5000, before, after), tables="estimates,differences")
    [found], row = findings(views_of(result)), change(result)
    periods = result.estimates.filter(pl.col("first_year").is_in([2010, 2015]), group="all", years=5)
    earlier, latest = periods.filter(measure="tfr").to_dicts()
    level = "{estimate:.2f} births per woman (95% interval {lower:.2f} to {upper:.2f})".format(**latest)
    by_age = periods.filter(measure="tfr_by_age")["estimate"][-1]
    assert found.level[0] == f"In 2015\N{EN DASH}2019, total fertility was {level}, and {by_age:.2f} by age."
    size, low, high = abs(row["difference"]), *sorted(map(abs, (row["lower"], row["upper"])))
    assert found.change == [
        f"Since 2010\N{EN DASH}2014, total fertility {verb} by {size:.2f} "
        f"(95% interval {low:.2f} to {high:.2f}), from {earlier['estimate']:.2f} to {latest['estimate']:.2f}."
    ]
    third = result.differences.filter(group="all", measure="2_to_3", test="change")["difference"].item()
    assert f"“2nd to 3rd birth” {verb} by {abs(third):.3f}" in found.causes[-1]
    gap = result.differences.filter(group="urban", test="gap", measure="tfr")["difference"]
    assert f"“rural” was above “urban” by {-gap.item():.2f} " in found.groups[0]


@pytest.fixture(scope="module")
def steady(private_home):
    return run(lives(5000, 0.6, 0.6), out=private_home / "steady", rolling=5)


def test_no_change_is_not_called_one_and_rolling_periods_stay_out(steady):
    [found], row = findings(views_of(steady)), change(steady)
    assert row["p"] > 0.05 and set(steady.differences["versus_first_year"]) == {2010, 2015}
    [said] = found.change
    assert "changed by {difference:z.2f} (".format(**row) in said and "within sampling error" in said
    assert not CLAIM.search(said) and found.causes == []


def test_too_few_women_give_a_flagged_level_and_no_claim():
    result = run(lives(4000, 0.8, 0.3).gather_every(99))
    said = " ".join(findings(views_of(result))[0].paragraphs)
    assert change(result)["caveat"] == "small" and "No change is claimed: there are too few women." in said
    level = result.estimates.filter(group="all", measure="tfr", first_year=2015, years=5)["estimate"].item()
    assert not CLAIM.search(said) and f"total fertility was {level:.2f}" in said and "rests on few women" in said


def with_differences(result, **columns):
    def read(name):
        table = result.table(name)
        return table.with_columns(**columns) if name == "differences" else table

    return " ".join(findings(Views(read, described_in(result)))[0].paragraphs)


@pytest.mark.parametrize("caveat", ["small", "truncated", "partial", "borrowed", None])
def test_a_difference_with_a_doubt_is_never_claimed_however_large(caveat, steady):
    said = with_differences(steady, difference=2.0, lower=1.0, upper=3.0, caveat=pl.lit(caveat, pl.String))
    assert bool(CLAIM.search(said)) == (caveat is None)


def test_mothers_get_ratios_and_the_reason_for_no_tfr(cli):
    lives(3000, 0.6, 0.6).drop_nulls("birth_1").write_csv("mothers.csv")
    ran = cli("run", "mothers.csv", "--period", "5", "--first-year", "2010", "--no-report")
    result = parityflow.load("outputs/mothers")
    second = result.estimates.filter(measure="1_to_2", last_year=2019, years=5)["estimate"].item()
    level = findings(views_of(result))[0].level
    assert "mothers only" in level[0] and f"{second:.3f}" in ran.out
    assert f"share who would go on was {second:.3f} (" in level[1]


def test_an_ordinary_survey_prints_one_screen_that_leads_with_the_trend(cli, real, dhs_result):
    command = ["run", real("dhs/ZZIR62FL.DTA"), "--out", dhs_result.path.parents[1]]
    short, full = cli(*command), cli(*command, "--full")
    # A first run has four more lines of progress than this one, which finds its version made.
    assert len((short.out + short.err).splitlines()) + 4 <= 30 < len(full.out.splitlines())
    trend = dhs_result.estimates.filter(pl.col("last_year") % 5 == 4, years=5, group="all", measure="tfr")
    for line, row in zip(short.out.splitlines()[2:5], trend.to_dicts(), strict=True):
        assert re.match(
            r"{first_year}-{last_year} +{estimate:.2f}\S? +\({lower:.2f} to {upper:.2f}\)".format(**row), line
        )
    assert "TFR by parity" in short.out and "parity_via_marriage" in full.out


def test_compare_gives_sentences_and_a_table_or_every_row(cli, steady):
    shown = cli("compare", steady.path).out
    assert "{difference:+z.2f}".format(**change(steady)) in shown and "not adjusted for their number" in shown
    rows = pl.read_csv(io.StringIO(cli("compare", steady.path, "--csv").out))
    assert rows.height == steady.contrasts.height
    assert rows["contribution"].sum() == pytest.approx(steady.decomposition["contribution"].sum())


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_an_earlier_release_gives_what_it_has_and_names_what_it_lacks(release, cli):
    stored = ROOT / "tests" / "stored" / release / "simulated"
    for command in (
        ["table", stored, "tfr", "--to", "t.md"],
        ["chart", stored, "pprs", "--to", "c.svg"],
        ["cite", stored],
        ["compare", stored],
    ):
        assert cli(*command).code == 0
    assert "not corrected" in cli("cite", stored).out and ", plain<" in parityflow.load(stored)._repr_html_()
    for command in (
        ["table", stored, "cohorts", "--to", "t.md"],
        ["chart", stored, "contrasts", "--to", "c.svg"],
    ):
        refused = cli(*command)
        assert refused.code == 2 and f"from release {release}, has no table" in refused.err
