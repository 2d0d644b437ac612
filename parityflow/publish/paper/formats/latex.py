"""A table in LaTeX, which compiles alone and can also be the argument of \\input."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from parityflow.publish.paper.table import Aside, Cell, Table
from parityflow.publish.printable import printable

_ROWS_TO_A_PAGE = 40
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After the end of a row, these would be read as its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
}
# LaTeX lets \@nodocument be \relax once a document has begun.
_OPENING = r"""% Compile this file alone, or \input it in a paper that loads booktabs and graphicx.
% Letters that pdfLaTeX lacks, as in Vietnamese or Russian, need XeLaTeX or LuaLaTeX, and a font that has them.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\tableend{}\else
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{booktabs,graphicx}
\ifdefined\Umathcode\usepackage{fontspec}\else\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}\fi
\def\tableend{\end{document}}
\begin{document}
\fi"""


def escaped(text: str) -> str:
    plain = printable(text).translate(str.maketrans(_SPECIAL))
    # Doubled, these join into a dash or a quotation mark.
    return re.sub(r"([-,'])(?=\1)", r"\1{}", plain)


def write(tables: Sequence[Table], path: Path) -> None:
    floats = [
        _float(table, rows, continued=bool(number)) for table in tables for number, rows in enumerate(_pages(table))
    ]
    text = "\n".join([_OPENING, "\n\\clearpage\n".join(floats), r"\tableend"])
    path.write_bytes(f"{text}\n".encode())


def _pages(table: Table) -> Iterator[list[Sequence[Cell]]]:
    """A float cannot break, so a long table is several. They part at a heading if one is near."""
    page: list[Sequence[Cell]] = []
    for place, row in enumerate(table.rows):
        to_next = next((n for n, later in enumerate(table.rows[place + 1 : place + 20], 1) if len(later) == 1), 4)
        if row[0] != "" and len(page) + (to_next if len(row) == 1 else 1) > _ROWS_TO_A_PAGE:
            yield page
            page = [] if len(row) == 1 else [heading for heading in page if len(heading) == 1][-1:]
        page.append(row)
    yield page


def _float(table: Table, rows: Sequence[Sequence[Cell]], continued: bool) -> str:
    width = len(table.header)
    footnotes = [f"\\textsuperscript{{{letter}}}~{escaped(text)}" for text, letter in table.letters.items()]
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\addtocounter{table}{-1}" * continued
            + f"\\caption{{{escaped(table.title)}{' (continued)' * continued}}}",
            r"\smallskip\centering\small" + r"\setlength{\tabcolsep}{3pt}" * (width > 7),
            f"\\sbox0{{\\begin{{tabular}}{{{'l' * table.labels}{'c' * (width - table.labels)}}}",
            r"\toprule",
            _line(table, table.header),
            r"\midrule",
            *(_line(table, row) for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
            r"\par\smallskip\raggedright\footnotesize",
            "\\par\n".join([escaped(" ".join(table.notes)), *footnotes]),
            r"\end{table}",
        ]
    )


def _line(table: Table, row: Sequence[Cell]) -> str:
    if len(row) < len(table.header):
        return f"\\addlinespace\\multicolumn{{{len(table.header)}}}{{l}}{{\\textit{{{escaped(str(row[0]))}}}}} \\\\"
    cells = []
    for cell in row:
        text, letters = table.printed(cell)
        text = f"{{\\scriptsize {escaped(text)}}}" if isinstance(cell, Aside) else escaped(text)
        cells.append(text + (f"\\rlap{{\\textsuperscript{{{letters}}}}}" if letters else ""))
    # The empty group keeps a label that starts with a bracket from the rule above it.
    return f"{'{}' * cells[0].startswith('(')}{' & '.join(cells)} \\\\"
