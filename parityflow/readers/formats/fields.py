"""Where the variables of a fixed-width file stand."""

from dataclasses import dataclass, field

ONE_LINE = "it spreads each record over several lines. Read the data in Stata or SPSS, and save it as .dta or .sav."


@dataclass(frozen=True)
class Field:
    name: str
    start: int
    """Counted from 0."""
    width: int
    decimals: int = 0
    """Implied, where a cell has no point of its own."""
    is_text: bool = False
    labels: dict[int, str] = field(default_factory=dict)


@dataclass
class Dictionary:
    fields: list[Field] = field(default_factory=list)
    first_line: int = 1
