"""The figures and differences of a published version: those that it stores, and the rest as a run would give them."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.names import BASES, GROUP, TOTALS, Basis
from parityflow.transforms.answers import caveats, choice, figures
from parityflow.transforms.answers.figures import Reader
from parityflow.transforms.order import as_published

_SERIES = [*GROUP, "measure", "basis"]


def every_figure(read: Reader, misreporting: caveats.Misreporting) -> pl.DataFrame:
    """As FIGURES, of every basis, and with their caveats."""
    stored = read("estimates").with_columns(method=pl.col("measure").replace(TOTALS), capped=False)
    derived = caveats.of_figures(pl.concat(figures.of_basis(read, basis) for basis in BASES), misreporting)
    columns = [name for name in derived.columns if name in stored]
    return pl.concat(
        [stored.select(columns), derived.join(stored, on=_SERIES, how="anti", maintain_order="left").select(columns)]
    )


def comparisons(read: Reader, every_figure: pl.DataFrame, bases: Sequence[Basis]) -> pl.DataFrame:
    """For each pair of series, the differences of the best of these bases that has any."""
    of_these = pl.col("basis").is_in(bases)
    stored = pl.concat([read("differences"), read("earlier_changes")]).filter(of_these)
    direct = figures.direct_comparisons(read).filter(of_these)
    derived = choice.best_comparisons(
        direct.join(stored, on=[*GROUP, "measure", "versus_group"], how="anti"), every_figure
    )
    return pl.concat([stored, derived.select(stored.columns)])


def derived(name: str, read: Reader, misreporting: caveats.Misreporting) -> pl.DataFrame:
    """`estimates` or `differences`, for a version of a release that did not store them."""
    every, ratios = every_figure(read, misreporting), read("pprs")
    groups = pl.concat([ratios.select(GROUP), every.select(GROUP)]).unique(maintain_order=True)
    progressions = [*ratios["progression"].unique(maintain_order=True), *every["measure"].unique(maintain_order=True)]
    if name == "estimates":
        return as_published(name, choice.estimates(every, groups, progressions)).collect()
    return as_published(
        name, choice.differences(figures.direct_comparisons(read), every, groups, progressions)
    ).collect()
