"""Which of several files of one survey is used."""

from collections.abc import Sequence
from pathlib import PurePath

from parityflow.flows.discovery.file_names import dhs_name
from parityflow.flows.refreshing.item import Item
from parityflow.readers.formats.endings import FORMATS

_NEARLY_ALL = 0.9


def are_one_survey(one: Item, other: Item) -> bool:
    """By their content. One phase of DHS can hold several surveys, so its names count only with the fieldwork."""
    if not (one.facts and other.facts and one.facts.overlaps(*other.facts.fieldwork)):
        return False
    if one.country and other.country and one.country.casefold() != other.country.casefold():
        return False
    ours, theirs = dhs_name(one.table), dhs_name(other.table)
    return bool(ours and theirs and ours.survey == theirs.survey) or one.facts.has_the_women_of(other.facts)


def newest(found: Sequence[Item], written: Sequence[Item]) -> tuple[list[Item], list[tuple[Item, str]]]:
    """The surveys to use, and the others with the reason. Those that survey files describe come before any."""
    changed: dict[int, float] = {}
    for one in found:
        changed[_digest(one)] = max(one.modified, changed.get(_digest(one), 0))

    def preference(one: Item) -> tuple[object, ...]:
        whole = bool(one.facts and not one.facts.lacks)
        return (
            whole,
            not any(_is_extract(one, other) for other in found),
            _release(one),
            changed[_digest(one)],
            bool(one.country),
            -_format(one),
        )

    used: list[Item] = []
    others = []
    for one in sorted(found, key=preference, reverse=True):
        if better := next((other for other in [*written, *used] if are_one_survey(one, other)), None):
            others.append((one, _why(one, better, better in written)))
        else:
            used.append(one)
    return sorted(used, key=lambda one: one.label), others


def _is_extract(one: Item, other: Item) -> bool:
    """Part of the other's women, saved under another name. Only a later release may have far fewer."""
    assert one.facts and other.facts
    fewer = one.facts.women < _NEARLY_ALL * other.facts.women
    return fewer and _release(one) <= _release(other) and are_one_survey(one, other)


def _why(one: Item, better: Item, is_written: bool) -> str:
    if is_written:
        return f"the same survey as that of {better.label}, which overrides it"
    if _release(one) and _release(one) < _release(better):
        return f"an earlier release of {better.label}"
    if _digest(one) == _digest(better):
        return f"the same data as {better.label}"
    if _is_extract(one, better):
        return f"only some of the women of {better.label}"
    later = _release(one) == _release(better) and better.modified > one.modified
    return f"the same survey as {better.label}, which {'was changed later' if later else 'is used'}"


def _digest(one: Item) -> int:
    assert one.facts
    return one.facts.digest


def _release(one: Item) -> str:
    named = dhs_name(one.table)
    return named.version if named else ""


def _format(one: Item) -> int:
    """Those that carry labels come first."""
    return min(
        (FORMATS.index(ending) for ending in PurePath(one.table.lower()).suffixes if ending in FORMATS),
        default=len(FORMATS),
    )
