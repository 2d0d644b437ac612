"""The language of presets and survey files: which column plays which role, and how it is coded."""

import codecs
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from parityflow.schemas.settings import Section, Text

Sample = Literal["all_women", "ever_married", "mothers"]
DateFormat = Literal["auto", "cmc", "year", "cmc_or_year", "dmy", "mdy"]


class DateColumns(Section):
    """A date in one column, or with its year and month apart."""

    date: Text = Field(alias="year")
    month: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"year": data} if isinstance(data, str) else data


class Columns(Section):
    born: DateColumns | None = None
    interviewed: DateColumns | None = None
    married: DateColumns | None = None
    births: tuple[DateColumns, ...] | None = None
    birth_orders: tuple[Text, ...] | None = None
    children: Text | None = None
    weight: Text | None = None
    cluster: Text | None = None
    stratum: Text | None = None
    id: Text | None = None
    survey: Text | None = None
    ever_married_sample: Text | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _false_is_no_column(cls, value: Any) -> Any:
        return None if value is False else value

    @field_validator("births", "birth_orders", mode="before")
    @classmethod
    def _pattern_or_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value


class Dates(Section):
    format: DateFormat = "auto"
    newest_first: bool = False
    did_not_happen: tuple[int | str, ...] = ()
    not_stated: tuple[int | str, ...] = ()
    shift: int | None = Field(default=None, ge=-9000, le=9000)
    shifts: dict[str, int] = Field(default_factory=dict)


class Weights(Section):
    divisor: float = Field(default=1, gt=0, allow_inf_nan=False)
    factor_divisor: float = Field(default=1, gt=0, allow_inf_nan=False)


class EventPair(Section):
    """Events A and B of a progression, each a role (born, married, birth_3) or a column of dates."""

    a: DateColumns = Field(alias="from")
    b: DateColumns = Field(alias="to")
    and_later: bool = False


class Layout(Section):
    """A preset, a survey file's own mapping, or the second laid over the first."""

    layout: Text | None = None
    sample: Sample | None = None
    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None
    columns: Columns = Columns()
    dates: Dates = Dates()
    weights: Weights = Weights()
    groups: dict[Text, Text] = Field(default_factory=dict)
    factors: dict[Text, Text] = Field(default_factory=dict)
    progressions: dict[Text, EventPair] = Field(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            codecs.encode("", encoding or "utf-8").decode(encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"'{encoding}' is not an encoding. Try utf-8, cp1252 or cp1251.") from None
        return encoding

    def written(self) -> dict[str, Any]:
        """The keys that were given, without defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def over(self, preset: "Layout") -> "Layout":
        merged = preset.written()
        # A preset's factor belongs to the preset's column, not to whatever takes over the group's name.
        for group, column in self.groups.items():
            if column.lower() != preset.groups.get(group.lower()):
                merged.get("factors", {}).pop(group.lower(), None)
        for key, value in self.written().items():
            merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
        return Layout.parse(merged)
