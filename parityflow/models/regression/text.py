"""A regression's tables for reading: on the terminal, and as a journal prints them."""

import shutil
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from parityflow.models.shared.result import ModelResult
from parityflow.publish.paper.table import MISSING, Aside, Cell, Figure, Table, interval, number
from parityflow.publish.words import listed, p_value
from parityflow.terminal.text import aligned, figure, plain_text

_SMALL = "It rests on under 125 woman-years or under 10 births."
_FEW = "Ratios that rest on few women weigh on it."
_REFERENCE = "ref."
_HAZARD_RATIOS, _ADJUSTED = "Hazard ratios, with 95% intervals", "Adjusted ratios, with standard errors"

Row = dict[str, Any]
Lines = list[list[Cell]]
Shown = Callable[[Row], tuple[Cell, str]]
"""A row's estimate, and what stands under it."""


def _is_reference(row: Row) -> bool:
    return bool(row["coefficient"] == 0 and row["se"] is None)


def _label(name: str, level: str | None) -> str:
    return f"{name}: {level or 'per unit'}"


def _hazard_ratio(row: Row) -> tuple[Cell, str]:
    if _is_reference(row):
        return _REFERENCE, ""
    bounds = "" if row["lower"] is None else f"{_bound(row['lower'])}\N{EN DASH}{_bound(row['upper'])}"
    return Figure(row["hazard_ratio"], 2, (_SMALL,) * row["small"]), bounds


def _bound(value: float) -> str:
    """One wide interval should not widen every column."""
    return number(value, 2 if value < 10 else 1 if value < 100 else 0)


def _adjusted(row: Row) -> tuple[Cell, str]:
    return Figure(row["adjusted_ppr"], 3, (_SMALL,) * row["small"]), _in_brackets(row["adjusted_se"], 3)


def _across(
    table: pl.DataFrame, progressions: list[str], shown: Shown, tfrs: dict[Any, tuple[Cell, str]] | None = None
) -> Lines:
    """Under each covariate, a line for each level, with a column for each progression and any for the TFR."""
    lines: Lines = []
    for (name,), own in table.group_by("covariate", maintain_order=True):
        if own["level"].count():
            lines.append([str(name), *[""] * (len(progressions) + bool(tfrs))])
        for level in _in_order(own):
            rows = {row["progression"]: row for row in own.iter_rows(named=True) if row["level"] == level}
            cells = [shown(rows[one]) if one in rows else ("", "") for one in progressions]
            cells += [tfrs.get((name, level), (MISSING, ""))] if tfrs else []
            label = f"\N{NO-BREAK SPACE}\N{NO-BREAK SPACE}{level}" if level else f"{name}, per unit"
            lines.append([label, *(top for top, _ in cells)])
            if any(under for _, under in cells):
                lines.append(["", *(Aside(under) for _, under in cells)])
    return lines


def _in_order(rows: pl.DataFrame) -> list[str | None]:
    """A covariate's levels. One that the first progressions lack goes after the level that it follows elsewhere."""
    order: list[str | None] = []
    for _, own in rows.group_by("progression", maintain_order=True):
        place = 0
        for level in own["level"]:
            if level not in order:
                order.insert(place, level)
            place = order.index(level) + 1
    return order


def _panels(result: ModelResult, with_tfr: bool) -> Iterator[tuple[str, Lines]]:
    table = result.tables["coefficients"]
    keys = pl.struct("covariate", "level")
    # An interaction's cell at a reference level has an adjusted ratio, and no hazard ratio of its own.
    is_base = pl.col("covariate").is_in(result.figures["interactions"]) & ~pl.col("se").is_not_null().any().over(keys)
    is_base &= (pl.col("coefficient") == 0).any().over(keys)
    yield _HAZARD_RATIOS, _across(table.filter(~is_base), _progressions(result), _hazard_ratio)
    tfrs: dict[Any, tuple[Cell, str]] = {
        (name, level): (Figure(total, 2, (_FEW,) * few), _in_brackets(se, 2))
        for name, level, total, se, few in result.tables["tfr"].rows()
    }
    kept = table.filter(pl.col("adjusted_ppr").is_not_null().any().over("covariate"))
    if kept.height:
        yield _ADJUSTED, _across(kept, _progressions(result), _adjusted, tfrs if with_tfr else None)


def _progressions(result: ModelResult) -> list[str]:
    return result.tables["coefficients"]["progression"].unique(maintain_order=True).to_list()


def coefficients(result: ModelResult) -> str:
    """Several progressions stand side by side, in as many blocks as the screen needs."""
    names = _progressions(result)
    if not names[1:]:
        return _in_full(result.tables["coefficients"])
    blocks = []
    for title, lines in _panels(result, with_tfr=False):
        rows = [list(map(_on_screen, line)) for line in lines]
        for columns in _fitting([[title, *names], *rows]):
            part = [[row[0], *(row[place] for place in columns)] for row in rows]
            blocks.append(f"{title}\n{aligned(['', *(names[place - 1] for place in columns)], part, left=[0])}")
    small = f"~ {_SMALL}" * result.tables["coefficients"]["small"].any()
    return "\n\n".join([*blocks, f"{small}\nFor p-values, add --csv or name one --progression.".strip()])


def _on_screen(cell: Cell) -> str:
    mark = "~" * bool(isinstance(cell, Figure) and cell.footnotes and cell.value is not None)
    return mark + plain_text(str(cell)).replace("\N{NO-BREAK SPACE}", " ")


def _fitting(lines: list[list[str]]) -> list[range]:
    """The columns after the first, in blocks of one size that fit beside it."""
    labels = max(len(line[0]) for line in lines[1:])
    count, widest = len(lines[0]) - 1, max(len(cell) for line in lines for cell in line[1:])
    most = max(1, (shutil.get_terminal_size((100, 24)).columns - labels) // (widest + 1))
    size = -(-count // -(-count // most))
    return [range(start, min(start + size, count + 1)) for start in range(1, count + 1, size)]


def _in_full(table: pl.DataFrame) -> str:
    rows = [
        [
            row["progression"],
            row["covariate"],
            row["level"] or "per unit",
            figure(row["hazard_ratio"], 3),
            "reference" if _is_reference(row) else interval(row["lower"], row["upper"], 3),
            p_value(row["p"]),
            figure(row["adjusted_ppr"], 3),
            figure(row["adjusted_se"], 3),
            "small" * row["small"],
        ]
        for row in table.iter_rows(named=True)
    ]
    header = ["progression", "covariate", "level", "hazard ratio", "95% interval", "p", "adjusted ratio", "se", ""]
    return aligned(header, rows, left=[0, 1, 2, 8])


def tfr(table: pl.DataFrame) -> str:
    rows = [
        [name, level, figure(total, 2), figure(se, 2), "small" * small]
        for name, level, total, se, small in table.rows()
    ]
    return aligned(["covariate", "level", "adjusted parity TFR", "se", ""], rows, left=[0, 1, 4])


def for_a_paper(result: ModelResult) -> Table:
    header, rows = _side_by_side(result) if _progressions(result)[1:] else _of_one_progression(result)
    lacking = any(str(cell) == MISSING for row in rows for cell in row)
    notes = [
        "Discrete-time hazard model with a complementary log-log link (Retherford and others 2010). "
        f"{_design(result.figures['design'])}",
        "An adjusted figure sets one covariate to a level for every woman at risk.",
        *result.messages.notes,
        *[f"{MISSING}: it cannot be estimated from these women."] * lacking,
    ]
    title = "Hazard ratios and adjusted parity progression ratios, {first_year} to {last_year}".format(**result.figures)
    return Table(title, header, rows, notes)


def _side_by_side(result: ModelResult) -> tuple[list[str], Lines]:
    names = _progressions(result)
    header = ["", *(name.replace("_", " ") for name in names), *["Parity TFR"] * bool(result.tables["tfr"].height)]
    rows: Lines = []
    for title, lines in _panels(result, with_tfr=True):
        rows += [[title], *([*line, *[""] * (len(header) - len(line))] for line in lines)]
    counts = result.tables["rates"].group_by("progression", maintain_order=True).agg(pl.sum("woman_years", "events"))
    rows.append(["Unweighted numbers"])
    for label, column in [("Woman-years", "woman_years"), ("Events", "events")]:
        rows.append([label, *(Figure(count, 0) for count in counts[column]), *[""] * (len(header) - len(names) - 1)])
    return header, rows


def _of_one_progression(result: ModelResult) -> tuple[list[str], Lines]:
    years, events = result.tables["rates"]["woman_years", "events"].sum().row(0)
    name = _progressions(result)[0].replace("_", " ")
    rows: Lines = [[f"Progression {name}: {events:,} events in {years:,} woman-years"]]
    for row in result.tables["coefficients"].iter_rows(named=True):
        is_slope = row["level"] is None or row["covariate"] in result.figures["slopes"]
        rows.append(
            [
                _label(row["covariate"], row["level"]),
                Figure(row["hazard_ratio"], 2, (_SMALL,) * row["small"]),
                "reference" if _is_reference(row) else interval(row["lower"], row["upper"], 2),
                p_value(row["p"]),
                *(("", "") if is_slope else _adjusted(row)),
            ]
        )
    return ["Covariate", "Hazard ratio", "95% interval", "p", "Adjusted", "(SE)"], rows


def _design(design: dict[str, list[bool]]) -> str:
    """`design` says of each survey whether it has weights, clusters and strata."""
    used = [name + " (where given)" * (not all(given)) for name, given in design.items() if any(given)]
    said = [f"It allows for the sample's {listed(used)}."] if used else []
    said += ["It is unweighted."] * (not any(design["weights"]))
    said += ["Its errors take the women as sampled one by one."] * (not any(design["clusters"]))
    return " ".join(said)


def _in_brackets(se: float | None, digits: int) -> str:
    return "" if se is None else f"({number(se, digits)})"
