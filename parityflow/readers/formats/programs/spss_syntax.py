"""SPSS syntax: DATA LIST, the commands that scale, rename and label its variables, and those that change nothing."""

import re
from collections.abc import Iterator
from dataclasses import replace

from parityflow.readers.formats.encodings import code_page
from parityflow.readers.formats.fields import (
    ONE_LINE,
    Dictionary,
    Field,
    Labels,
    changed_on,
    not_understood,
    numbered_names,
    side_by_side,
)
from parityflow.readers.formats.programs import changes
from parityflow.readers.formats.programs.commands import NUMBER, QUOTED, Command, unquoted
from parityflow.schemas.errors import InputError

_NAME = r"(?:[^\W\d]|[@#])[\w$.@#]*"
_NAMES = rf"(?:{_NAME}(?![\w$.@#])[\s,]*)+"
# These begin a command even where the one before lacks its full stop.
_OPENING = re.compile(r"\s*(data\s+list|(add\s+)?val(ue)?\s+lab\w*|var\w*\s+lab\w*|missing\s+val\w*)\b", re.I)
_COMMENT = re.compile(r"\*|comment\b", re.I)
_OPTION = re.compile(
    rf"(?P<key>file|encoding|records|skip)\s*=?\s*(?P<value>{QUOTED}|[^\s/]*)|fixed\b|(no)?table\b", re.I
)
_VARIABLES = re.compile(
    r"/\s*(?P<record>\d*)"
    rf"|(?P<names>{_NAMES})(?:(?P<first>\d{{1,7}})(?:\s*-\s*(?P<last>\d{{1,7}}))?(?:\s*\((?P<format>[\w\s,]*)\))?"
    r"|\((?P<formats>(?:[^()]|\([^()]*\))*)\)),?"
)
_FORMAT = re.compile(r"(\d{0,4})([a-z]+)(\d{0,5})(?:\.(\d\d?))?")
_NUMBERS = ("", "f", "n", "e", "comma")
_TEXTS = ("a", "date", "adate", "edate", "sdate", "moyr")
_HARMLESS = re.compile(
    r"((add )?val(ue)? lab|var\w* (lab|lev|wid|ali|rol|att)|(print |write )?formats?\b|exe|x?save\b|set\b|cd\b"
    r"|(sub)?title|file (handle|label)|dataset name|(add )?doc|display|fre|des|cro|means|list\b|sort cases|cache"
    r"|finish|echo|show|numeric|string|weight off|filter off|use all)"
)


def _commands(text: str) -> Iterator[Command]:
    """A command ends with a full stop at the end of a line, and a comment with a blank line too."""
    start, lines = 1, list[str]()
    for number, written in enumerate([*text.split("\n"), "."], start=1):
        line = re.sub(rf"({QUOTED})|/\*.*?(?:\*/|$)", lambda found: found[1] or " ", written).rstrip()
        is_comment = bool(lines and _COMMENT.match(lines[0].lstrip()))
        if lines and (_OPENING.match(line) or (is_comment and not line)):
            yield from [] if is_comment else [Command(start, "\n".join(lines)).after(0)]
            lines = []
        if not lines:
            start, line = number, line.lstrip("+")
        if lines or line:
            lines.append(line)
        if line.endswith("."):
            command, lines = Command(start, "\n".join(lines)[:-1]).after(0), []
            if command.text and not _COMMENT.match(command.text):
                yield command


def read(text: str) -> Dictionary:
    """It has no fields if the syntax places no variables."""
    dictionary = Dictionary()
    for command in _commands(text):
        if re.match(
            r"(file\s+type|input\s+program)\b|get\s+data\b.*arrangement\s*=?\s*fixed", command.text, re.I | re.S
        ):
            raise not_understood(command.first_line, "a way of placing variables, other than one DATA LIST,")
        if opening := re.match(r"data\s+list\b", command.text, re.I):
            if dictionary.fields:
                raise InputError(ONE_LINE)
            dictionary = _data_list(command.after(opening.end()))
        elif dictionary.fields:
            _apply(command, dictionary)
    return dictionary


def _data_list(command: Command) -> Dictionary:
    dictionary = Dictionary()
    unquoted_text = re.sub(QUOTED, lambda found: "?" * len(found[0]), command.text)
    head = unquoted_text.partition("/")[0]
    if re.search(r"\b(free|list)\b", head, re.I):
        return dictionary
    for line, option in Command(command.first_line, command.text[: len(head)]).entries(_OPTION, "an option"):
        key, value = (option["key"] or "").lower(), option["value"]
        if key in ("records", "skip") and not value.isdecimal():
            raise not_understood(line, "an option")
        if key == "records" and int(value) > 1:
            raise InputError(ONE_LINE)
        if key == "skip":
            dictionary.first_line = int(value) + 1
        if key == "encoding" and value:
            dictionary.encoding = code_page(unquoted(value))
    column = 0
    for line, entry in command.after(len(head)).entries(_VARIABLES, "a variable's name or columns"):
        if not entry["names"]:
            if dictionary.fields or int(entry["record"] or 1) > 1:
                raise InputError(ONE_LINE)
            continue
        names = _names(entry["names"], line, None)
        if entry["first"]:
            column = int(entry["last"] or entry["first"])
            if not (style := re.fullmatch(r"([a-z]*),?(\d\d?)?", re.sub(r"\s", "", entry["format"] or "").lower())):
                raise not_understood(line, "a format")
            placed = side_by_side(names, int(entry["first"]), column, line)
            dictionary.fields += [_formatted(one, style[1], style[2], line) for one in placed]
        else:
            placed, column = _in_sequence(names, entry["formats"], column, line)
            dictionary.fields += placed
    return dictionary


def _in_sequence(names: list[str], formats: str, column: int, line: int) -> tuple[list[Field], int]:
    """Formats in the manner of FORTRAN, such as (T9, 2F4.0, 1X, F8.6), which go on from the last column read."""
    if "/" in formats:
        raise InputError(ONE_LINE)
    formats = re.sub(r"(\d{0,3})\s*\(([^()]*)\)", lambda group: f"{group[2]}," * int(group[1] or 1), formats.lower())
    placed: list[tuple[int, int, str, str | None]] = []
    for written in formats.replace(",", " ").split():
        if not (found := _FORMAT.fullmatch(written)) or bool(found[3]) == (found[2] == "x"):
            raise not_understood(line, "a format")
        count, kind, width = int(found[1] or 1), found[2], int(found[3] or 1)
        if kind not in ("t", "x"):
            placed += [(column + n * width, width, kind, found[4]) for n in range(count)]
        column = width - 1 if kind == "t" else column + count * width
    if len(placed) != len(names):
        raise InputError(f"line {line:,} has {len(names)} variable(s) and {len(placed)} format(s). Correct it.")
    pairs = zip(names, placed, strict=True)
    return [_formatted(Field(name, *where[:2]), *where[2:], line) for name, where in pairs], column


def _formatted(field: Field, kind: str, decimals: str | None, line: int) -> Field:
    unread = None if kind in (*_NUMBERS, *_TEXTS) else changed_on(line)
    return replace(field, decimals=int(decimals or 0), is_text=kind in _TEXTS, unread=unread)


def _names(written: str, line: int, placed: Dictionary | None) -> list[str]:
    """TO counts up among new names, and runs along the file among those that are `placed`."""
    names: list[str] = []
    for first, last in re.findall(rf"({_NAME})(?:\s+to\s+({_NAME}))?", written, re.I):
        if placed and first.lower() == "all":
            names += [one.name for one in placed.fields]
        elif last:
            names += changes.names_between(placed, first, last) if placed else numbered_names(first, last, line)
        else:
            names.append(first)
    return names


def _apply(command: Command, dictionary: Dictionary) -> None:
    text, line = " ".join(command.text.split()), command.first_line
    if found := re.fullmatch(rf"weight by ({_NAME})", text, re.I):
        dictionary.weight = found[1]
    elif found := re.match(r"mis\w* val\w* ", text, re.I):
        for names, codes in re.findall(r"([^()/]+)\(([^()]*)\)", text[found.end() :]):
            changes.declare_missing(dictionary, _names(names, line, dictionary), _ranges(codes))
    elif found := re.fullmatch(rf"comp\w* ({_NAME}) ?=(.*)", text, re.I):
        changes.assign(dictionary, found[1], found[2], line)
    elif found := re.fullmatch(rf"if\b.*[ )]({_NAME}) ?=[^=]*", text, re.I):
        changes.set_aside(dictionary, [found[1]], line)
    elif found := re.match(r"recode ", text, re.I):
        for part in text[found.end() :].split("/"):
            changed = re.split(r"(?i)\binto\b", part)[1:] or [part.partition("(")[0]]
            changes.set_aside(dictionary, _names(changed[0], line, dictionary), line)
    elif found := re.match(r"ren\w* var\w*", text, re.I):
        for old, new in re.findall(r"([^()=]+)=([^()=]+)", text[found.end() :]):
            if not changes.rename(dictionary, _names(old, line, dictionary), _names(new, line, None)):
                raise not_understood(line, "a renaming")
    elif not _HARMLESS.match(text.lower()):
        raise not_understood(line, "a command")


def _ranges(codes: str) -> list[tuple[float, float]]:
    codes = re.sub(r"\bhi(ghest)?\b", "1e999", re.sub(r"\blo(west)?\b", "-1e999", codes.lower()))
    return [(float(low), float(high or low)) for low, high in re.findall(rf"({NUMBER})(?: thru ({NUMBER}))?", codes)]


def value_labels(text: str, placed: Dictionary | None) -> Labels:
    labels: Labels = {}
    for command in _commands(text):
        if not (opening := re.match(r"(add\s+)?val(ue)?\s+lab\w*", command.text, re.I)):
            continue
        # A long label is written in parts, with a plus between them.
        body = re.sub(r"""(["'])\s*\+\s*\1""", "", command.text[opening.end() :])
        for part in re.findall(rf"(?:{QUOTED}|[^/])+", body):
            if written := re.match(rf"\s*{_NAMES}", part):
                pairs = re.findall(rf"({QUOTED}|{NUMBER})[\s,]*({QUOTED})", part[written.end() :])
                whole = ((re.fullmatch(r"(-?\d{1,18})(\.0*)?", unquoted(code).strip()), label) for code, label in pairs)
                own = {int(code[1]): unquoted(label) for code, label in whole if code}
                for name in _names(written[0], command.first_line, placed or Dictionary()):
                    labels.setdefault(name.casefold(), {}).update(own)
    return labels
