"""Finding a file's columns by name or by numbered pattern."""

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

from parityflow.readers.formats.source import CONSTANT, Column, plain_name
from parityflow.schemas.errors import InputError, suggestion

_NUMBER = re.compile(r"_?\{nn?\}")
_CONSTANT = re.compile(r"\d+(\.\d+)?|\d{4}-\d\d(-\d\d)?")


class Names:
    def __init__(self, names: Sequence[str]) -> None:
        self.all = list(names)
        self._by_plain_name: dict[str, list[Column]] = defaultdict(list)
        for position, name in enumerate(names):
            self._by_plain_name[plain_name(name)].append(Column(name, position))

    def find(self, name: str) -> Column | None:
        """`a|b` is the first of the two that is there, and `?` stands for any one character."""
        for option in dict.fromkeys([name, *name.split("|")]):
            if found := self._by_plain_name.get(plain_name(option)):
                return _only(found, option)
            if "?" in option:
                fitting = [c[0] for plain, c in self._by_plain_name.items() if fnmatchcase(plain, plain_name(option))]
                if len(fitting) > 1:
                    raise InputError(
                        f"columns '{fitting[0].name}' and '{fitting[1].name}' both fit '{option}'. "
                        "Name one under [columns] in a survey file."
                    )
                if fitting:
                    return fitting[0]
        return None

    def find_key(self, name: str) -> list[Column]:
        """The columns of `a+b`, or none unless all are there."""
        for parts in ([name], *(option.split("+") for option in name.split("|"))):
            columns = [column for part in parts if (column := self.find(part))]
            if len(columns) == len(parts):
                return columns
        return []

    def has(self, name: str) -> bool:
        if is_pattern(name):
            return 1 in self._by_number(name)
        return self.find(name) is not None or bool(_CONSTANT.fullmatch(name))

    def keys(self, name: str) -> list[list[Column]]:
        """Every option of `a|b+c` that the file has in full."""
        return [key for option in name.split("|") if option and (key := self.find_key(option))]

    def column_or_constant(self, name: str, purpose: str) -> Column:
        if _CONSTANT.fullmatch(name) and not self.find(name):
            return Column(name, CONSTANT)
        return self.require(name, purpose)

    def require(self, name: str, purpose: str) -> Column:
        if column := self.find(name):
            return column
        hint = suggestion(example(name), self.all) or " Check its name in the file."
        raise InputError(f"there is no column '{example(name)}' ({purpose}).{hint}")

    def require_key(self, name: str, purpose: str) -> list[Column]:
        return self.find_key(name) or [self.require(part.strip(), purpose) for part in example(name).split("+")]

    def _by_number(self, pattern: str) -> dict[int, list[Column]]:
        head, tail = map(re.escape, _NUMBER.split(plain_name(pattern), maxsplit=1))
        digits = r"[_.]?(\d\d)" if "{nn}" in pattern else r"[_.]?(\d{1,3})"
        # DHS's own scripts rename b3_01 to b3_1. Only the underscore tells that from another variable.
        if pattern.endswith("_{nn}") and not any(re.fullmatch(f"{head}[_.]?01", name) for name in self._by_plain_name):
            digits = r"[_.](\d\d?)"
        by_number: dict[int, list[Column]] = defaultdict(list)
        for name, columns in self._by_plain_name.items():
            if match := re.fullmatch(f"{head}{digits}{tail}", name):
                by_number[int(match[1])] += columns
        return by_number

    def numbered(self, pattern: str) -> list[Column]:
        """The columns that fit a pattern, from number 1 up: {n} is any number, {nn} one of two digits."""
        by_number = self._by_number(pattern)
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
    return pattern.split("|")[0].replace("{nn}", f"{number:02}").replace("{n}", str(number))


def _only(columns: list[Column], name: str) -> Column:
    exact = [column for column in columns if column.name == name]
    if len(columns) > 1 and len(exact) != 1:
        raise InputError(f"columns '{columns[0].name}' and '{columns[1].name}' share a name. Rename one.")
    return (exact or columns)[0]
