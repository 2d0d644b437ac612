"""The tutorial and the snippets for other tools run as printed, and the reference is current."""

import re
import runpy
import shlex
import shutil
import zipfile
from pathlib import Path

import duckdb
import polars as pl
from support import ROOT

from parityflow.publish.report.specs import CHARTS


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language, section=None):
    text = page(name).split(f"\n## {section}\n")[1].split("\n## ")[0] if section else page(name)
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)


def test_the_reference_is_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"]
    assert set(pages) == {path.stem for path in ROOT.glob("docs/reference/*.md")}
    for name, text in pages.items():
        assert page(f"reference/{name}") == text(), "run `make reference`"


def test_the_tutorial_leads_from_a_download_to_a_chart(real, cli):
    with zipfile.ZipFile("ZZIR62DT.ZIP", "w") as download:
        download.write(real("dhs/ZZIR62FL.DTA"), "ZZIR62FL.DTA")
    for line in "".join(blocks("tutorial", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert program == "parityflow" and cli(*arguments).code == 0, line
    names = {}
    exec("\n".join(blocks("tutorial", "python")), names)
    assert "{:.3f} ({:.3f} to {:.3f})".format(*names["third"]["ppr", "lower", "upper"].row(0)) in page("tutorial")
    for made in ["outputs/model/*/report.html", "rural.svg", "education.png", "model-*/pprs.dta"]:
        assert [path for path in Path().glob(made) if path.stat().st_size], made


def test_polars_pandas_and_duckdb_read_the_same_rows(dhs_result):
    shutil.copytree(dhs_result.path.parent, "outputs/model")
    names = {}
    exec("\n".join(blocks("outputs", "python", "Other tools")), names)
    [query] = blocks("outputs", "sql")
    expected = dhs_result.pprs.filter(
        pl.col("last_year") - pl.col("first_year") == 4, group="all", progression="2_to_3"
    )
    for found in (names["with_polars"], names["with_pandas"], duckdb.connect().sql(query).pl()):
        assert list(found["ppr"]) == expected["ppr"].to_list() != []


def test_the_docs_name_every_chart():
    assert [name for name in CHARTS if f"| `{name}` |" not in page("outputs")] == []
