"""`parityflow project`."""

from functools import partial
from pathlib import Path
from typing import Literal

from parityflow.models.schedules.options import DEFAULTS, ScheduleOptions
from parityflow.models.shared.command import TEXT, Output, Plot, draw, print_result


def project(
    schedules: Path,
    births_by_order: Path | None = None,
    /,
    *,
    years: int,
    form: Literal["cohort", "period"] = "cohort",
    options: ScheduleOptions = DEFAULTS,
    table: Literal["births", "cycles", "schedules"] | None = None,
    plot: Plot = None,
    output: Output = TEXT,
) -> None:
    """Project births by order, beside Lotka's projection (Feeney 1983).

    Example: `parityflow project outputs/demo --years 30`

    Parameters
    ----------
    schedules
        A table of parity, duration and psi; a run; or registered births by age and order.
    births_by_order
        Past births by year and order. Totals do for years over ten years back. A run has its own.
    years
        How many years to project.
    form
        Carry forward parity cohorts, or women by parity and duration. The two agree.
    table
        Print this table alone. With --csv the default is births.
    """
    from parityflow.models.projection.chart import chart
    from parityflow.models.projection.tables import projection_tables
    from parityflow.terminal.text import as_text

    result = projection_tables(schedules, births_by_order, years, options, form)
    if plot:
        draw(chart(result.tables), plot)
    # Births may be given in thousands or millions.
    counts = ".0f" if result.figures["base_births"] >= 1000 else ".3f"
    view = partial(as_text, formats={"percent": ".1f", "contraction": ".2f"}, default=counts)
    views = dict.fromkeys(["births", "cycles"], view)
    print_result(result, output, table, main="births", shown=["births", "cycles"], views=views)
