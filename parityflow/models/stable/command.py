"""`parityflow stable`."""

from functools import partial
from pathlib import Path
from typing import Literal

from parityflow.models.schedules.options import DEFAULTS, ScheduleOptions
from parityflow.models.shared.command import TEXT, Output, print_result


def stable(
    schedules: Path,
    /,
    *,
    births: Path | None = None,
    options: ScheduleOptions = DEFAULTS,
    table: Literal["summary", "orders", "schedules", "net_maternity"] | None = None,
    output: Output = TEXT,
) -> None:
    """Find the stable population that parity progression schedules lead to (Feeney 1983).

    Example: `parityflow stable outputs/demo --group rural --survival 0.93 --later 2`

    Parameters
    ----------
    schedules
        A table of parity, duration and psi; a run; or registered births by age and order.
    births
        For registered births by age: the series of births by order, if that file does not hold it.
    table
        Print this table alone. With --csv the default is summary.
    """
    from parityflow.models.stable.tables import stable_tables
    from parityflow.terminal.text import as_text

    result = stable_tables(schedules, options, births)
    views = {
        "summary": partial(as_text, formats={"r": ".2%", "mean_age": ".1f"}),
        "orders": partial(as_text, formats={"mean_interval": ".2f"}),
    }
    print_result(result, output, table, main="summary", shown=["summary", "orders"], views=views)
