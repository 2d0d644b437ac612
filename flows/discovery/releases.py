"""Which of several files of one survey is used."""

from collections.abc import Sequence
from pathlib import PurePath

from parityflow.flows.discovery.found import Item
from parityflow.readers.formats.endings import FORMATS

_NEARLY_ALL = 0.9


def are_one_survey(one: Item, other: Item) -> bool:
    """By their content. One phase of DHS can hold several surveys, so its names count only with the fieldwork."""
    if not (one.facts and other.facts and one.facts.overlaps(*other.facts.fieldwork)):
        return False
    here, there = one.place, other.place
    if here.country and there.country and here.key[0] != there.key[0] and here.is_known == there.is_known:
        return False
    if _is_a_state_of(one, other) or _is_a_state_of(other, one):
        return True
    ours, theirs = one.dhs_name, other.dhs_name
    return bool(ours and theirs and ours.survey == theirs.survey) or one.facts.sample.has_the_women_of(
        other.facts.sample
    )


def newest(found: Sequence[Item], written: Sequence[Item]) -> tuple[list[Item], list[tuple[Item, str]]]:
    """The surveys to use, and the others with the reason. Those that survey files describe come before any."""
    changed: dict[int, float] = {}
    for one in found:
        changed[_digest(one)] = max(one.modified, changed.get(_digest(one), 0))

    def preference(one: Item) -> tuple[object, ...]:
        assert one.facts
        return (
            not one.facts.lacks,
            not any(_is_extract(one, other) for other in found),
            release(one),
            len(one.facts.design),
            changed[_digest(one)],
            # Of two copies, the one whose path says more of its place.
            (one.place.is_known, bool(one.place.part), bool(one.place.country)),
            -_format(one),
        )

    used: list[Item] = []
    others = []
    for one in sorted(found, key=preference, reverse=True):
        # A survey file for one state does not stand for its nation.
        rivals = (other for other in [*written, *used] if not _is_a_state_of(other, one))
        if better := next((other for other in rivals if are_one_survey(one, other)), None):
            others.append((one, _why(one, better)))
        else:
            used.append(one)
    return sorted(used, key=lambda one: one.label), others


def release(one: Item) -> tuple[str, bool]:
    return one.dhs_name.release if one.dhs_name else ("", False)


def _is_a_state_of(one: Item, other: Item) -> bool:
    return one.is_in_national_file and other.place.name == one.place.country and bool(other.dhs_name)


def _is_extract(one: Item, other: Item) -> bool:
    """Part of the other's women, saved under another name. Only a later release may have far fewer."""
    assert one.facts and other.facts
    fewer = one.facts.women < _NEARLY_ALL * other.facts.women
    return (_is_a_state_of(one, other) or (fewer and release(one) <= release(other))) and are_one_survey(one, other)


def _why(one: Item, better: Item) -> str:
    assert one.facts and better.facts
    if _is_a_state_of(one, better):
        return f"one state of the survey in {better.label}"
    if better.is_written:
        return f"the same survey as that of {better.label}, which overrides it"
    if one.dhs_name and release(one) < release(better):
        return f"an earlier release of {better.label}"
    if _digest(one) == _digest(better):
        return f"the same data as {better.label}"
    if _is_extract(one, better):
        return f"only some of the women of {better.label}"
    are_equals = release(one) == release(better) and one.facts.design == better.facts.design
    later = are_equals and better.modified > one.modified
    return f"the same survey as {better.label}, which {'was changed later' if later else 'is used'}"


def _digest(one: Item) -> int:
    assert one.facts
    return one.facts.sample.digest


def _format(one: Item) -> int:
    """Those that carry labels come first."""
    return min(
        (FORMATS.index(ending) for ending in PurePath(one.table.lower()).suffixes if ending in FORMATS),
        default=len(FORMATS),
    )
