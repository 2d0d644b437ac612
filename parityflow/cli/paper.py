"""Commands that take a version towards a paper."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from parityflow.cli.app import app
from parityflow.cli.results import Excel, Run, To
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import Basis

Group = Annotated[str | None, Parameter(help="One group alone: its label, or DIMENSION=LABEL.")]
By = Annotated[str | None, Parameter(help="The groups of this --by value of the run.")]
Period = Annotated[
    int | None,
    Parameter(help="A width in years that the run computed. Default: one that suits; for OUT, the narrowest."),
]
Measure = Annotated[
    str | None, Parameter(help="A measure of `estimates`, or a method of the TFR. Default: the leading TFR.")
]
Runs = Annotated[
    Path, Parameter(help="OUT/NAME for its latest version, OUT/NAME/VERSION, or OUT to compare countries.")
]
Plain = Annotated[bool, Parameter(help="The same as --basis plain.")]
OfBasis = Annotated[Basis | None, Parameter(help="Take the figures of this basis. Default: the table `estimates`.")]


@app.command
def compare(
    run: Run,
    /,
    *,
    by: By = None,
    group: Group = None,
    measure: Measure = None,
    basis: OfBasis = None,
    plain: Plain = False,
    csv: bool = False,
    to: To = None,
    excel: Excel = False,
) -> None:
    """Say whether fertility changed, whether the change has slowed, and which groups differ.

    With --by or --group it also gives each group's own change.

    Example: `parityflow compare outputs/demo --by residence`

    Parameters
    ----------
    csv
        Print every direct contrast, plain and corrected, with each progression's part of the difference in the TFR.
        With --basis smoothed, print those rows of `differences`.
    """
    from parityflow.publish.result import open_version, views_of
    from parityflow.publish.views import choice
    from parityflow.terminal.comparison import among, comparison, rows_of
    from parityflow.terminal.text import deliver, print_table

    result = open_version(run)
    views = views_of(result, choice.bases(basis, plain), group)
    if csv or excel or (to and to.suffix.lower() == ".csv"):
        table = rows_of(result, views.bases, measure)
        print_table(table.filter(among(views, by, group)) if by or group else table, True, to, excel)
    elif to:
        deliver(f"{comparison(views, measure, by, group)}\n".encode(), to)
    else:
        print(comparison(views, measure, by, group))


@app.command
def table(
    run: Runs,
    name: str,
    /,
    *,
    to: Path,
    group: Group = None,
    by: By = None,
    period: Period = None,
    measure: Measure = None,
    basis: OfBasis = None,
    plain: Plain = False,
    year: list[int] | None = None,
) -> None:
    """Write a table as a journal prints it, with intervals, and with flags as footnotes.

    Example: `parityflow table outputs/demo pprs --by residence --to table1.docx`

    Parameters
    ----------
    name
        tfr, pprs, asfr, regions, pathways, survey_report, bridge, or another table. A wrong name lists them all.
    to
        A .docx, .tex, .md or .xlsx file.
    year
        The last year of a period. For regions, give two, and for pathways the earlier one.
        For OUT, give each in which to compare the countries.
    """
    from parityflow.publish.catalog import comparison
    from parityflow.publish.paper import formats
    from parityflow.publish.printable import printable
    from parityflow.publish.result import open_version
    from parityflow.publish.views import choice

    if _compares_countries(run, by):
        formats.check(to)
        formats.write(
            comparison.printed(
                run, comparison.Wanted(name, group, period, measure, choice.bases(basis, plain), year or ())
            ),
            to,
        )
    else:
        open_version(run).write_table(
            name, to, group=group, by=by, period=period, measure=measure, plain=plain, basis=basis, year=year or ()
        )
    print(printable(str(to)))


@app.command
def chart(
    run: Runs,
    name: str,
    /,
    *,
    to: Path,
    group: Group = None,
    by: By = None,
    period: Period = None,
    measure: Measure = None,
    basis: OfBasis = None,
    plain: Plain = False,
    year: list[int] | None = None,
    change: bool = False,
    no_plain_line: bool = False,
    width: Annotated[float | None, Parameter(validator=validators.Number(gte=70, lte=400))] = None,
) -> None:
    """Write a figure for print, and say what its caption should hold.

    Example: `parityflow chart outputs/demo pprs --to figure1.pdf`

    Parameters
    ----------
    name
        pprs, tfr, asfr, ranking, map, pathways, contrasts, cohorts, or another chart. A wrong name lists them all.
    to
        A .png (at 300 dots per inch), .pdf or .svg file.
    year
        For ranking and map: the last year of the period. Give two for the change between them. Default: the latest.
    change
        For ranking and map: draw the change, between the periods that the table regions has by default.
    no_plain_line
        It has no effect, since a figure shows one basis.
    width
        In millimetres. 85 is one column of a journal, and 170 two. Default: 85, or 170 for pathways.
    """
    from parityflow.publish.catalog import comparison
    from parityflow.publish.paper import figures
    from parityflow.publish.printable import printable
    from parityflow.publish.result import open_version
    from parityflow.publish.views import choice
    from parityflow.terminal.text import paragraph

    width = width or (170 if name == "pathways" else 85)
    if _compares_countries(run, by):
        if year or change:
            raise InputError("a chart of countries takes no --year or --change. For ranking or map, give OUT/NAME.")
        figures.check(to, None, width)
        drawn = comparison.drawing(run, comparison.Wanted(name, group, period, measure, choice.bases(basis, plain)))
        figures.write(drawn, to, width)
        caption = drawn.caption
    else:
        caption = open_version(run).write_figure(
            name,
            to,
            group=group,
            by=by,
            period=period,
            measure=measure,
            plain=plain,
            basis=basis,
            width=width,
            year=year or (),
            change=change,
        )
    print(printable(str(to)), paragraph(f"Caption: {caption}"), sep="\n")


def _compares_countries(run: Path, by: str | None) -> bool:
    from parityflow.publish.catalog.rows import is_output_folder

    if is_output_folder(run) and by:
        raise InputError("countries are compared for all women or for one --group. For --by, give OUT/NAME.")
    return is_output_folder(run)


@app.command
def cite(run: Run, /, *, add: list[str] | None = None, bibtex: bool = False, to: To = None) -> None:
    """Write a methods paragraph from the run's own settings, with its references.

    Example: `parityflow cite outputs/demo`

    Parameters
    ----------
    add
        Also describe cohorts, tempo, intervals, decomposition or regression. Repeatable. Default: none.
    bibtex
        Give the references alone, as BibTeX. So does a --to whose name ends in .bib.
    """
    from parityflow.publish.result import open_version
    from parityflow.terminal.text import deliver, paragraph

    as_bibtex = bibtex or bool(to and to.suffix.lower() == ".bib")
    text = open_version(run).methods(add=add or (), bibtex=as_bibtex)
    if to or as_bibtex:
        deliver(text.encode(), to)
    else:
        print(*map(paragraph, text.strip().split("\n\n")), sep="\n\n")
