"""A run's own `estimates` and `differences`, and the tables that go with them."""

from collections.abc import Mapping

import polars as pl

from parityflow.schemas.names import GROUP, PERIOD, TIMING, TOTALS
from parityflow.schemas.options import Settings
from parityflow.schemas.tables import column_types
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.answers import caveats, choice, figures
from parityflow.transforms.order import widened
from parityflow.transforms.smoothing.results import Smoothed


def answer_tables(
    direct: Mapping[str, pl.DataFrame],
    smoothed: Smoothed | None,
    misreporting: caveats.Misreporting,
    analysis: Analysis,
) -> dict[str, pl.DataFrame]:
    """`direct` holds the plain and the corrected tables."""

    def read(name: str) -> pl.DataFrame:
        return widened(direct[name]).collect() if name in direct else pl.DataFrame(schema=column_types(name))

    of_bases = [figures.of_basis(read, "corrected"), figures.of_basis(read, "plain")]
    comparisons = [figures.direct_comparisons(read)]
    earlier = figures.COMPARISONS.to_frame()
    groups = analysis.grouping.with_empty_areas
    if smoothed:
        of_bases.insert(0, figures.shaped(smoothed.figures, "smoothed"))
        comparisons.insert(0, figures.compared(smoothed.comparisons.filter(~pl.col("is_earlier")), "smoothed"))
        earlier = figures.compared(smoothed.comparisons.filter("is_earlier"), "smoothed")
    every = caveats.of_figures(pl.concat(of_bases).filter(_is_asked_for(analysis.settings)), misreporting)
    progressions = analysis.survey.progression_names
    tables = {
        "estimates": choice.estimates(every, groups, progressions),
        "differences": choice.differences(pl.concat(comparisons), every, groups, progressions),
        "earlier_changes": choice.differences(earlier, every, groups, progressions),
    }
    if smoothed and smoothed.pathways is not None:
        changes = tables["differences"].filter(measure="tfr", test="change", basis="smoothed")
        change = [*GROUP, *PERIOD, *figures.VERSUS[1:]]
        tables["pathways"] = changes.select(*change, "caveat").join(
            smoothed.pathways, on=change, maintain_order="left_right"
        )
    if smoothed and smoothed.draws is not None:
        yearly = (
            tables["estimates"].filter(years=1, basis="smoothed").select(*GROUP, "measure", "method", year="last_year")
        )
        tables["draws"] = yearly.join(smoothed.draws, on=[*GROUP, "method", "year"], maintain_order="left_right")
    return {name: table.drop("method", strict=False) for name, table in tables.items()}


def _is_asked_for(settings: Settings) -> pl.Expr:
    """Either method by parity asks for `tfr`."""
    by_parity = settings.asks_for("parity") or settings.asks_for("parity_open")
    by_age = pl.col("method").is_in([name for name in ("age", "age_cohort_period") if settings.asks_for(name)])
    return (
        pl.when(pl.col("measure").is_in(["tfr", *TIMING]))
        .then(by_parity)
        .otherwise(~pl.col("measure").is_in(list(TOTALS)) | by_age)
    )
