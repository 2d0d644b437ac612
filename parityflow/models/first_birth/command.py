"""`parityflow model first-birth`."""

from pathlib import Path
from typing import Literal

from parityflow.models.shared.command import TEXT, Decimal, Group, Output, Period, Plot, draw, print_result


def first_birth(
    *,
    scenario: list[str] | None = None,
    ratios: str | None = None,
    path: Path | None = None,
    hold: int | None = None,
    standard: Path | None = None,
    group: Group = None,
    period: Period = None,
    sex_ratio: float | None = None,
    decimal: Decimal = None,
    table: Literal["years", "lows"] | None = None,
    plot: Plot = None,
    output: Output = TEXT,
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
    sex_ratio
        For a schedules file: boys born per girl. Default: 1.05.
    table
        Every year, or the year of each path's lowest additive measure. With --csv the default is years.
    """
    from parityflow.models.first_birth.chart import chart
    from parityflow.models.first_birth.tables import first_birth_tables
    from parityflow.models.shared.checks import numbers_in

    result = first_birth_tables(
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
        draw(chart(result.tables), plot)
    shown = ["years", "lows"] if scenario or ratios or path else ["lows"]
    print_result(result, output, table, main="years", shown=shown)
