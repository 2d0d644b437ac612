"""The first-birth simulation and the age-parity model."""

from pathlib import Path
from typing import Literal

from parityflow.cli.app import model
from parityflow.cli.findings import print_findings
from parityflow.cli.plot import Plot


@model.command
def first_birth(
    *,
    scenario: list[str] | None = None,
    ratios: str | None = None,
    path: Path | None = None,
    hold: int | None = None,
    standard: Path | None = None,
    group: str | None = None,
    period: str | None = None,
    sex_ratio: float | None = None,
    decimal: Literal[".", ","] | None = None,
    table: Literal["years", "lows"] | None = None,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Simulate the additive measure of first births beside the multiplicative (Feeney and Yu 1987).

    Example: `parityflow model first-birth --ratios 0.95,0.9,0.85 --hold 20`

    Parameters
    ----------
    scenario
        big-spike, little-spike, fast-linear or slow-linear. Repeatable. Default: all four.
    ratios
        Your own path: the first-birth ratio in each year, with commas.
    path
        Your own path: a table of year and ratio.
    hold
        Keep the last ratio for this many more years. Default: 35 for a scenario, and 0 for your own path.
    standard
        A run, a table of age and q, or a schedules file. Default: the United States in 1970.
    group
        The run's group: its label, or DIMENSION=LABEL. Default: all.
    period
        The run's period, such as 2005-2009. Default: the widest of the latest.
    sex_ratio
        For a schedules file: boys born per girl. Default: 1.05.
    decimal
        The files' decimal mark. Default: told from their numbers.
    table
        Every year, or the year of each path's lowest additive measure. With --csv the default is years.
    csv
        Print CSV, with every digit.
    json
        Print JSON.
    """
    from parityflow.flows.first_birth import first_birth_tables
    from parityflow.flows.option_checks import numbers_in

    findings = first_birth_tables(
        scenarios=scenario,
        ratios=None if ratios is None else numbers_in(ratios, "--ratios"),
        path=path,
        hold=hold,
        standard=standard,
        group=group,
        period=period,
        sex_ratio=sex_ratio,
        decimal=decimal,
    )
    if plot:
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.first_birth(findings.tables), plot)
    shown = ["years", "lows"] if scenario or ratios or path else ["lows"]
    print_findings(findings, table, csv, json, main="years", shown=shown)


@model.command
def age_parity(
    rates: Path | None = None,
    /,
    *,
    country: str | None = None,
    group: str | None = None,
    period: list[str] | None = None,
    cohort: list[str] | None = None,
    ages: str | None = None,
    by_parity: bool = False,
    criterion: Literal["probability", "age"] | None = None,
    married: Path | None = None,
    single_births: bool = False,
    spacing: float | None = None,
    menarche: float | None = None,
    menopause: float | None = None,
    scale: str | None = None,
    decimal: Literal[".", ","] | None = None,
    table: Literal["fit", "parities", "rates", "chain", "probabilities"] | None = None,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Fit birth probabilities by age and parity, and run their Markov chain (Rosenberg and Thomas).

    Example: `parityflow model age-parity mi.txt --period 1963 --by-parity`

    Parameters
    ----------
    rates
        A run, a Human Fertility Database file, or a table of age, parity and q. Without it, the model is evaluated.
    country
        The country to take from a file that holds several.
    group
        The run's group: its label, or DIMENSION=LABEL. Default: all.
    period
        A year, a span such as 2005-2009, or all. Repeatable. Default: the latest.
    cohort
        A year of birth, a span or all, in place of a period. Repeatable.
    ages
        The ages to fit. Default: 22-47.
    by_parity
        Fit an A for each parity.
    criterion
        Least squares in the probabilities (the default), or in age, as in the paper's equation 2.
    married
        Fit rates per ever-married woman: a table of age and married, or a run.
    single_births
        Allow one birth a year in a run's chain, as the paper does, and so ignore twins.
    spacing
        Lambda. With RATES it is held fixed. Without, the default is 1.83.
    menarche
        Without RATES: m1. Default: 8.58.
    menopause
        Without RATES: m2. Default: 39.41.
    scale
        Without RATES: A, or one for each parity with commas. Default: 0.209.
    decimal
        The files' decimal mark. Default: told from their numbers.
    table
        Print this table alone. With --csv the default is fit, or probabilities without RATES.
    csv
        Print CSV, with every digit.
    json
        Print JSON.
    """
    from parityflow.flows.age_parity import age_parity_tables, model_tables
    from parityflow.flows.option_checks import numbers_in, refuse_unused

    if rates is None:
        refuse_unused("needs RATES", country=country, group=group, period=period, cohort=cohort, ages=ages)
        refuse_unused("needs RATES", by_parity=by_parity, criterion=criterion, married=married)
        scales = None if scale is None else tuple(numbers_in(scale, "--scale"))
        findings = model_tables(spacing=spacing, menarche=menarche, menopause=menopause, scale=scales)
    else:
        refuse_unused("is estimated when RATES are given", menarche=menarche, menopause=menopause, scale=scale)
        findings = age_parity_tables(
            rates,
            country=country,
            group=group,
            periods=period,
            cohorts=cohort,
            ages=ages,
            by_parity=by_parity,
            spacing=spacing,
            criterion=criterion or "probability",
            married=married,
            single_births=single_births,
            decimal=decimal,
        )
    if plot:
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.age_parity(findings.tables), plot)
    main = "probabilities" if rates is None else "fit"
    print_findings(findings, table, csv, json, main=main, shown=[main, "parities"])
