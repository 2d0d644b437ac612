"""The scenarios as a readable table."""

import polars as pl

from parityflow.terminal.text import aligned, figure


def scenarios(table: pl.DataFrame, end_age: float) -> str:
    """A column for each effectiveness."""

    def line(label: str, rows: pl.DataFrame, column: str, places: int) -> list[str]:
        return [label, *(figure(value, places) for value in rows[column])]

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
