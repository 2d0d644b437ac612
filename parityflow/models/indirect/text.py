"""The ratios as a readable table."""

import polars as pl

from parityflow.terminal.text import aligned


def ratios_by_year(pprs: pl.DataFrame) -> str:
    cells = {
        (year, name): "" if ppr is None else f"{ppr:.3f}{'*' if burn_in else ' '}"
        for year, name, ppr, burn_in in pprs.select("year", "progression", "ppr", "burn_in").rows()
    }
    names = sorted(set(pprs["progression"]), key=lambda name: int(name.split("_")[0]))
    rows = [[str(year), *(cells.get((year, name), "") for name in names)] for year in sorted(set(pprs["year"]))]
    legend = "\n\n* Burn-in: the ratio still depends on the starting distribution." if pprs["burn_in"].any() else ""
    return aligned(["year", *names], rows, left=[0]) + legend
