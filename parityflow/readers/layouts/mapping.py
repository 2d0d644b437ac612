"""A layout as it applies to one file: the keys of a survey file that would read it the same way."""

from typing import Any

from parityflow.readers.histories.children.birth_rows import BirthRoles
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import OBSERVED, DateSource, Roles, joined


def mapping(choice: Choice, roles: Roles, births: BirthRoles | None) -> dict[str, Any]:
    """A survey file insists on every column that it names, so a preset's absent columns are left out."""
    layout, names = choice.fit.layout, choice.women.names
    written = layout.written()
    # A role that was switched off is None in the layout, and false in TOML.
    for section in written.keys() & {"birth_rows", "if_empty", "imputed"}:
        written[section] = {key: False if value is None else value for key, value in written[section].items()}
    columns: dict[str, Any] = {role: False for role, name in written["columns"].items() if name is None}
    columns |= {
        role: _date(roles.events[role])
        for role in ("born", "interviewed", *OBSERVED, "married")
        if role in roles.events
    }
    if roles.births:
        listed = [
            spec.date if spec.month is None else spec.model_dump(by_alias=True) for spec in layout.columns.births or ()
        ]
        columns["births"] = listed[0] if len(listed) == 1 else listed
    if roles.birth_orders:
        columns["birth_orders"] = written["columns"]["birth_orders"]
    if roles.birth_sexes:
        columns["birth_sexes"] = written["columns"]["birth_sexes"]
    columns |= {role: column.name for role, column in (roles.single | roles.witnesses).items()}
    columns |= {role: joined(options[0]) for role, options in roles.design.items()}
    if roles.key:
        columns["id"] = joined(roles.key)
    keys = {key: value for key, value in written.items() if not isinstance(value, dict) and "member" not in key}
    keys |= {"layout": choice.fit.name, "columns": columns}
    if births:
        rows = written["birth_rows"]
        keys["birth_rows"] = {key: value for key, value in rows.items() if not isinstance(value, str)} | {
            "id": joined(births.key),
            "date": _date(births.date),
            "sex": [column.name for column in births.sexes] or False,
            "blank_is_not_stated": births.blank_is_birth,
            **{role: column.name for role, column in births.single.items()},
        }
    for section in ("groups", "factors"):
        keys[section] = {
            key: found.name for key, name in written.get(section, {}).items() if (found := names.find(name))
        }
    keys["labels"] = {name: own for name, own in layout.labels.items() if names.find(name)}
    if any(name != "reported" for name in written.get("imputed", {})):
        keys["imputed"] = {
            key: value for key, value in written["imputed"].items() if key in (*roles.imputed, "reported")
        }
    return keys | {
        key: written[key]
        for key in ("if_empty", "where", "recode", "dates", "weights", "progressions")
        if key in written
    }


def _date(source: DateSource) -> str | dict[str, str]:
    return {"year": source.date.name, "month": source.month.name} if source.month else source.date.name
