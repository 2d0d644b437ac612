"""Survey files: a data file's path, the options of its run and the meaning of its columns, in TOML."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from parityflow.readers.formats.encodings import open_text, text_encoding
from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.inputs import PATH_KEYS
from parityflow.schemas.options import key_name


def read_keys(path: Path) -> dict[str, Any]:
    try:
        with open_text(path, text_encoding(path, None, Messages())) as file:
            written = _parsed(file.read())
    except InputError:
        raise InputError("not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"not valid TOML: {error}. Text needs straight quotes, and a path with backslashes single ones."
        ) from None
    return {key_name(key): value for key, value in written.items()}


def read_survey_file(path: Path) -> dict[str, Any]:
    """Its keys, with paths resolved against its own folder and `name` filled in."""
    keys = read_keys(path)
    if "source" not in keys and "pool" not in keys:
        for typed in keys:
            if suggestion(typed, ["source"]):
                raise InputError(f"unknown key '{typed}'. Did you mean 'source'?")
        raise InputError('it names no data file. Make its first line, for example, source = "women.dta".')
    for key in {*PATH_KEYS, "out", "map", "region_table"} & keys.keys():
        keys[key] = resolved(keys[key], key, path.parent)
    if "pool" in keys:
        if not isinstance(keys["pool"], list):
            raise InputError('pool: should be a list of survey files, such as ["2008.toml", "2013.toml"].')
        keys["pool"] = [resolved(member, "pool", path.parent) for member in keys["pool"]]
    return {"name": path.stem, **keys}


def _parsed(text: str) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    # Text copied from a web page can have spaces that do not break.
    return tomllib.loads(text.replace("\xa0", " "))


def resolved(written: Any, key: str, folder: Path) -> Path:
    if not isinstance(written, str) or "\0" in written:
        hint = " Columns of births go under [columns] or [birth_rows]." if key == "births" else ""
        raise InputError(f"{key}: should be a path in quotes.{hint}")
    # A survey file written on Windows should work anywhere.
    path = Path(written.strip().replace("\\", "/"))
    # Excel's lock files start with ~$, which names no one's home.
    with suppress(RuntimeError):
        path = path.expanduser()
    return folder / path
