"""The plan of a run: every table, measure and group that has no figures, with the first need that it fails.

Whether a figure is missing is read from the tables themselves, so the plan cannot disagree with them.
"""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from parityflow.schemas.names import GROUP
from parityflow.schemas.outputs import NOT_ASKED, OUTPUTS, TOO_FEW, Need, Output
from parityflow.schemas.plan import Group, Plan, Withheld
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.population.groups import within_survey

Unmet = Callable[[Sequence[Need], Sequence[Group]], Need | None]


def plan_of(read: Callable[[str], pl.LazyFrame], analysis: Analysis) -> Plan:
    """`read` gives the tables that were asked for, and the table of coverage."""
    needs_of_groups = {need.code for one in OUTPUTS.values() for need in one.all_needs if need.of_each_group}
    by_group = read("coverage").group_by(GROUP, maintain_order=True).agg(pl.col(needs_of_groups).all())
    fails = {(row["dimension"], row["group"]): row for row in by_group.collect().to_dicts()}

    def unmet(needs: Sequence[Need], groups: Sequence[Group]) -> Need | None:
        """The first need that the run fails, or else the first group's, if every one of the groups fails some."""
        of_groups = [[need for need in needs if need.of_each_group and fails[group][need.code]] for group in groups]
        return analysis.first_unmet(needs) or (of_groups[0][0] if all(of_groups) else None)

    return Plan(one for output in OUTPUTS.values() for one in _withheld(output, read, list(fails), unmet, analysis))


def _withheld(
    output: Output, read: Callable[[str], pl.LazyFrame], groups: list[Group], unmet: Unmet, analysis: Analysis
) -> Iterator[Withheld]:
    def withheld(need: Need, measure: str | None = None, group: Group | None = None) -> Withheld:
        dimension, label = group or (None, None)
        return Withheld(
            table=output.table, reason=need.reason, code=need.code, measure=measure, dimension=dimension, group=label
        )

    def reason(measure: str | None, among: list[Group]) -> Need | None:
        """A whole table is also explained if each measure asked for is, and then takes the first one's reason."""
        asked = [name for name in output.measures if output.by != "method" or analysis.settings.asks_for(name)]
        of_measures = [unmet(output.needs_of(name), among) for name in ([measure] if measure else asked)]
        return unmet(output.needs, among) or (of_measures[0] if of_measures and all(of_measures) else None)

    groups = groups if output.by_group else groups[:1]
    if output.table not in analysis.asked:
        yield withheld(reason(None, groups) or NOT_ASKED)
        return
    measure_of_row = pl.col(output.by) if output.by else pl.lit("")
    counts = read(output.table).group_by(*GROUP, measure=measure_of_row).agg(pl.col(output.estimate).count()).collect()
    given = {(measure, (dimension, group)) for dimension, group, measure, count in counts.rows() if count}
    if not given:
        yield withheld(reason(None, groups) or TOO_FEW)
        return
    given_measures, given_groups = ({*side} for side in zip(*given, strict=True))
    measures = [*output.measures, *sorted({*counts["measure"]} - {*output.measures})] if output.by else []
    for measure in (one for one in measures if one not in given_measures):
        yield withheld(reason(measure, groups) or TOO_FEW, measure)
    for group in groups:
        if group not in given_groups:
            yield withheld(reason(None, [group]) or TOO_FEW, group=group)
        for measure in (one for one in measures if (one, group) not in given):
            yield withheld(reason(measure, [group]) or TOO_FEW, measure, group)


def of_several_surveys(plans: dict[str, Plan], groups: Sequence[list[Group]]) -> Plan:
    """For a file of several surveys, whose tables have the survey as a grouping. `groups` are each survey's."""
    first, *others = plans.values()
    shared = [one for one in first.withheld if not one.group]
    shared = [one for one in shared if not any(plan.gives(one.table, one.measure) for plan in others)]
    of_each = (
        one.model_copy(update=dict(zip(GROUP, within_survey(survey, group), strict=True)))
        for (survey, plan), of_survey in zip(plans.items(), groups, strict=True)
        for one in plan.withheld
        for group in of_survey
        if (one.dimension, one.group) in (group, (None, None))
    )
    return Plan([*shared, *of_each])
