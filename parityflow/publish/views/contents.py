"""What a version holds: its tables less the groups that are too small to show, its plan, groups and periods."""

from collections.abc import Callable
from functools import cached_property

import polars as pl

from parityflow.publish.described import Described
from parityflow.publish.views import earlier
from parityflow.publish.views.rows import ROW, dated
from parityflow.schemas.names import GROUP
from parityflow.schemas.notices import Notice
from parityflow.schemas.outputs import NOT_ASKED, OUTPUTS
from parityflow.schemas.plan import Plan, Withheld
from parityflow.schemas.tables import column_types
from parityflow.transforms.answers.caveats import Misreporting
from parityflow.transforms.population.groups import in_order_of_dimension

DERIVED = ("estimates", "differences")
"""A version that does not store these gets them from its other tables."""
_MOST_NAMED = 6
_WITH_PERIODS = [
    "pprs",
    "tfr",
    "corrected_pprs",
    "corrected_tfr",
    "smoothed_pprs",
    "smoothed_tfr",
    "asfr",
    "contrasts",
    "rates",
    "components",
    "estimates",
    "differences",
]


class Contents:
    """`read` gives a table by name. Groups of a few women are left out, unless one is `asked_for` by name."""

    def __init__(self, read: Callable[[str], pl.DataFrame], described: Described, asked_for: str | None) -> None:
        self._read, self.described, self.settings = read, described, described.settings
        self.held = [resource.name for resource in described.resources]
        tiny = [one for one in described.tiny_groups if asked_for not in (one[1], "=".join(one))]
        self.left_out = pl.DataFrame(tiny, dict.fromkeys(GROUP, pl.String), orient="row")
        self._tables: dict[str, pl.DataFrame] = {}

    def whole_table(self, name: str) -> pl.DataFrame:
        return self._read(name) if name in self.held else pl.DataFrame(schema=column_types(name))

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            table = self.whole_table(name)
            for side in {"group", "versus_group"} & {*table.columns} if self.left_out.height else ():
                table = table.join(
                    self.left_out, left_on=["dimension", side], right_on=GROUP, how="anti", maintain_order="left"
                )
            self._tables[name] = table
        return self._tables[name]

    @cached_property
    def plan(self) -> Plan:
        """What the run withheld, and then any table that its release did not have."""
        release = self.described.product.version
        absent = (
            Withheld(table=name, code=NOT_ASKED.code, reason=NOT_ASKED.reason)
            if self.settings.tables
            else Withheld(table=name, code=earlier.CODE, reason=f"Release {release} had no table '{name}'.")
            for name in OUTPUTS
            if name not in self.held and (self.settings.tables or name not in DERIVED)
        )
        return Plan([*earlier.withheld(self.described, self.table), *absent])

    @cached_property
    def notices(self) -> list[Notice]:
        return earlier.notices(self.described)

    @property
    def misreporting_found(self) -> Misreporting:
        described = self.described
        return Misreporting(
            described.suspect_births, "omission" in described.smoothing_allows_for, described.surveys_stand_alone
        )

    def note_left_out(self, rows: pl.DataFrame) -> list[str]:
        """A sentence, if the groupings of these rows have groups that are not shown."""
        hidden = self.left_out.join(rows, on="dimension", how="semi") if "dimension" in rows else self.left_out.clear()
        names = "; ".join(f"{dimension} “{group}”" for dimension, group in hidden.head(_MOST_NAMED).rows())
        more = f"; and {hidden.height - _MOST_NAMED:,} more" if hidden.height > _MOST_NAMED else ""
        return [f"Groups of very few women count in the total, and are not shown: {names}{more}."] if names else []

    @cached_property
    def groups(self) -> pl.DataFrame:
        tables = (self.table(name) for name in [*_WITH_PERIODS, *self.held] if name in self.held)
        first = next((table for table in tables if table.height), None)
        # An area with no woman of its own has only estimates.
        rows = [(self.table("pprs") if first is None else first), self.table("estimates")]
        groups = pl.concat(table.select(GROUP) for table in rows).unique(maintain_order=True)
        return in_order_of_dimension(groups)

    @cached_property
    def wholes(self) -> list[tuple[str, str]]:
        """The total, or each survey of a file that has none."""
        return self.groups.filter(pl.col("dimension") == pl.first("dimension")).rows()

    @cached_property
    def dimensions(self) -> list[str]:
        return self.groups["dimension"].unique(maintain_order=True).to_list()

    @cached_property
    def periods(self) -> pl.DataFrame:
        """Each group's. `early` marks those whose plain ratios are truncated."""
        held = (self.table(name) for name in _WITH_PERIODS if name in self.held)
        table = next((table for table in held if table.height), self.table("pprs"))
        early = pl.col("truncated").any() if "pprs" in self.held and self.table("pprs").height else pl.lit(False)
        return dated(table.group_by(ROW, maintain_order=True).agg(early=early), self.described)
