"""Each rule rejects a table that breaks it, and a failure publishes nothing and shows no record."""

import traceback
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run_in_parts

import parityflow
from parityflow.flows.job import plan
from parityflow.readers import staging
from parityflow.schemas import checks
from parityflow.schemas.checks import broken_rules, surely_passes
from parityflow.schemas.errors import ValidationError
from parityflow.schemas.layout import Layout
from parityflow.schemas.tables import TABLES
from parityflow.schemas.tables.invariants import check_tables
from parityflow.schemas.women import check_women, women_schema
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated
from parityflow.transforms.corrections import by_age, counts
from parityflow.transforms.measures import age_parity, asfr, cohort_period, ppr_errors
from parityflow.transforms.parity import rates, ratios, tables, tfr

EMPTY = ("overlap", "misreporting", "tfr_by_survey", "late_entries", "withdrawals", "draws")
FILLED = [name for name in TABLES if name not in EMPTY]
INF, NAN = float("inf"), float("nan")
ALL = pl.col("dimension") == "all"
IN_A_REGION = pl.col("group") == "region 1"
SECOND = pl.col("progression") == "1_to_2"


@pytest.fixture(scope="module")
def staged(women, private_home):
    path = private_home / "women.parquet"
    women.with_columns(factor=1.5).write_parquet(path)
    [folder] = staging.stage(plan(path, {}).inputs, Layout(), None)
    [inflated] = staging.stage(plan(path, {}).inputs, Layout(factors={"all": "factor"}), None)
    return staging.survey(folder), staging.women(inflated).collect(), staging.survey(inflated)


def change(where=None, **values):
    """Set columns in the first row that fits."""

    def apply(table):
        first = pl.int_range(pl.len()) == (0 if where is None else where.arg_true().first())
        return table.with_columns(
            pl.when(first).then(value).otherwise(name).cast(table.schema[name]).alias(name)
            for name, value in values.items()
        )

    return apply


def test_good_tables_pass(clean, staged):
    survey, rows, inflated = staged
    assert check_tables(clean.table, survey) is None
    assert check_women(rows, inflated) is None


@pytest.mark.parametrize(
    ("name", "spoil", "rule"),
    [
        *[(name, lambda t: pl.concat([t, t.head(1)]), "multiple_fields_uniqueness") for name in FILLED],
        *[(name, lambda t: t.drop(t.columns[-1]), "column_in_dataframe") for name in TABLES],
        *[(name, lambda t: t.with_columns(caseid=1), "column_in_schema") for name in TABLES],
        *[(name, change(group=None), "group: not_nullable") for name in FILLED],
        ("edits", lambda t: t.cast({"women": pl.Float64}), "women: dtype"),
        ("edits", lambda t: t.select(reversed(t.columns)), "column_ordered"),
        ("edits", change(status=6), "status: in_range"),
        ("edits", change(women=0), "women: greater_than_or_equal_to"),
        ("edits", change(weight=0), "weight: greater_than"),
        ("edits", change(weight=INF), "weight: is finite"),
        ("entries", change(weight=-1), "weight: greater_than"),
        ("entries", change(all_women=0.5), "factors never take women away"),
        ("exits", change(interval=-1), "interval: greater_than_or_equal_to"),
        ("rates", change(q=1 + 1e-15), "q: less_than_or_equal_to"),
        ("rates", change(q=-1e-18), "q: greater_than_or_equal_to"),
        ("rates", change(q=NAN), "q: is finite"),
        ("rates", change(q=0.123), "q is events over at risk"),
        ("rates", change(events=1e6), "events never exceed those at risk"),
        ("rates", change(woman_years=0), "woman_years: greater_than"),
        ("rates", change(women=-1), "women: greater_than_or_equal_to"),
        ("pprs", change(ppr=1.01), "ppr: less_than_or_equal_to"),
        ("pprs", change(ppr=0.5, woman_years=0), "a ratio needs exposure"),
        ("pprs", change(first_year=3000), "a period ends after it starts"),
        ("pprs", change(se=-1), "se: greater_than_or_equal_to"),
        ("components", change(order=9), "order: in_range"),
        ("components", change(multiplicative=1.2), "multiplicative: less_than_or_equal_to"),
        ("components", change(multiplicative=0), "components never rise with order"),
        ("pprs", change(lower=0.99, ppr=0.5), "the interval of ppr holds it"),
        ("asfr", change(asfr=pl.col("asfr") * 1.001), "asfr is births over exposure"),
        ("asfr", change(to_age=19), "rates add up to the age TFR"),
        ("mean_ages", change(pl.col("order") == 1, additive=0.1), "rates add up to the age_cohort_period TFR"),
        ("intervals", change(events=10_000), "births never exceed intervals"),
        ("intervals", change(IN_A_REGION, intervals=10_000), "'intervals'.*groups add up"),
        ("decomposition", change(contribution=pl.col("contribution") + 1e-6), "contributions add up to the difference"),
        ("contrasts", change(pl.col("se").is_not_null(), difference=9), "the interval holds the difference"),
        ("quality", change(count=10_000), "no more are found than checked"),
        ("tfr", change(method=pl.lit("guess")), "method: isin"),
        ("tfr", change(tfr=8.5), "eight orders give at most eight births"),
        ("tfr", change(pl.col("method") == "parity_open", tfr=INF), "tfr: is finite"),
        ("tfr", change(tfr=pl.col("tfr") + 1e-6), "components add up to the parity TFR"),
        ("edits", change(women=pl.col("women") + 1), "statuses add up to the women"),
        ("edits", lambda t: t.filter(~(ALL & SECOND)), "statuses add up to the women"),
        ("edits", change(IN_A_REGION, women=pl.col("women") + 1), "the same women in every progression"),
        ("edits", change(pl.col("progression") == "8plus_to_next", status=5), "has no status 5"),
        ("exits", change(women=500), "exits never exceed its entries"),
        ("exits", change(weight=1e4), "exits never exceed its entries"),
        ("exits", change(year=1800), "exits never exceed its entries"),
        ("entries", change(women=10_000, all_women=10_000), "entries have status 1 or 2"),
        ("edits", lambda t: t.with_columns(status=pl.col("status").replace({1: 2, 2: 1})), "exits have status 1"),
        ("edits", change(IN_A_REGION, weight=pl.col("weight") + 1e-3), "'edits'.*groups add up"),
        ("entries", change(IN_A_REGION, weight=pl.col("weight") + 1e-3), "'entries'.*groups add up"),
        ("exits", lambda t: t.filter(~IN_A_REGION), "'exits'.*groups add up"),
        ("rates", change(IN_A_REGION, women=pl.col("women") + 1), "'rates'.*groups add up"),
        ("rates", change(IN_A_REGION & (pl.col("q") == 0), at_risk=1e4), "'rates'.*groups add up"),
    ],
)
def test_a_bad_table_is_rejected(clean, staged, name, spoil, rule):
    # Some rules between tables are checked only where `exits` or `tfr` is published.
    published = [name, "exits", "tfr"]
    with pytest.raises(ValidationError, match=rule):
        check_tables(lambda own: spoil(clean.table(own)) if own == name else clean.table(own), staged[0], published)


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (change(weight=0), "weight: greater_than"),
        (change(weight=INF), "weight: is finite"),
        (change(weight=None), "weight: not_nullable"),
        (change(born=None), "born: not_nullable"),
        (change(born=197513), "born: is a date"),
        (change(interviewed=-1), "interviewed: is a date"),
        (change(birth_2=1386), "birth_2: is a date"),
        (change(birth_1=None, birth_2=199001), "no birth follows one that did not happen"),
        (change(group_1=None), "group_1: not_nullable"),
        (change(factor_1=0.5), "factor_1: greater_than_or_equal_to"),
        (change(factor_1=INF), "factor_1: is finite"),
        (lambda t: t.drop("married"), "column_in_dataframe"),
        (lambda t: t.cast({"born": pl.Float64}), "born: dtype"),
    ],
)
def test_a_bad_staged_table_is_rejected_without_showing_a_record(staged, spoil, rule):
    _, rows, survey = staged
    with pytest.raises(ValidationError, match=rule) as caught:
        check_women(spoil(rows), survey)
    assert caught.value.__context__ is None
    assert str(rows["born"][0]) not in "".join(traceback.format_exception(caught.value))


def test_a_fault_in_a_transform_publishes_nothing(women, cli, monkeypatch):
    edits = tables.edits
    monkeypatch.setattr(tables, "edits", lambda rows: edits(rows).with_columns(pl.col("women") * 2))
    women.write_csv("women.csv")
    run = cli("run", "women.csv", "--by", "all", "--period", "5", "--se", "none")
    assert (run.code, "Nothing was published" in run.err) == (1, True)
    assert not Path("outputs").exists()


def nudged(function, column):
    return lambda *arguments: function(*arguments).with_columns(pl.col(column) * (1 - 1e-7))


FAULTS = {
    "the paper's risk sets": (rates, "risk_sets", lambda real: nudged(real, "events")),
    "the paper's ratio": (ratios, "pprs", lambda real: nudged(real, "ppr")),
    "the paper's marital TFR": (tfr, "FIRST_BIRTH", lambda real: real | {"parity_marital": tfr.P_M}),
    "the paper's open tail": (tfr, "after_the_eighth", lambda real: lambda: real() + 1e-7),
    "the recomputed risk sets": (ppr_errors, "ENTERED", lambda real: real & (pl.col("cluster_subgroup") > 0)),
    "the recomputed ratio": (ppr_errors, "progression_ratio", lambda real: lambda q: real(q) * (1 - 1e-8)),
    "a recomputed null": (ppr_errors, "unless_empty", lambda real: lambda q, ratio: ratio[..., None]),
    "the recomputed TFR": (ppr_errors, "parity_totals", lambda real: lambda ratios: real(ratios) + 1e-7),
}


@pytest.mark.parametrize(("fault", "se"), [*((fault, "none") for fault in FAULTS), ("the paper's ratio", "linearised")])
def test_a_fault_in_either_computation_of_a_ratio_publishes_nothing(women, monkeypatch, fault, se):
    module, name, spoil = FAULTS[fault]
    monkeypatch.setattr(module, name, spoil(getattr(module, name)))
    with pytest.raises(ValidationError, match="is the same when recomputed"):
        parityflow.run(women, se=se, by="region", tables="pprs,tfr")
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda real: lambda spells, first_year, last_year: real(spells, first_year, last_year - 1),
        lambda real: (
            lambda *given, **years: real(*given, **years).with_columns(pl.col("event") & (pl.col("cell") % 9 > 0))
        ),
    ],
    ids=["a year too few", "some events missed"],
)
def test_a_correction_that_starts_from_other_risk_sets_publishes_nothing(women, monkeypatch, spoil):
    monkeypatch.setattr(counts, "years_at_risk", spoil(counts.years_at_risk))
    with pytest.raises(ValidationError, match="the correction starts from the same risk sets"):
        parityflow.run(women, se="none", by="region", tables="corrected_tfr")
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("module", "name", "spoil", "table"),
    [
        (asfr, "DATED_WOMEN", lambda real: real & (pl.col("born_month") % 50 > 0), "asfr"),
        (cohort_period, "DATED_WOMEN", lambda real: real & (pl.col("born_month") % 50 > 0), "age_order_rates"),
        (age_parity, "ENTERED", lambda real: real & (pl.col("order") != 3), "age_parity_rates"),
        (by_age, "_woman_years", lambda real: lambda *given: real(*given) * (1 + 1e-6), "asfr"),
    ],
)
def test_a_fault_in_any_count_of_exposure_by_age_publishes_nothing(monkeypatch, module, name, spoil, table):
    women = simulated(Simulation(women=1500, seed=1))
    monkeypatch.setattr(module, name, spoil(getattr(module, name)))
    with pytest.raises(ValidationError, match=f"(?s){table}.*the correction counts the same exposure"):
        parityflow.run(women, se="none", no_report=True)
    assert not Path("outputs").exists()


def test_a_fault_in_a_reader_stages_nothing(women, monkeypatch, tmp_path):
    monkeypatch.setenv("PARITYFLOW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("parityflow.schemas.dates.from_cmc", lambda cmc: (1900 + cmc // 12) * 100 + 13)
    with pytest.raises(ValidationError, match="is a date"):
        parityflow.run(women)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_pandera_passes_what_the_one_query_passes(clean, staged):
    _, rows, inflated = staged
    for schema, table in [(women_schema(inflated), rows), *((one, clean.table(one.name)) for one in TABLES.values())]:
        assert surely_passes(schema, table) and broken_rules(schema, table) == []


SPOILERS = [None, -1, 0, 0.5, 2, 1e9, NAN, INF, "", "other"]


@settings(max_examples=150)
@given(data=st.data())
def test_pandera_and_the_one_query_agree_on_any_spoilt_table(clean, data):
    name = data.draw(st.sampled_from(FILLED))
    table = clean.table(name).head(20)
    column, value = data.draw(st.sampled_from(table.columns)), data.draw(st.sampled_from(SPOILERS))
    in_row = pl.int_range(pl.len()) == data.draw(st.integers(0, table.height - 1))
    spoilt = pl.lit(value).cast(table.schema[column], strict=False) if table.schema[column] != pl.Boolean else None
    table = table.with_columns(pl.when(in_row).then(spoilt).otherwise(column).alias(column))
    assert surely_passes(TABLES[name], table) == (broken_rules(TABLES[name], table) == [])


def test_pandera_sees_every_table_outside_a_direct_run_and_in_verify(women, monkeypatch, cli):
    seen = []
    monkeypatch.setattr(checks, "broken_rules", lambda schema, frame: seen.append(schema.name))
    options = {"by": "all", "period": 5, "se": "none", "no_report": True}
    direct = parityflow.run(women, **options)
    assert seen == []
    assert cli("verify", direct.path).code == 0 and seen == list(TABLES)
    women.write_parquet("women.parquet")
    run_in_parts("women.parquet", 1, **options)
    assert seen == 2 * list(TABLES)
