"""`parityflow indirect`."""

from functools import partial
from pathlib import Path
from typing import Literal

from parityflow.models.shared.command import (
    TEXT,
    Country,
    Decimal,
    Group,
    Output,
    Period,
    Plot,
    Views,
    draw,
    print_result,
)


def indirect(
    births_by_order: Path,
    /,
    *,
    country: Country = None,
    first_year: int | None = None,
    last_year: int | None = None,
    burn_in: int = 5,
    overall_ratios: str | None = None,
    standard: Path | None = None,
    group: Group = None,
    period: Period = None,
    initial: Path | None = None,
    decimal: Decimal = None,
    table: Literal["pprs", "rates", "open_intervals"] | None = None,
    plot: Plot = None,
    output: Output = TEXT,
) -> None:
    """Estimate period ratios from annual births by order, with no survey.

    Example: `parityflow indirect totbirthsRRbo.txt --country TWN`

    Parameters
    ----------
    births_by_order
        A Human Fertility Database file, or a wide or long table of births by year and order.
    first_year
        Start the series in this year.
    last_year
        End the series in this year.
    burn_in
        Mark this many years at the start of the series.
    overall_ratios
        The level of each standard schedule from 1_to_2 on, with commas. Default: the series' own.
    standard
        A run or a schedules file that gives the standard schedules. Default: the model rates.
    initial
        A table of parity, duration and women as the series begins. Default: a stationary population.
    table
        The ratios (the default), each year's rates, or each year's open-interval distributions.
    """
    from parityflow.models.indirect.chart import chart
    from parityflow.models.indirect.tables import indirect_tables
    from parityflow.models.indirect.text import ratios_by_year
    from parityflow.models.shared.checks import numbers_in
    from parityflow.terminal.text import as_text

    result = indirect_tables(
        births_by_order,
        country=country,
        first_year=first_year,
        last_year=last_year,
        burn_in=burn_in,
        overall_ratios=None if overall_ratios is None else numbers_in(overall_ratios, "--overall-ratios"),
        standard=standard,
        group=group,
        period=period,
        initial=initial,
        decimal=decimal,
    )
    if plot:
        draw(chart(result.tables), plot)
    counts = partial(as_text, formats={"at_risk": ".1f", "women": ".1f"})
    views: Views = {"pprs": ratios_by_year, "rates": counts, "open_intervals": counts}
    print_result(result, output, table, main="pprs", shown=["pprs"], views=views)
