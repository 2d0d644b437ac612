from pathlib import Path

import openpyxl
import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from support import AWKWARD

from parityflow.publish import export
from parityflow.schemas.tables import TABLES


def exported(cli, result, to, *options):
    done = cli("export", result.path, "--to", to, *options)
    assert done.code == 0, done.err
    return Path(done.out.strip())


def test_csv_has_every_digit_and_no_formula(awkward, cli):
    before = sorted(awkward.path.parent.rglob("*"))
    folder = exported(cli, awkward, "csv")
    assert folder == Path(f"awkward-{awkward.version}") and sorted(awkward.path.parent.rglob("*")) == before
    for name in awkward.tables:
        table = awkward.table(name).with_columns(pl.col("^(versus_)?group$").replace("=1+1", "'=1+1"))
        assert_frame_equal(pl.read_csv(folder / f"{name}.csv", schema=table.schema), table, check_exact=True)
    assert pl.read_csv(folder / "about.csv").filter(item="warning")["text"].to_list() == awkward.warnings != []


def test_the_workbook_has_text_for_labels_and_a_sheet_of_descriptions(awkward, cli):
    path = exported(cli, awkward, "xlsx", "--table", "tfr", "--out", "new/folder")
    book = openpyxl.load_workbook(path)
    assert path.parent == Path("new/folder") and book.sheetnames == ["about", "columns", "tfr"]
    assert {(cell.value, cell.data_type) for cell in book["tfr"]["B"]} == {(x, "s") for x in ["group", "all", *AWKWARD]}
    header, *rows = book["tfr"].values
    read = pl.DataFrame(rows, schema=awkward.tfr.schema, orient="row")
    assert list(header) == awkward.tfr.columns
    assert_frame_equal(read, awkward.tfr, rel_tol=1e-15, abs_tol=0)
    described = {row[1]: row[3] for row in book["columns"].values if row[0] == "tfr"}
    assert described == {name: column.description for name, column in TABLES["tfr"].columns.items()}


def test_a_table_longer_than_a_sheet_goes_on_to_the_next(awkward, cli, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", awkward.edits.height - 1)
    book = openpyxl.load_workbook(exported(cli, awkward, "xlsx", "--table", "edits"))
    rows = [row[:5] for name in ("edits", "edits 2") for row in list(book[name].values)[1:]]
    assert rows == awkward.edits.drop("weight").rows()


def test_stata_files_have_the_values_and_labels(awkward, cli):
    folder = exported(cli, awkward, "dta")
    for name in awkward.tables:
        table = awkward.table(name)
        read, meta = pyreadstat.read_dta(folder / f"{name}.dta", output_format="polars")
        # Stata's missing text is the empty string.
        assert_frame_equal(
            read.cast(table.schema), table.with_columns(pl.col(pl.String).fill_null("")), check_exact=True
        )
        for column, label in meta.column_names_to_labels.items():
            whole = TABLES[name].columns[column].description.replace("`", "")
            assert label == whole or (len(whole) > 80 >= len(label) > 60 and whole.startswith(label[:-3]))


@pytest.mark.parametrize("to", ["csv", "xlsx", "dta"])
def test_empty_tables_and_accents_are_written(to, clean, cli, monkeypatch):
    tables = {"tfr": clean.tfr.clear(), "edits": clean.edits.with_columns(group=pl.lit("Ségou 北京"))}
    monkeypatch.setattr(type(clean), "table", lambda _, name: tables[name])
    path = exported(cli, clean, to, "--table", "tfr", "--table", "edits")
    read = {
        "csv": lambda name: pl.read_csv(path / f"{name}.csv"),
        "xlsx": lambda name: pl.read_excel(path, sheet_name=name, raise_if_empty=False, drop_empty_cols=False),
        "dta": lambda name: pyreadstat.read_dta(path / f"{name}.dta", output_format="polars")[0],
    }[to]
    assert read("tfr").shape == (0, clean.tfr.width) and set(read("edits")["group"]) == {"Ségou 北京"}


def test_an_earlier_version_is_exported_with_its_own_tables(earlier, cli):
    folder = exported(cli, earlier, "dta")
    assert sorted(path.stem for path in folder.glob("*.dta")) == sorted(earlier.tables)
    assert pl.read_csv(folder / "columns.csv").filter(table="tfr")["column"].to_list() == earlier.tfr.columns


def test_nothing_is_written_among_the_versions(clean, earlier, cli):
    Path("file").touch()
    for result, out, said in [
        (clean, clean.path, "never change"),
        (clean, clean.path.parent, "never change"),
        (earlier, earlier.path / "new", "never change"),
        (clean, "file", "not a folder"),
    ]:
        refused = cli("export", result.path, "--to", "csv", "--out", out)
        assert refused.code == 2 and said in refused.err
    assert not [*clean.path.parent.rglob("*.csv"), *earlier.path.rglob("*.csv")]
    assert "Did you mean 'pprs'" in cli("export", clean.path, "--to", "csv", "--table", "ppr").err
