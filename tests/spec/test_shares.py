"""A pool withholds a grouping whose labels cannot mean the same in every round."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from downloads import women
from support import squares, warned

import parityflow
from parityflow.flows.job import plan
from parityflow.flows.pool import named_members
from parityflow.flows.steps import stage
from parityflow.readers import staging
from parityflow.readers.histories import pooling, shares

CLUSTERS = 200


def rounds(grouping, toml="", **of_each):
    """A pool file. Each round, such as y2010, gives its groups' shares of the clusters."""
    for name, own in of_each.items():
        labels = np.repeat(list(own), [round(CLUSTERS * share) for share in own.values()])
        rows = women(int(name[1:]), int(name[1:]), 1000).with_columns(cluster=pl.col("id") % CLUSTERS, stratum=1)
        group = pl.col("cluster").replace_strict(dict(enumerate(labels)), default=None)
        rows.with_columns(group.alias(grouping), weight=1).write_parquet(f"{name}.parquet")
    Path("pool.toml").write_text(f"pool = {[f'{name}.parquet' for name in of_each]}\nby = '{grouping}'\n{toml}")
    return Path("pool.toml")


def pooled(path):
    job = plan(path, {})
    survey = staging.survey(pooling.pooled(named_members(job.inputs, stage(job)), "equal", Path("pool.parquet")))
    return [one.name for one in survey.dimensions[1:]], {one.code: one for one in survey.notices}, survey


SWAPPED = {"y2010": {"Coast": 0.6, "Hills": 0.14, "Lakes": 0.26}, "y2015": {"Hills": 0.6, "Coast": 0.14, "Lakes": 0.26}}


def test_swapped_labels_are_a_fault_and_their_grouping_is_withheld():
    result = parityflow.run(rounds("region", **SWAPPED), tables="tfr", se="none", no_report=True, map=squares("Coast"))
    [notice] = [one for one in result.notices if one["code"] == "groups_differ"]
    assert notice["kind"] == "fault" and "60% of the women in y2010 and 14% in y2015" in notice["text"]
    assert set(result.tfr["dimension"]) == {"all"} and warned(result, "There is no map")


def test_a_regression_is_warned_of_them(cli):
    run = cli("regress", rounds("region", **SWAPPED), "--on", "region", "--progression", "2_to_3")
    assert run.code == 0 and "60% of the women in y2010 and 14% in y2015" in run.err


def test_both_remedies_that_the_fault_names_work():
    kept, notices, survey = pooled(rounds("region", 'overrule = ["groups_differ"]', **SWAPPED))
    assert (kept, notices["groups_differ"].kind, survey.overruled) == (["region"], "caution", ("groups_differ",))
    kept, notices, _ = pooled(rounds("region", '[recode.region]\nBoth = ["Coast", "Hills"]', **SWAPPED))
    assert kept == ["region"] and "groups_differ" not in notices


@pytest.mark.parametrize(
    ("grouping", "earlier", "later", "differ"),
    [
        ("residence", {"urban": 0.2, "rural": 0.8}, {"urban": 0.4, "rural": 0.6}, False),
        ("residence", {"urban": 0.2, "rural": 0.8}, {"Rural": 0.2, "Urban": 0.8}, True),
        ("region", {"A": 0.03, "B": 0.27, "C": 0.7}, {"A": 0.27, "B": 0.03, "C": 0.7}, True),
        ("region", {"A": 0.5, "B": 0.5}, {"A": 0.2, "B": 0.2, "C": 0.6}, False),
        ("region", {"A": 0.7, "B": 0.3}, {"A": 0.1, "B": 0.3, "C": 0.6}, True),
        ("region", {"A": 0.4, "B": 0.3, "C": 0.3}, {"A": 0.4, "B and C": 0.6}, False),
    ],
    ids=["towns grow", "codes swapped", "small regions swapped", "newly covered", "split under one name", "merged"],
)
def test_what_a_population_can_do_in_ten_years(grouping, earlier, later, differ):
    kept, notices, _ = pooled(rounds(grouping, y2005=earlier, y2015=later))
    assert ("groups_differ" in notices, kept) == (differ, [] if differ else [grouping])


def test_a_grouping_that_is_blank_in_one_round_is_withheld():
    kept, notices, _ = pooled(rounds("region", y2005={"A": 0.5, "B": 0.5}, y2015={"": 1}))
    assert kept == [] and "y2015" in notices["blank_grouping"].text


def test_the_variance_of_a_share_is_that_of_its_clusters():
    [path] = stage(plan(rounds("region", y2005={"A": 0.3, "B": 0.7}).with_name("y2005.parquet"), {}))
    found, variance = shares._totals(staging.survey(path), staging.women(path), "group_1").shares(["a"], ["a", "b"])
    assert (found[0], variance[0]) == pytest.approx((0.3, 0.3 * 0.7 / (CLUSTERS - 1)))
