"""Which tables of the downloads hold the women and their births."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath

from parityflow.readers.formats import files
from parityflow.readers.formats.endings import FORMATS
from parityflow.readers.formats.files import Described, Member
from parityflow.readers.formats.source import Column, DataFile, Messages, Table
from parityflow.readers.layouts import recognition as layouts
from parityflow.readers.layouts.calendar_columns import with_gregorian_columns
from parityflow.readers.layouts.names import Names, example
from parityflow.readers.layouts.recognition import Fit, Holds
from parityflow.readers.layouts.second_file import has_birth_columns, side_by_side
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import File, Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution


@dataclass(frozen=True)
class Chosen:
    label: str
    source: DataFile
    names: Names
    messages: Messages
    """Its reader's, which can grow as its columns are read."""
    aside: dict[Column, Table | None] = field(default_factory=dict)
    """Columns with no role that the checks look at, or None for one that cannot be read."""

    def read_aside(self, columns: Sequence[Column]) -> None:
        """Once for all the surveys of a file, and apart from the roles, so that a fault in them stops nothing."""
        if new := [column for column in columns if column not in self.aside]:
            table = None
            with suppress(InputError):
                table = self.source.table(new)
            if table is None and new[1:]:
                for column in new:
                    self.read_aside([column])
            else:
                self.aside.update(dict.fromkeys(new, table))


@dataclass(frozen=True)
class Choice:
    fit: Fit
    women: Chosen
    births: Chosen | None
    """None if the births stand in the women's rows. `women` itself if that has a row for each birth."""
    second: Chosen | None = None
    """A file that has her columns of births. `women` then has its columns too."""


def choose(inputs: Inputs, written: Layout, scratch: Path, messages: Messages) -> Choice:
    def members(file: File, encoding: str | None, dictionary: File | None, labels: File | None) -> list[Member]:
        described = (
            Described(dictionary.path.name, dictionary.path, labels.path if labels else None) if dictionary else None
        )
        found = files.members(file.path, layouts.expected_names(written), encoding, described, scratch)
        return [member.through(partial(with_gregorian_columns, written=written)) for member in found]

    def chosen(file: File, member: Member, among: list[Member]) -> Chosen:
        messages.extend(member.messages)
        if len(among) > 1:
            messages.notes.append(f"Read {member.name} from {file.path.name}.")
        label = f"{file.label}: {member.name}" if member.name else file.label
        return Chosen(label, member.source, Names(member.source.names), member.messages)

    found = members(inputs.source, written.encoding, inputs.dictionary, inputs.value_labels)
    member, fit = _women(_asked(found, written.member, "member"), written, messages)
    women = chosen(inputs.source, member, found)
    if inputs.births:
        with about(inputs.births.label, alone=True):
            found = members(inputs.births, written.births_encoding or written.encoding, inputs.births_dictionary, None)
            candidates = _readable(_asked(found, written.births_member, "births_member"), messages)
            wide = [one for one in candidates if has_birth_columns(Names(one.source.names), fit.layout)]
            is_wide = bool(wide) and fit.holds == Holds.WOMEN and not written.birth_rows.date
            births = _one(wide, None, "births", "--births-member") if is_wide else _births(candidates, fit.layout)
            if births is None:
                raise _no_birth_rows(Names(candidates[0].source.names), fit)
        second = chosen(inputs.births, births, found)
        if not is_wide:
            return Choice(fit, women, second)
        both = side_by_side(women.source, second.source, second.label, fit.layout)
        return Choice(fit, replace(women, source=both, names=Names(both.names)), None, second)
    if fit.holds != Holds.WOMEN and not written.births_member:
        return Choice(fit, women, women if fit.holds == Holds.MOTHERS else None)
    others = [other for other in _asked(found, written.births_member, "births_member") if other is not member]
    if others and (births := _births(_readable([member, *others], Messages())[1:], fit.layout)):
        return Choice(fit, women, chosen(inputs.source, births, found))
    with about(women.label, alone=True):
        raise _no_births(women.names, fit.layout)


def _is_called(member: Member, name: str) -> bool:
    spellings = [member.name, *member.within, *(PurePosixPath(part).name for part in member.within)]
    name = name.casefold()
    return any(spelling.casefold() == name or fnmatchcase(spelling.casefold(), name) for spelling in spellings)


def _asked(found: list[Member], name: str | None, key: str) -> list[Member]:
    if name is None:
        return found
    if named := [member for member in found if _is_called(member, name)]:
        return named
    hint = f"It holds {files.listed(found)}." if found[0].name else f"It is a single table: leave out `{key}`."
    raise InputError(f"it holds no '{name}' ({key}). {hint}")


def _readable(found: list[Member], messages: Messages) -> list[Member]:
    """The members that open. If none that has a header does, the first failure is raised."""
    readable, errors = [], []
    for member in found:
        try:
            _ = member.source
            readable.append(member)
        except InputError as error:
            errors.append((member.name.lower().endswith(".txt"), error))
    if errors and not any(member.source.names for member in readable):
        raise min(errors, key=lambda failure: failure[0])[1]
    messages.notices += [
        caution("unreadable_member", f"Passed over {error}") for is_read_me, error in errors if not is_read_me
    ]
    return readable


def _women(found: list[Member], written: Layout, messages: Messages) -> tuple[Member, Fit]:
    found = _readable(found, messages)
    fits = [(member, fit) for member in found if (fit := layouts.fit(Names(member.source.names), written))]
    if not fits:
        widest = max(found, key=lambda member: len(member.source.names))
        with about(widest.name):
            raise layouts.misfit(Names(widest.source.names), written)
    best = [(member, fit) for member, fit in fits if fit.holds == min(fit.holds for _, fit in fits)]
    member = _one([member for member, _ in best], best[0][1].layout.member, "women", "--member")
    return member, next(fit for other, fit in best if other is member)


def _births(found: list[Member], layout: Layout) -> Member | None:
    fitting = [member for member in found if layouts.has_birth_rows(Names(member.source.names), layout)]
    return _one(fitting, layout.births_member, "births", "--births-member") if fitting else None


def _one(fitting: list[Member], usual_name: str | None, what: str, option: str) -> Member:
    fitting = [member for member in fitting if usual_name and _is_called(member, usual_name)] or fitting
    paths = [PurePosixPath(member.name.casefold()) for member in fitting]
    suffixes = {path.suffix for path in paths} & set(FORMATS)
    one_table_in_several_formats = len({path.stem for path in paths}) == 1 and len(suffixes) == len(paths)
    if len(fitting) > 1 and not one_table_in_several_formats:
        raise InputError(f"it holds several tables of {what}: {files.listed(fitting)}. Choose one with {option}.")
    first = min(suffixes, key=FORMATS.index, default=paths[0].suffix)
    return fitting[[path.suffix for path in paths].index(first)]


def _no_birth_rows(names: Names, fit: Fit) -> InputError:
    fix = (
        "Name the women's file first and the births second, or map its columns under [birth_rows] in a survey file. "
        "If it has a column for each birth, name those as `births` under [columns]."
    )
    if fit.layout.birth_rows.date is None:
        return InputError(f"the {fit.name} layout has no file of births. {fix}")
    date = example(fit.layout.birth_rows.date.date)
    return InputError(f"there is no column '{date}' (the dates of births).{suggestion(date, names.all)} {fix}")


def _no_births(names: Names, layout: Layout) -> InputError:
    fix = "Name the file of births after this one, or as `births` in a survey file"
    if not layout.columns.births:
        return InputError(f"it holds women without their births. {fix}.")
    first = example(layout.columns.births[0].date)
    return InputError(
        f"there is no column '{first}' (births).{suggestion(first, names.all)} {fix}; "
        "or map the columns of births under [columns]."
    )
