"""The steps in a version's births that may be misreporting, and the changes that cross them."""

from collections.abc import Mapping
from typing import Any

Suspect = Mapping[str, Any]


def steps(manifest: Mapping[str, Any], survey: str | None = None) -> list[Suspect]:
    """Heaping moves births within a few years and makes no step. `survey` picks one of a file that has several."""
    suspects = [one for one in manifest.get("suspect_births", []) if one["test"] != "heaping"]
    return [one for one in suspects if survey in (None, one["survey"])]


def crossed(suspects: list[Suspect], first_year: int, last_year: int) -> Suspect | None:
    """The latest step that bears on a change between two periods, which run from `first_year` to `last_year`."""

    def is_crossed(suspect: Suspect) -> bool:
        # Years on the interview clock are negative, and each lies across two calendar years.
        start = suspect["years"][0] if last_year > 0 else -suspect["years_before"]
        return bool(first_year <= start + len(suspect["years"]) - 1 and last_year >= start - 1)

    return max(filter(is_crossed, suspects), key=lambda one: one["years"][0], default=None)


def described(suspect: Suspect) -> str:
    """As a clause."""
    if suspect["against"]:
        return f"{suspect['survey']} and {suspect['against']} disagree about the same years"
    whose = f"the births of {suspect['survey']}" if suspect["survey"] else "births"
    return f"{whose} drop abruptly in {suspect['years'][0]}"


def caveat(suspects: list[Suspect]) -> str:
    """A sentence to go wherever the estimates of several periods go, or nothing."""
    if not suspects:
        return ""
    latest = max(suspects, key=lambda one: one["years"][0])
    return f"A change over time may come from misreporting, since {described(latest)}."
