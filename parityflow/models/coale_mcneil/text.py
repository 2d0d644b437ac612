"""The fits and curves as readable tables."""

from typing import Any

import polars as pl

from parityflow.models.coale_mcneil.fit_warnings import POOR_FIT
from parityflow.models.coale_mcneil.options import Options
from parityflow.terminal.text import aligned, figure

_KEYS = ["dimension", "group", "cohort"]
_AGES = [15, 18, 20, 22, 25, 30, 35, 40, 45]
_BASIS = {"bound": "share at bound", "fixed": "share assumed", "conditional": "conditional"}


def fits(table: pl.DataFrame, options: Options) -> str:
    digits = {"mean": 2, "mean_se": 3, "sd": 2, "sd_se": 3, "ever": 3, "ever_se": 4}
    lines = [
        [
            *(str(row[name]) for name in (*_KEYS, "women", "events")),
            *(figure(row[name], places) for name, places in digits.items()),
            _notes(row),
        ]
        for row in table.iter_rows(named=True)
    ]
    event = options.event.replace("-", " ")
    title = f"Coale-McNeil model of age at {event}: mean and sd in years, and the share who ever have one"
    header = [*_headings(options), "women", "events", "mean", "se", "sd", "se", "ever", "se", "notes"]
    return f"{title}\n\n{aligned(header, lines, [0, 1, 2, 11])}"


def curves(table: pl.DataFrame, options: Options) -> str:
    lines = []
    for key, rows in table.group_by(_KEYS, maintain_order=True):
        for name in ("observed", "fitted"):
            shares = dict(rows.select("age", name).iter_rows())
            labels = key if name == "observed" else ("", "", "")
            lines.append([*labels, name, *(figure(shares.get(age), 3) for age in _AGES)])
    title = f"Share with a {options.event.replace('-', ' ')} by exact age (--curves gives every age)"
    header = [*_headings(options), "curve", *map(str, _AGES)]
    return f"{title}\n\n{aligned(header, lines, [0, 1, 2, 3])}"


def _headings(options: Options) -> list[str]:
    return ["dimension", "group", "born" if options.cohorts == "year" else "aged"]


def _notes(row: dict[str, Any]) -> str:
    if row["problem"]:
        return f"no fit: {row['problem']}"
    flags = [name for name in ("extrapolated", "small") if row[name]]
    return ", ".join(filter(None, [_BASIS.get(row["basis"]), *flags, "poor fit" if row["gap"] > POOR_FIT else None]))
