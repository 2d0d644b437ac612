"""Whatever setting a reader's message names, a user who follows it gets a result, and no longer that message."""

import ast
import re
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyreadstat
import pytest
from extracts import (
    BIRTHS,
    apart,
    as_dhs,
    birth_rows,
    each_date,
    first_few_and_latest,
    in_rounds,
    in_waves,
    joined,
    listed_since,
    month,
    newest_first,
    saved,
    simulate,
    singles_only_from,
    with_blank_losses,
    with_latest_again,
    with_other_rows,
    wives,
    year,
)
from support import ROOT

from parityflow import InputError
from parityflow.flows.job import plan
from parityflow.readers import staging

ID, DATE, BORN, SEEN = pl.col("id"), pl.col("date"), pl.col("born"), pl.col("interviewed")
WOMEN = simulate(0, 200, (0.95, 0.96, 0.9, 0.6)).drop("region", "residence")
MANY = simulate(0, 2000, (0.8, 0.85, 0.7, 0.3, 0.2)).drop("region", "residence", "children")
UNCOUNTED, ROWS = WOMEN.drop("children"), birth_rows(WOMEN).drop("order")
DHS = as_dhs(newest_first(WOMEN))
WIVES = wives(simulate(0, 200)).drop("v024", "awfactr")
LAST = WOMEN["interviewed"].max()


class Advice(NamedTuple):
    file: Any
    """The women, the women with their births, or a function that writes a file and returns its name."""
    said: str
    setting: str
    """With a dotted key, as in dates.format."""
    before: str = ""
    """Settings that stay, unless the advice replaces them."""
    is_clean: bool = False
    """The result must have the dates of WOMEN."""


def every(step, column, value, rows=WOMEN):
    return rows.with_columns(
        pl.when(ID % step == 0, pl.col(column).is_not_null()).then(value).otherwise(column).alias(column)
    )


def written(change):
    return each_date(WOMEN, change)


def day(cmc, number=15):
    return pl.date(year(cmc), month(cmc), number)


def days_since(start):
    return written(lambda cmc: (day(cmc) - start).dt.total_days())


def ages(columns):
    return each_date(WOMEN, lambda cmc: (cmc - BORN) // 12, columns)


def in_bytes(encoding):
    def write():
        Path("w.csv").write_bytes(WOMEN.with_columns(region=pl.lit("Ђаково Ѓ")).write_csv().encode(encoding))
        return "w.csv"

    return write


def in_spss(**options):
    def write():
        pyreadstat.write_sav(every(9, "married", 97).with_columns(region=1), "w.sav", **options)
        return "w.sav"

    return write


def flat():
    Path("w.dat").write_text(
        "".join(f"{a:4}{b:4}{c or '':4}1\n" for a, b, c in WOMEN["born", "interviewed", "birth_1"][:30].rows())
    )
    Path("w.sps").write_text("DATA LIST / born interviewed birth_1 1-12 w 13.\nWEIGHT BY w.")
    return "w.dat"


def events(entry="ENU", step=3):
    """A site's file, in which every `step`-th woman came in by `entry`."""
    code = pl.when(ID % step == 0).then(pl.lit(entry)).otherwise(pl.lit("ENU"))
    moves = [WOMEN.select("id", date=BORN + 12, code=code), WOMEN.select("id", date=SEEN + 1, code=pl.lit("OBE"))]
    return apart(UNCOUNTED, pl.concat([ROWS.with_columns(code=pl.lit("DLV")), *moves]))


def since_entry(share_before=0):
    women = MANY.with_columns(entry=SEEN - 24 - ID * 7 % 120)
    rows = joined(women, birth_rows(women), "inner").filter((pl.col("entry") <= DATE) | (share_before > ID % 10))
    return apart(women, rows.select("id", "date"))


def in_two_waves():
    """Some women list their births since 2011, and others' lists begin in each of the next five years."""
    women = simulate(0, 5000)
    start = pl.when(ID % 3 == 0).then(1333).when(ID % 3 == 1).then(1345 + ID % 48).otherwise(0)
    return apart(women.drop("children"), birth_rows(women).drop("order").filter(start <= DATE))


def dates(name, file, said=None, is_clean=True, before=""):
    return Advice(file, said or f'format = "{name}"', f'dates.format = "{name}"', before, is_clean)


BIRTH = 'birth_rows.where.code = "DLV"\n'
MOVES = 'birth_rows.observed_from.code = ["ENU", "IMG"]\nbirth_rows.observed_to.code = "OBE"'
ENTRY = 'columns.observed_from = "entry"\n'
MEN = pl.concat(
    [WOMEN.with_columns(sex=2), WOMEN.with_columns(BIRTHS * None, id=ID + 999, children=0, sex=1)],
    how="vertical_relaxed",
)
MARRIED = WOMEN.drop_nulls("married")
LEFT = every(4, "interviewed", SEEN - 72 - ID % 60, UNCOUNTED)
HALF_CONVERTED = written(
    lambda cmc: (
        pl.when(ID % 2 == 0).then(day(cmc, 20).dt.strftime("%d/%m/%Y")).otherwise(day(cmc, 5).dt.strftime("%Y-%d-%m"))
    )
)
YEARS_OF_BIRTHS = as_dhs(newest_first(each_date(WOMEN, year, BIRTHS), "b2_{:02}"))
PREGNANCIES = joined(
    UNCOUNTED,
    with_other_rows(WOMEN, 1, 2).with_columns(outcome=pl.when(ID % 9 == 0).then(2).otherwise("outcome")),
    "inner",
)

ADVICE = [
    # Dates.
    dates("mmyy", written(lambda cmc: 100 * month(cmc) + year(cmc) % 100)),
    dates("yymm", written(lambda cmc: month(cmc) + 100 * (year(cmc) % 100))),
    dates("mmyyyy", written(lambda cmc: 10_000 * month(cmc) + year(cmc))),
    dates("yyyy.mm", written(lambda cmc: day(cmc).dt.strftime("%Y.%m"))),
    dates("decimal_year", written(lambda cmc: (1900 + (cmc - 0.5) / 12).round(3))),
    dates("months_since_1960", written(lambda cmc: cmc - 721)),
    dates("months_since_1960", written(lambda cmc: cmc - 721 - 240), is_clean=False),
    dates("excel", days_since(pl.date(1899, 12, 30))),
    dates("days_since_1970", days_since(pl.date(1970, 1, 1))),
    dates("days_since_1960", days_since(pl.date(1960, 1, 1)), before='dates.format = "excel"'),
    dates("dmy", written(lambda cmc: day(cmc, 5).dt.strftime("%d/%m/%Y"))),
    dates("year", written(lambda cmc: year(cmc) - 300), is_clean=False),
    dates("year", written(lambda cmc: year(cmc) - 210), is_clean=False),
    dates("cmc_or_year", every(5, "born", year(BORN)), '"cmc_or_year"', is_clean=False),
    dates("cmc_or_year", every(150, "born", year(BORN)), is_clean=False),
    dates("cmc_or_year", YEARS_OF_BIRTHS, is_clean=False, before='columns.births = "b2_{nn}"'),
    Advice(
        written(lambda cmc: cmc + 681),
        "`shift`",
        'dates.shift = -681\ndates.format = "cmc"',
        'dates.format = "cmc"',
        True,
    ),
    Advice(written(lambda cmc: cmc - 720), "shift = 0", "dates.shift = 0"),
    Advice(as_dhs(newest_first(written(lambda cmc: cmc + 681))), "`shift`", "dates.shift = -681", is_clean=True),
    Advice(
        DHS.with_columns(v000=pl.lit("ET6"), y=year(pl.col("v011")), m=month(pl.col("v011"))),
        "set `shift`",
        "dates.shift = 0",
        'columns.born = { year = "y", month = "m" }',
        True,
    ),
    Advice(
        written(lambda cmc: day(cmc).dt.strftime("%b-%y")), "`latest_year`", "dates.latest_year = 2020", is_clean=True
    ),
    Advice(every(3, "born", BORN + 9000), "year_only_offset = 9000", "dates.year_only_offset = 9000"),
    Advice(HALF_CONVERTED, "swap_day_and_month = true", "dates.swap_day_and_month = true", is_clean=True),
    Advice(ages(BIRTHS), 'ages = ["births"]', 'dates.ages = ["births"]'),
    Advice(ages("married"), 'ages = ["married"]', 'dates.ages = ["married"]'),
    Advice(
        each_date(WOMEN, lambda cmc: (cmc - BORN) / 12, BIRTHS),
        'ages = ["births"]',
        'dates.ages = ["births"]',
        is_clean=True,
    ),
    Advice(WOMEN.with_columns(married=1 + ID % 2), "married = false", "columns.married = false", is_clean=True),
    Advice(
        newest_first(WOMEN, "b{}").rename(lambda name: re.sub(r"^b(?=\d)", "birth_", name)),
        "`newest_first`",
        "dates.newest_first = true",
        is_clean=True,
    ),
    Advice(
        every(3, "birth_1", pl.coalesce(pl.col("birth_2") + 12, "birth_1")),
        "sort_births = true",
        "dates.sort_births = true",
    ),
    Advice(every(20, "interviewed", 1400), "interviews_from = 2020", "dates.interviews_from = 2020"),
    # Codes among dates.
    Advice(WOMEN.with_columns(BIRTHS.fill_null(-1)), "did_not_happen", "dates.did_not_happen = [-1]", is_clean=True),
    Advice(
        WOMEN.with_columns(BIRTHS.fill_null(9999)), "did_not_happen", "dates.did_not_happen = [9999]", is_clean=True
    ),
    Advice(
        UNCOUNTED.with_columns(BIRTHS.fill_null(9999)),
        "did_not_happen = [9999]",
        "dates.did_not_happen = [9999]",
        is_clean=True,
    ),
    Advice(
        WOMEN.rename({"children": "ceb"}).with_columns(pl.col("birth_1").fill_null(9999)),
        "`children`",
        'columns.children = "ceb"',
        is_clean=True,
    ),
    Advice(WOMEN.with_columns(pl.col("married").fill_null(99)), "did_not_happen", "dates.did_not_happen = [99]"),
    Advice(every(5, "born", 999), "not_stated", "dates.not_stated = [999]"),
    Advice(every(30, "born", 1), "not_stated", "dates.not_stated = [1]"),
    Advice(in_spss(missing_ranges={"married": [97]}), "did_not_happen", "dates.did_not_happen = [97]"),
    # Columns.
    Advice(WOMEN.rename({"born": "dob"}), "under [columns]", 'columns.born = "dob"', is_clean=True),
    Advice(WOMEN.drop("interviewed"), "interviewed = { year", "columns.interviewed = { year = 2020, month = 12 }"),
    Advice(
        WOMEN.rename(lambda name: name.replace("birth_", "kid")),
        "under [columns]",
        'columns.births = "kid{n}"',
        is_clean=True,
    ),
    Advice(
        WOMEN.rename(lambda name: re.sub("birth_([3-9])", r"kid\1", name)),
        "`births`",
        'columns.births = ["birth_{n}", "kid3", "kid4", "kid5"]',
    ),
    Advice(
        WOMEN.rename({"birth_2": "x"}),
        "list the columns",
        'columns.births = ["birth_1", "x", "birth_3", "birth_4", "birth_5"]',
    ),
    Advice(apart(WOMEN, ROWS.rename({"date": "day"})), "under [birth_rows]", 'birth_rows.date = "day"', is_clean=True),
    Advice(
        WOMEN.with_columns(interviewed=SEEN + 60, seen=SEEN),
        "`interviewed`",
        'columns.interviewed = "seen"',
        is_clean=True,
    ),
    Advice(WOMEN.with_columns(wgt1=1, wgt2=2), "Name one", 'columns.weight = "wgt1"', 'columns.weight = "wgt?"'),
    Advice(WOMEN, "Correct `where`", "where.stratum = 1", "where.stratum = 999"),
    Advice(in_bytes("cp1251"), "`encoding`", 'encoding = "cp1251"', is_clean=True),
    Advice(in_bytes("mac_cyrillic"), 'encoding = "', 'encoding = "mac_cyrillic"', is_clean=True),
    Advice(
        WOMEN.select("born", "interviewed", "birth_1", "birth_2", n=pl.col("children").clip(0, 2)),
        "`children`",
        'columns.children = "n"',
    ),
    Advice(
        WOMEN.rename(lambda name: name.replace("birth_", "kid")).with_columns(date=SEEN),
        "under [columns]",
        'columns.births = "kid{n}"',
        is_clean=True,
    ),
    Advice(
        WOMEN.with_columns(**{f"s{n}": 1 + ID % 2 for n in range(1, 6)}),
        "birth_sexes = ",
        'columns.birth_sexes = "s{n}"',
        'by = "sons"',
    ),
    Advice(WOMEN, "under [columns]", 'columns.born = "born"', "columns.born = false"),
    Advice(apart(WOMEN, ROWS), "`id` under [columns]", 'columns.id = "id"', "columns.id = false", True),
    Advice(WOMEN, "Columns of births go under", 'columns.births = ["birth_{n}"]', 'births = ["birth_{n}"]', True),
    # Weights and samples.
    Advice(WOMEN.with_columns(weight=pl.lit("1,250")), 'decimal = ","', 'decimal = ","', is_clean=True),
    Advice(every(199, "weight", 9999), "weight = false", "columns.weight = false", is_clean=True),
    Advice(every(199, "weight", 9999), 'overrule = ["dominant_weights"]', 'overrule = ["dominant_weights"]'),
    Advice(DHS.rename({"v005": "w"}), "`weight`", 'columns.weight = "w"', is_clean=True),
    Advice(flat, 'weight = "w"', 'columns.weight = "w"'),
    Advice(MEN, "sex = 2", "where.sex = 2", is_clean=True),
    Advice(WOMEN.with_columns(sex=1 + ID % 2), "sex = false", "columns.sex = false", is_clean=True),
    Advice(MEN.rename({"sex": "s"}).sample(fraction=1, shuffle=True, seed=0), "[where]", "where.s = 2"),
    Advice(MARRIED, 'sample = "all_women"', 'sample = "all_women"'),
    Advice(
        pl.concat([MARRIED, WOMEN.filter(pl.col("married").is_null())[:1]]),
        'sample = "ever_married"',
        'sample = "ever_married"',
    ),
    Advice(MANY.drop_nulls("married").drop("married"), 'sample = "ever_married"', 'sample = "ever_married"'),
    Advice(MARRIED.drop("married").with_columns(husband_id=ID), 'sample = "ever_married"', 'sample = "ever_married"'),
    Advice(
        WIVES.with_columns(pl.col("^awfact.$") / 100),
        "factor_divisor",
        "weights.factor_divisor = 1",
        'columns.ever_married_sample = "1"',
    ),
    Advice(
        WIVES.with_columns(f=pl.col("caseid") % 2),
        '"f" = "its_column"',
        'factors.f = "awfactt"',
        'where.f = 1\nby = "all"',
    ),
    Advice(
        WIVES.filter(pl.col("v025") == "urban")
        .drop("v025")
        .rename({"awfactu": "awfactr"})
        .with_columns(v024=pl.col("caseid") % 2),
        'all = "awfactr"',
        'factors.all = "awfactr"',
    ),
    # Rows of births.
    Advice(
        apart(WOMEN, with_other_rows(WOMEN, "live birth", "miscarriage")),
        'where = { "outcome" = ["live birth"] }',
        'birth_rows.where = { "outcome" = ["live birth"] }',
        is_clean=True,
    ),
    Advice(
        apart(UNCOUNTED, with_other_rows(WOMEN, 1, 2)),
        'where = { "outcome" = 1 }',
        "birth_rows.where.outcome = 1",
        is_clean=True,
    ),
    Advice(
        apart(WOMEN, with_other_rows(WOMEN, 1, 2, "q7")), "under [birth_rows]", "birth_rows.where.q7 = 1", is_clean=True
    ),
    Advice(
        WOMEN.with_columns((pl.col("children") - ID % 2).clip(0)),
        "children = false",
        "columns.children = false",
        is_clean=True,
    ),
    Advice(
        apart(UNCOUNTED, every(10, "date", None, ROWS)),
        "blank_is_not_stated = true",
        "birth_rows.blank_is_not_stated = true",
    ),
    Advice(apart(WOMEN, ROWS.with_columns(order=1)), "order = false", "birth_rows.order = false", is_clean=True),
    Advice(
        apart(WOMEN, every(9, "n", 99, ROWS.with_columns(n=1))),
        "count_not_stated",
        "birth_rows.count_not_stated = [99]",
        'birth_rows.count = "n"',
        True,
    ),
    Advice(PREGNANCIES, 'sample = "all_women"', 'sample = "all_women"', "birth_rows.where.outcome = 1"),
    Advice(
        apart(WOMEN.with_columns(id=ID // 2, line=ID % 2), ROWS.with_columns(id=ID // 2, line=ID % 2)),
        "id = [",
        'columns.id = ["id", "line"]',
        is_clean=True,
    ),
    Advice(WOMEN.with_columns(id=ID // 2, line=ID % 2), "`id`", 'columns.id = ["id", "line"]', is_clean=True),
    Advice(apart(UNCOUNTED, ROWS.filter(DATE > LAST - 72)), "births_from", "dates.births_from = 2015"),
    Advice(
        apart(MANY, birth_rows(MANY).drop("order").filter((DATE > LAST - 216) | (DATE % 4 == 0))),
        "births_from = 2006",
        "dates.births_from = 2006",
    ),
    Advice(apart(WOMEN.with_columns(asked=ID < 150), ROWS.filter(ID < 150)), "[where]", 'where.asked = "true"'),
    Advice(
        apart(MANY.with_columns(region=ID % 2), birth_rows(MANY).filter(ID % 2 == 0)), "[where]", "where.region = 0"
    ),
    Advice(
        with_blank_losses(UNCOUNTED),
        "blank_count = 0",
        "birth_rows.blank_count = 0",
        'birth_rows.count = "alive"',
        True,
    ),
    Advice(
        {"women": WOMEN.drop(BIRTHS).rename({"id": "pid"}), "births": WOMEN.select(BIRTHS, pid=ID)},
        "`id` under [columns]",
        'columns.id = "pid"',
        is_clean=True,
    ),
    # Histories and samples that are not whole.
    Advice(listed_since(simulate(0, oldest=84), 1021), "born_from = 197", "dates.born_from = 1971"),
    Advice(in_two_waves(), "Set births_from", "dates.births_from = 2016"),
    Advice(first_few_and_latest(simulate(0), 4), "To confirm it", "dates.complete_orders = 3"),
    Advice(
        with_latest_again(UNCOUNTED, 2),
        "Leave it out of `births`",
        'columns.births = ["birth_1", "birth_2"]\ndates.complete_orders = 2',
    ),
    Advice(singles_only_from(MANY, 20), "youngest_age = 20", "dates.youngest_age = 20"),
    # Rounds and panels.
    Advice(in_rounds(WOMEN), 'survey = "round"', 'columns.survey = "round"'),
    Advice(in_rounds(WOMEN, 130), "`survey`", 'columns.survey = "round"'),
    Advice(in_rounds(WOMEN), "`survey`", 'columns.survey = "round"', "survey = 2", True),
    Advice(in_waves(WOMEN), 'survey = "wave"', 'columns.survey = "wave"'),
    Advice(LEFT, "`observed_to`", 'columns.observed_to = "interviewed"'),
    Advice(
        UNCOUNTED.with_columns(interviewed=SEEN - 48, observed_to=SEEN),
        "interviewed = false",
        "columns.interviewed = false",
        is_clean=True,
    ),
    Advice(
        UNCOUNTED.with_columns(observed_to=pl.when(ID % 2 == 0).then(SEEN)).drop("interviewed"),
        "`interviewed`",
        'columns.interviewed = "2020-12"',
    ),
    Advice(UNCOUNTED.with_columns(observed_to=9999), "did_not_happen", "dates.did_not_happen = [9999]", is_clean=True),
    Advice(since_entry(), "`observed_from`", ENTRY),
    Advice(since_entry(), 'earlier_births = "unknown"', 'earlier_births = "unknown"', ENTRY),
    Advice(since_entry(3), 'earlier_births = "unknown"', 'earlier_births = "unknown"', ENTRY),
    Advice(since_entry(), "`observed_from`", ENTRY, 'earlier_births = "unknown"'),
    Advice(events(), "observed_from = { code", MOVES, BIRTH),
    Advice(events(), 'where = { code = "DLV" }', BIRTH, MOVES),
    Advice(events("IMG"), "`observed_from`", MOVES, BIRTH + MOVES.replace(', "IMG"', "")),
    Advice(events("NEW", 150), "no entry", MOVES.replace("IMG", "NEW"), BIRTH + MOVES),
    Advice(events("NEW"), "`observed_from`", MOVES.replace("IMG", "NEW"), BIRTH + MOVES.replace("ENU", "X")),
]


def outcome(advice, *settings):
    """The surveys that are staged, and everything that is said. A later setting replaces an earlier one of its key."""
    lines = {
        line.partition(" =")[0].replace("columns.births", "births"): line
        for text in settings
        for line in text.splitlines()
    }
    toml = "\n".join(lines.values())
    if callable(advice.file):
        Path("survey.toml").write_text(f'source = "{advice.file()}"\n{toml}', encoding="utf-8")
    else:
        saved(advice.file, toml)
    try:
        job = plan(Path("survey.toml"), {})
        paths = staging.stage(job.inputs, job.layout, job.settings.by)
    except InputError as error:
        return [], [str(error)]
    return paths, [warning for path in paths for warning in staging.survey(path).warnings]


def dates_in(paths):
    return staging.women(paths[0]).select("born", "interviewed", "birth_1", "birth_2", "birth_3").collect()


def advice_in_the_source():
    """Each piece of text in a survey's readers that sends the user to a section of the survey file, or sets a key."""
    for folder in ("checks", "histories", "layouts"):
        for path in (ROOT / "parityflow" / "readers" / folder).rglob("*.py"):
            # test_shares.py and test_strata.py follow the advice of these, which needs a pool or a DHS code.
            if path.name in ("shares.py", "dhs_strata.py"):
                continue
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
            texts = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
            yield from (text for text in texts if re.search(r"\bunder \[\w+\].*\.|[Ss]et `?\w+(`| =)", str(text)))


@pytest.mark.long
def test_every_setting_that_a_message_names_works():
    """One test, so that it can also show that the table leaves out no advice."""
    clean = dates_in(outcome(Advice(WOMEN, "", ""))[0])
    everything, failures = [], []
    for advice in ADVICE:
        _, before = outcome(advice, advice.before)
        paths, after = outcome(advice, advice.before, advice.setting)
        everything += before + after
        named = [message for message in before if advice.said in message]
        if (
            not named
            or not paths
            or set(named) <= set(after)
            or (advice.is_clean and not dates_in(paths).equals(clean))
        ):
            failures.append(f"{advice.setting}\n  before: {before}\n  after: {after}")
    failures += [f"Untried: {text}" for text in advice_in_the_source() if not any(text in said for said in everything)]
    assert not failures, "\n".join(failures)
