"""A command's flags, made from the fields that declare its options."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from cyclopts import Parameter
from pydantic.fields import FieldInfo

from parityflow.schemas.options import RUN_OPTIONS, WITH_COMMAS, help_text

Command = TypeVar("Command", bound=Callable[..., Any])

Source = Annotated[Path, Parameter(help=help_text(RUN_OPTIONS["source"]))]
Births = Annotated[Path | None, Parameter(help=help_text(RUN_OPTIONS["births"]))]


def flags(fields: Mapping[str, FieldInfo]) -> Callable[[Command], Command]:
    """Give a command a flag for each field that it does not already take as an argument.

    Its `**options` receives only the flags that were typed, so a flag overrides a survey file and a default does not.
    The values are not yet checked against the fields' limits: `Section.parse` does that for every source alike.
    """

    def with_flags(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        added = [_flag(name, field) for name, field in fields.items() if name not in signature.parameters]
        last = [one for one in own if one.kind == one.KEYWORD_ONLY and one.default is not one.empty]
        parameters = [*(one for one in own if one not in last), *added, *last]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return with_flags


def run_options(*names: str) -> dict[str, FieldInfo]:
    return {name: RUN_OPTIONS[name] for name in names}


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    typed = str if WITH_COMMAS in field.metadata else _as_typed(field.annotation)
    annotation = Annotated[typed | None, Parameter(help=help_text(field))]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _as_typed(annotation: Any) -> Any:
    """The plain type to read from the command line: a union's first member, without its limits."""
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return _as_typed(get_args(annotation)[0])
    if origin is tuple:
        return list[_as_typed(get_args(annotation)[0])]  # type: ignore[misc]
    return annotation
