"""Simulated women in the shapes that analysts' extracts have."""

import re
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from parityflow import InputError
from parityflow.flows.job import plan
from parityflow.readers import staging
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

BIRTHS = pl.selectors.starts_with("birth_")
DATES = BIRTHS | pl.selectors.by_name("born", "interviewed", "married", require_all=False)


@cache
def simulate(seed, women=400, ratios=(0.95, 0.96, 0.9, 0.7, 0.6, 0.5), oldest=49):
    rows = simulated(Simulation(women=women, seed=seed, regions=2, ratios=ratios, oldest=oldest))
    rows = rows.with_columns(pl.selectors.integer().cast(pl.Int64))
    return rows.with_columns(pl.lit(None, pl.Int64).alias(f"birth_{rows.select(BIRTHS).width + 1}"))


def year(cmc):
    return 1900 + (cmc - 1) // 12


def month(cmc):
    return (cmc - 1) % 12 + 1


def each_date(women, change, columns=DATES):
    return women.with_columns(change(pl.col(name)).alias(name) for name in women.select(columns).columns)


def birth_rows(women, spare_slots=False):
    rows = women.unpivot(BIRTHS, index="id", variable_name="order", value_name="date")
    rows = rows.with_columns(pl.col("order").str.slice(6).cast(pl.Int64)).sort("id", "order")
    return rows if spare_slots else rows.drop_nulls()


def joined(women, rows, how="left"):
    return women.drop(BIRTHS).join(rows, on="id", how=how, maintain_order="left_right")


def newest_first(women, name="b3_{:02}"):
    dates = pl.concat_list(BIRTHS).list.drop_nulls().list.reverse()
    slots = range(women.select(BIRTHS).width)
    return women.with_columns(dates.list.get(n, null_on_oob=True).alias(name.format(n + 1)) for n in slots).drop(BIRTHS)


def as_dhs(women):
    names = {"id": "caseid", "born": "v011", "interviewed": "v008", "married": "v509", "children": "v201"}
    names |= {"cluster": "v021", "stratum": "v022", "region": "v024", "residence": "v025", "weight": "v005"}
    women = women.with_columns((pl.col("weight") * 1e6).round().cast(pl.Int64))
    return women.rename(names | {"date": "b3", "order": "bord"}, strict=False)


def as_ipums(women):
    names = {"id": "IDHSPID", "born": "DOBCMC", "interviewed": "INTDATECMC", "married": "MAR1STCMC"}
    names |= {"children": "CHEB", "weight": "PERWEIGHT", "date": "KIDDOBCMC", "order": "KIDBORD"}
    return women.drop("region", "residence", "cluster", "stratum").rename(names, strict=False)


def save(women, toml="", births=None):
    """The survey file of these women, and of any births in rows."""
    women.write_csv("women.csv")
    if births is not None:
        births.write_csv("births.csv")
        toml = f'births = "births.csv"\n{toml}'
    Path("survey.toml").write_text(f'source = "women.csv"\n{toml}', encoding="utf-8")
    return "survey.toml"


def surveys(source):
    job = plan(Path(source), {})
    return [staging.survey(path) for path in staging.stage(job.inputs, job.layout, job.settings.by)]


def survey(source):
    [only] = surveys(source)
    return only


def histories(women):
    """Staged dates and weights alone, for layouts that have no groups."""
    return women.select("born", "interviewed", BIRTHS, "weight")


def apart(women, rows):
    return {"women": women.drop(BIRTHS), "births": rows}


def saved(spoilt, toml=""):
    return save(**spoilt, toml=toml) if isinstance(spoilt, dict) else save(spoilt, toml)


def codes(source):
    return [notice.code for one in surveys(source) for notice in one.notices]


def with_other_rows(women, own, other, column="outcome"):
    """Dated rows of which a sixth are no births of hers."""
    rows = birth_rows(women).drop("order")
    others = rows.gather_every(5).with_columns(pl.col("date") - 8, pl.lit(other).alias(column))
    return pl.concat([rows.with_columns(pl.lit(own).alias(column)), others], how="vertical_relaxed").sort("id", "date")


def in_waves(women):
    """A row for each woman in each of three years."""

    def wave(number):
        end = pl.col("interviewed") - 12 * (3 - number)
        return each_date(women, lambda date: pl.when(date <= end).then(date), BIRTHS).with_columns(
            interviewed=end, wave=number
        )

    women = women.drop("children", "married")
    return pl.concat(map(wave, (1, 2, 3)))


def in_rounds(women, months=12):
    """Two surveys that number their women and clusters alike."""
    earlier = each_date(simulate(99, women.height), lambda date: date - months)
    return pl.concat([earlier.with_columns(round=1), women.with_columns(round=2)], how="diagonal")


def wives(women):
    """An ever-married DHS sample, in which the towns have far more single women than the villages."""
    young = pl.col("v008") - pl.col("v011") < 30 * 12
    rows = as_dhs(newest_first(women.drop_nulls("married")))
    rows = rows.with_columns(awfactu=pl.when(~young).then(100).when(v025="urban").then(250).otherwise(120))
    rows = rows.with_columns(awfactr=(pl.col("awfactu").dot("v005") / pl.sum("v005")).over(young, "v024"))
    return rows.with_columns(awfactt=(pl.col("awfactu").dot("v005") / pl.sum("v005")).over(young))


def refusal(source):
    with pytest.raises(InputError) as caught:
        surveys(source)
    return str(caught.value)


def advised(message, key):
    """The setting of this key, exactly as the message gives it."""
    return re.search(rf'"?{key}"? = (\[.*?\]|"[^"]*"|\d+)', message)[0]


def listed_since(women, cmc, share=1):
    """This share of the women list only their births from that month on. No column counts their children."""
    whole = pl.col("id") * 37 % 100 >= 100 * share
    return apart(women.drop("children"), birth_rows(women).drop("order").filter((pl.col("date") >= cmc) | whole))


def first_few_and_latest(women, slots):
    latest = women.select(pl.when(pl.col("children") >= slots).then(pl.max_horizontal(BIRTHS))).to_series()
    return women.drop(women.select(BIRTHS).columns[slots - 1 :]).with_columns(latest.alias(f"birth_{slots}"))


def with_latest_again(women, slots):
    """The first births, and then a column that has the latest birth of every mother."""
    latest = women.select(pl.max_horizontal(BIRTHS)).to_series()
    return women.drop(women.select(BIRTHS).columns[slots:]).with_columns(latest.alias(f"birth_{slots + 1}"))


def singles_only_from(women, age):
    is_asked = pl.col("interviewed") - pl.col("born") >= 12 * age
    return women.filter(is_asked | pl.col("married").is_not_null() | pl.col("birth_1").is_not_null())


def with_blank_losses(women):
    return apart(women, with_other_rows(women, 1, None, "alive"))
