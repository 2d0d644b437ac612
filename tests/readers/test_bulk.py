"""The short cuts for large files give what the plain way gives."""

import os
from pathlib import Path

import polars as pl
import pytest
from extracts import as_dhs, newest_first, save
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_women, staged

from parityflow import InputError
from parityflow.readers import identity
from parityflow.readers.formats import delimited
from parityflow.readers.formats.source import Column, Messages

CELLS = ["1", "-20", "0", "1386", "", "", "NA", ".", "007", "-0", "+1", " 2", "3 ", "1.5", "0x1F", "9999999999", "é"]
CELLS += ["a", '"4"', '""', '"x,y"', '"x""y"', '"x\ny"', 'x"y', ' "x,y"', '"x', '"x"y']
ROWS = st.lists(st.sampled_from(CELLS[:6]) | st.sampled_from(CELLS), min_size=3, max_size=3).map(",".join)
LINES = st.lists(ROWS | ROWS | ROWS | st.sampled_from(["", ",,", "a,b,c", "1,2", "1,2,3,", "1,2,3,4"]), max_size=5)


def cells(path):
    try:
        table = delimited.open_delimited(path, {"a"}, None, Path(), Messages()).read([Column("a", 0), Column("c", 2)])
    except InputError as error:
        return str(error)
    return table.rows.select(pl.all().cast(pl.String).fill_null(table.blank or "")).collect().rows()


@settings(max_examples=400)
@given(LINES, st.sampled_from(["\n", "\r\n", "\r"]), st.integers(0, 2), st.sampled_from([8, 1000]))
def test_bulk_parsing_agrees_with_parsing_line_by_line(lines, ending, endings, block):
    path = Path("cells.csv")
    path.write_bytes((ending.join(["title", "a,b,c", *lines]) + ending * endings).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK", block)
        patch.setattr(delimited, "_BLOCKS_IN_MEMORY", 1)
        in_bulk = cells(path)
        patch.setattr(delimited, "_in_bulk", lambda *_: None)
        assert in_bulk == cells(path)


@pytest.mark.parametrize("options", [{}, {"null_value": "NA", "quote_style": "non_numeric"}, {"separator": ";"}])
def test_what_programs_write_is_parsed_in_bulk(women, plain, monkeypatch, options):
    monkeypatch.setattr(delimited, "_records", None)
    monkeypatch.setattr(delimited, "_BLOCK", 4000)
    women.write_csv("women.csv", **options)
    assert_same_women(staged("women.csv"), plain)


def test_the_spelling_of_blanks_can_still_mean_not_stated(women):
    women.select("born", "interviewed", "married", "birth_1").with_columns(
        pl.col("birth_1").fill_null(pl.col("born") + 170 + pl.int_range(pl.len()) % 97)
    ).write_csv("women.csv", null_value="NA")
    read = staged("women.csv", 'overrule = ["fillers_as_events"]\n[dates]\nnot_stated = ["NA"]')
    assert (read["married"] == -1).to_list() == women["married"].is_null().to_list()


def test_orders_that_differ_from_the_slots_still_decide(women, plain):
    rows = as_dhs(newest_first(women))
    slots = range(1, rows.select("^b3_.*$").width + 1)
    rows = rows.with_columns(
        pl.when(pl.col("v201") >= n).then(pl.col("v201") + 1 - n).alias(f"bord_{n:02}") for n in slots
    )
    assert_same_women(staged(save(rows)), plain)
    swap = {"b3_01": "b3_02", "b3_02": "b3_01", "bord_01": "bord_02", "bord_02": "bord_01"}
    assert_same_women(staged(save(rows.rename(swap))), plain)


def test_a_large_file_is_hashed_again_only_if_it_was_touched(monkeypatch):
    monkeypatch.setattr(identity, "_LARGE_FILE", 1)
    path = Path("large")
    path.write_text("one")
    os.utime(path, (1e9, 1e9))
    sha256 = identity.file_hash(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(identity, "file_hash", None)
        assert identity.still_has(path, sha256)
    path.write_text("two")
    assert not identity.still_has(path, sha256)
