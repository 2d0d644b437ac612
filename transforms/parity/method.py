"""The method of Feeney and Yu (1987) from end to end, given the tabulation of all women."""

import polars as pl

from parityflow.schemas.names import PERIOD
from parityflow.transforms import late_entries
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.parity import flags, rates, ratios, tables, tfr


def parity_tables(tabulation: pl.DataFrame, coverage: pl.DataFrame, analysis: Analysis) -> dict[str, pl.DataFrame]:
    """The seven tables of the method, by name; and two more where each woman has her own years."""
    periods = analysis.timeline.periods
    tabulated = _by_group(tabulation, analysis)
    entries, exits = tables.entries(tabulated), tables.exits(tabulated)
    last_interval = ratios.last_intervals(analysis.survey.progressions, analysis.settings.max_duration)
    q = rates.rates(rates.risk_sets(entries, exits, last_interval), periods)
    pprs = flags.flag_ratios(_with_empty_rows(ratios.pprs(q), analysis), q, coverage)
    # A chain that the file cuts short would pass for a whole TFR.
    chained = pprs if analysis.survey.lists_every_order else pprs.clear()
    moves = {}
    if analysis.survey.observation:
        entries, exits = late_entries.as_observed(entries, exits)
        moves = {"late_entries": late_entries.late_entries(tabulated)}
    if analysis.survey.observation or analysis.timeline.to_each_interview:
        moves["withdrawals"] = late_entries.withdrawals(tabulated, analysis.timeline.last_year)
    return moves | {
        "edits": tables.edits(tabulated),
        "entries": tables.whole_cohorts(entries),
        "exits": tables.whole_cohorts(exits),
        "rates": q,
        "pprs": pprs,
        "components": tfr.components(chained),
        "tfr": flags.flag_totals(tfr.tfr(chained), chained, coverage, periods),
    }


def _by_group(tabulation: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The tabulation for each group, with `all_women` and `all_weight`.

    These are `women` and `weight`, except in the progressions from her own birth in a survey of ever-married women.
    Such a survey gives each woman an all-women factor f: all the women of her age and group, over the ever-married
    ones. She then counts as f women, with f times her weight. In a group that has no factor, both are null.
    """
    survey = analysis.survey
    raised = pl.col("progression").is_in(
        [p.name for p in survey.progressions if p.from_own_birth and survey.ever_married]
    )

    def with_factor(amount: str, suffix: str) -> pl.Expr:
        by_factor = [pl.when(pl.col("factor") == name).then(name + suffix) for name in filter(None, survey.factors)]
        return pl.when(raised).then(pl.coalesce(*by_factor, pl.lit(None, pl.Float64))).otherwise(amount)

    sums = analysis.grouping.add_up(tabulation, tables.CELL)
    return sums.with_columns(all_women=with_factor("women", ""), all_weight=with_factor("weight", "_weight"))


def _with_empty_rows(pprs: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """A null ratio for each group, progression and period in which no one was at risk."""
    names = pl.Series("progression", analysis.survey.progression_names, analysis.progression_type).to_frame()
    rows = analysis.grouping.groups.join(names, how="cross").join(analysis.timeline.periods[PERIOD], how="cross")
    return rows.join(pprs, on=ratios.RATIO, how="left")
