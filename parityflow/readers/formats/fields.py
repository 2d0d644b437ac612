"""Where the variables of a fixed-width file stand."""

import re
from dataclasses import dataclass, field

from parityflow.schemas.errors import InputError

_CONVERT = "Read the data in Stata or SPSS, and save it as .dta or .sav."
ONE_LINE = f"it spreads each record over several lines. {_CONVERT}"
_MOST_NAMES = 100_000

Labels = dict[str, dict[int, str]]
"""Value labels by the variable's name in lower case."""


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
    divisor: float = 1
    missing: tuple[tuple[float, float], ...] = ()
    """The ranges of values that are declared missing."""
    first_name: str | None = None
    """Its name before the program renamed it, under which it may have been labelled."""
    unread: str | None = None
    """Why its values cannot be given. That matters only if they are wanted."""


@dataclass
class Dictionary:
    fields: list[Field] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    """Variable labels, by name."""
    first_line: int = 1
    encoding: str | None = None
    weight: str | None = None
    _places: dict[str, int] = field(default_factory=dict, init=False, repr=False, compare=False)

    def place(self, name: str) -> int | None:
        """A program can name thousands of variables, so their places are remembered while they hold."""
        name = name.casefold()
        if (known := self._places.get(name)) is None or self.fields[known].name.casefold() != name:
            self._places = {one.name.casefold(): place for place, one in enumerate(self.fields)}
        return self._places.get(name)


def not_understood(line: int, what: str) -> InputError:
    return InputError(
        f"line {line:,} has {what} that parityflow does not read. Remove it if it is not needed. {_CONVERT}"
    )


def changed_on(line: int) -> str:
    return f"line {line:,} of its dictionary gives it values in a way that parityflow does not read. {_CONVERT}"


def numbered_names(first: str, last: str, line: int) -> list[str]:
    """
    >>> numbered_names("b08", "b10", 1)
    ['b08', 'b09', 'b10']
    """
    one, other = (re.fullmatch(r"(.*?)(\d{1,9})", name) for name in (first, last))
    if not (
        one and other and one[1].casefold() == other[1].casefold() and 0 <= int(other[2]) - int(one[2]) < _MOST_NAMES
    ):
        raise not_understood(line, "a range of names")
    return [f"{one[1]}{number:0{len(one[2])}}" for number in range(int(one[2]), int(other[2]) + 1)]


def side_by_side(names: list[str], first: int, last: int, line: int) -> list[Field]:
    """Several variables share their columns equally."""
    width, spare = divmod(last - first + 1, len(names))
    if spare:
        raise InputError(f"line {line:,} has columns that do not divide equally among its variables. Correct it.")
    return [Field(name, first - 1 + place * width, width) for place, name in enumerate(names)]
