"""A version's manifest with types, and with a default for whatever an earlier release did not write."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from parityflow.schemas.notices import Notice
from parityflow.schemas.options import Settings
from parityflow.schemas.plan import Withheld
from parityflow.schemas.survey import Placement


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Product(_Part):
    name: str
    version: str


class SampleDesign(_Part):
    cluster: str | None
    clusters: int
    strata: int
    strata_of_one_cluster: int = 0


class Observed(_Part):
    returns: int
    earlier_births_unknown: bool


class Sample(_Part):
    """One survey, or all those of a version."""

    women: int
    layout: str
    label: str | None = None
    sample: str = "all_women"
    fieldwork: tuple[str, ...] = ()
    design: SampleDesign | None = None
    observation: Observed | None = None
    parity_known: bool = True
    single_mothers: int = 0
    columns: dict[str, Any] = {}
    left_out: dict[str, int] = {}
    restricted_to: tuple[str, ...] = ()
    placement: Placement | None = None


class Resource(_Part):
    name: str
    rows: int


class Described(_Part):
    title: str
    version: str
    created: str
    product: Product
    settings: Settings
    other_settings: dict[str, Any]
    """Those of the layout and of a pool, as a survey file has them."""
    survey: Sample
    surveys: tuple[Sample, ...] = ()
    """Those of a pool, or of a file that holds several."""
    resources: tuple[Resource, ...]
    inputs: tuple[dict[str, str], ...]
    libraries: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    notices: tuple[Notice, ...] | None = None
    withheld: tuple[Withheld, ...] | None = None
    suspect_births: tuple[dict[str, Any], ...] = ()
    smoothing_allows_for: tuple[str, ...] = ()
    tiny_groups: tuple[tuple[str, str], ...] = ()
    catalogued: bool = False
    """A refresh made it, so its output folder has an index."""

    @classmethod
    def of(cls, manifest: Mapping[str, Any]) -> "Described":
        own = {key: value for key, value in manifest["settings"].items() if key in Settings.model_fields}
        others = {key: value for key, value in manifest["settings"].items() if key not in own}
        # They were checked when the version was made, perhaps by a release that knows more tables.
        described = cls.model_validate({**manifest, "settings": {}, "other_settings": others})
        return described.model_copy(update={"settings": Settings.model_construct(**own)})

    @property
    def each_survey(self) -> tuple[Sample, ...]:
        return self.surveys or (self.survey,)

    @property
    def is_pool(self) -> bool:
        return "pool" in self.other_settings

    @property
    def surveys_stand_alone(self) -> bool:
        """It is of a file of several surveys, and has no total."""
        return bool(self.surveys) and not self.is_pool
