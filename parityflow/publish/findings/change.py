"""Whether fertility changed, and which progressions made the change.

The periods are fixed beforehand, so that none is picked for its result: the earliest that is sound, and the one before
the latest.
"""

import polars as pl

from parityflow.publish.findings.claims import (
    BEYOND_ERROR,
    CLAIMED,
    SOUND,
    Row,
    listed,
    size,
    step,
    total,
    when,
    why_not,
    with_interval,
)
from parityflow.publish.findings.doubt import Doubt
from parityflow.publish.views.suspects import described
from parityflow.schemas.names import BIRTHS

_MOST_PARTS = 3


def sentences(contrasts: pl.DataFrame, method: str | None, suspect: Doubt) -> list[str]:
    """`contrasts` set one group's latest period against its earlier ones."""
    rows = contrasts.filter(pl.col("code").is_in([method] if method else BIRTHS))
    if rows.is_empty():
        return ["No change is claimed: there is no earlier period to compare."]
    if rows.filter(SOUND).is_empty():
        return [
            f"No change is claimed: {why_not(rows.filter(pl.col('versus_last_year') == pl.max('versus_last_year')))}."
        ]
    if method is None:
        return [_of_ratios(rows.filter(SOUND), suspect)]
    ends = _ends(rows)
    if ends["capped"].any():
        # A change among large families is understated by a total that stops at the eighth birth.
        ends = pl.concat([ends, _ends(contrasts.filter(code="age")).head(1)])
    return [_of_total(row, suspect) for row in ends.with_columns(claimed=BEYOND_ERROR).to_dicts()]


def _ends(rows: pl.DataFrame) -> pl.DataFrame:
    year = pl.col("versus_last_year")
    return rows.filter(SOUND).filter((year == year.min()) | (year == year.max())).sort(year)


def _of_total(row: Row, suspect: Doubt) -> str:
    since = f"Since {when(row['versus_period'])},"
    level = "" if row["versus"] is None else f", from {row['versus']:.2f} to {row['own']:.2f}"
    if (doubt := suspect.about(row)) and row["claimed"]:
        return (
            f"{since} {total(row)} as reported is {'lower' if row['value'] < 0 else 'higher'} by {size(row)}, {doubt}."
        )
    if doubt:
        return f"{since} {total(row)} as reported differs by {with_interval(row)}, within sampling error, {doubt}."
    if row["claimed"]:
        return f"{since} {total(row)} {'fell' if row['value'] < 0 else 'rose'} by {size(row)}{level}."
    return f"{since} {total(row)} shows no change beyond sampling error: the difference is {with_interval(row)}."


def _of_ratios(sound: pl.DataFrame, suspect: Doubt) -> str:
    rows = sound.filter(pl.col("versus_last_year") == pl.min("versus_last_year"))
    since = f"Since {when(rows['versus_period'][0])}"
    if step_crossed := suspect.crossed(rows.row(0, named=True)):
        return f"No change is claimed: it may come from misreporting, since {described(step_crossed)}."
    changes = [
        f"{'fell' if row['value'] < 0 else 'rose'} by {size(row)} for {step(row)}"
        for row in rows.filter(BEYOND_ERROR).to_dicts()
    ]
    if not changes:
        return f"{since}, no sound ratio shows a change beyond sampling error."
    return f"{since}, the ratio {listed(changes, len(BIRTHS))}."


def causes(contrasts: pl.DataFrame, decomposition: pl.DataFrame, method: str | None, suspect: Doubt) -> list[str]:
    """Of the longest change that is claimed."""
    changes = _ends(contrasts.filter(code="parity")).filter(BEYOND_ERROR)
    if method not in ("parity", "parity_open") or changes.is_empty():
        return []
    change = changes.row(0, named=True)
    parts = decomposition.filter(pl.col("code") != "parity", label=change["label"])
    if parts.is_empty() or suspect.crossed(change):
        return []
    clear = parts.filter(CLAIMED).sort(pl.col("value").abs(), descending=True)
    along = pl.col("value") * change["value"] > 0
    what = f"parity-based {'fall' if change['value'] < 0 else 'rise'} since {when(change['versus_period'])}"
    if method == "parity_open":
        what += f", {abs(change['value']):.2f} up to the 8th birth,"
    made, against = (
        [f"{abs(row['value']):.2f} from {step(row)}" for row in clear.filter(side).to_dicts()]
        for side in (along, ~along)
    )
    said = [f"Of the {what.rstrip(',')}, no one progression's part is beyond sampling error."]
    if made:
        said = [f"The {what} includes {listed(made[:_MOST_PARTS])}."]
        said += ["Smaller parts come from other progressions."] * bool(made[_MOST_PARTS:])
    return [*said, f"Against it came {listed(against, len(BIRTHS))}."] if against else said
