"""A regression's tables for reading: on the terminal, and as a journal prints them."""

import polars as pl

from parityflow.models.shared.result import ModelResult
from parityflow.publish.findings.claims import listed
from parityflow.publish.paper.table import Cell, Figure, Table, interval, number
from parityflow.publish.words import p_value
from parityflow.terminal.text import aligned, figure

_SMALL = "It rests on under 125 woman-years or under 10 births."
_FEW = "Ratios that rest on few women weigh on it."


def _is_reference(row: dict[str, object]) -> bool:
    return row["coefficient"] == 0 and row["se"] is None


def coefficients(table: pl.DataFrame) -> str:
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
    rows: list[list[Cell]] = []
    for (progression,), own in result.tables["coefficients"].partition_by("progression", as_dict=True).items():
        rows.append([f"Progression {str(progression).replace('_', ' ')}"])
        for row in own.iter_rows(named=True):
            small = (_SMALL,) * row["small"]
            rows.append(
                [
                    f"{row['covariate']}: {row['level'] or 'per unit'}",
                    Figure(row["hazard_ratio"], 2, small),
                    "reference" if _is_reference(row) else interval(row["lower"], row["upper"], 2),
                    p_value(row["p"]),
                    Figure(row["adjusted_ppr"], 3, small) if row["level"] else "",
                    _in_brackets(row["adjusted_se"], 3),
                ]
            )
    if result.tables["tfr"].height:
        rows.append(["Parity TFR"])
    for name, level, total, se, few in result.tables["tfr"].rows():
        rows.append([f"{name}: {level}", "", "", "", Figure(total, 2, (_FEW,) * few), _in_brackets(se, 2)])
    notes = [
        "Discrete-time hazard model with a complementary log-log link (Retherford and others 2010). "
        f"{_design(result.figures['design'])}",
        "An adjusted figure sets one covariate to a level for every woman at risk.",
        *result.messages.notes,
    ]
    title = "Hazard ratios and adjusted parity progression ratios, {first_year} to {last_year}".format(**result.figures)
    return Table(title, ["Covariate", "Hazard ratio", "95% interval", "p", "Adjusted", "(SE)"], rows, notes)


def _design(design: dict[str, list[bool]]) -> str:
    """`design` says of each survey whether it has weights, clusters and strata."""
    used = [name + " (where given)" * (not all(given)) for name, given in design.items() if any(given)]
    said = [f"It allows for the sample's {listed(used)}."] if used else []
    said += ["It is unweighted."] * (not any(design["weights"]))
    said += ["Its errors take the women as sampled one by one."] * (not any(design["clusters"]))
    return " ".join(said)


def _in_brackets(se: float | None, digits: int) -> str:
    return "" if se is None else f"({number(se, digits)})"
