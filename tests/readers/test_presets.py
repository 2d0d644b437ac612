"""Survey families with no public file, on look-alikes made from the DHS model file and from simulated women."""

import shutil
import tomllib
import zipfile
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from support import ROOT, assert_same_estimates, assert_same_women, found, run_for, run_plain, staged, warned

import parityflow

SLOTS = [f"{n:02}" for n in range(1, 21)]


def write_mics(dhs, shift=0):
    key = {"HH1": "v001", "HH2": "v002", "LN": "v003"}
    dhs = dhs.with_columns(pl.col("v008", "v011", "v509", r"^b3_\d\d$").cast(pl.Int64) + shift)
    own = {"WDOB": "v011", "WDOI": "v008", "wmweight": pl.col("v005") / 1e6, "HH7": "v024", "HH6": "v025"}
    women = dhs.select(**key, **own, WDOM="v509", CEB="v201", PSU="v021", stratum="v022").cast(pl.Float64)
    not_interviewed = women.head(30).select("HH1", "HH2", LN=90.0 + pl.int_range(30), wmweight=0.0)
    births = pl.concat(dhs.select(**key, **own, BHLN=f"bord_{n}", BH4C=f"b3_{n}").cast(pl.Float64) for n in SLOTS)
    labels = {"HH7": {n: f"region {n}" for n in range(1, 5)}, "HH6": {1: "urban", 2: "rural"}}
    pyreadstat.write_sav(pl.concat([women, not_interviewed], how="diagonal"), "wm.sav", variable_value_labels=labels)
    pyreadstat.write_sav(births.drop_nulls("BH4C").sample(fraction=1, shuffle=True, seed=1), "bh.sav")


def test_a_mics_look_alike_gives_the_dhs_ratios(dhs, dhs_result):
    write_mics(dhs)
    result = run_plain("wm.sav", "bh.sav")
    assert_same_estimates(result, dhs_result)
    assert found(result, "women_left_out", "weight zero") == 30


def test_a_nepali_mics_download_is_read_from_its_zip(dhs, real):
    write_mics(dhs, shift=681)
    with zipfile.ZipFile("mics.zip", "w") as archive:
        for name, source in [("bh", "bh"), ("mm", "wm"), ("wm", "wm")]:
            archive.write(f"{source}.sav", f"Nepal MICS6 SPSS Datasets/{name}.sav")
    assert_same_women(staged("mics.zip"), staged(real("dhs/ZZIR62FL.DTA")))


def test_a_dhs_zip_gives_the_same_women(real):
    with zipfile.ZipFile("ZZIR62DT.ZIP", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(real("dhs/ZZIR62FL.DTA"), "ZZIR62FL.DTA")
        archive.writestr("ZZIR62FL.MAP", "A list of variables")
    assert_same_women(staged("ZZIR62DT.ZIP"), staged(real("dhs/ZZIR62FL.DTA")))


def ipums(dhs, sample, months=0):
    def date(name):
        return (pl.col(name).cast(pl.Int64) + months).fill_null(9999)

    return dhs.select(
        SAMPLE=pl.lit(sample),
        DOBCMC=date("v011"),
        INTDATECMC=date("v008"),
        MAR1STCMC=date("v509"),
        CHEB="v201",
        PERWEIGHT=pl.col("v005") / 1e6,
        IDHSPSU="v021",
        IDHSSTRATA="v022",
        **{f"KIDDOBCMC_{n}": date(f"b3_{n}") for n in SLOTS},
    )


def test_each_sample_of_an_ipums_extract_is_its_own_survey(dhs, dhs_result, cli):
    extract = pl.concat([ipums(dhs, 99901, -120), ipums(dhs, 99902)])
    pyreadstat.write_dta(extract, "idhs.dta", variable_value_labels={"SAMPLE": {99901: "Z 2005", 99902: "Z 2015"}})
    assert all(text in cli("run", "idhs.dta").out for text in ["Z 2005", "2000-2004", "Z 2015", "2010-2014"])
    both, expected = (
        parityflow.load("outputs/idhs").tfr,
        dhs_result.tfr.filter(dimension="all").drop("dimension", "group"),
    )
    assert set(both["dimension"]) == {"survey"}
    for group, years in [("Z 2005", 10), ("Z 2015", 0)]:
        own = both.filter(group=group).with_columns(pl.col("first_year", "last_year") + years)
        assert_frame_equal(own.drop("dimension", "group"), expected, abs_tol=1e-10)
    assert_same_women(staged("idhs.dta", survey=99902), staged("idhs.dta", survey="z 2015"))
    assert "Did you mean 'Z 2015'" in cli("run", "idhs.dta", "--survey", "Z 2016").err


@pytest.mark.parametrize("divisor", [1, 100])
def test_ipums_factors_on_either_scale(real, divisor):
    rows = pyreadstat.read_dta(real("dhs/EMIR70.dta"), output_format="polars")[0].with_columns(v509=None, v201=None)
    extract = ipums(rows, 1).drop("MAR1STCMC", "CHEB").with_columns(AWFACTT=rows["awfactt"] / divisor)
    tfr = run_for("tfr", extract, period=5).tfr.filter(method="parity", last_year=2013)
    assert tfr["tfr"].item() == pytest.approx(2.778342874, abs=1e-8)


def test_a_file_laid_out_by_its_user_stays_so_beside_ipums_names(women, plain):
    women.with_columns(dobcmc=1, intdatecmc=2, kiddobcmc_01=3).write_csv("women.csv")
    assert_same_women(staged("women.csv"), plain)


def write_nsfg(women, names, years=False):
    def date(name):
        return 1900 + (pl.col(name) - 1) // 12 if years else pl.col(name)

    born = {"AGER": (pl.col("interviewed") - pl.col("born")) // 12} if years else {"CMBIRTH": "born"}
    weight, cluster, stratum, count = names
    design = {weight: "weight", cluster: "cluster", stratum: "stratum"}
    women.select(
        CASEID="id", **born, CMINTVW="interviewed", MARDAT01=date("married"), PARITY="children", **design
    ).write_csv("resp.csv")
    births = women.unpivot(pl.selectors.starts_with("birth_"), index="id").drop_nulls()
    deliveries = births.group_by("id", "value").len().sort("id", "value")
    live = deliveries.select(
        CASEID="id",
        PREGORDR=2 * pl.int_range(1, pl.len() + 1).over("id"),
        OUTCOME=1,
        DATEND=date("value"),
        **{count: "len"},
    )
    lost = live.with_columns(pl.col("PREGORDR") - 1, OUTCOME=4).drop(count)
    pl.concat([live, lost], how="diagonal").write_csv("preg.csv")


@pytest.mark.parametrize(
    "names", [("WGTQ1Q16", "SECU", "SEST", "NBRNALIV"), ("WGT2011_2013", "SECU", "SEST", "NBRNALIV")]
)
def test_later_nsfg_names(women, plain, names):
    write_nsfg(women, names)
    assert_same_women(staged("resp.csv", births="preg.csv"), plain.drop(r"^group_\d$"))


def test_nsfg_cycles_with_years_and_ages(women, clean):
    write_nsfg(women, ("WGT2022_2023", "VECL", "VEST", "NBRNLV_S"), years=True)
    result = run_for("pprs", "resp.csv", "preg.csv", first_year=2015)
    second = [r.pprs.filter(dimension="all", progression="1_to_2", first_year=2015)["ppr"] for r in (result, clean)]
    assert second[0].to_list() == pytest.approx(second[1].to_list(), abs=1e-12)
    assert warned(result, "year of birth is estimated")
    assert result.manifest["survey"]["design"]["cluster"] == "VECL"
    error = staged("resp.csv", births="preg.csv")["born"] // 100 - (1900 + (women["born"] - 1) // 12)
    # In month m of the year, m women in 12 have had their birthday. The likelier year is wrong for the others.
    month = (women["interviewed"] - 1) % 12 + 1
    unavoidable = (0.5 - (month / 12 - 0.5).abs()).mean()
    assert error.abs().max() == 1 and error.abs().mean() == pytest.approx(unavoidable, abs=0.05)


def test_the_harmonized_histories_example(women, plain):
    def parts(name, year, month):
        return {year: 1900 + (pl.col(name) - 1) // 12, month: (pl.col(name) - 1) % 12 + 1}

    columns = parts("born", "BORN_Y", "IBORN_M") | parts("interviewed", "YEAR_S", "IMONTH_S")
    for n in range(1, women["children"].max() + 1):
        columns |= parts(f"birth_{n}", f"KID_Y{n}", f"IKID_M{n}")
    rows = women.select(**columns, PERSWGT="weight", COUNTRY=1001, SEX=2)
    others = [rows.head(200).with_columns(SEX=1), rows.head(300).with_columns(COUNTRY=2501)]
    pyreadstat.write_dta(pl.concat([rows, *others]), "HARMONIZED-HISTORIES.dta")
    example = shutil.copy(ROOT / "config" / "examples" / "harmonized-histories.toml", ".")
    assert_same_women(staged(example, survey=1001), plain.drop("married", r"^group_\d$"))
    sizes = run_for("edits", example).edits.filter(progression="0_to_1").group_by("group").agg(pl.sum("women"))
    assert dict(sizes.rows()) == {"1001": 600, "2501": 300}


@pytest.mark.parametrize(
    "files",
    [
        ["dhs/ZZIR62FL.SAV"],
        ["dhs/ZZBR62FL.DTA"],
        ["dhs/EMIR70.dta"],
        ["wfs/cofertx.dta"],
        ["nsfg/2002FemResp.dat.gz", "nsfg/2002FemPreg.dat.gz"],
    ],
)
def test_the_survey_file_from_inspect_reads_the_same_women(real, cli, files):
    paths = [real(name) for name in files]
    Path("elsewhere").mkdir()
    text = cli("inspect", *paths, "--toml").out
    Path("elsewhere/s.toml").write_text(text, encoding="utf-8")
    assert_same_women(staged("elsewhere/s.toml"), staged(paths[0], births=paths[1] if paths[1:] else None))
    assert "born" in tomllib.loads(text)["columns"]


def test_the_survey_file_from_inspect_keeps_a_role_switched_off_and_each_list_on_a_line(cli):
    Path("w.csv").write_text("born,interviewed,birth_1\n731,1200,1000\n", encoding="utf-8")
    Path("s.toml").write_text('source = "w.csv"\n[if_empty]\ncluster = false', encoding="utf-8")
    lines = cli("inspect", "s.toml", "--toml").out.splitlines()
    assert "cluster = false" in lines and "not_stated = [9998, 9999]" in lines


def test_inspect_lists_the_events_of_a_survey_files_own_progression(cli):
    Path("w.csv").write_text("born,interviewed,birth_1,hired,left\n731,1200,1000,950,990\n", encoding="utf-8")
    Path("s.toml").write_text('source = "w.csv"\n[progressions]\njob = { from = "hired", to = "left" }', "utf-8")
    lines = cli("inspect", "s.toml").out.splitlines()
    assert [line.split()[-1] for line in lines if line.startswith("event of a progression")] == ["hired", "left"]


def test_inspect_says_what_was_recognised_and_publishes_nothing(real, cli):
    out = cli("inspect", real("dhs/EMIR70.dta")).out
    said = ["dhs, because it has the columns v011, v008, b3_01", "v005", "Fieldwork: 2014-", "ever-married", "urban ("]
    assert [text for text in said if text not in out] == []
    assert not Path("outputs").exists()
