"""The findings' sentences against the tables, and the screens that print them."""

import io
import re

import numpy as np
import polars as pl
import pytest
from support import ROOT

import parityflow
from parityflow.publish.findings import findings
from parityflow.publish.result import views_of
from parityflow.publish.views import Views

CLAIM = re.compile(r"\b(fell|rose|above|below|includes)\b")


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
    return result.contrasts.filter("corrected", group="all", measure="parity").row(0, named=True)


@pytest.mark.parametrize(("before", "after", "verb"), [(0.8, 0.3, "fell"), (0.3, 0.8, "rose")])
def test_a_change_is_told_with_the_figures_of_the_tables(before, after, verb):
    result = run(lives(5000, before, after), tables="pprs,tfr,corrected_pprs,corrected_tfr,contrasts,decomposition")
    [found], row = findings(views_of(result)), change(result)
    earlier, latest = result.corrected_tfr.filter(group="all", method="parity").to_dicts()
    level = "{tfr:.2f} births per woman (95% interval {lower:.2f} to {upper:.2f})".format(**latest)
    assert found.level[0] == f"In 2015\N{EN DASH}2019, total fertility was {level}."
    size, low, high = abs(row["difference"]), *sorted(map(abs, (row["lower"], row["upper"])))
    assert found.change == [
        f"Since 2010\N{EN DASH}2014, total fertility {verb} by {size:.2f} "
        f"(95% interval {low:.2f} to {high:.2f}), from {earlier['tfr']:.2f} to {latest['tfr']:.2f}."
    ]
    part = result.decomposition.filter("corrected", group="all", progression="2_to_3")["contribution"].item()
    assert f"includes {abs(part):.2f} from the 2nd to 3rd birth" in found.causes[0]
    gap = result.contrasts.filter("corrected", group="urban", versus_group="rural", measure="parity")["difference"]
    assert f"“rural” was above “urban” by {-gap.item():.2f} " in found.groups[0]


@pytest.fixture(scope="module")
def steady(private_home):
    return run(lives(5000, 0.6, 0.6), out=private_home / "steady", rolling=5)


def test_no_change_is_not_called_one_and_rolling_periods_stay_out(steady):
    [found], row = findings(views_of(steady)), change(steady)
    assert row["p"] > 0.05 and set(steady.contrasts["versus_first_year"]) == {2010, 2015}
    [said] = found.change
    assert "no change beyond sampling error: the difference is {difference:z.2f} (".format(**row) in said
    assert not CLAIM.search(said) and found.causes == []


def test_too_few_women_give_a_smoothed_level_and_no_claim():
    result = run(lives(4000, 0.8, 0.3).gather_every(99))
    said = " ".join(findings(views_of(result))[0].paragraphs)
    assert change(result)["small"] and "No change is claimed: there are too few women." in said
    smoothed = result.smoothed_tfr.filter(group="all", method="parity", first_year=2015)["tfr"].item()
    assert not CLAIM.search(said) and f"total fertility was {smoothed:.2f}" in said and "are smoothed" in said


@pytest.mark.parametrize("flag", ["small", "truncated", "partial"])
def test_a_flagged_difference_is_never_claimed_however_large(flag, steady):
    def read(name):
        table = steady.table(name)
        large = {"difference": 2.0, "lower": 1.0, "upper": 3.0, flag: True}
        return table.with_columns(**large) if name.endswith("contrasts") else table

    assert not CLAIM.search(" ".join(findings(Views(read, steady.manifest))[0].paragraphs))


def test_mothers_get_plain_ratios_and_the_reason(cli):
    lives(3000, 0.6, 0.6).drop_nulls("birth_1").write_csv("mothers.csv")
    ran = cli("run", "mothers.csv", "--period", "5", "--first-year", "2010", "--no-report")
    result = parityflow.load("outputs/mothers")
    second = result.pprs.filter(progression="1_to_2", last_year=2019)["ppr"].item()
    assert "plain, not corrected: the file holds mothers only" in ran.out and f"{second:.3f}" in ran.out
    assert f"plain share who would go on was {second:.3f} (" in findings(views_of(result))[0].level[1]


def test_an_ordinary_survey_prints_one_screen_that_leads_with_the_corrected_trend(cli, real, dhs_result):
    command = ["run", real("dhs/ZZIR62FL.DTA"), "--out", dhs_result.path.parents[1]]
    short, full = cli(*command), cli(*command, "--full")
    # A first run has four more lines of progress than this one, which finds its version made.
    assert len((short.out + short.err).splitlines()) + 4 <= 30 < len(full.out.splitlines())
    wide = pl.col("first_year") < pl.col("last_year")
    trend = dhs_result.corrected_tfr.filter(wide, group="all", method="parity_open")
    for line, row in zip(short.out.splitlines()[2:5], trend.to_dicts(), strict=True):
        assert re.match(r"{first_year}-{last_year} +{tfr:.2f} +\({lower:.2f} to {upper:.2f}\)".format(**row), line)
    assert "all births" in short.out and "parity_via_marriage" in full.out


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
    ):
        assert cli(*command).code == 0
    assert (
        "not corrected" in cli("cite", stored).out and "plain, not corrected" in parityflow.load(stored)._repr_html_()
    )
    for command in (
        ["compare", stored],
        ["table", stored, "cohorts", "--to", "t.md"],
        ["chart", stored, "contrasts", "--to", "c.svg"],
    ):
        refused = cli(*command)
        assert refused.code == 2 and f"from release {release}, has no table" in refused.err
