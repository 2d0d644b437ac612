"""The order of --help: the commands by task, and the options of `run` likewise."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from cyclopts import App, Group, Parameter

COMMANDS = {
    "Estimate from a survey": "run inspect demo simulate",
    "Read and compare the results": "show compare regress spells",
    "Write a paper": "table chart cite export",
    "Keep many surveys up to date": "refresh serve stack",
    "Manage versions and the cache": "versions diff verify protect prune clear-cache",
    "Demographic models": "model indirect stable project",
}
OPTIONS_OF_RUN = {
    "Choose the women and their groups": "by subpop min_women",
    "Place the women on a map": "areas locations area_names region_table",
    "Choose the years": "period rolling first_year last_year clock",
    "Choose what is written": "name out tables methods draws map no_report full prefect",
    "Read the files": "layout survey member births_member dictionary births_dictionary",
    "Change the method": "se max_duration max_entry_age to_age window horizon since until",
}


def arrange(app: App) -> None:
    for place, (name, group) in enumerate(_groups(COMMANDS).items()):
        app[name].group, app[name].sort_key = (group,), place
    app["--help"].group = app["--version"].group = (Group("About", sort_key=len(COMMANDS) + 1),)
    app["run"].group_arguments = Group("Arguments", sort_key=0)
    assert app["run"].default_command
    _group_options(app["run"].default_command, _groups(OPTIONS_OF_RUN))


def _groups(tasks: Mapping[str, str]) -> dict[str, Group]:
    groups = {title: Group(title, sort_key=place) for place, title in enumerate(tasks, start=1)}
    return {name: groups[title] for title, names in tasks.items() for name in names.split()}


def _group_options(command: Callable[..., Any], groups: Mapping[str, Group]) -> None:
    """A group lists its options in the order of the signature."""
    signature = inspect.signature(command)
    parameters = [one for name, one in signature.parameters.items() if name not in groups]
    for name, group in groups.items():
        one = signature.parameters[name]
        parameters.append(one.replace(annotation=Annotated[one.annotation, Parameter(group=group)]))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
