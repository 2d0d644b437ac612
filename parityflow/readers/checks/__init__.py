"""The step between reading and estimating: can these be whole birth histories of women?

To add a check, write a function from `Evidence` to a `Finding` or None, with its reason as its docstring, and put it
in CHECKS. Its name is what a survey file overrules and the code of its warning, so it must never change.
`benchmarks/false_alarms.py` must stay silent.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from parityflow.readers.checks import (
    completeness,
    dates,
    large_families,
    openings,
    other_rows,
    panels,
    people,
    placeholders,
    repeats,
    rounds,
    samples,
)
from parityflow.readers.checks.evidence import Evidence, Finding
from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.describe import Facts
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.notices import caution

# One fault can set off several checks, so those that know its cause best come first.
CHECKS: list[Callable[[Evidence], Finding | None]] = [
    dates.future_interviews,
    dates.implausible_ages,
    panels.births_after_the_interview,
    placeholders.placeholder_dates,
    dates.events_out_of_order,
    dates.codes_as_dates,
    dates.heaped_codes,
    dates.impossible_births,
    rounds.women_in_waves,
    dates.scattered_interviews,
    dates.another_scale,
    rounds.stacked_rounds,
    dates.early_interviews,
    rounds.separate_rounds,
    dates.far_older_women,
    large_families.latest_birth_repeated,
    dates.unsorted_births,
    people.men,
    repeats.repeated_women,
    other_rows.losses_or_stepchildren,
    repeats.repeated_births,
    other_rows.more_births_than_children,
    other_rows.births_too_close,
    placeholders.fillers_as_events,
    people.dominant_weights,
    people.no_weights,
    people.factor_scale,
    people.labels_given_once,
    people.small_groups,
    panels.unnamed_entries,
    panels.no_births_before_entry,
    samples.no_childless_women,
    samples.no_single_women,
    samples.couples,
    samples.no_single_teenagers,
    samples.few_young_women,
    completeness.births_thin_out,
    completeness.recent_births_only,
    openings.register_opens_late,
    openings.births_since_a_wave,
    completeness.older_children_missing,
    completeness.births_stop_early,
    large_families.first_births_only,
    large_families.too_few_birth_columns,
    completeness.women_without_their_births,
    completeness.regions_without_births,
    large_families.births_missing,
    completeness.too_many_childless,
]
NAMES = [check.__name__ for check in CHECKS]
# Where each woman has a last date of her own, these would mistake that for a fault.
_OF_ONE_INTERVIEW = (
    dates.early_interviews,
    rounds.separate_rounds,
    dates.far_older_women,
    samples.no_single_teenagers,
    samples.few_young_women,
)
_OF_WHOLE_HISTORIES = [module.__name__ for module in (completeness, large_families, openings)]


def refuse_unknown(overrule: Sequence[str]) -> None:
    for name in overrule:
        # That check is made of a pool, once its surveys are read.
        if name not in (*NAMES, "groups_differ"):
            hint = suggestion(name, NAMES) or f" The checks are {', '.join(NAMES)}."
            raise InputError(f"overrule: there is no check '{name}'.{hint}")


def _applies(check: Callable[[Evidence], Finding | None], evidence: Evidence) -> bool:
    if evidence.facts.earlier_births_unknown and check.__module__ in _OF_WHOLE_HISTORIES:
        return False
    return not ("observed_to" in evidence.women and check in _OF_ONE_INTERVIEW)


def examine(evidence: Evidence, messages: Messages) -> Facts:
    """Refuse the survey, or say what holds of it. Each check sees what the earlier ones settled."""
    for check in CHECKS:
        if not _applies(check, evidence) or (finding := check(evidence)) is None:
            continue
        name, facts = check.__name__, evidence.facts
        if name in evidence.layout.overrule:
            messages.warn(caution, name, f"The check {name} is overruled. It found: {finding.cause}")
            facts = replace(facts, overruled=(*facts.overruled, name))
        elif finding.refuses:
            cause = finding.cause[0].lower() + finding.cause[1:]
            raise InputError(f'{cause} {finding.fix} If the file is right as it is, set overrule = ["{name}"].')
        else:
            messages.warn(finding.kind, name, f"{finding.cause} {finding.fix} (Check: {name}.)")
            facts = finding.facts or facts
        evidence.facts = facts
    return evidence.facts
