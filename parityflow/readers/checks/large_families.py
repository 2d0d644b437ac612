"""Files that have no room for every birth, or list fewer births than the women state."""

from dataclasses import replace

import polars as pl

from parityflow.readers.checks.evidence import WHOLE, Evidence, Finding
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import birth
from parityflow.transforms.population.dates import months

# The parity TFR sums the orders up to this one.
_ORDERS = 8


def _for_the_first(orders: int) -> str:
    return f"For the ratios up to birth {orders} alone, set complete_orders = {orders} under [dates] in a survey file."


def latest_birth_repeated(evidence: Evidence) -> Finding | None:
    """A column for every mother's latest birth, after those for her first few, would count as one more birth."""
    slots = evidence.reading.roles.births
    if len(slots) < 3 or evidence.reading.most_births < len(slots) or evidence.layout.dates.newest_first:
        return None
    last = pl.col(birth(len(slots)))
    earlier = [pl.col(birth(order)) for order in range(1, len(slots))]
    repeats, filled = evidence.of_women(((last > 0) & (last == pl.max_horizontal(earlier))).sum(), (last > 0).sum())
    if repeats < max(20, 0.3 * filled):
        return None
    return Finding(
        f"column '{slots[-1].name}' repeats an earlier birth of {repeats:,} mothers, as a column of her latest does.",
        f"Leave it out of `births` under [columns]. {_for_the_first(min(len(slots) - 1, _ORDERS))}",
    )


def first_births_only(evidence: Evidence) -> Finding | None:
    """Some surveys date the first few births and the latest. The last interval then spans the births between."""
    cause, orders, is_stated = "", evidence.facts.complete_orders, bool(evidence.facts.complete_orders)
    if orders is None:
        (most,) = evidence.of_women(pl.max("dated"))
        if evidence.facts.births_from or not (3 <= most <= _ORDERS + 1 and _ends_with_the_latest(evidence, most)):
            return None
        orders = most - 1
        cause = (
            f"Mothers with {most} dates have far longer last intervals, as where the last date is her latest birth. "
        )
    return Finding(
        f"{cause}Births are taken as complete only up to order {orders}, so no later ratio, no rate by age and no TFR "
        "is given.",
        WHOLE
        if is_stated
        else f"{WHOLE} To confirm it, set complete_orders = {orders} under [dates] in a survey file.",
        refuses=False,
        facts=replace(evidence.facts, complete_orders=orders),
        kind=caution,
    )


def _ends_with_the_latest(evidence: Evidence, most: int) -> bool:
    women = evidence.women.with_row_index("woman")
    mothers, is_counted = (women["dated"] > 0).sum(), bool(women["children"].count())
    full = women.filter(pl.col("dated") == most, (pl.col("children") > most) | (not is_counted))
    if full.height < (max(10, mothers / 100) if is_counted else max(30, mothers / 50)):
        return False
    dates = evidence.births.join(full, on="woman", how="semi").group_by("woman").agg(months(pl.col("date")).sort())
    last, before = (pl.col("date").list.get(n) - pl.col("date").list.get(n - 1) for n in (-1, -2))
    # A family's last interval is a little longer than the one before it anyway.
    excess = last - 1.3 * before
    return bool(dates.select(excess.mean() > 2.5 * excess.std() / (full.height / evidence.copies) ** 0.5).item())


def too_few_birth_columns(evidence: Evidence) -> Finding | None:
    """A file with room for only a few births, or only the first and the latest, makes larger families stop there."""
    if evidence.facts.births_from or evidence.facts.complete_orders:
        return None
    listed, children = pl.col("listed"), pl.col("children")
    slots = len(evidence.reading.roles.births) or evidence.reading.most_births
    mothers, full, one_less = evidence.of_women(
        (listed > 0).sum(), (listed == slots).sum(), (listed == slots - 1).sum()
    )
    in_columns = bool(evidence.reading.roles.births)
    if "children" in evidence.reading.columns:
        (most,) = evidence.of_women(listed.max())
        (over,) = evidence.of_women((children > most).sum())
        if not evidence.is_a_sample or not most or over < max(5, mothers / 100):
            return None
        cause = (
            f"{over / max(mothers, over):.0%} of the mothers have more than {most} children, "
            f"and no woman has more than {most} listed."
        )
        if most < _ORDERS:
            # The last date may be that of her latest birth.
            first = "" if evidence.layout.dates.newest_first else f" {_for_the_first(max(most - 1, 1))}"
            fix = f"{WHOLE} If it has more columns of births, name them all as `births` under [columns].{first}"
            return Finding(cause, fix)
        return Finding(cause, f"The ratios of the highest orders are wrong. {WHOLE}", refuses=False)
    if in_columns and evidence.reading.roles.birth_orders and evidence.layout.dates.newest_first:
        return None
    piled_up = 2 <= slots <= 5 and full >= 50 and full > 1.5 * one_less + 3 * full**0.5
    if evidence.is_a_sample and (piled_up or (slots == 2 and full >= 200)):
        cause = f"{full / mothers:.0%} of the mothers have exactly {slots} births, and none has more."
        return Finding(cause, f"{WHOLE} If families do stop there, name her number of `children` under [columns].")
    if full >= (10 if in_columns else 100) and full > evidence.women.height / 200:
        most = f"fill all {slots} birth columns" if in_columns else f"have {slots} births, none has more"
        return Finding(
            f"{full / evidence.women.height:.1%} of the women {most}, and no column gives their number of children.",
            "If the file leaves out further births, the ratios and TFRs are wrong: use a file with every birth.",
            refuses=False,
        )
    return None


def births_missing(evidence: Evidence) -> Finding | None:
    """Her number of children is a second count of her births, and the two should nearly agree."""
    facts = evidence.facts
    if facts.births_from or facts.complete_orders or too_few_birth_columns.__name__ in facts.overruled:
        return None
    children, listed = pl.col("children").cast(pl.Int64), pl.col("listed").cast(pl.Int64)
    stated, missing, mothers, unlisted = evidence.of_women(
        children.sum(),
        (children - listed).clip(0).sum(),
        (children > 0).sum(),
        ((children > 0) & (listed == 0)).sum(),
    )
    in_rows = evidence.reading.choice.births is not None
    if stated < 100 or not (evidence.is_a_sample or in_rows):
        return None
    if missing < 0.3 * stated and unlisted < 0.15 * mothers:
        if missing < 0.05 * stated:
            return None
        return Finding(
            f"The file lists no date or code for {missing / stated:.0%} of the children that the women state. Those "
            "births count as undated, so the rates by age are too low.",
            f"{WHOLE} Look for births whose mother's id is mistyped, and for a list of living children only.",
            refuses=False,
        )
    return Finding(
        f"it lists no date or code for {missing / stated:.0%} of the children that the women state.",
        f"{WHOLE} A file of recent births, such as the DHS children's file, or one that is cut off gives no ratios.",
    )
