"""Stata and SPSS programs are read by their syntax, and what is not understood is refused by its line."""

from pathlib import Path

import polars as pl
import pytest
from extracts import BIRTHS, codes, histories, save, simulate
from support import assert_same_women, staged

from parityflow import InputError
from parityflow.readers.formats import dictionaries

WOMEN = simulate(0, 100, (0.95, 0.96, 0.9, 0.5))
SLOTS = WOMEN.select(BIRTHS).width
END = 8 + 4 * SLOTS
INFIX = f"infix born 1-4 interviewed 5-8 birth_1-birth_{SLOTS} 9-{END}"
DATA_LIST = f"DATA LIST FILE='a/w.dat' FIXED\n / born interviewed 1-8 birth_1 TO birth_{SLOTS} 9-{END}"
WEIGHT = f"{END + 2}-{END + 9}"


def described(ending, program, women=WOMEN):
    dates = women.select("born", "interviewed", BIRTHS).rows()
    lines = (
        "".join(f"{date or '':4}" for date in row) + f"7{round(1e6 * w):08}\n"
        for row, w in zip(dates, women["weight"], strict=True)
    )
    Path("w.dat").write_text("".join(lines))
    Path(f"w.{ending}").write_text(program)
    return "w.dat"


@pytest.mark.parametrize(
    ("ending", "program"),
    [
        (
            "do",
            f"{INFIX} /// it's\n housing {END + 1} weight {WEIGHT} using w.dat, clear\nreplace weight = weight/1e6",
        ),
        (
            "do",
            f'#delimit ;\n* A note;\n{INFIX} /* x 1-2 */\n w {WEIGHT} using "w.dat";\ngen double weight = w * .000001;',
        ),
        (
            "do",
            f"qui {INFIX} w {WEIGHT} using w\nrename w weight // why\nreplace weight = weight / 10^6\ngen x = ln(w)",
        ),
        ("sps", f"{DATA_LIST} weight (1X, F8.6).\nEXECUTE."),
        (
            "sps",
            f"* A note\n\nDATA LIST /1 born interviewed birth_1 TO birth_{SLOTS} weight "
            f"(2F4, {SLOTS}(F4.0), T{END + 2}, F8.6).",
        ),
        ("sps", f"{DATA_LIST} /* x 1-2 */\n w {WEIGHT} (F,2).\nCOMPUTE weight = w / 10000.\nRECODE w (1=2) INTO x."),
        ("sps", f"{DATA_LIST} w {WEIGHT} (6).\nRENAME VARIABLES (w = weight).\nSAVE OUTFILE='w.sav'."),
    ],
    ids=range(7),
)
def test_common_syntax_gives_the_clean_women(ending, program):
    assert_same_women(staged(described(ending, program)), histories(staged(save(WOMEN))))


@pytest.mark.parametrize(
    ("ending", "program", "line"),
    [
        ("do", f"{INFIX} using w.dat\n\nkeep if born > 1000", 3),
        ("do", f"{INFIX} ///\n using w.dat if born > 1000", 2),
        ("do", f"{INFIX} ///\n long weight ///\n long cluster 1-2 using w.dat", 2),
        ("do", f"{INFIX} weight {WEIGHT} using w.dat\n/* a\n note */\nreplace weight = weight * born", 4),
        ("sps", f"{DATA_LIST}\n weight.", 3),
        ("sps", f"{DATA_LIST}\n weight cluster (F8.6).", 3),
        ("sps", f"{DATA_LIST}\n weight {WEIGHT} (PIB).", 3),
        ("sps", f"{DATA_LIST}.\nSELECT IF (born > 1000).", 3),
        ("sps", f"{DATA_LIST}.\n\nIF (born > 1000) born = born - 12.", 4),
    ],
    ids=range(9),
)
def test_the_rest_is_refused_by_its_line(ending, program, line):
    with pytest.raises(InputError, match=rf"line {line} "):
        staged(described(ending, program))


@pytest.mark.parametrize(
    ("ending", "program"),
    [
        ("do", f"{INFIX} weight {WEIGHT} using w\nmvdecode weight, mv(99999999)\nreplace weight = weight / 1000000"),
        ("sps", f"{DATA_LIST} weight {WEIGHT} (6).\nMISSING VALUES weight (90 THRU HI)."),
    ],
    ids=["do", "sps"],
)
def test_a_weight_that_is_declared_missing_is_no_weight(ending, program):
    coded = WOMEN.with_columns(weight=pl.when(pl.int_range(pl.len()) == 0).then(99.999999).otherwise("weight"))
    assert_same_women(staged(described(ending, program, coded)), histories(staged(save(WOMEN[1:]))))


def test_a_weight_by_another_name_is_not_dropped_in_silence():
    assert codes(described("sps", f"{DATA_LIST} w {WEIGHT} (6).\nWEIGHT BY w.")) == ["no_weights"]
    assert_same_women(staged("w.dat", '[columns]\nweight = "w"'), histories(staged(save(WOMEN))))


def test_spss_labels_may_span_variables_and_lines():
    text = "DATA LIST / a b c 1-3.\nVALUE LABELS a TO b 1 'North/' +\n 'East' 2.0 'd''Or' / c -1 \"None\"."
    assert [one.labels for one in dictionaries.parse(text).fields] == [{1: "North/East", 2: "d'Or"}] * 2 + [
        {-1: "None"}
    ]
