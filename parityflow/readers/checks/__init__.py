"""The step between reading and estimating: can these be whole birth histories of women?

To add a check, write a function from `Evidence` to a `Finding` or None, with its reason as its docstring, and put it
in CHECKS. Its name is what a survey file overrules and the code of its warning, so it must never change.
`benchmarks/false_alarms.py` must stay silent.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from parityflow.readers.checks import completeness, dates, other_rows, panels, people, repeats, rounds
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
    dates.unsorted_births,
    people.men,
    repeats.repeated_women,
    other_rows.losses_or_stepchildren,
    repeats.repeated_births,
    other_rows.more_births_than_children,
    other_rows.births_too_close,
    repeats.fillers_as_events,
    people.dominant_weights,
    people.no_weights,
    people.factor_scale,
    people.labels_given_once,
    people.small_groups,
    panels.unnamed_entries,
    panels.no_births_before_entry,
    people.no_childless_women,
    people.no_single_women,
    people.couples,
    people.few_young_women,
    completeness.births_thin_out,
    completeness.recent_births_only,
    completeness.older_children_missing,
    completeness.births_stop_early,
    completeness.too_few_birth_columns,
    completeness.women_without_their_births,
    completeness.regions_without_births,
    completeness.births_missing,
    completeness.too_many_childless,
]
NAMES = [check.__name__ for check in CHECKS]
# Where each woman has a last date of her own, these would mistake that for a fault.
_OF_ONE_INTERVIEW = (dates.early_interviews, rounds.separate_rounds, dates.far_older_women, people.few_young_women)


def refuse_unknown(overrule: Sequence[str]) -> None:
    for name in overrule:
        # That check is made of a pool, once its surveys are read.
        if name not in (*NAMES, "groups_differ"):
            hint = suggestion(name, NAMES) or f" The checks are {', '.join(NAMES)}."
            raise InputError(f"overrule: there is no check '{name}'.{hint}")


def _applies(check: Callable[[Evidence], Finding | None], evidence: Evidence) -> bool:
    if evidence.facts.earlier_births_unknown and check.__module__ == completeness.__name__:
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
