"""Stata's do-files: `infix`, the commands that scale, rename and label its variables, and those that change nothing."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

from parityflow.readers.formats.fields import ONE_LINE, Dictionary, Labels, not_understood, numbered_names, side_by_side
from parityflow.readers.formats.programs import changes
from parityflow.readers.formats.programs.commands import NUMBER, Command, unquoted
from parityflow.schemas.errors import InputError

_STRING = r"""`"[^\n]*?"'|"[^"\n]*\""""
_PIECE = re.compile(
    rf"{_STRING}|(?P<joined>/\*.*?\*/|(?<!\S)///[^\n]*\n)|(?P<comment>(?<!\S)//[^\n]*)"
    r"|^[ \t]*#d[a-z]*[ \t]*(?P<delimiter>;|cr)|[^\n;\"`/]+|.",
    re.S | re.M,
)
_PREFIX = re.compile(r"((qui|cap|noi)[a-z]*\b\s*:?\s*)*")
_TYPE = r"(?:byte|int|long|float|double|str\d*|strL)"
_NAME = r"[^\W\d]\w*"
_SPECIFICATION = re.compile(
    r"(?P<count>\d{1,7})\s*(?P<directive>lines\b|first\w*|:)|(?P<next>/)"
    rf"|(?:(?P<type>{_TYPE})\s+)?(?P<names>(?:{_NAME}(?:\s*-\s*{_NAME})?\s+)+)"
    r"(?:(?P<line>\d{1,7})\s*:\s*)?(?P<first>\d{1,7})(?:\s*-\s*(?P<last>\d{1,7}))?(?![\w.])"
)
_USING = re.compile(rf"(?<!\S)using\s*(?:{_STRING}|[^\s,]+)")
_HARMLESS = re.compile(
    r"(la(b|be|bel)?|form(at?)?|set|clear|cd|pwd|log|sa(ve?|veold)?|compress|d|des\w*|order|g?sort|notes?|char|vers\w*"
    r"|di|dis\w*|loc(al?)?|gl(o\w*)?|su|sum\w*|ta|tab\w*|l|list|codebook|count|inspect|assert|isid|recast|destring"
    r"|svyset|svy|mean|reg|regress|logit|hist\w*|graph|export|outsheet|numlabel|macro|more|exit)\b|[{}]$"
)


def _commands(text: str) -> Iterator[Command]:
    """A command ends with its line or, after `#delimit ;`, with a semicolon."""
    end, line, start = "\n", 1, 1
    pieces: list[str] = []
    for piece in _PIECE.finditer(f"{text}\n"):
        breaks = piece[0].count("\n")
        line += breaks
        if piece[0] == end or piece["delimiter"]:
            command = Command(start, "".join(pieces)).after(0)
            if prefix := _PREFIX.match(command.text):
                command = command.after(prefix.end())
            if command.text and not command.text.startswith("*"):
                yield command
            end, start, pieces = {";": ";", "cr": "\n"}.get(piece["delimiter"], end), line, []
        else:
            pieces.append(" " + "\n" * breaks if piece["joined"] or piece["comment"] else piece[0])
    if (rest := Command(start, "".join(pieces)).after(0)).text and not rest.text.startswith("*"):
        yield rest


def read(text: str) -> Dictionary:
    """It has no fields if the program places no variables."""
    dictionary = Dictionary()
    for command in _commands(text):
        if not re.match(r"infix\s+(?!using\b|dictionary\b)", command.text):
            if dictionary.fields:
                _apply(command, dictionary)
            continue
        if dictionary.fields or not (using := _USING.search(command.text)):
            raise not_understood(command.first_line, "a second `infix`" if dictionary.fields else "an `infix`")
        if not re.fullmatch(r"(,\s*clear)?", (rest := command.after(using.end())).text):
            raise not_understood(rest.first_line, "a condition or an option")
        dictionary = infix(Command(command.first_line, command.text[len("infix") : using.start()]))
    return dictionary


def infix(specifications: Command) -> Dictionary:
    """From what follows `infix` in a program, or stands between the braces of its dictionary."""
    dictionary = Dictionary()
    for line, entry in specifications.entries(_SPECIFICATION, "a variable's name or columns"):
        is_first = (entry["directive"] or "").startswith("first")
        if entry["next"] or int(entry["line"] or 1) > 1 or (int(entry["count"] or 1) > 1 and not is_first):
            raise InputError(ONE_LINE)
        if is_first:
            dictionary.first_line = int(entry["count"])
        elif entry["names"]:
            ranges = re.findall(rf"({_NAME})(?:\s*-\s*({_NAME}))?", entry["names"])
            names = [
                name for first, last in ranges for name in (numbered_names(first, last, line) if last else [first])
            ]
            if any(re.fullmatch(_TYPE, name) for name in names):
                raise not_understood(line, "a variable without columns")
            placed = side_by_side(names, int(entry["first"]), int(entry["last"] or entry["first"]), line)
            dictionary.fields += [replace(one, is_text="str" in (entry["type"] or "")) for one in placed]
    return dictionary


def _apply(command: Command, dictionary: Dictionary) -> None:
    text, line = " ".join(command.text.split()), command.first_line
    if found := re.match(r"svyset\b.*\[ ?pw\w* ?= ?(\w+)", text):
        dictionary.weight = found[1]
    elif found := re.fullmatch(rf"replace (\w+) ?= ?\.[a-z]? if \(?\1 ?(==|>=) ?({NUMBER})\)?", text):
        code = float(found[3])
        changes.declare_missing(dictionary, [found[1]], [(code, code if found[2] == "==" else float("inf"))])
    elif found := re.fullmatch(rf"mvdecode ([^,]+?) ?, ?mv\(((?:{NUMBER}[ ,]*)+)\)", text):
        codes = [(float(code), float(code)) for code in re.findall(NUMBER, found[2])]
        changes.declare_missing(dictionary, _variables(found[1], dictionary), codes)
    elif found := re.fullmatch(rf"(?:replace|g|gen\w*|egen|clonevar) (?:{_TYPE} )?(\w+) ?=(.*)", text):
        changes.assign(dictionary, found[1], found[2], line)
    elif found := re.match(r"(?:recode|mvdecode|mvencode) ([\w *?-]+)", text):
        made = re.search(r"\bgen\w*\(([\w ]+)\)", text)
        changes.set_aside(dictionary, made[1].split() if made else _variables(found[1], dictionary), line)
    elif re.fullmatch(r"ren\w* [\w*]+ ?, ?(lower|upper)|(drop|keep) (?!(.* )?i[fn]\b).*", text):
        # Names match in any case, and a variable that the program drops is as good as any other.
        return
    elif found := re.fullmatch(r"ren\w* (?:\(([\w ]+)\) ?\(([\w ]+)\)|(\w+) (\w+))", text):
        if not changes.rename(dictionary, (found[1] or found[3]).split(), (found[2] or found[4]).split()):
            raise not_understood(line, "a renaming")
    elif not _HARMLESS.match(text):
        raise not_understood(line, "a command")


def _variables(varlist: str, dictionary: Dictionary) -> list[str]:
    names = []
    for first, last in re.findall(r"([\w*?]+)(?: ?- ?(\w+))?", varlist.replace("_all", "*")):
        fitting = [one.name for one in dictionary.fields if fnmatchcase(one.name, first)]
        names += changes.names_between(dictionary, first, last) if last else fitting
    return names


def value_labels(text: str) -> Labels:
    sets: Labels = {}
    used: dict[str, str] = {}
    for command in (" ".join(command.text.split()) for command in _commands(text)):
        if defined := re.match(r"la\w* de\w* (\w+) (.*)", command):
            pairs = re.findall(rf"({NUMBER}|\.[a-z]) ?({_STRING}|[^\s,\d][^\s,]*)", defined[2])
            whole = {int(code): unquoted(label) for code, label in pairs if re.fullmatch(r"-?\d{1,18}", code)}
            sets.setdefault(defined[1], {}).update(whole)
        elif attached := re.match(r"la\w* val\w* ([\w ]+) (\w+)", command):
            used |= dict.fromkeys(attached[1].casefold().split(), attached[2])
    return {variable: sets[name] for variable, name in used.items() if name in sets}
