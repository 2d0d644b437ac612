"""The language of presets and survey files: which column plays which role, and how it is coded."""

import codecs
import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from parityflow.schemas.dates import from_parts
from parityflow.schemas.options import LayoutOptions, Section, Text

Sample = Literal["all_women", "ever_married", "mothers"]
DateFormat = Literal[
    "auto", "cmc", "year", "cmc_or_year", "dmy", "mdy", "excel",
    "decimal_year", "months_since_1960", "days_since_1960", "days_since_1970", "mmyy", "yymm", "mmyyyy", "yyyy.mm",
]  # fmt: skip
_ONE_OR_MANY = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Codes = Annotated[tuple[int | float | str, ...], _ONE_OR_MANY]

Lists = dict[Text, Codes]
"""The codes or labels that each new label of a [recode.NAME] takes in."""


def _constant_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | date) and not isinstance(value, bool) else value


def _year_or_month(value: Any) -> str:
    if not (found := re.fullmatch(r"([12]\d{3}(-(0[1-9]|1[0-2]))?)(-\d\d)?", str(value))):
        raise ValueError('should be a year, or a month such as "2010-01"')
    return found[1]


NameOrConstant = Annotated[Text, BeforeValidator(_constant_as_text)]
DateCode = Annotated[int | str, BeforeValidator(lambda value: str(value) if isinstance(value, date) else value)]
Month = Annotated[str, BeforeValidator(_year_or_month)]


def first_month(written: Month) -> int:
    """As a staged date. A year begins in January."""
    return from_parts(int(written[:4]), int(written[5:] or 1))


class DateColumns(Section):
    """A date in one column, or with its year and month apart. A number or a date stands for itself."""

    date: NameOrConstant = Field(alias="year")
    month: NameOrConstant | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"year": data} if isinstance(_constant_as_text(data), str) else data


class _Roles(Section):
    """Columns by role. In a name, `a|b` is the first of the two that the file has, and `?` is any one character."""

    @field_validator("*", mode="before")
    @classmethod
    def _false_is_no_column(cls, value: Any, field: ValidationInfo) -> Any:
        return None if value is False and cls.model_fields[field.field_name or ""].default is None else value

    @field_validator("id", "cluster", "stratum", mode="before", check_fields=False)
    @classmethod
    def _key_of_several_columns(cls, value: Any) -> Any:
        return "+".join(map(str, value)) if isinstance(value, list) else value


class Columns(_Roles):
    born: DateColumns | None = None
    age: Text | None = None
    interviewed: DateColumns | None = None
    observed_from: DateColumns | None = None
    observed_to: DateColumns | None = None
    married: DateColumns | None = None
    births: tuple[DateColumns, ...] | None = None
    birth_orders: tuple[Text, ...] | None = None
    birth_sexes: tuple[Text, ...] | None = None
    children: Text | None = None
    weight: NameOrConstant | None = None
    cluster: Text | None = None
    stratum: Text | None = None
    id: Text | None = None
    survey: Text | None = None
    ever_married_sample: Text | None = None
    sex: Text | None = None
    marital_status: Text | None = None

    @field_validator("births", "birth_orders", "birth_sexes", mode="before")
    @classmethod
    def _pattern_or_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value


class IfEmpty(_Roles):
    """The columns that stand in where those of the sample's design are there but empty."""

    cluster: Text | None = None
    stratum: Text | None = None


class BirthRows(_Roles):
    """The columns of a table with a row for each birth, pregnancy or event. `sex` has a column for each baby."""

    id: Text | None = None
    date: DateColumns | None = None
    order: Text | None = None
    sequence: Text | None = None
    count: Text | None = None
    count_not_stated: Codes = ()
    blank_count: Literal[0, 1] | None = None
    imputed: Text | None = None
    sex: Annotated[tuple[Text, ...], _ONE_OR_MANY] | None = None
    blank_is_not_stated: bool = False
    where: dict[Text, Codes] = Field(default_factory=dict)
    observed_from: dict[Text, Codes] = Field(default_factory=dict)
    observed_to: dict[Text, Codes] = Field(default_factory=dict)


class Imputed(_Roles):
    """Columns that flag the dates which the survey's editors filled in."""

    born: Text | None = None
    married: Text | None = None
    births: Text | None = None
    reported: Codes = (0,)


class Dates(Section):
    format: DateFormat = "auto"
    newest_first: bool = False
    did_not_happen: tuple[DateCode, ...] = ()
    not_stated: tuple[DateCode, ...] = ()
    shift: int | None = Field(default=None, ge=-9000, le=9000)
    shifts: dict[str, int] = Field(default_factory=dict)
    shift_if_future: int = Field(default=0, ge=-9000, le=0)
    latest_year: int | None = Field(default=None, ge=1900, le=2200)
    calendar_columns: dict[str, int] = Field(default_factory=dict)
    ages: Annotated[tuple[Literal["births", "married"], ...], _ONE_OR_MANY] = ()
    year_only_offset: int | None = Field(default=None, ge=2000)
    swap_day_and_month: bool | None = None
    sort_births: bool = False
    births_from: Month | None = None
    complete_orders: int | None = Field(default=None, ge=1, le=8)
    born_from: Month | None = None
    youngest_age: int | None = Field(default=None, ge=1, le=100)
    interviews_from: Month | None = None
    interviews_to: Month | None = None


class Weights(Section):
    divisor: float = Field(default=1, gt=0, allow_inf_nan=False)
    factor_divisor: Annotated[float, Field(gt=0, allow_inf_nan=False)] | Literal["auto"] = 1.0


class EventPair(Section):
    """Events A and B of a progression, each a role (born, married, birth_3) or a column of dates."""

    a: DateColumns = Field(alias="from")
    b: DateColumns = Field(alias="to")
    and_later: bool = False


class Layout(LayoutOptions):
    """A preset, a survey file's own mapping, or the second laid over the first."""

    sample: Sample | None = None
    earlier_births: Literal["listed", "unknown"] | None = None
    encoding: Text | None = None
    births_encoding: Text | None = None
    decimal: Literal[".", ","] | None = None
    never_married: Codes = ()
    overrule: Annotated[tuple[Text, ...], _ONE_OR_MANY] = ()
    columns: Columns = Columns()
    if_empty: IfEmpty = IfEmpty()
    birth_rows: BirthRows = BirthRows()
    where: dict[Text, Codes] = Field(default_factory=dict)
    imputed: Imputed = Imputed()
    dates: Dates = Dates()
    weights: Weights = Weights()
    groups: dict[Text, Text] = Field(default_factory=dict)
    labels: dict[Text, dict[str, Text]] = Field(default_factory=dict)
    recode: dict[Text, Lists] = Field(default_factory=dict)
    factors: dict[Text, Text] = Field(default_factory=dict)
    progressions: dict[Text, EventPair] = Field(default_factory=dict)

    @field_validator("encoding", "births_encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            codecs.encode("", encoding or "utf-8").decode(encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"'{encoding}' is not an encoding. Try utf-8, cp1252 or cp1251.") from None
        return encoding

    @field_validator("recode", mode="before")
    @classmethod
    def _lists_under_a_name(cls, recode: Any) -> Any:
        if not isinstance(recode, dict) or not all(isinstance(lists, dict) for lists in recode.values()):
            raise ValueError('needs a name, as in [recode.education], and under it lines such as "Low" = [0, 1].')
        for name, lists in recode.items():
            for label, listed in lists.items():
                if listed == []:
                    raise ValueError(f"'{label}' under [recode.{name}] is empty. List its codes or labels.")
        return recode

    def written(self) -> dict[str, Any]:
        """The keys that were given, without defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def over(self, preset: "Layout") -> "Layout":
        merged = preset.written()
        # A preset's factor belongs to the preset's column, not to whatever takes over the group's name.
        for group, column in self.groups.items():
            usual = preset.groups.get(group.lower(), "")
            if column.lower() not in (usual, *usual.split("|")):
                merged.get("factors", {}).pop(group.lower(), None)
        for key, value in self.written().items():
            merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
        return Layout.parse(merged)
