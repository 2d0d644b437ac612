"""Stata's records, read with NumPy, give the values and labels that pyreadstat gives."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from parityflow import InputError
from parityflow.readers.formats import labelled, stata
from parityflow.readers.formats.encodings import Decoder
from parityflow.readers.formats.source import Column, Messages


def contents(path, encoding=None):
    file = labelled.open_labelled(Path(path), ".dta", encoding, Path(), Messages())
    table = file.read([Column(name, position) for position, name in enumerate(file.names)])
    declared = {column: sorted(codes) for column, codes in table.declared_missing.items()}
    return table.rows.collect().to_dict(as_series=False), table.labels, declared


def assert_as_the_library(path, encoding=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stata, "records", lambda _: None)
        expected = contents(path, encoding)
    assert contents(path, encoding) == expected
    return expected[0]


def read_here(path):
    records = stata.records(Path(path))
    return sorted(records.read(range(len(records.types)), Decoder(None).text))


@pytest.mark.parametrize("name", ["dhs/ZZIR62FL.DTA", "dhs/ZZBR62FL.DTA", "dhs/EMIR70.dta", "wfs/cofertx.dta"])
def test_real_files(real, name):
    assert len(assert_as_the_library(real(name))) - 1 == len(read_here(real(name)))


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_every_type_in_either_byte_order(monkeypatch, version, order):
    monkeypatch.setattr(stata, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(stata, "_FEWEST_ROWS", 3)
    frame = pd.DataFrame(
        {
            "a": pd.array([-127, 100, None, 0], "Int8"),
            "b": pd.array([-32767, 32740, None, 0], "Int16"),
            "c": pd.array([-2147483647, 2147483620, None, 0], "Int32"),
            "d": np.array([0.1, 1e38, np.nan, -3], "float32"),
            "e": [0.1, 8e307, np.nan, -3],
            "f": ["São Tomé", " é ", "", "Côte d'Ivoire"],
            "g": ["  1  2", "x  ", "", "y"],
            "day": [datetime(1959, 3, 4), None, datetime(2001, 1, 1), datetime(2001, 1, 1)],
            "month": [datetime(1959, 3, 1), None, datetime(2001, 1, 1), datetime(2015, 12, 1)],
            "clock": [datetime(1975, 3, 1, 12), None, datetime(2001, 1, 1), datetime(2015, 12, 1)],
            "empty": np.nan,
        }
    )
    dates = {"day": "td", "month": "tm", "clock": "tc"}
    options = {"convert_dates": dates, "value_labels": {"a": {0: "zéro"}}, "write_index": False}
    frame.to_stata("all.dta", version=version, byteorder=order, **options)
    values = assert_as_the_library("all.dta")
    assert values["column_5"] == ["São Tomé", " é ", "", "Côte d'Ivoire"]
    assert values["column_8"][0] == date(1959, 3, 1)
    assert read_here("all.dta") == list(range(11))


@pytest.mark.parametrize("version", [8, 10, 12, 13, 14, 15])
def test_tags_with_their_labels(version):
    frame = pd.DataFrame({"n": [1, "a", None, "z"], "x": [1.5, "b", None, 2.0], "m": [600.0, "n", None, 3.0]})
    tags = {"n": ["a", "z"], "x": ["b"], "m": ["n"]}
    labels = {"n": {1: "one", "a": "refused"}}
    options = {"missing_user_values": tags, "variable_value_labels": labels, "variable_format": {"m": "%tm"}}
    pyreadstat.write_dta(frame, "tags.dta", version=version, **options)
    assert assert_as_the_library("tags.dta")["column_0"] == ["1", ".a", None, ".z"]
    assert read_here("tags.dta") == [0, 1, 2]


@pytest.mark.parametrize("kind", ["i1", "i2", "i4", "f4", "f8"])
def test_every_missing_code_of_a_type(kind):
    marks = np.arange(1, 29).astype(kind)
    pd.DataFrame({"n": marks}).to_stata("codes.dta", write_index=False, version=118)
    codes = np.append(stata._MISSING[kind], 7).astype(kind)
    Path("codes.dta").write_bytes(Path("codes.dta").read_bytes().replace(marks.tobytes(), codes.tobytes()))
    assert assert_as_the_library("codes.dta")["column_0"] == [None, *(f".{chr(97 + n)}" for n in range(26)), "7"]


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(
    ("cell", "encoding"),
    [(b"ab\0\xffde", None), (b"\xd1\xe5\xe2\xe5\xf0 ", "cp1251"), (b"C\xf4te\x80 ", None), (b"a\x81\x8d   ", None)],
)
def test_text_with_leftover_bytes_or_in_another_encoding(version, cell, encoding):
    pd.DataFrame({"s": ["MARKER", "b"], "n": [1, 2]}).to_stata("text.dta", version=version, write_index=False)
    Path("text.dta").write_bytes(Path("text.dta").read_bytes().replace(b"MARKER", cell))
    assert_as_the_library("text.dta", encoding)


def test_long_strings_are_left_to_the_library():
    frame = pd.DataFrame({"s": ["x" * 3000, "b"], "n": [1, 2]})
    frame.to_stata("long.dta", version=118, write_index=False, convert_strl=["s"])
    assert assert_as_the_library("long.dta")["column_0"] == ["x" * 3000, "b"]
    assert read_here("long.dta") == [1]


@pytest.mark.parametrize("version", [10, 15])
def test_a_file_cut_short_is_refused(version):
    pyreadstat.write_dta(pl.DataFrame({"n": range(1000)}), "cut.dta", version=version)
    Path("cut.dta").write_bytes(Path("cut.dta").read_bytes()[:-900])
    with pytest.raises(InputError, match="not a whole Stata file"):
        contents("cut.dta")
