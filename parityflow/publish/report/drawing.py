"""A chart that is ready to draw, and what every caption says."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings.doubt import misreporting_note
from parityflow.publish.report.marks import Spec
from parityflow.publish.views import Views, reasons


@dataclass(frozen=True)
class Drawing:
    spec: Spec
    rows: pl.DataFrame
    values: list[dict[str, Any]]
    """What the spec draws: the rows, or a map's shapes."""
    title: str
    chosen: list[str]
    notes: str

    @property
    def caption(self) -> str:
        return f"{self.title}: {', '.join(self.chosen)}. {self.notes}"


def about(views: Views, rows: pl.DataFrame, of_other_bases: pl.DataFrame) -> list[str]:
    """Whom the drawn rows describe, how they were estimated, and what is left out."""
    said = words.restrictions(views.described)
    if "caveat" in rows and "basis" in rows and rows["value"].count():
        said.append(views.basis(rows))
    if "capped" in rows and rows["capped"].any():
        said.append("The TFR to the 8th birth here leaves out many births.")
    said += [*views.note_left_out(rows), *misreporting_note(views.described, rows)]
    return [*said, *reasons.left_out(of_other_bases)]
