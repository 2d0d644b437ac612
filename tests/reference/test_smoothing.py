"""The smoothed estimates against statsmodels, simulated truths and real women. The benchmark is the long study."""

import numpy as np
import polars as pl
import pytest
import quick
import regions
import smoothing
from hypothesis import given, settings
from hypothesis import strategies as st
from misreported import Fault, surveys
from polars.testing import assert_frame_equal
from populations import SCENARIOS, Rates, observed_in_part, population, under

import parityflow
from parityflow.schemas.names import AGE_RATES
from parityflow.schemas.options import Settings
from parityflow.transforms.estimate import estimate
from parityflow.transforms.parity.flags import HIGHEST_OPEN_RATIO

SMOOTHED = ["smoothed_pprs", "smoothed_tfr"]


@pytest.fixture(scope="module")
def slumping():
    return regions.region(regions.with_slump(SCENARIOS["stopping"], range(2015, 2017), 0.4), 40_000, 1)


@pytest.mark.long
def test_yearly_figures_by_region_lose_most_of_their_error_and_keep_their_differences():
    kinds = [regions.region(regions.declining(seed), 30_000, seed) for seed in range(4)]
    # Each kind is cut into three regions that share no cluster, and share its truth.
    country = {
        f"region {kind} {third}": one._replace(women=one.women.filter(pl.col("cluster") % 3 == third))
        for kind, one in enumerate(kinds)
        for third in range(3)
    }
    rows = smoothing.beside_truth(country, 0).filter(pl.col("group") != "all", smoothing.YEARS == 1, measure="parity")
    # Populations this small have noise of their own from year to year, and their true trend is smooth.
    steadied = pl.col("truth").rolling_mean(3, center=True).over("group", "basis", order_by="first_year")
    rows = rows.with_columns(steadied).drop_nulls("truth")
    direct, smoothed = (
        rows.filter(basis=basis).select(**smoothing.SUMMARY).row(0, named=True) for basis in ("corrected", "smoothed")
    )
    assert smoothed["rms"] < direct["rms"] / 3 and abs(smoothed["mean"]) < 0.1
    own = rows.filter(basis="smoothed")
    # The years of a region err together, so one survey can only catch an error that is far out. Coverage takes many.
    assert 0.5 < smoothed["rms"] / np.sqrt((own["se"] ** 2).mean()) < 2
    assert np.polyfit(own["truth"], own["value"], 1)[0] > 0.85 and own["own_share"].is_between(0.3, 0.99).all()


def test_a_national_slump_keeps_its_depth_even_at_the_cut_off(slumping):
    whole = {"country": slumping}
    rows = regions.estimates(regions.survey(whole, 8000, 0), ["smoothed"], by="all", se="none")
    yearly = rows.join(regions.truth(whole), on=regions.ROW).filter(smoothing.YEARS == 1, measure="parity")
    around, inside = (
        yearly.filter(pl.col("first_year").is_in(years)).select(pl.mean("value", "truth")).to_numpy()[0]
        for years in ([2013, 2014, 2017, 2018], [2015, 2016])
    )
    smoothed, true = around - inside
    assert true > 1 and 0.75 < smoothed / true < 1.1


def test_a_short_longest_interval_cuts_the_smoothed_ratios_as_it_does_the_corrected(slumping):
    rows = regions.estimates(slumping.women, by="all", period=5, se="none", max_duration=3, first_year=2005)
    both = rows.filter(measure="parity").pivot("basis", index=regions.ROW, values="value")
    assert both.height == 3 and (both["smoothed"] - both["corrected"]).abs().max() < 0.05


def test_two_large_groups_end_near_their_direct_estimates(slumping):
    low = regions.region(lambda year: Rates(first_birth_age=27, stopping=0.8), 30_000, 2)
    rows = regions.estimates(regions.survey({"low": low, "high": slumping}, 36_000, 0), period=5, se="none")
    both = rows.filter(pl.col("measure") != "2_to_3").pivot("basis", index=regions.ROW, values="value")
    assert (both["smoothed"] - both["corrected"]).abs().mean() < 0.05
    assert rows.filter(basis="smoothed", measure="parity")["own_share"].min() > 0.9


def test_one_groups_later_births_do_not_pass_for_fewer_births():
    both = {
        "spacing": regions.region(SCENARIOS["spacing"], 40_000, 4),
        "steady": regions.region(SCENARIOS["constant"], 40_000, 5),
    }
    rows = regions.estimates(regions.survey(both, 48_000, 0), period=5, se="none", first_year=2005)
    totals = rows.filter(measure="parity").pivot("basis", index=regions.ROW, values="value").sort("first_year")
    changes = totals.group_by("group").agg(pl.last("smoothed", "corrected") - pl.first("smoothed", "corrected"))
    assert changes.filter(group="spacing")["corrected"].item() < -0.3
    assert (changes["smoothed"] - changes["corrected"]).abs().max() < 0.1


def test_half_of_nsfg_smoothed_predicts_the_other_half_better_than_its_direct_estimates(real):
    gaps = smoothing.halves(real("nsfg/2002FemResp.dat.gz").parent, splits=1)
    assert gaps.height == 3 and (gaps["smoothed"] < gaps["corrected"]).all()


def test_all_women_get_the_same_figures_whatever_the_groupings_errors_and_scale_of_weights(women, clean):
    scaled = women.with_columns(pl.col("weight") * 1000)
    alone = quick.estimated(scaled, SMOOTHED, period=[1, 5], se="linearised")
    bare = quick.estimated(women, SMOOTHED, period=[1, 5])
    for name in SMOOTHED:
        assert_frame_equal(alone[name], clean.table(name).filter(group="all"), rel_tol=1e-7)
        assert_frame_equal(*(one[name].drop("se", "lower", "upper") for one in (bare, alone)), rel_tol=1e-7)
        assert bare[name]["se"].count() == 0 and (bare[name]["own_share"].drop_nulls() == 1).all()


@pytest.mark.long
@settings(max_examples=2)
@given(st.integers(1, 1000), st.booleans())
def test_no_error_depends_on_the_order_of_rows_or_the_numbers_of_clusters(women, seed, clustered):
    rng, tables = np.random.default_rng(seed), [*SMOOTHED, "corrected_tfr", "contrasts"]
    women = women.drop("cluster", "stratum", strict=False)
    women = women.with_columns(cluster=pl.int_range(pl.len()) // 3) if clustered else women
    shuffled = women.sample(fraction=1, shuffle=True, seed=seed)
    if clustered:
        shuffled = shuffled.with_columns(pl.lit(pl.Series("cluster", rng.permutation(200))).gather(pl.col("cluster")))
    one, other = (quick.estimated(rows, tables, "residence", se="linearised") for rows in (women, shuffled))
    for name in tables:
        assert one[name]["se"].count()
        assert_frame_equal(one[name], other[name], rel_tol=1e-6)


def test_another_deal_of_the_clusters_hardly_moves_a_corrected_error(slumping, monkeypatch):
    sample, survey = quick.staged(slumping.women.filter(pl.col("cluster") < 300))
    errors = []
    for seed in range(4):
        deal = np.random.default_rng(seed).random((1, 300))
        monkeypatch.setattr("parityflow.transforms.analysis.fingerprints", lambda *_, deal=deal: deal)
        tfr = estimate(sample, survey, Settings(period=(5,)), ["corrected_tfr"])["corrected_tfr"]
        errors.append(tfr.filter(first_year=2015)["se"].to_numpy())
    assert 0 < np.std(np.log(errors), axis=0).max() < 0.03


@pytest.mark.parametrize("kind", ["the interview clock", "years alone", "a panel", "mothers"])
def test_other_kinds_of_sample_are_smoothed_near_their_direct_estimates(slumping, kind):
    women, options = slumping.women.head(8000), {"clock": "interview"} if kind == "the interview clock" else {}
    if kind == "years alone":
        women = women.with_columns(((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900).cast(pl.Int32))
    elif kind == "a panel":
        women = observed_in_part(women)
    elif kind == "mothers":
        women = women.drop_nulls("birth_1")
    basis = "" if kind in ("a panel", "mothers") else "corrected_"
    tables = quick.estimated(women, [*SMOOTHED, f"{basis}pprs", f"{basis}tfr"], **options)
    latest = pl.col("last_year") == pl.max("last_year")
    ratios = (
        tables[name].filter(latest, progression="2_to_3")["ppr"].item() for name in ("smoothed_pprs", f"{basis}pprs")
    )
    assert abs(np.subtract(*ratios)) < 0.02
    for method in ("parity", "age"):
        smoothed, direct = (
            tables[name].filter(latest, method=method)["tfr"] for name in ("smoothed_tfr", f"{basis}tfr")
        )
        assert smoothed.count() == 0 if kind == "mothers" else smoothed.item() == pytest.approx(direct.item(), rel=0.04)


def test_an_ever_married_sample_is_smoothed_with_its_factors(real):
    result = parityflow.run(
        real("dhs/EMIR70.dta"), by="residence", period=5, tables="smoothed_tfr,corrected_tfr", no_report=True
    )
    both = result.smoothed_tfr.join(result.corrected_tfr, on=["group", "method", "first_year"]).filter(method="age")
    assert (
        both["tfr"].count() == both.height == 9
        and both["tfr"].is_between(both["lower_right"], both["upper_right"]).all()
    )


def test_the_open_tfr_is_corrected_for_the_older_women_too():
    one = regions.region(SCENARIOS["constant"], 30_000, 3)
    rows = regions.estimates(one.women, by="all", period=5, se="none").join(regions.truth({"": one}), on=regions.ROW)
    totals = rows.filter(pl.col("first_year") >= 2005, measure="parity_open")
    assert totals.height == 6 and (totals["value"] / totals["truth"] - 1).abs().max() < 0.03
    assert (totals["truth"] > rows.filter(pl.col("first_year") >= 2005, measure="parity")["truth"].max()).all()


def test_years_alone_give_the_adolescent_rate_in_completed_years(slumping):
    years_alone = slumping.women.with_columns(
        ((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900).cast(pl.Int32)
    )
    by_month, by_year = (
        regions.answers(women, by="all", se="none")["estimates"]
        .filter(first_year=2010, years=5)
        .filter(pl.col("measure").is_in(AGE_RATES[:5]))
        for women in (slumping.women, years_alone)
    )
    assert by_year["measure"].to_list() == AGE_RATES[:5] and set(by_year["basis"]) == {"smoothed"}
    assert by_year["estimate"].to_list() == pytest.approx(by_month["estimate"].to_list(), rel=0.04)


def test_the_rates_by_age_add_up_to_the_tfr_by_age(clean):
    sums = (
        clean.estimates.filter(pl.col("measure").is_in(AGE_RATES))
        .group_by(regions.ROW[:3])
        .agg(total=5 * pl.sum("estimate"))
    )
    both = sums.join(clean.estimates.filter(measure="tfr_by_age"), on=regions.ROW[:3])
    assert both.height == sums.height > 100 and (both["total"] - both["estimate"]).abs().max() < 1e-9


@pytest.fixture(scope="module")
def six_regions():
    """They share no cluster. The last has a two-year slump."""
    sound = regions.region(SCENARIOS["stopping"], 30_000, 6)
    country = {f"region {n}": sound._replace(women=sound.women.filter(pl.col("cluster") % 5 == n)) for n in range(5)}
    return country | {
        "slump": regions.region(regions.with_slump(SCENARIOS["stopping"], range(2010, 2012), 0.4), 20_000, 7)
    }


def test_one_regions_heaping_leaves_its_trend_and_anothers_slump_stays(six_regions):
    """One sample of 2,000 women can show little of a slump by chance, so the benchmark takes the mean of several."""
    women = smoothing.heaping_in(regions.survey(six_regions, 21_000, 0), ["region 0"], 0)
    rows = regions.answers(women, se="none")["estimates"].filter(pl.col("first_year") >= 2005, years=1)
    yearly = rows.filter(measure="tfr").join(regions.truth(six_regions), on=regions.ROW, maintain_order="left")
    heaped, slump = (yearly.filter(group=name) for name in ("region 0", "slump"))
    assert heaped.select(regions.summary()["rms"]).item() < 0.3 < heaped["adjustment"].abs().mean()
    assert smoothing.depth(slump, "estimate", 2010) > 2 / 3 * smoothing.depth(slump, "truth", 2010)
    # All women are fitted alone, and their series smooths away most of one region's slump.
    assert smoothing.furthest_from_all(rows.filter(~pl.col("first_year").is_in([2010, 2011])), women) < 0.1


def test_a_region_has_figures_for_just_the_years_that_its_rounds_observe():
    everyone = population("stopping", 30_000, 8)
    earlier, later = surveys(everyone, [10, 0], [Fault()] * 2, 2400, 0).values()
    rounds = {
        name: women.with_columns(
            region=pl.when(pl.col("cluster") % 2 == 0).then(pl.lit("both")).otherwise(pl.lit(name))
        )
        for name, women in [("earlier", earlier), ("later", later)]
    }
    tables = regions.answers(rounds, "differences", "smoothed_tfr", se="none")
    for name, women in rounds.items():
        alone = regions.answers(women, by="all", se="none")["estimates"].filter(measure="tfr", years=1)["last_year"]
        own = tables["estimates"].filter(group=name)
        assert own.filter(measure="tfr", years=1, basis="smoothed")["last_year"].to_list() == alone.to_list()
        assert (own["first_year"].min(), own["last_year"].max()) == (alone.min(), alone.max())
        assert tables["smoothed_tfr"].filter(group=name).drop_nulls("tfr")["last_year"].max() == alone.max()
        assert tables["differences"].filter(group=name, test="change")["last_year"].max() == alone.max()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_a_long_gap_does_not_pass_a_decline_off_as_a_surveys_level(seed):
    assert abs(smoothing.pair_of_rounds(seed)) < 0.25


def test_rare_ninth_births_do_not_widen_the_corrected_interval():
    """A few large families among small ones: every eighth birth is followed at once by a ninth."""
    women = under(population("low fertility", 6000, 9), 50)
    large = (pl.col("interviewed") - pl.col("born") > 12 * 42) & (pl.col("cluster") % 40 == 0)
    is_large = large & (large.cum_sum() <= 6)
    births = {
        f"birth_{n}": pl.when(is_large)
        .then(1443 - 22 * (11 - n) - pl.col("cluster") % 7)
        .otherwise(f"birth_{n}" if f"birth_{n}" in women else None)
        for n in range(1, 11)
    }
    tables = quick.estimated(
        women.drop("children").with_columns(**births), ["corrected_pprs", "corrected_tfr"], se="linearised"
    )
    latest = {row["method"]: row for row in tables["corrected_tfr"].filter(last_year=2019).to_dicts()}
    assert (
        tables["corrected_pprs"].filter(last_year=2019, progression="8plus_to_next")["ppr"].item() > HIGHEST_OPEN_RATIO
    )
    assert (
        latest["parity_open"]["se"] < 1.3 * latest["parity"]["se"]
        and latest["parity_open"]["tfr"] < latest["parity"]["tfr"] + 0.1
    )


def test_draws_are_seeded_and_have_the_errors_of_the_estimates_and_their_differences(women):
    options = {"by": "residence", "period": 1, "first_year": 2016, "se": "linearised"}
    tables = quick.estimated(women, ["draws", "differences"], draws=4000, **options)
    logs = tables["draws"].with_columns(pl.col("value").log())
    spread = logs.group_by("group", "measure", last_year="year").agg(
        sd=pl.std("value"), middle=pl.median("value").exp()
    )
    both = spread.join(tables["estimates"], on=["group", "measure", "last_year"])
    assert both.height == 3 * 2 * 4 and (both["sd"] * both["estimate"] / both["se"] - 1).abs().max() < 0.05
    assert ((both["middle"] - both["estimate"]) / both["se"]).abs().max() < 0.08
    [gap] = tables["differences"].filter(measure="tfr", test="gap").to_dicts()
    one, other = (
        tables["draws"].filter(group=gap[side], measure="tfr", year=2019)["value"] for side in ("group", "versus_group")
    )
    assert (one - other).std() == pytest.approx(gap["se"], rel=0.06)
    fewer = quick.estimated(women, ["draws"], draws=3, **options)["draws"]
    assert_frame_equal(fewer, tables["draws"].filter(pl.col("draw") <= 3))
    assert quick.estimated(women, ["draws"], **options)["draws"].is_empty()
