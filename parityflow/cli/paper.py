"""Commands that take a version towards a paper."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from parityflow.cli.app import app
from parityflow.cli.results import Excel, Run, To

Group = Annotated[str | None, Parameter(help="One group alone: its label, or DIMENSION=LABEL.")]
By = Annotated[str | None, Parameter(help="The groups of this --by value of the run.")]
Period = Annotated[int | None, Parameter(help="A width in years that the run computed. Default: the widest.")]
Measure = Annotated[str | None, Parameter(help="A progression, or a method of the TFR. Default: the leading TFR.")]
Plain = Annotated[bool, Parameter(help="Take the plain estimates in place of the corrected ones.")]


@app.command
def compare(
    run: Run,
    /,
    *,
    measure: Measure = None,
    plain: Plain = False,
    csv: bool = False,
    to: To = None,
    excel: Excel = False,
) -> None:
    """Say whether fertility changed, which progressions made the change, and which groups differ.

    Example: `parityflow compare outputs/demo`

    Parameters
    ----------
    csv
        Print every contrast, plain and corrected, with each progression's part of the difference in the TFR.
    """
    from parityflow.publish.result import open_version, views_of
    from parityflow.terminal.comparison import comparison, with_parts
    from parityflow.terminal.text import deliver, print_table
    from parityflow.terminal.where import filtered

    result = open_version(run)
    table = with_parts(result)
    if csv or excel or (to and to.suffix.lower() == ".csv"):
        print_table(
            filtered(table, [f"measure={measure}"] * bool(measure) + ["corrected=false"] * plain), True, to, excel
        )
    elif to:
        deliver(f"{comparison(views_of(result, not plain), measure)}\n".encode(), to)
    else:
        print(comparison(views_of(result, not plain), measure))


@app.command
def table(
    run: Run,
    name: str,
    /,
    *,
    to: Path,
    group: Group = None,
    by: By = None,
    period: Period = None,
    measure: Measure = None,
    plain: Plain = False,
) -> None:
    """Write a table as a journal prints it, with intervals, and with flags as footnotes.

    Example: `parityflow table outputs/demo pprs --by residence --to table1.docx`

    Parameters
    ----------
    name
        pprs, tfr, asfr, contrasts, decomposition, cohorts, cohort_pprs or intervals.
    to
        A .docx, .tex, .md or .xlsx file.
    """
    from parityflow.publish.paper import formats, tables
    from parityflow.publish.printable import printable
    from parityflow.publish.result import open_version, views_of

    result = open_version(run)
    formats.check(to, result.path)
    formats.write(tables.printed(views_of(result, not plain), name, group, by, period, measure), to)
    print(printable(str(to)))


@app.command
def chart(
    run: Run,
    name: str,
    /,
    *,
    to: Path,
    group: Group = None,
    by: By = None,
    period: Period = None,
    measure: Measure = None,
    plain: Plain = False,
    width: Annotated[float, Parameter(validator=validators.Number(gte=70, lte=400))] = 85,
) -> None:
    """Write a figure for print, and say what its caption should hold.

    Example: `parityflow chart outputs/demo pprs --to figure1.pdf`

    Parameters
    ----------
    name
        pprs, tfr, asfr, groups, contrasts, decomposition, cohorts, map, or another chart. A wrong name lists them all.
    to
        A .png (at 300 dots per inch), .pdf or .svg file.
    width
        In millimetres. 85 is one column of a journal, and 170 two.
    """
    from parityflow.publish.paper import figures
    from parityflow.publish.printable import printable
    from parityflow.publish.report.charts import drawing
    from parityflow.publish.result import open_version, views_of
    from parityflow.terminal.text import paragraph

    result = open_version(run)
    figures.check(to, result.path)
    drawn = drawing(views_of(result, not plain), name, group, period, measure, by)
    figures.write(drawn, to, width)
    print(printable(str(to)), paragraph(f"Caption: {drawn.caption}"), sep="\n")


@app.command
def cite(run: Run, /, *, bibtex: bool = False, to: To = None) -> None:
    """Write a methods paragraph from the run's own settings, with its references.

    Example: `parityflow cite outputs/demo`

    Parameters
    ----------
    bibtex
        Give the references alone, as BibTeX. So does a --to whose name ends in .bib.
    """
    from parityflow.publish.paper import methods, references
    from parityflow.publish.result import open_version, views_of
    from parityflow.terminal.text import deliver, paragraph

    views = views_of(open_version(run))
    text, cited = methods.paragraph(views)
    if bibtex or (to and to.suffix.lower() == ".bib"):
        deliver(references.as_bibtex(cited).encode(), to)
    elif to:
        deliver("\n\n".join([text, "References", *map(references.as_text, cited)]).encode() + b"\n", to)
    else:
        print(*map(paragraph, [text, "References", *map(references.as_text, cited)]), sep="\n\n")
