"""The dictionaries of fixed-width files: Stata's infile and infix, and the World Fertility Survey's own."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path, PurePath

from parityflow.readers.formats import codebooks
from parityflow.readers.formats.encodings import labels_text, whole_text
from parityflow.readers.formats.fields import ONE_LINE, Dictionary, Field
from parityflow.readers.formats.programs import do_file
from parityflow.readers.formats.programs.commands import Command
from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError

_TYPE = r"(?:(byte|int|long|float|double|str\d{0,5}|strL)\s+)?"
_INFILE = re.compile(
    r"\s*(?:_(column|skip|lines?|newline|lrecl|first\w*)\s*(?:\(\s*(\d{1,7})\s*\))?"
    rf"|{_TYPE}(\w+)(?:\s*:\s*\w+)?\s+%(\d{{1,5}})(?:\.(\d{{1,2}}))?([fgesS]))",
    re.ASCII,
)
_TITLE = re.compile(r'(?<![\w:])(\w+)(?:[ \t]*:[ \t]*\w+)?[ \t]+%[\d.]+[fgesS][ \t]+"([^"\n]*)"')
# The endings of files that can describe fixed-width data, the most telling first.
DESCRIPTIONS = (".dct", ".xml", ".do", ".sps")


def stem(name: str) -> str:
    """What a data file's name shares with its dictionary's.

    >>> stem("2011_2013_FemRespData.dat.gz") == stem("2011_2013_FemRespSetup.dct")
    True
    """
    without_endings = re.sub(
        r"(\.(dat|dct|xml|do|sps|txt|raw|asc|gz|bz2|xz|zip))+$", "", PurePath(name).name.casefold()
    )
    return re.sub(r"(?<=.)[_ -]?(data|setup)$", "", without_endings)


def belonging_to(name: str, others: Iterable[str], fetch: Callable[[str], Path]) -> tuple[str | None, str | None]:
    """Among these file names, the dictionary that is named after a data file, and any program that labels its codes.

    A program or XML file of that name may be about something else, so it counts only for what it holds. A dBase
    file's dictionary is the .cpg file that names its code page.
    """
    if _ending(name) == ".dbf":
        return next((other for other in others if other.casefold() == f"{name[:-4].casefold()}.cpg"), None), None
    named = [other for other in sorted(others) if _ending(other) in DESCRIPTIONS and stem(other) == stem(name)]
    named.sort(key=lambda other: (PurePath(other).parent != PurePath(name).parent, DESCRIPTIONS.index(_ending(other))))
    dictionary = next((other for other in named if _ending(other) == ".dct" or _places_variables(fetch(other))), None)
    dictionary = dictionary or next((other for other in named if _places_variables(fetch(other)) is None), None)
    if dictionary is None or _ending(dictionary) != ".dct":
        return dictionary, None
    programs = (other for other in named if _ending(other) in (".do", ".sps"))
    return dictionary, next((other for other in programs if codebooks.value_labels(whole_text(fetch(other)))), None)


def _ending(name: str) -> str:
    return PurePath(name).suffix.casefold()


def _places_variables(path: Path) -> bool | None:
    """None for a program that is meant to, and cannot be read. Its error is then the one to show."""
    try:
        return bool(codebooks.read(whole_text(path)).fields)
    except InputError:
        return False if whole_text(path).lstrip().startswith("<") else None


def read(path: Path, labels: Path | None, encoding: str | None, messages: Messages) -> Dictionary:
    """`encoding` is the data's, which serves for a dictionary that is not UTF-8."""
    dictionary = parse(labels_text(path, encoding, messages))
    return codebooks.labelled(dictionary, labels_text(labels, encoding, messages)) if labels else dictionary


def parse(text: str) -> Dictionary:
    lines = [
        (number, line) for number, line in enumerate(text.split("\n"), start=1) if not line.lstrip().startswith("*")
    ]
    opening = next((n for n, (_, line) in enumerate(lines) if re.match(r"\s*(infi\w+\s+)?dictionary\b", line)), None)
    if opening is None:
        dictionary = codebooks.read(text)
        dictionary.fields = dictionary.fields or _wfs(lines)
    elif lines[opening][1].lstrip().startswith("infix"):
        dictionary = do_file.infix(_body(lines[opening:]))
    else:
        dictionary = _infile(_body(lines[opening:]))
        dictionary.titles = dict(_TITLE.findall(text))
    if not dictionary.fields:
        raise InputError(
            "it is not a Stata or WFS dictionary, and no .do, .sps or .xml file that gives the columns of variables. "
            "Name the right one with --dictionary."
        )
    for entry in dictionary.fields:
        if entry.start < 0 or entry.width < 1:
            raise InputError(f"it gives '{entry.name}' no columns. Correct that entry.")
    return dictionary


def _body(lines: list[tuple[int, str]]) -> Command:
    """What stands between the braces, without labels and comments."""
    body, opened = {}, False
    for number, line in lines:
        line = re.sub(r'`?".*"\'?|/\*.*?\*/|//.*', " ", line)
        if not opened:
            _, brace, line = line.partition("{")
            opened = bool(brace)
        line, closed, _ = line.partition("}")
        body[number] = line.strip()
        if closed:
            return Command(lines[0][0], "\n".join(body.get(n, "") for n in range(lines[0][0], number + 1)))
    raise InputError("it has no closing brace. Download it again.")


def _infile(body: Command) -> Dictionary:
    dictionary, column = Dictionary(), 0
    for _, entry in body.entries(_INFILE, "a variable's name or columns"):
        directive, number, _type, name, width, decimals, kind = entry.groups()
        count = int(number or 1)
        if name:
            dictionary.fields.append(Field(name, column, int(width), int(decimals or 0), kind in "sS"))
            column += int(width)
        elif directive in ("column", "skip"):
            column = count - 1 if directive == "column" else column + count
        elif directive.startswith("first"):
            dictionary.first_line = count
        elif directive == "newline" or (directive != "lrecl" and count > 1):
            raise InputError(ONE_LINE)
    return dictionary


def _wfs(lines: list[tuple[int, str]]) -> list[Field]:
    """A variable has its name in columns 1-6, its start in 10-13 and its width in 15-16.

    Indented lines below it label its values, and columns 67-72 can name a variable whose labels it shares.
    """
    fields: list[Field] = []
    labels: dict[str, dict[int, str]] = {}
    for number, line in lines:
        name, start, width = line[:6].strip(), line[9:13].strip(), line[14:16].strip()
        if re.fullmatch(r"[A-Za-z]\w* \d+ \d+", f"{name} {start} {width}", re.ASCII):
            labels[name] = dict(labels.get(line[66:72].strip(), {}))
            fields.append(Field(name, int(start) - 1, int(width), labels=labels[name]))
        elif fields and re.match(r"[A-Za-z]\d{3}\b", line):
            raise InputError(f"line {number:,} has no start in columns 10-13 or no width in 15-16. Correct it.")
        elif fields and (label := re.match(r"\s+(\d{1,9})\s+(\S.*)", line[:72], re.ASCII)):
            fields[-1].labels[int(label[1])] = label[2].strip()
    return fields
