"""Commands on annual births by order, and on parity progression schedules."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from parityflow.cli.app import app
from parityflow.cli.findings import Views, print_findings
from parityflow.cli.plot import Plot
from parityflow.schemas.model_options import ScheduleOptions

if TYPE_CHECKING:
    import polars as pl

Options = Annotated[ScheduleOptions | None, Parameter(name="*")]


@app.command
def indirect(
    births_by_order: Path,
    /,
    *,
    country: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    burn_in: int = 5,
    overall_ratios: str | None = None,
    standard: Path | None = None,
    group: str | None = None,
    period: str | None = None,
    initial: Path | None = None,
    decimal: Literal[".", ","] | None = None,
    table: Literal["pprs", "rates", "open_intervals"] | None = None,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Estimate period ratios from annual births by order, with no survey.

    Example: `parityflow indirect totbirthsRRbo.txt --country TWN`

    Parameters
    ----------
    births_by_order
        A Human Fertility Database file, or a wide or long table of births by year and order.
    country
        The country to take from a file that holds several.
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
    group
        The run's group: its label, or DIMENSION=LABEL. Default: all.
    period
        The run's period, such as 2005-2009. Default: the widest of the latest.
    initial
        A table of parity, duration and women as the series begins. Default: a stationary population.
    decimal
        The files' decimal mark. Default: told from their numbers.
    table
        The ratios (the default), each year's rates, or each year's open-interval distributions.
    csv
        Print CSV, with every digit.
    json
        Print JSON.
    """
    from parityflow.flows.indirect import indirect_tables
    from parityflow.flows.option_checks import numbers_in
    from parityflow.terminal.text import as_text

    findings = indirect_tables(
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
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.indirect(findings.tables), plot)
    counts = partial(as_text, formats={"at_risk": ".1f", "women": ".1f"})
    views: Views = {"pprs": _ratios_by_year, "rates": counts, "open_intervals": counts}
    print_findings(findings, table, csv, json, main="pprs", shown=["pprs"], views=views)


@app.command
def stable(
    schedules: Path,
    /,
    *,
    births: Path | None = None,
    options: Options = None,
    table: Literal["summary", "orders", "schedules", "net_maternity"] | None = None,
    csv: bool = False,
    json: bool = False,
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
    csv
        Print CSV, with every digit.
    json
        Print JSON.
    """
    from parityflow.flows.dynamics import stable_tables
    from parityflow.terminal.text import as_text

    findings = stable_tables(schedules, options or ScheduleOptions(), births)
    views = {
        "summary": partial(as_text, formats={"r": ".2%", "mean_age": ".1f"}),
        "orders": partial(as_text, formats={"mean_interval": ".2f"}),
    }
    print_findings(findings, table, csv, json, main="summary", shown=["summary", "orders"], views=views)


@app.command
def project(
    schedules: Path,
    births_by_order: Path,
    /,
    *,
    years: int,
    form: Literal["cohort", "period"] = "cohort",
    options: Options = None,
    table: Literal["births", "cycles", "schedules"] | None = None,
    plot: Plot = None,
    csv: bool = False,
    json: bool = False,
) -> None:
    """Project births by order, beside Lotka's projection (Feeney 1983).

    Example: `parityflow project schedules.csv totbirthsRRbo.txt --country USA --year 1970 --years 100`

    Parameters
    ----------
    schedules
        A table of parity, duration and psi; a run; or registered births by age and order.
    births_by_order
        Past births by year and order. Totals do for years over ten years back.
    years
        How many years to project.
    form
        Carry forward parity cohorts, or women by parity and duration. The two agree.
    table
        Print this table alone. With --csv the default is births.
    csv
        Print CSV, with every digit.
    json
        Print JSON.
    """
    from parityflow.flows.dynamics import projection_tables
    from parityflow.terminal.text import as_text

    findings = projection_tables(schedules, births_by_order, years, options or ScheduleOptions(), form)
    if plot:
        from parityflow.publish import model_plots
        from parityflow.publish.report import images

        images.save(model_plots.projection(findings.tables), plot)
    # Births may be given in thousands or millions.
    counts = ".0f" if findings.figures["base_births"] >= 1000 else ".3f"
    view = partial(as_text, formats={"percent": ".1f", "contraction": ".2f"}, default=counts)
    views = dict.fromkeys(["births", "cycles"], view)
    print_findings(findings, table, csv, json, main="births", shown=["births", "cycles"], views=views)


def _ratios_by_year(pprs: "pl.DataFrame") -> str:
    from parityflow.terminal.text import aligned

    cells = {
        (year, name): "" if ppr is None else f"{ppr:.3f}{'*' if burn_in else ' '}"
        for year, name, ppr, burn_in in pprs.select("year", "progression", "ppr", "burn_in").rows()
    }
    names = sorted(set(pprs["progression"]), key=lambda name: int(name.split("_")[0]))
    rows = [[str(year), *(cells.get((year, name), "") for name in names)] for year in sorted(set(pprs["year"]))]
    legend = "\n\n* Burn-in: the ratio still depends on the starting distribution." if pprs["burn_in"].any() else ""
    return aligned(["year", *names], rows, left=[0]) + legend
