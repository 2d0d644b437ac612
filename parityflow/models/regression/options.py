"""The options of a regression."""

from typing import Any

from pydantic import Field, field_validator

from parityflow.schemas.options import RUN_OPTIONS, Section, Text

OF_A_RUN = {
    name: RUN_OPTIONS[name]
    for name in (
        *("dictionary", "births_dictionary", "layout", "survey", "member", "births_member"),
        *("subpop", "clock", "max_duration", "max_entry_age"),
    )
}
"""The options of `run` that say how the file is read and who is at risk."""


class Rows(Section):
    """Which rows are taken."""

    on: tuple[Text, ...] = Field(
        default=(),
        description="A covariate: any column, education or another group, sons, period, or age_at_start for her age "
        "at the start of the interval. A:B, or A*B in quotes, gives two and their interaction. Repeatable.",
    )
    progression: tuple[Text, ...] = Field(
        default=(), description="A progression, such as 2_to_3. Repeatable. Default: 0_to_1 to 7_to_8."
    )
    first_year: int | None = Field(
        default=None,
        description="The period's first year. Default: four before its last; or, with --on period, two periods back, "
        "or as far as the sample holds women aged 40.",
    )
    last_year: int | None = Field(
        default=None, description="The period's last year. Default: the last that a run reports."
    )
    period: int = Field(default=5, ge=1, le=100, description="With --on period, the years in each of its levels.")

    @field_validator("on", "progression", mode="before")
    @classmethod
    def _each_once(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else list(dict.fromkeys(value))


class Options(Rows):
    reference: tuple[Text, ...] = Field(
        default=(),
        description="NAME=LEVEL: the level that a covariate's others are set against. It also marks a column of "
        "numbers as codes. Repeatable. Default: the first level.",
    )

    @field_validator("reference")
    @classmethod
    def _name_and_level(cls, reference: tuple[str, ...]) -> tuple[str, ...]:
        for pair in reference:
            if not all(part.strip() for part in pair.partition("=")):
                raise ValueError(f"'{pair}' should be NAME=LEVEL, such as residence=urban.")
        return reference

    @property
    def references(self) -> dict[str, str]:
        return {name.strip(): level.strip() for name, _, level in (pair.partition("=") for pair in self.reference)}
