"""The readable tables of `model coale-mcneil` and `model conception`."""

from typing import Any

import polars as pl

from parityflow.flows.coale_mcneil import Options
from parityflow.terminal.text import aligned
from parityflow.transforms.fit_cautions import POOR_FIT

_KEYS = ["dimension", "group", "cohort"]
_AGES = [15, 18, 20, 22, 25, 30, 35, 40, 45]
_BASIS = {"bound": "share at bound", "fixed": "share assumed", "conditional": "conditional"}


def fits(table: pl.DataFrame, options: Options) -> str:
    digits = {"mean": 2, "mean_se": 3, "sd": 2, "sd_se": 3, "ever": 3, "ever_se": 4}
    lines = [
        [
            *(str(row[name]) for name in (*_KEYS, "women", "events")),
            *(_number(row[name], places) for name, places in digits.items()),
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
            lines.append([*labels, name, *(_number(shares.get(age), 3) for age in _AGES)])
    title = f"Share with a {options.event.replace('-', ' ')} by exact age (--curves gives every age)"
    header = [*_headings(options), "curve", *map(str, _AGES)]
    return f"{title}\n\n{aligned(header, lines, [0, 1, 2, 3])}"


def scenarios(table: pl.DataFrame, end_age: float) -> str:
    """A column for each effectiveness."""

    def line(label: str, rows: pl.DataFrame, column: str, places: int) -> list[str]:
        return [label, *(_number(value, places) for value in rows[column])]

    levels = table.unique("effectiveness", maintain_order=True)
    lines = [
        line("Months to conceive", levels, "waiting_time", 2),
        line("Months to the first birth", levels, "first_interval", 2),
        line("Months between births", levels, "later_interval", 2),
        line("  with one abortion", levels, "interval_with_abortion", 2),
        line("  with one abortion, allowing for early losses", levels, "interval_with_abortion_early_losses", 2),
        line("Births averted by an abortion", levels, "births_averted", 3),
        line("  allowing for early losses", levels, "births_averted_early_losses", 3),
    ]
    for (age,), rows in table.group_by("start_age", maintain_order=True):
        lines.append(line(f"Births from age {age:g} to {end_age:g}", rows, "births", 2))
        lines.append(line("  prevented by contraception", rows, "births_prevented", 2))
    header = [f"{100 * level:.10g}%" if level else "none" for level in levels["effectiveness"]]
    return aligned(["Effectiveness of contraception", *header], lines, [0])


def _headings(options: Options) -> list[str]:
    return ["dimension", "group", "born" if options.cohorts == "year" else "aged"]


def _number(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:.{places}f}"


def _notes(row: dict[str, Any]) -> str:
    if row["problem"]:
        return f"no fit: {row['problem']}"
    flags = [name for name in ("extrapolated", "small") if row[name]]
    return ", ".join(filter(None, [_BASIS.get(row["basis"]), *flags, "poor fit" if row["gap"] > POOR_FIT else None]))
