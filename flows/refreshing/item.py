"""A survey or series on its way through a refresh."""

from dataclasses import dataclass
from pathlib import Path

from parityflow.flows.discovery.facts import Facts
from parityflow.flows.job import Job
from parityflow.flows.outcome import Outcome
from parityflow.publish.catalog.rows import Kind


@dataclass(eq=False)
class Item:
    label: str
    """What messages call it."""
    source: str | None
    """Its survey file or its file of women, within the folder. A country's series has none."""
    out: Path
    name: str = ""
    kind: Kind = "survey"
    country: str | None = None
    files: tuple[str, ...] = ()
    """All that it uses."""
    survey_file: Path | None = None
    table: str = ""
    """The name of its table of women, which may lie in an archive."""
    modified: float = 0
    job: Job | None = None
    facts: Facts | None = None
    series: str | None = None
    """The name of the country's series that holds it."""
    remarks: tuple[str, ...] = ()
    outcome: Outcome | None = None

    @property
    def has_failed(self) -> bool:
        return self.outcome is not None and self.outcome.state == "failed"
