"""Fixed-width layouts and value labels from a Stata do-file, SPSS syntax or a DDI codebook.

The programs are not run. Only the commands that place, scale and label variables are read.
"""

import re
from dataclasses import replace
from xml.etree import ElementTree

from parityflow.readers.formats.fields import ONE_LINE, Field
from parityflow.schemas.errors import InputError

Labels = dict[str, dict[int, str]]
"""Value labels by the variable's name in lower case."""

_QUOTED = r"""`".*?"'|"(?:[^"\n]|"")*"|'(?:[^'\n]|'')*'"""
_COLUMNS = r"(\d{1,7})(?:\s*-\s*(\d{1,7}))?"
_STATA_FIELD = re.compile(rf"(?:(byte|int|long|float|double|str\w*)\s+)?([a-z_]\w*)\s+(?:1:\s*)?{_COLUMNS}", re.I)
_SPSS_FIELD = re.compile(rf"([a-z@][\w$.@#]*)\s+{_COLUMNS}(?:\s*\(\s*(?:(a)|(?:f\s*,?\s*)?(\d\d?)?)\s*\))?", re.I)


def fields(text: str) -> list[Field]:
    """Empty if the text places no variables."""
    if text.lstrip().startswith("<"):
        return _ddi_fields(text)
    return labelled(_spss_fields(text) or _stata_fields(text), value_labels(text))


def value_labels(text: str) -> Labels:
    return _spss_labels(text) or _stata_labels(text)


def labelled(placed: list[Field], labels: Labels) -> list[Field]:
    return [replace(field, labels=labels.get(field.name.casefold(), {}) | field.labels) for field in placed]


def _field(name: str, first: str, last: str | None, decimals: int, is_text: bool) -> Field:
    return Field(name, int(first) - 1, int(last or first) - int(first) + 1, decimals, is_text)


def _unquoted(text: str) -> str:
    if text.startswith('`"'):
        return text[2:-2]
    return text[1:-1].replace(2 * text[0], text[0]) if text[0] in "\"'" else text


def _stata_commands(text: str) -> list[str]:
    """Each command on one line, whether it was continued by /// or ended by a semicolon."""
    text = re.sub(r"///.*\n", " ", re.sub(r"(?ms)^\s*/\*.*?\*/", "", text))
    commands: list[str] = []
    parts = re.split(r"(?m)^\s*#d\w*\s*(;|cr)", text)
    for delimiter, part in zip(["cr", *parts[1::2]], parts[::2], strict=True):
        commands += re.findall(r'(?:"[^"\n]*"|[^;])+', part) if delimiter == ";" else part.split("\n")
    return [re.sub(r"^(qui\w*|cap\w*) ", "", " ".join(command.split())) for command in commands]


def _stata_fields(text: str) -> list[Field]:
    commands = _stata_commands(text)
    infixes = [command.removeprefix("infix ").split("using ")[0] for command in commands if command[:6] == "infix "]
    if len(infixes) > 1 or (infixes and re.search(r"\b([2-9] lines|[2-9]:)", infixes[0])):
        raise InputError(ONE_LINE)
    # IPUMS gives implied decimals as `replace perweight = perweight / 1000000`.
    scaled = (re.fullmatch(r"replace (\w+) ?= ?\1 ?/ ?1(0+)", command) for command in commands)
    decimals = {found[1]: len(found[2]) for found in scaled if found}
    return [
        _field(name, first, last, decimals.get(name, 0), kind.startswith("str"))
        for kind, name, first, last in _STATA_FIELD.findall("".join(infixes))
    ]


def _stata_labels(text: str) -> Labels:
    sets: Labels = {}
    used: dict[str, str] = {}
    for command in _stata_commands(text):
        if defined := re.match(r"la\w* de\w* (\w+) (.*)", command):
            pairs = re.findall(r"""(-?\d{1,18}) ?(`".*?"'|"[^"]*"|[^\s,\d][^\s,]*)""", defined[2])
            sets.setdefault(defined[1], {}).update({int(code): _unquoted(label) for code, label in pairs})
        elif attached := re.match(r"la\w* val\w* ([\w ]+) (\w+)", command):
            used |= dict.fromkeys(attached[1].casefold().split(), attached[2])
    return {variable: sets[name] for variable, name in used.items() if name in sets}


def _spss_commands(text: str, start: str) -> list[str]:
    """A command ends with a full stop at the end of a line."""
    return re.findall(rf"(?ims)^[ \t]*{start}\b(.*?)(?:\.[ \t]*$|\Z)", text)


def _spss_fields(text: str) -> list[Field]:
    lists = [re.sub(_QUOTED, "", command) for command in _spss_commands(text, r"data\s+list")]
    if not lists:
        return []
    options, *records = lists[0].split("/")
    if len(lists) > 1 or len(records) > 1:
        raise InputError(ONE_LINE)
    if re.search(r"\b(free|list)\b", options, re.I):
        return []
    return [
        _field(name, first, last, int(decimals or 0), bool(is_text))
        for name, first, last, is_text, decimals in _SPSS_FIELD.findall("".join(records))
    ]


def _spss_labels(text: str) -> Labels:
    labels: Labels = {}
    for command in _spss_commands(text, r"(?:add\s+)?value\s+labels"):
        names: list[str] = []
        code = None
        for word in re.findall(rf"{_QUOTED}|/|[^\s/'\"]+", command):
            if word == "/":
                names, code = [], None
            elif code is None and re.fullmatch(r"-?\d{1,18}", _unquoted(word)):
                code = int(_unquoted(word))
            elif code is not None:
                for name in names:
                    labels.setdefault(name, {})[code] = _unquoted(word)
                code = None
            elif word[0].isalpha():
                names.append(word.casefold())
    return labels


def _ddi_fields(text: str) -> list[Field]:
    try:
        codebook = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError:
        raise InputError("not a whole XML codebook. Download it again.") from None
    if codebook.find(".//{*}fileStrc[@type='hierarchical']") is not None:
        raise InputError("it describes a hierarchical extract. Ask for a rectangular one.")
    placed = []
    for variable in codebook.iterfind(".//{*}var"):
        if (location := variable.find("{*}location[@StartPos]")) is None:
            continue
        name = variable.get("name") or variable.get("ID", "")
        try:
            start = int(location.attrib["StartPos"]) - 1
            width = int(location.get("width") or int(location.get("EndPos", "")) - start)
            decimals = int(variable.get("dcml") or 0)
        except ValueError:
            raise InputError(f"it gives '{name}' no columns. Correct that entry.") from None
        categories = (
            (category.findtext("{*}catValu", "").strip(), category.findtext("{*}labl", "").strip())
            for category in variable.iterfind("{*}catgry")
        )
        labels = {int(code): label for code, label in categories if code.isdecimal() and label}
        is_text = variable.find("{*}varFormat[@type='character']") is not None
        placed.append(Field(name, start, width, decimals, is_text, labels))
    return placed
