"""The Polars code against the slow version on dirty histories, and what must change nothing."""

import tempfile

import polars as pl
import pytest
import woman_by_woman
from hypothesis import given, settings
from hypothesis import strategies as st
from in_memory import PARITY_TABLES, estimated, read_and_estimated
from support import assert_same_estimates, run_for

from parityflow.schemas.tables import TABLES

INTERVIEW = 2001 * 12


@st.composite
def dates(draw, month, faults=("NS", None)):
    kind = draw(st.sampled_from(["month"] * 12 + ["year"] * 2 + list(faults)))
    year, index = divmod(month, 12)
    return {"month": (year, index + 1), "year": (year, None)}.get(kind, kind)


@st.composite
def woman(draw):
    born = INTERVIEW - draw(st.integers(15 * 12, 55 * 12))
    month = born + draw(st.integers(13 * 12, 28 * 12))
    married = draw(dates(month, ["NS", None, None, None]))
    births = []
    # Gaps of zero are twins, negative ones are reversed dates, and long families run past the interview.
    for _ in range(draw(st.sampled_from([0, 0, 1, 2, 3, 4, 9, 11]))):
        month += draw(st.one_of(st.integers(9, 30), st.sampled_from([0, 0, -1, -14, 1, 12, 24, 130])))
        births.append(draw(dates(month)))
    return {
        "born": draw(dates(born)),
        "interviewed": draw(dates(INTERVIEW + draw(st.sampled_from([-2, -1, 0, 0, 3, 5, 8])))),
        "married": married,
        "births": births,
        "children": draw(st.sampled_from([None, len(births), len(births), len(births) + 2, 0])),
        "weight": draw(st.sampled_from([0, None, 0.1013, 0.2029, 0.3041, 0.7057, 1.0, 1.0, 3.3071, 1e-3, 250.0])),
        "region": draw(st.sampled_from(["north", "south", None])),
    }


def ordinary(year):
    """A few plain records, so that every sample has a usable interview and date of birth."""
    dated = {"born": (year, 3), "interviewed": (2001, 2), "married": None, "births": []}
    return dated | {"children": 0, "weight": 0.9311, "region": "north"}


def listing_all(woman):
    """With NS for each birth that only her number of children implies, since the reader may doubt a few such counts."""
    listed = max((order for order, date in enumerate(woman["births"], 1) if date), default=0)
    return woman | {"births": (woman["births"][:listed] + woman_by_woman.history(woman)[listed:])[:11]}


def cell(date):
    if not isinstance(date, tuple):
        return date
    return f"{date[0]}-{date[1]:02}" if date[1] else str(date[0])


def frame(women):
    rows = [
        {key: cell(w[key]) for key in ("born", "interviewed", "married")}
        | {f"birth_{i + 1}": cell(date) for i, date in enumerate((w["births"] + [None] * 11)[:11])}
        | {key: w[key] for key in ("children", "weight", "region")}
        for w in women
    ]
    return pl.DataFrame(rows, schema_overrides={"weight": pl.Float64}, infer_schema_length=None)


options = st.fixed_dictionaries(
    {
        "clock": st.sampled_from(["calendar", "interview"]),
        "period": st.sampled_from([[1], [1, 5], [3, 10]]),
        "max_duration": st.sampled_from([0, 3, 10, 10, 15]),
        "max_entry_age": st.sampled_from([None, None, 22, 30]),
    }
)


def staged(women):
    """The women who count, with the undated births that her number of children or a later birth implies."""

    def date(cell):
        return 100 * cell[0] + (cell[1] or 0) if isinstance(cell, tuple) else cell and -1

    rows = [
        {"born": date(w["born"] or "NS"), "interviewed": date(w["interviewed"]), "married": date(w["married"])}
        | {f"birth_{i + 1}": date(cell) for i, cell in enumerate((woman_by_woman.history(w) + [None] * 13)[:13])}
        | {"weight": w["weight"], "region": w["region"] or "not stated"}
        for w in woman_by_woman.kept(women)
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def assert_equals_the_woman_by_woman_version(run, women, options, far_back):
    mistyped = women[0] | {"interviewed": (1984, 5)}
    women = [*women, mistyped, ordinary(1958), ordinary(1970), ordinary(1980)]
    options = options | {"first_year": {"calendar": 1965, "interview": -36}[options["clock"]] if far_back else None}
    assert_tables_equal(run(women, options), woman_by_woman.tables(women, **options))


def assert_tables_equal(result, tables):
    for name, expected in tables.items():
        table = result.table(name)
        if name == "tfr":
            table = table.filter(pl.col("method").str.starts_with("parity"))
        found = table.rows_by_key(TABLES[name].unique, named=True, unique=True)
        assert found.keys() == expected.keys(), name
        for key, values in expected.items():
            for column, value in values.items():
                # Zero and one must be exact: the flags and parity_open turn on them.
                close = value if value in (None, 0, 1) and column == "q" else approx(value)
                assert found[key][column] == close, (name, key, column)


@settings(max_examples=30)
@given(st.lists(woman(), min_size=1, max_size=18), options, st.booleans())
def test_estimate_equals_the_woman_by_woman_version(women, options, far_back):
    def run(women, options):
        return estimated(staged(women), ["region"], [*PARITY_TABLES, "tfr"], **options)

    assert_equals_the_woman_by_woman_version(run, women, options, far_back)


@settings(max_examples=3)
@given(st.lists(woman().map(listing_all), min_size=10, max_size=18), options, st.booleans())
def test_so_does_a_whole_run_on_the_dates_as_written(women, options, far_back):
    with tempfile.TemporaryDirectory() as out:

        def run(women, options):
            return run_for([*PARITY_TABLES, "tfr"], frame(women), by="region", out=out, **options)

        assert_equals_the_woman_by_woman_version(run, women, options, far_back)


@st.composite
def observed_woman(draw):
    entry, stay = INTERVIEW - draw(st.integers(0, 200)), draw(st.integers(-6, 200))
    bounds = {"observed_from": entry - entry % draw(st.sampled_from([1, 12])), "observed_to": entry + stay}
    return draw(woman()) | {role: draw(dates(month, [None] * 4)) for role, month in bounds.items()}


@settings(max_examples=20)
@given(
    st.lists(observed_woman().map(listing_all), min_size=4, max_size=14), options, st.sampled_from([None, None, 1996])
)
def test_so_does_a_panel(women, options, last_year):
    always = {"observed_from": None, "observed_to": None}
    women = [*women, *(ordinary(year) | always for year in (1958, 1970, 1980))]
    options = options | {"clock": "calendar", "first_year": 1975, "last_year": last_year}
    bounds = pl.DataFrame([{role: cell(w[role]) for role in always} for w in women], dict.fromkeys(always, pl.String))
    result = read_and_estimated(
        frame(women).hstack(bounds),
        [*PARITY_TABLES, "tfr"],
        "region",
        {"earlier_births": "listed", "overrule": ["births_after_the_interview"]},
        **options,
    )
    assert_tables_equal(result, woman_by_woman.tables(women, **options))
    for (first, last), rates in result.asfr.filter(dimension="all").tail(21).group_by("first_year", "last_year"):
        births, exposure = woman_by_woman.rates_by_age(women, first, last)
        assert rates["births"].to_list() == [approx(births[age]) for age in rates["age"]]
        assert rates["exposure"].to_list() == [approx(exposure[age]) for age in rates["age"]]


def approx(value):
    return value if value is None or isinstance(value, int) else pytest.approx(float(value), rel=1e-9, abs=1e-9)


@settings(max_examples=4)
@given(st.lists(woman(), min_size=5, max_size=25), st.randoms(), st.sampled_from([1e-9, 1 / 3, 7, 1e12]))
def test_row_order_and_the_scale_of_weights_change_nothing(women, random, scale):
    women = [*women, ordinary(1958), ordinary(1970), ordinary(1980)]
    shuffled = staged(random.sample(women, len(women))).with_columns(pl.col("weight") * scale)
    one, other = (
        estimated(rows, ["region"], ["pprs", "components", "tfr"], se="linearised")
        for rows in (staged(women), shuffled)
    )
    assert_same_estimates(one, other)
