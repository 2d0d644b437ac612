"""Finding a file's columns by name or by numbered pattern."""

import re
from collections import defaultdict
from collections.abc import Sequence

from parityflow.readers.source import Column, plain_name
from parityflow.schemas.errors import InputError, suggestion

_NUMBER = re.compile(r"_?\{nn?\}")


class Names:
    def __init__(self, names: Sequence[str]) -> None:
        self.all = list(names)
        self._by_plain_name: dict[str, list[Column]] = defaultdict(list)
        for position, name in enumerate(names):
            self._by_plain_name[plain_name(name)].append(Column(name, position))

    def find(self, name: str) -> Column | None:
        found = self._by_plain_name.get(plain_name(name))
        return _only(found, name) if found else None

    def require(self, name: str, purpose: str) -> Column:
        if column := self.find(name):
            return column
        hint = suggestion(name, self.all) or " Check its name in the file."
        raise InputError(f"there is no column '{name}' ({purpose}).{hint}")

    def numbered(self, pattern: str) -> list[Column]:
        """The columns that fit a pattern, from number 1 up: {n} is any number, {nn} one of two digits."""
        head, tail = map(re.escape, _NUMBER.split(plain_name(pattern), maxsplit=1))
        digits = r"(\d\d)" if "{nn}" in pattern else r"(\d{1,3})"
        by_number: dict[int, list[Column]] = defaultdict(list)
        for name, columns in self._by_plain_name.items():
            if match := re.fullmatch(f"{head}[_.]?{digits}{tail}", name):
                by_number[int(match[1])] += columns
        if 0 in by_number:
            raise InputError(f"column '{by_number[0][0].name}' is numbered 0. Number births from 1.")
        for number in range(1, len(by_number) + 1):
            if number not in by_number:
                raise InputError(
                    f"there is no column '{example(pattern, number)}', though later ones are there. "
                    "Add it, or list the columns in a survey file."
                )
        return [_only(by_number[number], pattern) for number in sorted(by_number)]


def is_pattern(name: str) -> bool:
    return bool(_NUMBER.search(name))


def example(pattern: str, number: int = 1) -> str:
    return pattern.replace("{nn}", f"{number:02}").replace("{n}", str(number))


def _only(columns: list[Column], name: str) -> Column:
    exact = [column for column in columns if column.name == name]
    if len(columns) > 1 and len(exact) != 1:
        raise InputError(f"columns '{columns[0].name}' and '{columns[1].name}' share a name. Rename one.")
    return (exact or columns)[0]
