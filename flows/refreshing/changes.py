"""Changes between two versions that are large enough for an operator to look at."""

from contextlib import suppress
from pathlib import Path

from parityflow.publish.catalog.trends import trend
from parityflow.publish.result import Result
from parityflow.schemas.errors import InputError

_WOMEN, _TFR = 0.1, 0.05


def large_change(old: Path, new: Path) -> str:
    """Nothing, if there is none or the old version can no longer be read."""
    with suppress(InputError, OSError):
        before, after = Result(old), Result(new)
        return " ".join(filter(None, [_in_women(before, after), _in_tfr(before, after)]))
    return ""


def _in_women(old: Result, new: Result) -> str:
    before, after = (result.manifest["survey"]["women"] for result in (old, new))
    # A series is meant to grow with each round.
    if after > before and "pool" in new.manifest["settings"]:
        return ""
    return f"Its women went from {before:,} to {after:,}." if abs(after - before) >= _WOMEN * before else ""


def _in_tfr(old: Result, new: Result) -> str:
    """In the latest period that both have, and only between estimates of one kind."""
    after = trend(new)
    before = after and trend(old, after.code)
    if not (before and after and before.basis == after.basis):
        return ""
    both = after.rows.join(before.rows, on=["first_year", "last_year"], suffix="_before")
    for row in both.sort("width", "last_year").tail(1).to_dicts():
        if abs(row["value"] - row["value_before"]) > _TFR * row["value_before"]:
            return (
                f"Its {after.basis} TFR of {row['period']} went from {row['value_before']:.2f} to {row['value']:.2f}."
            )
    return ""
