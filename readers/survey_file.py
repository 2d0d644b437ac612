"""Survey files: a data file's path, the options of its run and the meaning of its columns, in TOML."""

import tomllib
from pathlib import Path
from typing import Any

from parityflow.readers.delimited import text_encoding
from parityflow.readers.source import Remarks
from parityflow.schemas.errors import InputError
from parityflow.schemas.settings import key_name


def read_survey_file(path: Path) -> dict[str, Any]:
    """Its keys, with `source` and `out` resolved against its own folder and `name` filled in."""
    try:
        written = tomllib.loads(path.read_text(encoding=text_encoding(path, None, Remarks())))
    except InputError:
        raise InputError("not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"not valid TOML: {error}. Text needs straight quotes, and a path with backslashes single ones."
        ) from None
    keys = {key_name(key): value for key, value in written.items()}
    if "source" not in keys:
        raise InputError('it names no data file. Make its first line, for example, source = "women.dta".')
    for key in {"source", "out"} & keys.keys():
        if not isinstance(keys[key], str) or "\0" in keys[key]:
            raise InputError(f"{key}: should be a path in quotes.")
        # A survey file written on Windows should work anywhere.
        keys[key] = path.parent / Path(keys[key].strip().replace("\\", "/")).expanduser()
    return {"name": path.stem, **keys}
