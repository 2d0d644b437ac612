"""Commands for the models of when births happen: age at the first, and the intervals between them."""

from typing import Literal

from parityflow.cli.app import Births, By, LayoutName, Source, SurveyCode, model
from parityflow.cli.plot import Plot
from parityflow.schemas.errors import InputError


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
    _one_format(csv, json)
    from parityflow.cli import timing_text
    from parityflow.flows.coale_mcneil import Options, fit_survey
    from parityflow.flows.job import plan
    from parityflow.terminal import print_table, warn

    given = locals()
    options = Options.parse({name: given[name] for name in Options.model_fields})
    tables = fit_survey(plan(source, {"births": births, "layout": layout, "by": by, "survey": survey}), options)
    if plot:
        from parityflow.publish import images, model_plots

        images.save(model_plots.coale_mcneil(tables.fits, tables.curves, event), plot)
    if json:
        both = {"fits": tables.fits.to_dicts(), "curves": tables.curves.to_dicts()}
        _print_json({"options": options.model_dump(), **both, "warnings": tables.warnings})
    elif csv or curves:
        print_table(tables.curves if curves else tables.fits, csv)
    else:
        print(timing_text.coale_mcneil(tables, options))
    warn(tables.warnings)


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
    _one_format(csv, json)
    from parityflow.cli import timing_text
    from parityflow.flows.conception import scenarios
    from parityflow.terminal import print_table

    table = scenarios(effectiveness, start_age, parameters)
    if plot:
        from parityflow.publish import images, model_plots

        images.save(model_plots.conception(table, end_age), plot)
    if json:
        _print_json({"scenarios": table.to_dicts()})
    elif csv:
        print_table(table, csv)
    else:
        print(timing_text.conception(table, end_age))


def _one_format(csv: bool, json: bool) -> None:
    if csv and json:
        raise InputError("give --csv or --json, not both.")


def _print_json(content: object) -> None:
    import json

    print(json.dumps(content, indent=2, allow_nan=False))
