"""The options of a run, wherever they are given: command line, Python or survey file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator, model_validator

from parityflow.schemas.errors import InputError, suggestion

Clock = Literal["calendar", "interview"]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Section(BaseModel):
    """A table of settings that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, populate_by_name=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = {key_name(key): value for key, value in data.items()}
        for key in data:
            if key not in cls.model_fields and key not in cls.known_keys():
                hint = suggestion(key, cls.known_keys()) or f" The keys are {', '.join(cls.known_keys())}."
                raise ValueError(f"unknown key '{key}'.{hint}")
        return data

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            # pydantic adds the branch of a union to the location: keep the user's keys alone.
            where = ".".join(part for part in first["loc"] if isinstance(part, str) and part.isidentifier())
            reason = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
            raise InputError(f"{where}: {reason}" if where else reason) from None


def key_name(key: str) -> str:
    """Keys may be typed as on the command line: `first-year` is `first_year`."""
    return key.strip().replace("-", "_").lower()


class Settings(Section):
    """The options that decide what a version holds."""

    by: tuple[Text, ...] | None = None
    clock: Clock = "calendar"
    period: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(default=(1, 5), min_length=1)
    first_year: int | None = None
    max_duration: int = Field(default=10, ge=0, le=95)
    max_entry_age: int | None = Field(default=None, ge=1, le=120)
    to_age: int = Field(default=50, ge=16, le=50)
    window: int = Field(default=120, ge=1, le=1200)
    horizon: int = Field(default=60, ge=6, le=360)
    se: Literal["linearised", "jackknife", "none"] = "linearised"
    no_report: bool = False

    @field_validator("by", "period", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value

    @field_validator("by")
    @classmethod
    def _each_grouping_once(cls, by: tuple[str, ...] | None) -> tuple[str, ...] | None:
        # The total is always there, so `--by all` asks for it alone.
        return by and tuple(name for name in dict.fromkeys(by) if name != "all")

    @field_validator("period")
    @classmethod
    def _each_width_once(cls, period: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(period)))


class Destination(Section):
    """The options that decide where and how a run happens, and leave its numbers alone."""

    name: str
    out: Path = Path("outputs")
    prefect: bool = False

    @field_validator("name")
    @classmethod
    def _one_folder(cls, name: str) -> str:
        if re.search(r'^\.|^\s*$|[/\\:*?"<>|\x00-\x1f]', name) or len(name.encode(errors="replace")) > 200:
            raise ValueError(
                f"{name!r} cannot name a folder. Give a --name of up to 200 characters "
                'with no leading dot and none of / \\ : * ? " < > |'
            )
        return name
