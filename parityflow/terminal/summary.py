"""What a run prints about its results."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of
from parityflow.publish.views import Views
from parityflow.publish.words import limits
from parityflow.schemas.names import BIRTHS, CHECKS, GROUP, PERIOD
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import TOTAL
from parityflow.terminal.text import aligned, paragraph, warn

MOST_GROUPS = 50
_INTERVAL = "95% interval"
_MARKS = {
    "*": "* few women: do not rely on it.",
    "^": "^ truncated: the sample lacks the older women of that period.",
    "<": "<N counts births before age N only, and is not a whole TFR.",
    "!": "! lacks the youngest women, and is not a whole TFR.",
    "- ": "- not available.",
}


def conclude(result: Result) -> None:
    """Print the run's warnings, and where to look next."""
    warn(result.warnings)
    if "report" in result.manifest:
        print(f"Open {printable(str(result.path / result.manifest['report']['path']))} for the findings and charts.")
    else:
        print(f"Version {result.version} is in {printable(str(result.path))}")
    run = result.path.parent
    near = printable(str(run.relative_to(Path.cwd()) if run.is_relative_to(Path.cwd()) else run))
    print(f"Next: parityflow compare, table, chart, cite or show, with RUN = {near}. --full prints more here.")


def latest_results(result: Result) -> str:
    """What --full prints: the plain estimates of the latest period of each width, for the total and each group."""
    survey, settings = result.manifest["survey"], result.manifest["settings"]
    latest = pl.col("last_year") == pl.max("last_year").over(GROUP)
    views = views_of(result, corrected=False)
    pprs, totals = views.table("pprs").filter(latest), views.table("tfr").filter(latest)
    totals = totals.with_columns(ends_early=settings["to_age"] < Settings().to_age)
    groups = views.groups
    shown = groups.head(MOST_GROUPS)
    progressions = pprs["progression"].unique(maintain_order=True).to_list()

    cut_short = f", to age {settings['to_age']} only" if settings["to_age"] < Settings().to_age else ""
    grids = {
        "Parity progression ratios": _grid(pprs, shown, "progression", [p for p in progressions if p in BIRTHS], "ppr"),
        "Other progressions": _grid(pprs, shown, "progression", [p for p in progressions if p not in BIRTHS], "ppr"),
        "Total fertility from the ratios (parity is the headline)": _totals(totals, shown, by_age=False),
        f"Total fertility from rates by age{cut_short}": _totals(totals, shown, by_age=True),
    }
    clock = "calendar years" if settings["clock"] == "calendar" else "years before the interview"
    heading = f"{result.manifest['title']}: {survey['women']:,} women, {survey['layout']} layout, {clock}."
    parts = [paragraph(" ".join([heading, *limits(settings), *result.manifest["notes"]]))]
    parts += [f"{title}\n{aligned(*grid, left=[0, 1])}" for title, grid in grids.items() if grid[1]]

    footer = legend(cell for _, rows in grids.values() for row in rows for cell in row[2:])
    if groups.height > shown.height:
        footer.append(f"{groups.height - shown.height:,} more groups are in the tables.")
    if settings["se"] != "none":
        footer.append(f"The 95% intervals are {settings['se']}; the tables give them for the ratios too.")
    return "\n\n".join(
        filter(None, [*parts, paragraph(" ".join(footer)), _tempo(views), _quality(views.table("quality"))])
    )


def _totals(tfr: pl.DataFrame, groups: pl.DataFrame, by_age: bool) -> tuple[list[str], list[list[str]]]:
    rows = tfr.filter(pl.col("method").str.starts_with("parity") != by_age)
    methods = rows["method"].unique(maintain_order=True).to_list()
    if rows["se"].count():
        methods.insert(1, _INTERVAL)
    return _grid(rows, groups, "method", methods, "tfr")


def _tempo(views: Views) -> str:
    rows = [
        [row["progression"], f"{row['intervals']:,}", f"{row['quantum']:.3f}{marks(row):1}", f"{row['trimean']:.1f}"]
        for row in views.table("intervals")
        .filter(dimension=TOTAL, cohort=TOTAL)
        .drop_nulls("trimean")
        .iter_rows(named=True)
    ]
    settings = views.settings
    title = f"Birth intervals begun in the last {settings['window']} months, all women, to {settings['horizon']} months"
    header = ["progression", "intervals", "quantum", "trimean months"]
    return f"{title}\n{aligned(header, rows, left=[0])}" if rows else ""


def _quality(quality: pl.DataFrame) -> str:
    """The checks that found anything in the whole file, and the indices."""
    whole = quality.filter(pl.col("dimension") == pl.first("dimension"))
    found = whole.filter(pl.col("count") > 0, (pl.col("check") != "women_left_out") | (pl.col("detail") != TOTAL))
    # One line serves all the progressions.
    found = found.filter(pl.col("check") != "events_past_cutoff").vstack(
        whole.filter(check="events_past_cutoff")
        .group_by(*GROUP, "check", "unit", maintain_order=True)
        .agg(pl.sum("count", "out_of"), detail=pl.lit(TOTAL), value=pl.lit(None, pl.Float64))
        .filter(pl.col("count") > 0)
        .select(whole.columns)
    )
    rows = []
    for row in found.iter_rows(named=True):
        words = CHECKS[row["check"]].words + ("" if row["detail"] == TOTAL else f": {row['detail']}")
        words = words if row["dimension"] == TOTAL else f"{row['group']}: {words}"
        if row["unit"] not in ("index", "ratio"):
            rows.append(
                [words, f"{row['count']:,}", f"{row['count'] / row['out_of']:.1%}" if row["out_of"] else "", ""]
            )
        elif row["value"] is not None:
            rows.append([words, "", "", f"{row['value']:.0f}"])
    title = "Data quality (checks that found nothing are left out; an index of 100 is even)"
    return (
        f"{title}\n{aligned(['check', 'count', 'share', 'index'], rows[: 4 * MOST_GROUPS], left=[0])}" if rows else ""
    )


def marks(row: dict[str, Any]) -> str:
    flags = ("*" if row["small"] or row.get("fragile") else "") + ("^" if row["truncated"] else "")
    if not row.get("partial"):
        return flags
    return flags + (f"<{row['to_age']}" if row["to_age"] and (row["truncated"] or row.get("ends_early")) else "!")


def legend(cells: Iterable[str]) -> list[str]:
    printed = "".join(cells)
    return [meaning for mark, meaning in _MARKS.items() if mark in printed]


def _grid(
    table: pl.DataFrame, groups: pl.DataFrame, key: str, columns: Sequence[str], value: str
) -> tuple[list[str], list[list[str]]]:
    digits = 2 if value == "tfr" else 3
    cells: dict[tuple[str, str, int, int], dict[str, str]] = {}
    for row in table.join(groups, on=GROUP, maintain_order="left").iter_rows(named=True):
        text = "- " if row[value] is None else f"{row[value]:.{digits}f}{marks(row):1}"
        cells.setdefault(tuple(row[name] for name in (*GROUP, *PERIOD)), {})[row[key]] = text
        if row[key] == columns[0] and _INTERVAL in columns:
            interval = "- " if row["se"] is None else f"{row['lower']:.2f} to {row['upper']:.2f}"
            cells[tuple(row[name] for name in (*GROUP, *PERIOD))][_INTERVAL] = interval
    return ["group", "years", *columns], list(_rows(cells, columns))


def _rows(cells: dict[tuple[str, str, int, int], dict[str, str]], columns: Sequence[str]) -> Iterator[list[str]]:
    above = None
    for (dimension, group, first, last), row in cells.items():
        if dimension != TOTAL and above and above[0] != dimension:
            yield [f"{dimension}:", "", *[""] * len(columns)]
        label = "" if above == (dimension, group) else group if dimension == TOTAL else f" {group}"
        years = str(first) if first == last else f"{first}-{last}" if first > 0 else f"{first} to {last}"
        yield [label, years, *(row.get(column, "- ") for column in columns)]
        above = dimension, group
