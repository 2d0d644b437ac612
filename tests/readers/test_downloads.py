"""Publishers' own formats, and workbooks as people lay them out, give the clean women."""

import gzip
import struct
import zipfile
from datetime import date
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import rdata
import xlsxwriter
from extracts import DATES, each_date, month, survey, year
from support import assert_same_women, staged

from parityflow import InputError

WIDTH = 9
LABELS = {"region": ["region 1", "region 2"], "residence": ["rural", "urban"]}


@pytest.fixture(scope="module")
def coded(women):
    """Whole numbers throughout: codes for labels, and weights with six implied decimals."""
    codes = [pl.col(name).replace_strict(labels, [1, 2]) for name, labels in LABELS.items()]
    return women.with_columns(*codes, (pl.col("weight") * 1e6).round().cast(pl.Int64))


def flat(coded):
    return "".join("".join(" " * WIDTH if c is None else f"{c:0{WIDTH}}" for c in row) + "\n" for row in coded.rows())


def places(coded):
    return [(name, WIDTH * n + 1, WIDTH * n + WIDTH) for n, name in enumerate(coded.columns)]


def ddi(coded):
    variables = [
        f'<var ID="{name}" name="{name}" dcml="{6 * (name == "weight")}"><location StartPos="{first}" EndPos="{last}"/>'
        + "".join(
            f"<catgry><catValu>0{code}</catValu><labl>{label}</labl></catgry>"
            for code, label in enumerate(LABELS.get(name, []), start=1)
        )
        + "</var>"
        for name, first, last in places(coded)
    ]
    return f'<?xml version="1.0" encoding="UTF-8"?><codeBook xmlns="ddi:codebook:2_5">{"".join(variables)}</codeBook>'


def ipums_do(coded):
    lines = ["* NOTE: set the working directory", "quietly infix ///"]
    lines += [f"  long {name} {first}-{last} ///" for name, first, last in places(coded)]
    lines += ['  using `"w.dat"\'', "replace weight   = weight   / 1000000"]
    for name, (one, two) in LABELS.items():
        lines += [f'label define {name}_lbl 01 `"{one}"\'', f'label define {name}_lbl 02 `"{two}"\', add']
        lines.append(f"label values {name} {name}_lbl")
    return "\n".join(lines)


def sps(coded):
    variables = [f"  {name.upper()} {first}-{last}{' (6)' * (name == 'weight')}" for name, first, last in places(coded)]
    labels = "\n /".join(f'{name.upper()}\n  1 "{one}"\n  2 "{two}"' for name, (one, two) in LABELS.items())
    return "\n".join(["DATA LIST FILE='C:/2020/W.DAT' RECORDS=1", " /", *variables, " .", "VALUE LABELS", labels, " ."])


def dct(coded):
    entries = [f"_column({first}) {name} %{WIDTH}.{6 * (name == 'weight')}f" for name, first, _ in places(coded)]
    return "\n".join(["dictionary {", *entries, "}"])


def dhs_do(_):
    sets = [f'label define {name.upper()}\n  1 "{one}"\n  2 "{two}"\n;' for name, (one, two) in LABELS.items()]
    used = [f"label values {name}  {name.upper()}" for name in LABELS]
    return "\n".join(['infix using "c:\\W.DCT"', "#delimit ;", *sets, "#delimit cr", *used])


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "beside", [{"w.xml": ddi}, {"w.do": ipums_do}, {"W.SPS": sps}, {"W.DCT": dct, "W.DO": dhs_do}], ids="+".join
)
def test_a_flat_file_takes_columns_decimals_and_labels_from_what_comes_with_it(coded, plain, beside, packed):
    files = {"w.dat.gz": gzip.compress(flat(coded).encode())} | {
        n: write(coded).encode() for n, write in beside.items()
    }
    with zipfile.ZipFile("download.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content) if packed else Path(name).write_bytes(content)
    assert_same_women(staged("download.zip" if packed else "w.dat.gz"), plain)


def test_an_analysts_own_program_is_no_dictionary(women, plain):
    women.write_csv("w.dat", separator="\t")
    Path("w.do").write_text("import delimited w.dat\ntabulate region\n")
    Path("w.xml").write_text("<notes>")
    assert_same_women(staged("w.dat"), plain)


def days_since(start):
    return lambda cmc: (pl.date(year(cmc), month(cmc), 1) - start).dt.total_days().cast(pl.Float64)


@pytest.mark.parametrize(
    ("name", "display", "count"),
    [
        ("w.sav", "MOYR8", lambda cmc: 86_400 * days_since(date(1582, 10, 14))(cmc)),
        ("w.xpt", "YYMMD7.", days_since(date(1960, 1, 1))),
        ("w.xpt", "MMYYS7.", days_since(date(1960, 1, 1))),
    ],
)
def test_monthly_display_formats_are_dates(women, plain, name, display, count):
    write = pyreadstat.write_sav if name == "w.sav" else pyreadstat.write_xport
    write(each_date(women, count), name, variable_format=dict.fromkeys(women.select(DATES).columns, display))
    assert_same_women(staged(name), plain)


def test_wfs_slots_that_stata_marks_as_not_applicable():
    births = pl.Series([800, "n"], dtype=pl.Object)
    rows = pl.DataFrame({"v007": [920, 920], "v008": [500, 500], "b012": births})
    pyreadstat.write_dta(rows, "w.dta", missing_user_values={"b012": ["n"]})
    assert staged("w.dta")["birth_1"].to_list() == [196608, None]


def test_a_list_of_data_frames(women, plain):
    frame = women.with_columns(pl.selectors.integer().cast(pl.Float64)).to_pandas()
    rdata.write_rds("w.rds", {"ZZIR70FL": frame.astype({"region": "category", "residence": "category"})})
    assert_same_women(staged("w.rds"), plain)


def test_dbase(women, plain):
    kinds = [b"C" if dtype == pl.String else b"N" for dtype in women.dtypes]
    header = struct.pack("<4BIHH20x", 3, 120, 1, 1, women.height, 33 + 32 * women.width, 1 + 12 * women.width)
    fields = [
        struct.pack("<11sc4xBB14x", n.upper().encode(), k, 12, 0) for n, k in zip(women.columns, kinds, strict=True)
    ]
    rows = "".join(" " + "".join(f"{'' if cell is None else cell:12}" for cell in row) for row in women.rows())
    content = header + b"".join(fields) + b"\r" + rows.encode() + b"\x1a"
    Path("w.dbf").write_bytes(content)
    assert_same_women(staged("w.dbf"), plain)
    Path("w.dbf").write_bytes(content[:-500])
    with pytest.raises(InputError, match="not a whole dBase file"):
        staged("w.dbf")


def test_one_stray_byte_spoils_no_other_label(women):
    text = women.with_columns(pl.col("region").str.replace("region", "región")).write_csv()
    Path("w.csv").write_bytes(text.encode().replace("ó".encode(), b"\xf3", 1))
    assert set(staged("w.csv")["group_1"]) == {"región 1", "región 2"}
    assert "line 2," in survey("w.csv").warnings[0]


def write_sheet(women, finish, top=0, left=0):
    with xlsxwriter.Workbook("w.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([women.columns, *women.rows()]):
            sheet.write_row(top + number, left, row)
        finish(sheet)


def test_merged_cells_in_the_header_and_down_the_rows(women, plain):
    by_region = women.sort("region", maintain_order=True)
    place, split = 2 + women.columns.index("region"), women.filter(region="region 1").height

    def merge(sheet):
        sheet.merge_range(4, place, 3 + split, place, "region 1")
        sheet.merge_range(4 + split, place, 3 + women.height, place, "region 2")
        first_birth = 2 + women.columns.index("birth_1")
        sheet.merge_range(2, first_birth, 2, 1 + women.width, "Births")
        for column in range(2, first_birth):
            sheet.merge_range(2, column, 3, column, women.columns[column - 2])

    write_sheet(by_region, merge, top=3, left=2)
    assert_same_women(staged("w.xlsx"), plain.sort("group_1", maintain_order=True))


def test_a_stray_far_cell_is_passed_over_and_many_are_refused(women, plain):
    write_sheet(women, lambda sheet: sheet.write("XFD1048576", "x"))
    assert_same_women(staged("w.xlsx"), plain)
    assert "XFD1048576" in survey("w.xlsx").warnings[0]
    write_sheet(women, lambda sheet: sheet.write_column("XFD1048000", range(100)))
    with pytest.raises(InputError, match="cells far from its table"):
        staged("w.xlsx")


def test_dates_that_a_spreadsheet_half_converted(women, plain):
    def typed(cmc, row):
        day, own_month, own_year = row % 28 + 1, month(cmc), year(cmc)
        return date(own_year, day, own_month) if day <= 12 else f"{day}/{own_month}/{own_year}"

    def retype(sheet):
        for name in women.select(DATES).columns:
            cells = [cmc and typed(cmc, row) for row, cmc in enumerate(women[name])]
            sheet.write_column(1, women.columns.index(name), cells)

    write_sheet(women, retype)
    with pytest.raises(InputError, match="swap_day_and_month = true"):
        staged("w.xlsx")
    assert_same_women(staged("w.xlsx", "[dates]\nswap_day_and_month = true"), plain)
