"""`parityflow model age-parity`."""

from pathlib import Path
from typing import Literal

from parityflow.models.shared.command import TEXT, Country, Decimal, Group, Output, Plot, draw, print_result


def age_parity(
    rates: Path | None = None,
    /,
    *,
    country: Country = None,
    group: Group = None,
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
    decimal: Decimal = None,
    table: Literal["fit", "parities", "rates", "chain", "probabilities"] | None = None,
    plot: Plot = None,
    output: Output = TEXT,
) -> None:
    """Fit birth probabilities by age and parity, and run their Markov chain (Rosenberg and Thomas).

    Example: `parityflow model age-parity mi.txt --period 1963 --by-parity`

    Parameters
    ----------
    rates
        A run, a Human Fertility Database file, or a table of age, parity and q. Without it, the model is evaluated.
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
    table
        Print this table alone. With --csv the default is fit, or probabilities without RATES.
    """
    from parityflow.models.age_parity.chart import chart
    from parityflow.models.age_parity.tables import age_parity_tables, model_tables
    from parityflow.models.shared.checks import numbers_in, refuse_unused

    if rates is None:
        refuse_unused("needs RATES", country=country, group=group, period=period, cohort=cohort, ages=ages)
        refuse_unused("needs RATES", by_parity=by_parity, criterion=criterion, married=married)
        scales = None if scale is None else tuple(numbers_in(scale, "--scale"))
        result = model_tables(spacing=spacing, menarche=menarche, menopause=menopause, scale=scales)
    else:
        refuse_unused("is estimated when RATES are given", menarche=menarche, menopause=menopause, scale=scale)
        result = age_parity_tables(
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
        draw(chart(result.tables), plot)
    main = "probabilities" if rates is None else "fit"
    print_result(result, output, table, main=main, shown=[main, "parities"])
