"""What programs can depend on, as lines of text, so that a release's lines can be kept and compared."""

import dataclasses
import inspect
from importlib import import_module

from parityflow.cli import app
from parityflow.schemas.tables import TABLES


def commands(parent=app, words=()):
    """Each command's words, and its application."""
    for name in (name for name in parent if not name.startswith("-")):
        if parent[name].default_command:
            yield " ".join((*words, name)), parent[name]
        else:
            yield from commands(parent[name], (*words, name))


def command_lines():
    for words, command in commands():
        arguments = [one for one in command.assemble_argument_collection() if one.parse and not one.children]
        yield f"{words} needs {[one.name for one in arguments if one.required]}"
        for one in arguments:
            place = f" at {one.index}" if one.field_info.is_positional_only else ""
            count, repeats = one.token_count()
            yield f"{words} {one.name}{place} takes {'many' if repeats else count}"
            yield from (f"{words} {one.name} {choice}" for choice in one.get_choices() or ())


def signature_lines(name, function):
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    yield f"{name} needs {[one.name for one in parameters if one.default is one.empty]}"
    for place, one in enumerate(parameters):
        default = "" if one.default is one.empty else f"={one.default!r}"
        yield " ".join(f"{name}({one.name}{default}) {one.kind.description}".split()) + (
            "" if one.kind == one.KEYWORD_ONLY else f" at {place}"
        )


def python_lines(name):
    module, _, attribute = name.rpartition(".")
    found = getattr(import_module(module), attribute)
    if inspect.isfunction(found):
        yield from signature_lines(name, found)
        # What it returns is read by its fields, whatever the class is called.
        found, name = inspect.signature(found).return_annotation, f"{name}()"
        if not dataclasses.is_dataclass(found):
            return
    elif issubclass(found, Exception):
        yield from (f"{name} is a {base.__name__}" for base in found.__bases__)
        return
    else:
        yield from signature_lines(name, found)
    yield from (f"{name}.{field}" for field in getattr(found, "__dataclass_fields__", ()))
    for member, value in vars(found).items():
        if not member.startswith("_") and inspect.isfunction(value):
            yield from signature_lines(f"{name}.{member}", value)
        elif not member.startswith("_") and isinstance(value, property):
            yield f"{name}.{member}"


def table_lines():
    for table, schema in TABLES.items():
        yield from (f"{table}.{column} {rule.dtype}" for column, rule in schema.columns.items())
