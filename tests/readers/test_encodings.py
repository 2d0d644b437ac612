"""Names keep their letters in every format, and one bad byte spoils no other name."""

import io
import zipfile
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import shapefile
from extracts import codes, simulate
from support import assert_same_women, squares, staged

from parityflow import InputError
from parityflow.readers.boundaries import read_boundaries

NAMES = ["Чуйская", "Ошская"]
WOMEN = simulate(0, 60).drop("residence").with_columns(pl.col("region").str.slice(-1).cast(pl.Int64))


def labelled(name, labels, *changes, **options):
    """A file whose bytes are then changed, each to as many others."""
    write = pyreadstat.write_dta if name.endswith("dta") else pyreadstat.write_sav
    write(WOMEN, name, variable_value_labels={"region": dict(enumerate(labels, start=1))}, **options)
    content = Path(name).read_bytes()
    for old, new in changes:
        assert old in content and len(old) == len(new)
        content = content.replace(old, new)
    Path(name).write_bytes(content)
    return name


def regions(source, toml=None):
    return sorted(set(staged(source, toml)["group_1"]), reverse=True)


@pytest.mark.parametrize("name", ["w.dta", "w.sav"])
@pytest.mark.parametrize("damage", [b"\xd0\x92Z\xd0", b"Z\xe9ZZ"], ids=["cut", "stray"])
def test_one_bad_label_leaves_the_others_whole(name, damage):
    assert regions(labelled(name, [*NAMES, "ZZZZ"], (b"ZZZZ", damage))) == NAMES


def test_an_old_stata_file_is_utf_8_or_says_that_it_was_guessed():
    in_place = ["Y" * 14, "Z" * 12]

    def written(encoding):
        pairs = [(old.encode(), new.encode(encoding).ljust(len(old))) for old, new in zip(in_place, NAMES, strict=True)]
        return labelled("w.dta", in_place, *pairs, version=12)

    assert (regions(written("utf-8")), codes("w.dta")) == (NAMES, [])
    assert codes(written("cp1251")) == ["encoding_guessed"]
    assert regions("w.dta", 'encoding = "cp1251"') == NAMES


def test_stata_18s_format_is_read_and_others_are_named():
    clean = staged(labelled("clean.dta", NAMES, version=14))
    assert_same_women(staged(labelled("w.dta", NAMES, (b"<release>118", b"<release>120"), version=14)), clean)
    with pytest.raises(InputError, match="format 130"):
        staged(labelled("w.dta", NAMES, (b"<release>118", b"<release>130"), version=14))
    for release in (102, 103):
        Path("w.dta").write_bytes(bytes([release, 2, 1, 0]) + bytes(200))
        with pytest.raises(InputError, match=f"format {release}"):
            staged("w.dta")


def with_driver(table, driver):
    return table[:29] + bytes([driver]) + table[30:]


def zipped(files):
    with zipfile.ZipFile("download.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Path("download.zip")


@pytest.mark.parametrize(
    ("encoding", "driver", "cpg"), [("cp866", 38, ""), ("cp1251", 87, "ANSI 1251"), ("utf-8", 87, "")]
)
def test_a_dbase_table_has_the_code_page_that_it_declares(encoding, driver, cpg):
    with shapefile.Writer(dbf=(table := io.BytesIO()), encoding=encoding) as writer:
        rows = WOMEN.select(
            "born", "^birth_.*$", seen="interviewed", region=pl.col("region").replace_strict([1, 2], NAMES)
        )
        for name in rows.columns:
            writer.field(name, "C", 20)
        for row in rows.cast(pl.String).fill_null("").rows():
            writer.record(*row)
    files = {"w.dbf": with_driver(table.getvalue(), driver), "w.cpg": cpg.encode()}
    for name, content in files.items():
        Path(name).write_bytes(content)
    for source in ("w.dbf", zipped(files)):
        assert regions(source, '[columns]\ninterviewed = "seen"') == NAMES


def layer(names, encoding):
    files = {"shp": io.BytesIO(), "dbf": io.BytesIO()}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("NAME", "C", 20)
        for x, name in enumerate(names):
            writer.poly([[[x, 0], [x, 1], [x + 1, 1], [x, 0]]])
            writer.record(name)
    return {f"a.{ending}": file.getvalue() for ending, file in files.items()}


def places(path):
    return {list(shape.properties.values())[-1]: shape.polygons[0][0][:, 0].min() for shape in read_boundaries(path)}


@pytest.mark.parametrize(
    ("encoding", "driver", "cpg"), [("cp1251", 201, ""), ("iso8859-5", 0, "88595"), ("utf-8", 3, "")]
)
def test_a_shapefile_has_its_code_page_and_skips_a_deleted_record(encoding, driver, cpg):
    files = layer(["old", *NAMES], encoding)
    files |= {"a.dbf": with_driver(files["a.dbf"], driver).replace(b" old", b"*old"), "a.cpg": cpg}
    assert places(zipped(files)) == {NAMES[0]: 1, NAMES[1]: 2}


def test_gadms_download_is_a_map():
    files = {"gadm41_XXX_1.json": Path(squares(*NAMES)).read_bytes(), "about.json": "[]"}
    assert places(zipped(files)) == {NAMES[0]: 0, NAMES[1]: 1}
