"""What the commands print about simulated surveys: the truth that the estimates should recover."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish import legend
from parityflow.publish.result import Result
from parityflow.schemas.names import BIRTH_TO_BIRTH, GROUP, PERIOD
from parityflow.terminal.text import aligned, paragraph
from parityflow.transforms.parity.tfr import tfr

_COMPARED_FROM = 1965


def demo_beside_paper(result: Result, printed: pl.DataFrame) -> str:
    estimates = result.tfr.filter(pl.col("first_year") == pl.col("last_year"), method="parity_via_marriage")
    both = printed.join(legend.flagged(estimates), on=["group", "first_year"], maintain_order="left")
    areas = both["group"].unique(maintain_order=True).to_list()
    rows: dict[int, list[str]] = {}
    for row in both.iter_rows(named=True):
        cells = rows.setdefault(row["first_year"], [str(row["first_year"])])
        cells += [f"{row['tfr']:.2f}{row['marks']:1}", f"{row['printed']:.2f}"]
    header = ["year", *(f"{area} {source}" for area in areas for source in ("simulated", "paper"))]

    compared = both.filter(pl.col("first_year") >= _COMPARED_FROM)
    gaps = compared.group_by("group", maintain_order=True).agg((pl.col("tfr") - pl.col("printed")).abs().mean())
    listed = ", ".join(f"{area} {gap:.3f}" for area, gap in gaps.iter_rows())
    footer = [f"Mean absolute difference from {_COMPARED_FROM} on: {listed}."]
    footer += legend.key(both["marks"])
    introduction = (
        "The women are simulated: they live through the ratios that Feeney and Yu (1987) print for China, "
        "and the pipeline recovers the paper's TFRs (parity_via_marriage) from their histories."
    )
    return "\n\n".join(
        [paragraph(introduction), aligned(header, list(rows.values()), [0]), paragraph(" ".join(footer))]
    )


def true_ratios(ratios: Sequence[float]) -> str:
    """What a run on a simulated survey should find, apart from sampling error."""
    names = ["birth_to_marriage", "marriage_to_1", *BIRTH_TO_BIRTH, "8plus_to_next"]
    truth = dict(zip(names, [*ratios, *[ratios[-1]] * len(names)], strict=False))
    truth["0_to_1"] = truth["birth_to_marriage"] * truth["marriage_to_1"]
    pprs = pl.DataFrame({"progression": list(truth), "ppr": list(truth.values())}).with_columns(
        **dict.fromkeys([*GROUP, *PERIOD, "oldest_age"], pl.lit(0)), small=False, truncated=False
    )
    rows = [[name, f"{ratio:.4f}"] for name, ratio in truth.items()]
    rows += [[f"TFR, {method}", f"{total:.4f}"] for method, total in tfr(pprs).select("method", "tfr").iter_rows()]
    return aligned(["in every year and group", "true value"], rows, left=[0])
