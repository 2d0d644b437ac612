"""A program's commands, each of which knows the lines that it stands on."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from parityflow.readers.formats.fields import not_understood

QUOTED = r"""`".*?"'|"(?:[^"\n]|"")*"|'(?:[^'\n]|'')*'"""
NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


class Command(NamedTuple):
    first_line: int
    text: str
    """Without comments, but with its line breaks."""

    def line(self, position: int = 0) -> int:
        return self.first_line + self.text.count("\n", 0, position)

    def after(self, position: int) -> "Command":
        position = len(self.text) - len(self.text[position:].lstrip())
        return Command(self.line(position), self.text[position:].rstrip())

    def entries(self, pattern: re.Pattern[str], what: str) -> Iterator[tuple[int, re.Match[str]]]:
        """The matches that make up the whole text, with their lines. Anything between them is refused."""
        position, line = 0, self.first_line
        while rest := re.compile(r"\S").search(self.text, position):
            line += self.text.count("\n", position, rest.start())
            if not (entry := pattern.match(self.text, rest.start())):
                raise not_understood(line, what)
            yield line, entry
            position, line = entry.end(), line + entry[0].count("\n")


def unquoted(text: str) -> str:
    if text.startswith('`"'):
        return text[2:-2]
    return text[1:-1].replace(2 * text[0], text[0]) if text[0] in "\"'" else text
