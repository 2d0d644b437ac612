"""Starting, spacing and stopping: a case worked by hand, the identity, simulated causes and real women."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import regions
from differences import CAUSES, true_parts
from hypothesis import given
from hypothesis import strategies as st
from in_memory import estimated
from support import blocks, page

import parityflow
from parityflow.publish.findings.pathways import causes
from parityflow.schemas.names import PATHWAYS, TIMING
from parityflow.transforms.smoothing.estimates import _mean_interval, _ratios_totals_and_timing
from parityflow.transforms.smoothing.pathways import parts


def synthetic_cohort(rates):
    """The TFR, p, F, I and L that the model's formulas give for these rates."""
    hazard = np.zeros((9, 51))
    for progression, interval, q in rates.filter(~pl.col("progression").str.contains("marriage"))[
        "progression", "interval", "q"
    ].rows():
        hazard[int(progression[0]), interval] = -np.log1p(-min(q, 1 - 1e-15))
    measures = _ratios_totals_and_timing(np.concatenate([hazard.sum(axis=1), _mean_interval(hazard)[0]]))
    return measures[[-4, 0, -3, -2, -1]]


def test_the_case_in_the_docs():
    """A period of 30 years holds each cohort's whole life, so its life tables are the cohort's."""
    then, now = (
        synthetic_cohort(estimated(text, period=30, first_year=1980).rates) for text in blocks("pathways", "csv")
    )
    assert then == pytest.approx([3, 1, 20, 2, 24]) and now == pytest.approx([1.5, 0.75, 22, 3, 25])
    printed = re.findall(r"(?m)^\| (?:Childlessness|Starting|Spacing|Stopping) .*\| ([-+.\d]+) \|$", page("pathways"))
    # By hand: along the line, (L - F) / I is (4 - t) / (2 + t) and p is 1 - t / 4.
    log = np.log(1.5)
    by_hand = [-0.25 * 6 * log, -2 * (1.5 * log - 0.25), -(1.75 - 3 * log), 1.5 * log - 0.25]
    assert parts(np.concatenate([then[1:], now[1:]])) == pytest.approx(by_hand)
    assert list(map(float, printed)) == pytest.approx(by_hand, abs=0.0005)


@given(
    st.lists(st.tuples(st.floats(0.3, 1), st.floats(15, 35), st.floats(1, 8), st.floats(0, 25)), min_size=2, max_size=2)
)
def test_the_parts_add_up_to_the_change_and_turn_round_with_it(periods):
    then, now = ([p, first, interval, first + span] for p, first, interval, span in periods)
    totals = [p * (1 + span / interval) for p, _, interval, span in periods]
    assert parts(np.array(then + now)).sum() == pytest.approx(totals[1] - totals[0], abs=1e-7)
    assert parts(np.array(then + now)) == pytest.approx(-parts(np.array(now + then)), abs=1e-9)


def test_the_published_means_give_the_tfr_and_its_parts(dhs_result):
    wide = dhs_result.estimates.pivot("measure", index=["group", "first_year", "last_year"], values="estimate")
    identity = pl.col("0_to_1") * (1 + (pl.col(TIMING[2]) - pl.col(TIMING[0])) / pl.col(TIMING[1]))
    assert (
        wide["tfr"].count() == wide.height == 7 * 32
        and wide.select((identity - pl.col("tfr")).abs().max()).item() < 1e-9
    )
    ends = wide.filter(
        pl.col("first_year").is_in([2000, 2010]), pl.col("last_year") - pl.col("first_year") == 4, group="rural"
    )
    published = dhs_result.pathways.filter(group="rural", versus_first_year=2000)
    assert published["part"].to_list() == PATHWAYS and set(published["caveat"]) == {"misreported"}
    assert published["contribution"].to_list() == pytest.approx(
        parts(ends.select("0_to_1", *TIMING).to_numpy().ravel())
    )


@pytest.mark.long
@pytest.mark.parametrize("cause", ["stopping", "spacing", "starting"])
def test_the_largest_part_is_the_cause(cause):
    whole = {"country": regions.region(CAUSES[cause], 40_000, 1)}
    rows = regions.answers(regions.survey(whole, 8000, 0), "pathways", by="all")["pathways"].filter(
        versus_first_year=2005
    )
    true = np.array(list(true_parts(regions.truth(whole)).values()))
    assert rows["part"][rows["contribution"].abs().arg_max()] == cause
    assert (abs(rows["contribution"].to_numpy() - true) < 3 * rows["se"].to_numpy()).all()


def said(change, se=0.05, caution="", **sizes):
    rows = pl.DataFrame({"code": list(sizes), "value": list(sizes.values())}).with_columns(
        lower=pl.col("value") - 2 * se, upper=pl.col("value") + 2 * se
    )
    return " ".join(
        causes(
            {
                "value": change,
                "lower": change - 0.2,
                "upper": change + 0.2,
                "caution": caution,
                "versus_period": "2005",
            },
            rows,
        )
    )


def test_the_finding_names_only_what_is_beyond_sampling_error():
    thirds = {"childlessness": 0.02, "starting": -0.02, "spacing": -0.5, "stopping": -1.0}
    assert (
        said(-1.5, **thirds)
        == "About two thirds of the fall since 2005 came from stopping sooner and a third from longer intervals."
    )
    assert said(-1.5, se=0.3, **thirds) == "About two thirds of the fall since 2005 came from stopping sooner."
    assert (
        said(-1.5, se=0.6, **thirds)
        == said(-1.5, caution="Few women", **thirds)
        == said(-0.1, stopping=-0.3, spacing=0.2)
        == ""
    )
    assert said(0.5, spacing=0.5, stopping=0.0) == "About all of the rise since 2005 came from shorter intervals."


def test_later_ends_after_later_starts_are_not_called_less_stopping():
    text = said(-0.52, childlessness=-0.16, starting=-0.89, spacing=-0.03, stopping=0.56)
    assert (
        "later first births took 0.89 off" in text
        and "also end later, which made up for 0.56" in text
        and "stopping" not in text
    )
    assert "Against that, stopping later added 0.30." in said(-0.5, starting=0.0, spacing=-0.8, stopping=0.3)
    assert said(-1.5, childlessness=0.2, starting=0.3, stopping=-2.0).endswith(
        "fertility. Against that, less childlessness added 0.20 and earlier first births added 0.30."
    )


def test_the_table_runs_from_the_period_that_is_asked_for(dhs_result, cli):
    assert cli("table", dhs_result.path, "pathways", "--year", 2009, "--to", "t.md").code == 0
    text = Path("t.md").read_text(encoding="utf-8").replace("\N{MINUS SIGN}", "-")
    parts = dhs_result.pathways.filter(group="rural", versus_last_year=2009)["contribution"]
    [line] = [line for line in text.splitlines() if line.startswith("| rural")]
    assert [float(cell) for cell in re.findall(r"-?\d\.\d\d", line)[:4]] == parts.round(2).to_list()
    for years in (["--year", 2008], ["--year", 2004, "--year", 2009]):
        refused = cli("table", dhs_result.path, "pathways", *years, "--to", "t.md")
        assert refused.code == 2 and "2004 and 2009" in " ".join(refused.err.split())


def test_colombias_fall_came_mostly_from_stopping_as_its_ratios_show(real):
    result = parityflow.run(real("wfs/cofertx.dta"), by="residence", no_report=True)
    of_all = dict(result.pathways.filter(group="all", versus_first_year=1961)["part", "contribution"].rows())
    changes = dict(
        result.contrasts.filter("corrected", group="all", versus_first_year=1961)["measure", "difference"].rows()
    )
    assert (
        min(of_all, key=of_all.get) == "stopping" and changes["5_to_6"] < min(changes["1_to_2"], changes["0_to_1"]) < 0
    )
    assert re.search(
        r"About [a-z ]+ of the fall since 1961.1965 came from stopping sooner", " ".join(result.findings())
    )
