import io
import json
from pathlib import Path

import numpy as np
import polars as pl
from support import ROOT

US_1970 = ROOT / "tests" / "reference" / "us_1970_schedules.csv"


def write(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding, newline="")
    return name


def table(cli, *arguments):
    run = cli(*arguments, "--csv")
    assert run.code == 0, run.err
    return pl.read_csv(io.StringIO(run.out), infer_schema_length=None)


def parsed(cli, *arguments):
    run = cli(*arguments, "--json")
    assert run.code == 0, run.err
    return json.loads(run.out)


def refusal(cli, *arguments):
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    return run.err


def figures(text):
    return np.array(text.split(), dtype=float)


def wide(name, first_year, births, last=""):
    """Write births by year and order. `last` is added to the last order's name."""
    header = ",".join(["year", *(f"B{order + 1}" for order in range(len(births[0])))]) + last
    rows = [",".join(map(str, [year, *row])) for year, row in enumerate(np.asarray(births).tolist(), first_year)]
    return write(name, "\n".join([header, *rows, ""]).replace("nan", ""))


def patfr(path):
    rows = [line.split() for line in path.read_text().splitlines() if line.startswith("USA")]
    return {int(row[1]): np.array(row[2:], dtype=float) for row in rows}
