"""The tutorial and the snippets for other tools run as printed, and the reference is current."""

import re
import runpy
import shlex
import shutil
import zipfile
from pathlib import Path

import duckdb
import pytest
from support import ROOT, blocks, page

import parityflow
from parityflow.publish.paper.tables import TABLES
from parityflow.publish.report.specs import CHARTS


def test_the_reference_is_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"]
    assert set(pages) == {path.stem for path in ROOT.glob("docs/reference/*.md")}
    for name, text in pages.items():
        assert page(f"reference/{name}") == text(), "run `make reference`"


def test_the_reference_leaves_no_meaning_or_default_blank():
    for name in ("commands", "python"):
        assert re.findall(r".*(?:\|  \|$|Default: \.)", page(f"reference/{name}"), flags=re.MULTILINE) == []


def test_the_plain_table_and_the_first_survey_file_read_the_same_women(cli):
    [table] = blocks("your-data", "csv")
    Path("plain.csv").write_text(table)
    Path("women.csv").write_text(table.replace(table.split()[0], "dob,int_date,child1_date,child2_date,wt,province"))
    Path("survey.toml").write_text(blocks("your-data", "toml")[0])
    for source in ("plain.csv", "survey.toml"):
        assert "Women: 3\nFieldwork: 2020-06 to 2020-07" in cli("inspect", source).out


def test_the_tutorial_leads_from_a_download_to_a_figure_a_table_and_the_methods(real, cli):
    with zipfile.ZipFile("ZZIR62DT.ZIP", "w") as download:
        download.write(real("dhs/ZZIR62FL.DTA"), "ZZIR62FL.DTA")
    printed = ""
    for line in "".join(blocks("tutorial", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        done = cli(*arguments)
        assert program == "parityflow" and done.code == 0, line
        printed += done.out + done.err
    assert [shown for shown in blocks("tutorial", "text") if shown.strip() not in printed] == []
    names = {}
    exec("\n".join(blocks("tutorial", "python")), names)
    assert "{:.3f} ({:.3f} to {:.3f})".format(*names["third"]["estimate", "lower", "upper"].row(0)) in page("tutorial")
    for made in [
        "outputs/model/*/report.html",
        "rural.svg",
        "figure1.png",
        "table1.docx",
        "methods.txt",
        "model-*/estimates.dta",
    ]:
        assert [path for path in Path().glob(made) if path.stat().st_size], made


def test_polars_pandas_and_duckdb_read_the_same_rows(dhs_result):
    shutil.copytree(dhs_result.path.parent, "outputs/model")
    names = {}
    exec("\n".join([*blocks("other-tools", "python", "Polars"), *blocks("other-tools", "python", "pandas")]), names)
    [query] = blocks("other-tools", "sql", "DuckDB")
    expected = dhs_result.estimates.filter(group="all", measure="2_to_3", years=5)
    for found in (names["with_polars"], names["with_pandas"], duckdb.connect().sql(query).pl()):
        assert list(found["estimate"]) == expected["estimate"].to_list() != []


def test_the_docs_name_every_chart_and_printed_table():
    assert [name for name in TABLES if f"| `{name}` |" not in page("paper")] == []
    assert [name for name in CHARTS if not re.search(rf"^\| [^|]*`{name}`", page("outputs"), re.MULTILINE)] == []


def test_the_how_to_leads_from_a_file_to_the_claim_that_it_prints(real, cli):
    shutil.copy(real("dhs/ZZIR62FL.DTA"), "ZZIR62FL.DTA")
    printed = []
    for line in "".join(blocks("differences", "sh")).splitlines():
        done = cli(*shlex.split(line)[1:])
        assert done.code == 0, line
        printed.append(done.out)
    exec("\n".join(blocks("differences", "python")), {})
    for claimed, shown in [("0.141 below", "-0.1407"), ("0.895;", "0.895"), ("0.794.", "0.794")]:
        assert claimed in page("differences") and shown in "".join(printed)
    assert Path("third.docx").stat().st_size and Path("private/spells.dta").stat().st_size


def test_the_survey_file_for_a_site_reads_one(real):
    shutil.copy(real("../cases/d/surveillance-migrants.csv"), "site.csv")
    Path("site.toml").write_text(blocks("panels", "toml", "A surveillance site")[0])
    tfr = parityflow.run("site.toml", tables="tfr", period=5, se="none", no_report=True).tfr
    assert tfr.filter(method="age", first_year=2010)["tfr"].item() == pytest.approx(2.623884, abs=1e-6)
