"""One group and period of a published run, as the input of a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.models.shared.year_spans import listed, span_text, years_in
from parityflow.publish.result import Result, open_version
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError, suggestion

# These begin at age 0, so --max-entry-age leaves them whole.
_FROM_HER_BIRTH = {"0_to_1", "birth_to_marriage"}


@dataclass(frozen=True)
class RunGroup:
    path: Path
    result: Result
    dimension: str
    group: str

    def table(self, name: str) -> pl.DataFrame:
        return self.result.table(name).filter(dimension=self.dimension, group=self.group)

    def periods(self) -> list[tuple[int, int]]:
        return sorted(self.table("pprs").select("first_year", "last_year").unique().rows())

    def period(self, text: str | None) -> "RunPeriod":
        """By default the widest of the periods that end last."""
        periods = self.periods()
        wanted = years_in(text) if text else max(periods, key=lambda period: (period[1], -period[0]))
        if wanted not in periods:
            singles = listed(first for first, last in periods if first == last)
            pooled = ", ".join(span_text(*period) for period in periods if period[0] != period[1])
            known = " and ".join(filter(None, [singles and f"each year of {singles}", pooled]))
            raise InputError(f"{self.path}: the run has no period {text}. It has {known}.")
        return RunPeriod(self, *wanted)


@dataclass(frozen=True)
class RunPeriod:
    of: RunGroup
    first_year: int
    last_year: int

    def __str__(self) -> str:
        return f"{self.of.path} ({self.of.group}, {span_text(self.first_year, self.last_year)})"

    def table(self, name: str) -> pl.DataFrame:
        return self.of.table(name).filter(first_year=self.first_year, last_year=self.last_year)

    def rates(self, progression: str) -> Floats | None:
        """q by interval from 0, or None if no one was at risk. An empty cell is 0, as it is in the run's ratio."""
        rows = self.table("rates").filter(progression=progression)
        if rows["q"].null_count():
            raise InputError(
                f"{self}: {progression} has no rates, since this ever-married sample has no all-women factor for "
                "the group. Choose another --group."
            )
        if rows.is_empty():
            return None
        return np.bincount(rows["interval"].to_numpy(), rows["q"].to_numpy()).astype(np.float64)

    def required(self, progression: str) -> Floats:
        rates = self.rates(progression)
        if rates is None or not rates.any():
            raise InputError(f"{self}: there are no events of {progression}. Choose another run, --group or --period.")
        return rates

    def caution(self, progressions: Sequence[str], messages: Messages, by_age: bool = False) -> None:
        """Pass on the flags of the rows used. With `by_age`, the rates used are by age and not by interval."""
        rows = self.table("pprs").filter(pl.col("progression").is_in(progressions))
        if small := [name for name in progressions if rows.filter(progression=name)["small"].any()]:
            messages.warnings.append(
                f"In {self}, {', '.join(small)} {'is' if len(small) == 1 else 'are'} flagged small: "
                "there are few women. A longer --period or a larger --group is safer."
            )
        if rows["truncated"].any():
            messages.warnings.append(
                f"{self} is flagged truncated: the survey holds hardly anyone who was then over "
                f"{rows['oldest_age'][0]}. A --period that starts later is safer."
            )
        age = self.of.result.manifest["settings"].get("max_entry_age")
        if age and not by_age and set(progressions) - _FROM_HER_BIRTH:
            messages.warnings.append(f"{self} keeps only intervals begun before age {age}, not the population's.")


def run_group(path: Path, group: str | None) -> RunGroup:
    """`group` is a label, or DIMENSION=LABEL where two groupings share one."""
    result = open_version(path)
    known = {
        f"{dimension}={label}": (dimension, label) for dimension, label in result.pprs["dimension", "group"].rows()
    }
    wanted = "all=all" if group is None or group.casefold() == "all" else group.strip()
    found = [name for name, (_, label) in known.items() if wanted in (name, label)]
    found = found or [name for name, (_, label) in known.items() if wanted.casefold() in _folded(name, label)]
    if len(found) > 1:
        raise InputError(f"{path}: several groups are called '{group}'. Give --group one of: {', '.join(found)}.")
    if not found:
        labels = [label for _, label in known.values()]
        hint = suggestion(wanted, labels) or f" Its groups are: {', '.join(labels)}."
        raise InputError(f"{path}: the run has no group '{group}'.{hint}")
    return RunGroup(path, result, *known[found[0]])


def _folded(*texts: str) -> list[str]:
    return [text.casefold() for text in texts]
