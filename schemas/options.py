"""The options of a run. The command line, the survey file and the reference are all made from these fields.

To add one, give it a field with a description here, and a keyword in `parityflow.run`.
"""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, field_validator, model_validator
from pydantic.fields import FieldInfo

from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.names import TFR_METHODS
from parityflow.schemas.outputs import OUTPUTS

Clock = Literal["calendar", "interview"]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
WITH_COMMAS = BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)
"""Marks a list that is typed as one word, such as 0.9,0.8. The flag of any other list is repeated."""


class Section(BaseModel):
    """A table of settings that refuses keys it does not know."""

    # A command uses few of the sections, and building each takes milliseconds.
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)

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

    by: tuple[Text, ...] | None = Field(
        default=None,
        description="Divide the women by region, residence, education, sons or any column. a+b crosses two, and all "
        "gives "
        "the total alone. Repeatable. Default: region and residence, where the file has them.",
    )
    subpop: tuple[Text, ...] | None = Field(
        default=None,
        description="Estimate only for the women with COLUMN=VALUE or COLUMN=VALUE,VALUE, and keep the whole design. "
        "Repeatable.",
    )
    clock: Clock = Field(
        default="calendar", description="Count calendar years, or years before each woman's interview."
    )
    period: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(
        default=(1, 5), min_length=1, description="Pool this many years in each period. Repeatable."
    )
    rolling: int | None = Field(
        default=None,
        ge=2,
        le=100,
        description="Add overlapping periods of this many years, one ending in each year, for a smooth series.",
    )
    first_year: int | None = Field(
        default=None,
        description="The earliest year to report, which is negative on the interview clock. "
        "Default: as far back as the sample holds women aged 30.",
    )
    last_year: int | None = Field(
        default=None,
        description="The latest year to report. Default: the last whole year before the interviews; or, with "
        "observed_to, the last that half of the women are observed through. With a later one, each woman counts in "
        "the years that she completed.",
    )
    since: Text | None = Field(
        default=None,
        description="Give only the rates by age, for her months from this event on: married, birth_1 or a column of "
        "dates.",
    )
    until: Text | None = Field(default=None, description="The same as --since, for her months before the event.")
    max_duration: int = Field(
        default=10, ge=0, le=95, description="The longest interval, in years, that counts in a ratio."
    )
    max_entry_age: int | None = Field(
        default=None, ge=1, le=120, description="Keep only intervals begun before this age."
    )
    to_age: int = Field(default=50, ge=16, le=50, description="End the age-based rates and TFRs at this exact age.")
    window: int = Field(
        default=120,
        ge=1,
        le=1200,
        description="Life tables take the intervals begun in this many months before the interview.",
    )
    horizon: int = Field(default=60, ge=6, le=360, description="Quantum and tempo are taken at this many months.")
    se: Literal["linearised", "jackknife", "none"] = Field(
        default="linearised", description="The kind of sampling error."
    )
    draws: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Publish this many seeded draws of the yearly TFRs, for ranks, sums or the chance of a threshold.",
    )
    tables: Annotated[tuple[Text, ...] | None, WITH_COMMAS] = Field(
        default=None,
        min_length=1,
        description="Compute and publish only these tables, such as tfr,pprs. Their numbers stay the same. Default: "
        "all.",
    )
    methods: Annotated[tuple[Text, ...] | None, WITH_COMMAS] = Field(
        default=None,
        min_length=1,
        description="Compute and publish only these methods of the TFR, such as parity,age. Their numbers stay the "
        "same. Default: all.",
    )
    min_women: int | None = Field(
        default=None,
        ge=1,
        description="Merge groups until none holds fewer women than this, and no fewer can be had by subtraction.",
    )
    no_report: bool = Field(default=False, description="Write no report.html.")

    def asks_for(self, method: str) -> bool:
        return method in (self.methods or TFR_METHODS)

    @field_validator("by", "subpop", "period", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value

    @field_validator("by")
    @classmethod
    def _each_grouping_once(cls, by: tuple[str, ...] | None) -> tuple[str, ...] | None:
        # The total is always there, so `--by all` asks for it alone.
        return by and tuple(name for name in dict.fromkeys(by) if name != "all")

    @field_validator("tables")
    @classmethod
    def _known_tables(cls, tables: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return tables and _in_order_of(OUTPUTS, tables, "table")

    @field_validator("methods")
    @classmethod
    def _known_methods(cls, methods: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return methods and _in_order_of(TFR_METHODS, methods, "method")

    @field_validator("subpop")
    @classmethod
    def _column_and_values(cls, subpop: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for condition in subpop or ():
            if not re.fullmatch(r"[^=]+=.*\S.*", condition):
                raise ValueError(f"'{condition}' should be COLUMN=VALUE, such as residence=rural.")
        return subpop or None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year is not None and self.last_year is not None and self.first_year > self.last_year:
            raise ValueError("--first-year is after --last-year. Swap them.")
        if self.draws and self.se == "none":
            raise ValueError("--draws are drawn from the sampling errors. Leave out --se none.")
        if self.since and self.since == self.until:
            raise ValueError("--since and --until name one event, which leaves no time. Run once with each.")
        return self

    @field_validator("period")
    @classmethod
    def _each_width_once(cls, period: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(period)))


def _in_order_of(known: Collection[str], names: Collection[str], kind: str) -> tuple[str, ...]:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" The {kind}s are {', '.join(known)}."
            raise ValueError(f"there is no {kind} '{name}'.{hint}")
    return tuple(name for name in known if name in names)


def refuse_url(path: Path) -> Path:
    """As a path, s3://bucket would be a local folder named `s3:`. One letter and a colon is a drive of Windows."""
    if scheme := next((part for part in path.parts if re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]+:", part)), None):
        raise InputError(
            f"{scheme}// is a URL, and parityflow writes only to folders. Give a local or mounted one, "
            "and copy the results from there."
        )
    return path


class Destination(Section):
    """The options that decide where and how a run happens, and leave its numbers alone."""

    name: str = Field(description="The results go to OUT/NAME. Default: the stem of SOURCE.")
    out: Path = Field(default=Path("outputs"), description="The output folder.")
    prefect: bool = Field(default=False, description="Run as a Prefect flow even if no Prefect API is configured.")

    @field_validator("out")
    @classmethod
    def _local(cls, out: Path) -> Path:
        return refuse_url(out)

    @field_validator("name")
    @classmethod
    def _one_folder(cls, name: str) -> str:
        if re.search(r'^\.|^\s*$|[/\\:*?"<>|\x00-\x1f]', name) or len(name.encode(errors="replace")) > 200:
            raise ValueError(
                f"{name!r} cannot name a folder. Give a --name of up to 200 characters "
                'with no leading dot and none of / \\ : * ? " < > |'
            )
        return name


class InputFiles(Section):
    """The options that name the files to read."""

    source: Path = Field(description="A file of women, an archive that holds one, or a survey .toml that names one.")
    births: Path | None = Field(default=None, description="A second file, with a row for each birth or pregnancy.")
    dictionary: Path | None = Field(
        default=None, description="The .dct of fixed-width data. Default: the one beside it."
    )
    births_dictionary: Path | None = Field(default=None, description="The same as --dictionary, for BIRTHS.")
    areas: Path | None = Field(
        default=None,
        description="Add the grouping `area`, from the boundaries in this GeoJSON file or zipped shapefile, and map "
        "it. Women are placed by --locations, or else by the name of their region.",
    )
    locations: Path | None = Field(
        default=None, description="For --areas: a DHS GE download, or a table of cluster, latitude, longitude."
    )


class PoolOptions(Section):
    """The option that only a pool takes."""

    region_table: Path | None = Field(
        default=None,
        description="For a pool whose regions were split or merged: a table of survey, label, region. Such a pool "
        "writes a draft, as regions.csv.",
    )


class MapOptions(Section):
    """The option that adds a file to the report and leaves the numbers alone."""

    map: Path | None = Field(
        default=None, description="Draw a map by region, from the boundaries in this GeoJSON file or zipped shapefile."
    )


class LayoutOptions(Section):
    """The keys of a layout that are also flags."""

    layout: Text | None = Field(default=None, description="dhs, mics, wfs, nsfg, ipums or plain. Default: recognised.")
    survey: Text | int | None = Field(
        default=None, description="Of a file that holds several surveys, read only the one with this code or label."
    )
    member: Text | None = Field(
        default=None, description="The file of an archive, sheet of a workbook or R data frame. Default: recognised."
    )
    births_member: Text | None = Field(default=None, description="The same as --member, for BIRTHS.")
    area_names: Text | None = Field(
        default=None,
        description="The property of --areas that names them. Shapes with one name become one area. Default: "
        "recognised.",
    )


RUN_OPTIONS = {
    name: field
    for section in (InputFiles, PoolOptions, LayoutOptions, Settings, MapOptions, Destination)
    for name, field in section.model_fields.items()
}


def help_text(field: FieldInfo) -> str:
    """The option's description, followed by its default if it has one to show."""
    if field.is_required() or field.default in (None, ()) or field.default is False:
        return str(field.description)
    values = field.default if isinstance(field.default, tuple) else [field.default]
    between = "," if WITH_COMMAS in field.metadata else " and "
    return f"{field.description} Default: {between.join(map(str, values))}."
