"""A table as a journal prints it, in no particular file format."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase

from parityflow.publish.printable import printable

MISSING = "n/a"


@dataclass(frozen=True)
class Figure:
    value: float | None
    digits: int
    footnotes: tuple[str, ...] = ()
    """Whole sentences. The table gives each a letter."""

    def __str__(self) -> str:
        return MISSING if self.value is None else number(self.value, self.digits)


class Aside(str):
    """Text in smaller type, such as an interval under its estimate."""


Cell = str | Figure


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """A row of one cell is the heading of those that follow it."""
    notes: Sequence[str] = ()
    labels: int = 1
    """How many columns, from the left, hold words. They are flush left, and the others centred."""

    @cached_property
    def letters(self) -> dict[str, str]:
        """Each footnote's letter, in the order of first use. Readers would take a star for significance."""
        figures = (cell for row in self.rows for cell in row if isinstance(cell, Figure) and cell.value is not None)
        used = dict.fromkeys(footnote for figure in figures for footnote in figure.footnotes)
        return dict(zip(used, ascii_lowercase, strict=False))

    def numbered(self, number: int | None) -> str:
        """Its title as one of several, in a format that does not number them itself."""
        return f"Table {number}. {self.title}" if number else self.title

    def printed(self, cell: Cell) -> tuple[str, str]:
        """A cell's text, and the letters to raise after it."""
        if isinstance(cell, Figure) and cell.value is not None:
            return str(cell), ",".join(sorted(self.letters[footnote] for footnote in cell.footnotes))
        return printable(str(cell)), ""


def number(value: float, digits: int) -> str:
    """
    >>> number(-0.001, 2), number(1234, 0)
    ('0.00', '1,234')
    """
    return f"{value:z,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def interval(lower: float | None, upper: float | None, digits: int) -> str:
    """In brackets, or nothing if there is none."""
    return "" if lower is None or upper is None else f"({number(lower, digits)}, {number(upper, digits)})"


def raised(letters: str) -> str:
    """For formats with no superscript of their own."""
    return letters.translate(str.maketrans("abcdefghijklmnop", "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖ", ","))
