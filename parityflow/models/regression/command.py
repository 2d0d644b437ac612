"""`parityflow regress` and `parityflow spells`."""

from pathlib import Path
from typing import Any

from parityflow.models.regression.options import OF_A_RUN, Options, Rows
from parityflow.models.shared.command import TEXT, Output, Views, print_result
from parityflow.schemas.options import RUN_OPTIONS
from parityflow.terminal.flags import Births, Source, flags


@flags(Options.model_fields | OF_A_RUN)
def regress(
    source: Source,
    births: Births = None,
    /,
    *,
    table: str | None = None,
    to: Path | None = None,
    output: Output = TEXT,
    **given: Any,
) -> None:
    """Fit each progression on covariates: hazard ratios, and adjusted ratios and TFRs by level.

    Example: `parityflow regress ZZIR62FL.DTA --on education --on residence --progression 2_to_3`

    Parameters
    ----------
    table
        Print only this table: coefficients, tfr or rates.
    to
        Also write a table for a paper, to this .docx, .tex, .md or .xlsx file.
    """
    from parityflow.flows.job import plan
    from parityflow.models.regression import text
    from parityflow.models.regression.tables import regression_tables
    from parityflow.publish.paper import formats

    if to:
        formats.check(to)
    reading = {name: given.pop(name, None) for name in OF_A_RUN}
    options = Options.parse(given)
    result = regression_tables(plan(source, {"births": births, **reading}), options)
    if to:
        formats.write(text.for_a_paper(result), to)
    views: Views = {"coefficients": lambda _: text.coefficients(result), "tfr": text.tfr}
    print_result(result, output, table, main="coefficients", shown=["coefficients", "tfr"], views=views)


@flags(Rows.model_fields | OF_A_RUN | {"out": RUN_OPTIONS["out"]})
def spells(source: Source, births: Births = None, /, *, to: Path, **given: Any) -> None:
    """Write the rows that `regress` fits, one per woman and year at risk, for Stata or R.

    They are respondents' records. Without --on, they carry the layout's groups, age_at_start and sons.

    Example: `parityflow spells ZZIR62FL.DTA --to private/spells.dta`

    Parameters
    ----------
    to
        A .csv, .dta or .parquet file, outside the output folder.
    """
    from parityflow.flows.job import plan
    from parityflow.models.regression import records
    from parityflow.models.regression.at_risk import at_risk
    from parityflow.publish.printable import printable
    from parityflow.terminal.text import warn

    reading = {name: given.pop(name, None) for name in (*OF_A_RUN, "out")}
    rows, job = Rows.parse(given), plan(source, {"births": births, **reading})
    records.check(to, job.destination.out, [file.path for file in job.inputs.files.values()])
    risk = at_risk(job, rows, usual=True)
    records.write(found := records.records(risk), to)
    print(printable(f"Wrote {found.height:,} years at risk, from {risk.years[0]} to {risk.years[1]}, to {to}"))
    reminder = "These are respondents' records. Keep them as the survey's licence asks, and do not pass them on."
    warn([reminder, *risk.lost_dates(), *risk.messages.warnings])
