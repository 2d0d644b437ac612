"""Groups' own changes, groups too small to show, and the paper's commands from Python."""

import re
from pathlib import Path

import polars as pl
import pytest
from populations import Rates, population, under

import parityflow

TABLES = (
    "estimates,differences,edits,exits,pprs,tfr,corrected_pprs,corrected_tfr,contrasts,change_contrasts,decomposition"
)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Simulated women. Urban fertility falls fast, rural fertility is steady, and three women state no residence."""
    urban = population(lambda year: Rates(stopping=min(max(0.05 + 0.03 * (year - 2005), 0.05), 0.6)), 5000, 1)
    rural = population(lambda year: Rates(stopping=0.2), 5000, 2)
    women = pl.concat(
        [
            under(urban, 50).with_columns(residence=pl.lit("urban"), cluster=2 * pl.col("cluster")),
            under(rural, 50).with_columns(residence=pl.lit("rural"), cluster=2 * pl.col("cluster") + 1),
        ],
        how="diagonal",
    ).with_columns(residence=pl.when(pl.int_range(pl.len()) < 3).then(pl.lit("unknown")).otherwise("residence"))
    out = tmp_path_factory.mktemp("groups")
    return parityflow.run(women, by="residence", period=5, first_year=2005, tables=TABLES, no_report=True, out=out)


def test_the_findings_give_each_groups_change_and_the_direction_of_their_difference(result):
    text = " ".join(result.findings())
    rows = result.differences.filter(measure="tfr", versus_first_year=2005)
    [urban] = rows.filter(group="urban", test="change")["difference"]
    known = (pl.col("group") != "unknown") & (pl.col("versus_group") != "unknown")
    [gap] = rows.filter(known, test="change_gap")["difference"].abs()
    assert urban < 0 and f"fell by {-urban:.2f}" in text
    assert re.search(f"It fell (further )?for “urban” (than for|relative to) “rural”, by {gap:.2f}", text)
    assert "within sampling error, for “rural”" in text


def test_compare_gives_the_changes_of_one_grouping_or_one_group(result, cli):
    assert "urban: 2015" not in cli("compare", result.path).out
    both, one = (
        cli("compare", result.path, "--by", "residence").out,
        cli("compare", result.path, "--group", "urban").out,
    )
    assert "urban: 2015" in both and "rural: 2015" in both
    assert "urban: 2015" in one and "rural: 2015" not in one


def test_three_women_are_in_the_tables_and_not_in_what_is_read(result):
    assert "unknown" in result.tfr["group"] and "unknown" not in " ".join(result.findings())
    assert result.manifest["tiny_groups"] == [["residence", "unknown"]]
    result.write_table("tfr", "tfr.md", by="residence")
    rows, notes = Path("tfr.md").read_text(encoding="utf-8").rsplit("|", 1)
    assert "unknown" not in rows and "rural" in rows and "not shown: residence “unknown”" in notes
    result.write_table("tfr", "own.md", group="unknown")
    assert "(n = 3)" in Path("own.md").read_text(encoding="utf-8").replace("\\", "")


def test_a_table_counts_the_births_behind_it(result):
    result.write_table("pprs", "pprs.md", group="rural")
    [latest] = [row for row in Path("pprs.md").read_text(encoding="utf-8").splitlines() if row.startswith("| 2015")]
    rural = under(population(lambda year: Rates(stopping=0.2), 5000, 2), 50)
    years = 1900 + (rural.select("^birth_[0-9]+$").unpivot()["value"].drop_nulls() - 1) // 12
    assert latest.split("|")[-2].strip() == f"{years.is_between(2015, 2019).sum():,}"


def test_one_figure_overlays_the_groups_in_every_progression(result):
    caption = result.write_figure("pprs", "pprs.svg", by="residence", width=170)
    drawn = Path("pprs.svg").read_text(encoding="utf-8")
    assert all(label in drawn for label in ("urban", "rural", "1st to 2nd birth", "4th to 5th birth", "2010\u201314"))
    assert "unknown" not in drawn and "not shown" in caption


def test_python_writes_what_the_commands_write(result, cli):
    result.write_figure("pprs", "python.svg", no_plain_line=True)
    cli("chart", result.path, "pprs", "--no-plain-line", "--to", "command.svg")
    assert Path("python.svg").read_bytes() == Path("command.svg").read_bytes()
    assert "Plain" not in Path("python.svg").read_text(encoding="utf-8")
    cli("cite", result.path, "--add", "regression", "--to", "methods.txt")
    assert Path("methods.txt").read_text(encoding="utf-8-sig").split() == result.methods(add="regression").split()


def test_the_methods_describe_only_what_is_asked_for_and_held(result):
    assert "hazard models" not in result.methods() and "hazard models" in result.methods(add="regression")
    assert "tempo" not in result.methods()
    with pytest.raises(parityflow.InputError, match="cannot describe tempo, because the option --tables"):
        result.methods(add="tempo")
