"""Why the births of some years are suspect, in a clause."""

import polars as pl

from parityflow.publish.described import Described
from parityflow.publish.findings.claims import Row


def suspicion(described: Described, row: Row) -> str:
    """For a row whose caveat is `misreported`: the latest fault of its survey that begins by its last year."""
    suspects = described.suspect_births
    if described.surveys_stand_alone:
        suspects = tuple(one for one in suspects if f"{row['group']} + ".startswith(f"{one['survey']} + "))
    begun = [one for one in suspects if row["last_year"] < 0 or one["years"][0] <= row["last_year"] + 1] or suspects
    suspect = max(begun, key=lambda one: (one["test"] == "step", one["test"] != "heaping", one["years"][0]))
    whose = f"the births of {suspect['survey']}" if suspect["survey"] else "births"
    if suspect["test"] == "heaping":
        return f"{whose} are heaped on some years"
    if suspect["against"]:
        return f"{suspect['survey']} and {suspect['against']} disagree about the same years"
    return f"{whose} drop abruptly in {suspect['years'][0]}"


def misreporting_note(described: Described, rows: pl.DataFrame) -> list[str]:
    """A sentence, if any of these rows may be misreported."""
    if "last_year" not in rows or "caveat" not in rows or "misreported" not in rows["caveat"]:
        return []
    latest = rows.filter(caveat="misreported").sort("last_year").row(-1, named=True)
    return [f"A change over time may come from misreporting, since {suspicion(described, latest)}."]
