"""Every container gives the same women, or an error that names the cause."""

import contextlib
import gzip
import zipfile
from datetime import date
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import rdata
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_women, staged

from parityflow import InputError
from parityflow.readers.formats import archives, dictionaries
from parityflow.readers.formats.delimited import open_delimited
from parityflow.readers.formats.source import Column, Messages

DATES = pl.col("born", "interviewed", "married", r"^birth_\d+$")
WIDTH = 12


def with_real_dates(women):
    names = women.select(DATES).columns
    return women.with_columns(
        pl.date(1900 + (pl.col(name) - 1) // 12, (pl.col(name) - 1) % 12 + 1, 14).alias(name) for name in names
    )


def zipped(path, **files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def workbook(path, top=0, left=0, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "mmm-yy"}) as book:
        book.add_worksheet("Read me").write(0, 0, "Survey of women")
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            if top:
                sheet.write(0, 0, "Table 1: women")
            sheet.write_row(top, left, table.columns)
            for number, row in enumerate(table.rows(), start=1):
                sheet.write_row(top + number + (top and number > 5), left, row)


def fixed_width(women):
    return "".join("".join(f"{'' if c is None else c:>{WIDTH}}" for c in row) + "\n" for row in women.rows())


def infile(women):
    kinds = ["s" if dtype == pl.String else "f" for dtype in women.dtypes]
    entries = [
        f'_column({WIDTH * n + 1}) {c} %{WIDTH}{k} "a {{label}}"'
        for n, (c, k) in enumerate(zip(women.columns, kinds, strict=True))
    ]
    return "* a comment\ninfile dictionary {\n" + "\n".join(entries) + "\n}\n"


def infix(women):
    entries = [
        f"    long {name.upper()} 1: {WIDTH * n + 1}-{WIDTH * n + WIDTH}" for n, name in enumerate(women.columns)
    ]
    return 'infix dictionary using "c:\\data\\W.DAT"\n{\n1 lines\n' + "\n".join(entries) + "\n}\n"


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def stata(women):
    pyreadstat.write_dta(women, "made.dta")
    return Path("made.dta").read_bytes()


def floats(women):
    return women.with_columns(pl.selectors.integer().cast(pl.Float64))


def with_factors(women):
    return floats(women).to_pandas().astype({"region": "category", "residence": "category"})


SAVED = {
    "w.sas7bdat": lambda w: pyreadstat.write_sas7bdat(floats(w), "w.sas7bdat"),
    "w.xpt": lambda w: pyreadstat.write_xport(floats(w), "w.xpt"),
    "w.zsav": lambda w: pyreadstat.write_sav(w, "w.zsav", compress=True),
    "w.xlsx": lambda w: workbook("w.xlsx", women=w),
    "titled.xlsx": lambda w: workbook("titled.xlsx", 3, 1, women=with_real_dates(w)),
    "text.xls": lambda w: write("text.xls", w.write_csv(separator="\t")),
    "w.rds": lambda w: rdata.write_rds("w.rds", with_factors(w)),
    "w.RData": lambda w: rdata.write_rda("w.RData", {"n": 3, "women": with_factors(w)}, compression="xz"),
    "w.csv.gz": lambda w: write("w.csv.gz", gzip.compress(w.write_csv().encode())),
    "unpacked.csv.gz": lambda w: write("unpacked.csv.gz", w.write_csv()),
    "W.DTA.GZ": lambda w: write("W.DTA.GZ", gzip.compress(stata(w))),
    "w.zip": lambda w: zipped(
        "w.zip", **{"a/W.DTA": stata(w), "a/w.csv": w.write_csv(), "read me.txt": "", "__MACOSX/a/._W.DTA": "x"}
    ),
    "escape.zip": lambda w: zipped("escape.zip", **{"../../w.csv": w.write_csv()}),
    "flat.zip": lambda w: zipped("flat.zip", **{"W.DAT": fixed_width(w), "W.DCT": infix(w), "W.DO": ""}),
    "w.dat": lambda w: (write("w.dat", fixed_width(w)), write("W.dct", infile(w))),
    "trimmed.dat": lambda w: (
        write("trimmed.dat", "".join(line.rstrip() + "\r\n" for line in fixed_width(w).splitlines()).encode("utf-16")),
        write("trimmed.dct", infile(w).encode("utf-8-sig")),
    ),
    "2011_RespData.dat.gz": lambda w: (
        write("2011_RespData.dat.gz", gzip.compress(fixed_width(w).encode())),
        write("2011_RespSetup.dct", infile(w)),
    ),
    "tabs.dat": lambda w: write("tabs.dat", w.write_csv(separator="\t")),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_container_gives_the_same_women(women, plain, name):
    SAVED[name](women)
    assert_same_women(staged(name), plain)


@pytest.mark.parametrize("name", ["w.sas7bdat", "w.xpt", "w.xlsx", "w.rds", "w.csv.gz", "w.zip", "w.dat"])
def test_a_cut_off_container_is_refused(women, name):
    SAVED[name](women)
    write(name, Path(name).read_bytes()[: Path(name).stat().st_size * 2 // 3 + 7])
    with pytest.raises(InputError, match=f"^{name}: .*(not a whole|stops in the middle)"):
        staged(name)


def test_a_workbook_keeps_every_digit_and_text_codes(women):
    odd = women.with_columns(weight=pl.col("weight") / 3e9, region=pl.col("region").str.replace("region ", "00"))
    workbook("w.xlsx", women=odd)
    read = staged("w.xlsx")
    assert read["weight"].to_list() == pytest.approx(odd["weight"].to_list(), rel=1e-14, abs=0)
    assert set(read["group_1"]) == {"001", "002"}


def test_a_formula_error_is_not_taken_for_no_birth():
    with xlsxwriter.Workbook("w.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["note", "born", "interviewed", "birth_1"])
        sheet.write_row(2, 1, ["", 731, 1200])
        sheet.write_formula(2, 4, "=A0", None, "#REF!")
    with pytest.raises(InputError, match="'birth_1', row 3: a formula gives an error"):
        staged("w.xlsx")


@pytest.mark.parametrize("typed", [1998, 9999])
def test_a_number_typed_into_a_date_cell_is_refused(typed):
    with xlsxwriter.Workbook("w.xlsx") as book:
        sheet, dated = book.add_worksheet(), book.add_format({"num_format": "mmm-yy"})
        for number, row in enumerate(
            [["born", "interviewed", "birth_1"], [25000, 38000, 35000], [25000, 38000, typed]]
        ):
            sheet.write_row(number, 0, row, dated)
    with pytest.raises(InputError, match="'birth_1', row 3: a number in a cell formatted as a date"):
        staged("w.xlsx")


@pytest.mark.parametrize("no_zone", ["", "Nowhere"])
def test_a_time_in_r_stays_in_its_month(no_zone):
    # R's text serialisation of 1980-03-01 00:00 in Auckland, 2015-06-30 15:00 UTC, and 2005-05-01 00:00 in Nairobi.
    times = "16 2 262153 7 POSIXct 262153 6 POSIXt 1026"
    saved = f"""A 2 262658 131840 787 3
        782 1 320670000 1026 1 262153 5 class {times} 1 262153 5 tzone 16 1 262153 16 Pacific/Auckland 254
        782 1 1435676400 1026 511 {times} 767 16 1 262153 3 UTC 254
        782 1 1114894800 1026 511 {times} 767 16 1 262153 {len(no_zone)} ZONE 254
        1026 1 262153 5 names 16 3 262153 4 born 262153 11 interviewed 262153 7 birth_1
        1026 511 16 1 262153 10 data.frame 1026 1 262153 9 row.names 13 2 NA -1 254"""
    write("w.rds", "\n".join([*saved.split(), ""]).replace("ZONE", no_zone))
    assert staged("w.rds").select("born", "interviewed", "birth_1").rows() == [(198003, 201506, 200505)]


def test_serial_dates_are_read_once_the_user_says_so(women, plain):
    days = with_real_dates(women).with_columns((DATES - date(1899, 12, 30)).dt.total_days())
    days.write_csv("w.csv")
    assert_same_women(staged("w.csv", '[dates]\nformat = "excel"'), plain)


def test_two_tables_of_women_need_a_choice(women, plain):
    workbook("w.xlsx", north=women, south=women.head(50))
    with pytest.raises(InputError, match=r"several tables of women: north, south\. Choose one with --member"):
        staged("w.xlsx")
    assert_same_women(staged("w.xlsx", member="North"), plain)
    with pytest.raises(InputError, match="holds no 'east'"):
        staged("w.xlsx", member="east")


def test_a_named_dictionary_is_used_and_counts_as_an_input(women, plain):
    write("w.dat", fixed_width(women))
    with pytest.raises(InputError, match="--dictionary"):
        staged("w.dat")
    write("layout.dct", infile(women))
    assert_same_women(staged("w.dat", dictionary="layout.dct"), plain)
    write("layout.dct", infile(women).replace("weight", "unused"))
    assert set(staged("w.dat", dictionary="layout.dct")["weight"]) == {1}


@pytest.mark.parametrize("toml", [None, 'encoding = "UTF8"'])
def test_implied_decimals_skips_and_bytes(toml):
    write("w.dat", "Côte x07311200 1077125\nNord  x07311200     1.5\n")
    write("w.dct", "dictionary {\n str6 region %6s _skip\n born %4f interviewed %4f\n birth_1 %5f weight %3.2f\n}")
    assert staged("w.dat", toml).select("group_1", "born", "birth_1", "weight").rows() == [
        ("Côte", 196011, 198909, 1.25),
        ("Nord", 196011, None, 1.5),
    ]


def test_colombia_as_a_wfs_flat_file(real):
    path = real("wfs/cofertx.dta")
    rows = pyreadstat.read_dta(path, output_format="polars")[0].cast(pl.Int64)
    write("cosr.dat", "".join("".join(f"{cell:04}" for cell in row) + "\r\n" for row in rows.fill_null(8888).rows()))
    lines = ["COSR02 STANDARD RECODE", "*", "* The questionnaire"]
    for n, name in enumerate(rows.columns):
        shares = "V702" if name == "v703" else ""
        lines.append(f"{name.upper():9}{4 * n + 1:4}  4{'':19}{'A description':31}{shares}")
        if name == "v702":
            lines += [f"{code:39} {label}" for code, label in [(1, "Rural"), (2, "Town"), (3, "City")]]
        if name == "v703":
            lines.append(f"{99:39} Not stated")
    write("cosr.dct", "\n".join(lines))
    assert_same_women(staged("cosr.dat", by="v703"), staged(path, by="v703"))


def test_an_archive_past_the_limit_is_refused_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(archives, "GB", 10**5)
    zeros = b"0" * 10**7
    zipped("w.zip", **{"w.csv": zeros})
    write("w.csv.gz", gzip.compress(zeros))
    write("twice.csv.gz", gzip.compress(zeros) + gzip.compress(b"0"))
    for name in ("w.zip", "w.csv.gz", "twice.csv.gz"):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            staged(name)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.pdf": "x"}, "holds no data file"),
        ({"a.csv": "x,y\n1,2\n"}, "w.zip: a.csv: the layout is not recognised"),
        ({"a.dta": "broken", "notes.txt": "hello"}, "w.zip: a.dta: not a whole Stata file"),
        ({"a.csv": "born,interviewed,birth_1\n731,1200,x\n"}, "w.zip: a.csv: column 'birth_1', line 2"),
        ({"a.dat": "1", "a.dct": "dictionary {\n_lines(2)\n}"}, "its dictionary a.dct: it spreads each record"),
    ],
)
def test_an_error_names_the_member(files, message):
    zipped("w.zip", **files)
    with pytest.raises(InputError, match=message):
        staged("w.zip")


WORDS = ["infile ", "infix ", "dictionary ", "{", "}", "\n", "_column(", ")", "_skip", "_lines(", "str", "v007", " "]
WORDS += ["%", "f", "s", "1", "0", "99999999999", "-", ":", '"', "*", ".", "lines ", "٣", "V008        1  4", "²"]


@settings(max_examples=60)
@given(
    st.sampled_from(["", "dictionary {\n", "infix dictionary {\n"]),
    st.one_of(st.text(), st.lists(st.sampled_from(WORDS)).map("".join)),
    st.sampled_from(["", "\n}"]),
)
def test_any_dictionary_gives_fields_or_an_input_error(start, text, end):
    with contextlib.suppress(InputError):
        fields = dictionaries.parse(start + text + end).fields
        assert fields and all(field.start >= 0 and field.width > 0 for field in fields)


@settings(max_examples=60)
@given(st.one_of(st.binary(max_size=80), st.lists(st.sampled_from([*',;\t| "\r\n\0é1', "born"])).map("".join)))
def test_any_text_gives_a_table_or_an_input_error(tmp_path, content):
    write(tmp_path / "any.csv", content)
    with contextlib.suppress(InputError):
        source = open_delimited(tmp_path / "any.csv", {"born"}, None, tmp_path, Messages())
        if source.names:
            assert source.read([Column(source.names[0], 0)]).rows.collect().height > 0
