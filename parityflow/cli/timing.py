"""Commands for the models of when births happen: age at the first, and the intervals between them."""

from functools import partial
from typing import Literal

from parityflow.cli.app import Births, By, LayoutName, Source, SurveyCode, model
from parityflow.cli.findings import Views, print_findings
from parityflow.cli.plot import Plot


@model.command
def coale_mcneil(
    source: Source,
    births: Births = None,
    /,
    *,
    event: Literal["first-birth", "first-marriage"] = "first-birth",
    layout: LayoutName = None,
    by: By = None,
    survey: SurveyCode = None,
    cohorts: Literal["year", "age"] = "year",
    width: int = 5,
    ever: float | None = None,
    ever_if_young: float | None = None,
    min_age: float = 10,
    curves: bool = False,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Fit the Coale-McNeil model to age at first birth or first marriage, by birth cohort and group.

    Example: `parityflow model coale-mcneil ZZIR62FL.DTA --by education --ever-if-young 0.95`

    Parameters
    ----------
    event
        The event whose age is fitted.
    cohorts
        Divide women by year of birth, or by age at interview.
    width
        The years in a cohort.
    ever
        Fix the share who ever have the event, in every cohort. Default: estimate it.
    ever_if_young
        Fix that share only in cohorts too young to show it. Default: give them no fit.
    min_age
        An event dated before this age counts as undated.
    curves
        Print the observed and fitted curves at every age, in place of the fits.
    csv
        Print one table as CSV, with every digit.
    json
        Print the fits, curves and warnings as JSON.
    """
    from parityflow.cli import timing_text
    from parityflow.flows.coale_mcneil import Options, coale_mcneil_tables
    from parityflow.flows.job import plan

    given = locals()
    options = Options.parse({name: given[name] for name in Options.model_fields})
    job = plan(source, {"births": births, "layout": layout, "by": by, "survey": survey})
    findings = coale_mcneil_tables(job, options)
    if plot:
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.coale_mcneil(findings.tables, event), plot)
    views: Views = {
        "fits": partial(timing_text.fits, options=options),
        "curves": partial(timing_text.curves, options=options),
    }
    # JSON always holds both tables.
    table = "curves" if curves and not json else None
    print_findings(findings, table, csv, json, main="fits", shown=["fits", "curves"], views=None if curves else views)


@model.command
def conception(
    *,
    fecundability: float = 0.2,
    effectiveness: tuple[float, ...] = (0.9, 0.99),
    gestation_months: float = 9,
    postpartum_months: float = 7.5,
    loss: float = 0.2,
    loss_months: float = 5,
    abortion_months: float = 5,
    early_loss: float | None = None,
    early_loss_months: float = 4,
    start_age: tuple[float, ...] = (15, 25),
    end_age: float = 45,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Birth intervals, births and births averted in a simple model of conception.

    Example: `parityflow model conception --postpartum-months 18 --effectiveness 0.95 --start-age 20`

    Parameters
    ----------
    fecundability
        The monthly probability of conceiving, without contraception.
    effectiveness
        The share by which contraception cuts fecundability. Repeatable; 0 is always shown.
    gestation_months
        From conception to a live birth.
    postpartum_months
        The non-susceptible period after a live birth.
    loss
        The probability that a pregnancy ends in miscarriage or stillbirth.
    loss_months
        Gestation and the non-susceptible period together, for a loss.
    abortion_months
        The same for an abortion.
    early_loss
        The probability of a loss before an abortion would be made. Default: 0.12, or --loss if that is less.
    early_loss_months
        Gestation and the non-susceptible period together, for an early loss.
    start_age
        The age at which exposure begins, as at marriage. Repeatable.
    end_age
        The age at which it ends.
    csv
        Print CSV, with every digit.
    json
        Print JSON, with a record for each scenario.
    """
    parameters = {k: v for k, v in locals().items() if k not in ("effectiveness", "start_age", "plot", "csv", "json")}
    from parityflow.cli import timing_text
    from parityflow.flows.conception import conception_tables

    findings = conception_tables(effectiveness, start_age, parameters)
    if plot:
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.conception(findings.tables, end_age), plot)
    views = {"scenarios": partial(timing_text.scenarios, end_age=end_age)}
    print_findings(findings, None, csv, json, main="scenarios", shown=["scenarios"], views=views)
