"""The operator's table of a refresh: failures, then faults in the data, then large changes, then the rest."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from parityflow.flows.outcome import Outcome
from parityflow.publish import labels, legend, words
from parityflow.publish.findings.claims import figure
from parityflow.publish.result import Result, described_in, views_of
from parityflow.publish.revision import headline
from parityflow.publish.views import Views
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import Notice

_COLUMNS = {
    **dict.fromkeys(["state", "attention", "name", "files", "version"], pl.String),
    "women": pl.Int64,
    **dict.fromkeys(["tfr", "note"], pl.String),
}
_ATTENTION = ["failure", "fault", "change", None]
_STATES = ["failed", "removed", "published", "restored", "unchanged", "used", "skipped"]


def summary(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """A row for each outcome. It is made from published versions, so it holds no respondent's record."""
    rows = sorted(map(_row, outcomes), key=_rank)
    return pl.DataFrame([{name: _storable(row.get(name)) for name in _COLUMNS} for row in rows], schema=_COLUMNS)


def counts(table: pl.DataFrame) -> str:
    return ", ".join(f"{count} {state}" for state in _STATES if (count := (table["state"] == state).sum()))


def key(table: pl.DataFrame) -> list[str]:
    """The meanings of the marks on its TFRs."""
    return legend.key(table["tfr"].drop_nulls().str.extract(r"^[\d.]+(\S*)"))


def _row(outcome: Outcome) -> dict[str, Any]:
    row: dict[str, Any] = {"state": outcome.state, "name": outcome.name or None}
    row["files"] = ", ".join([outcome.label, *outcome.files[1:]])
    faults: list[Notice] = []
    limits: list[str] = []
    if outcome.version:
        row["version"] = outcome.version.name
        # It can be pruned or damaged at any time.
        with suppress(InputError, OSError):
            result = Result(outcome.version)
            faults = [notice for notice in views_of(result).notices if notice.kind == "fault"]
            limits = words.restrictions(described_in(result))
            row["women"] = result.manifest["survey"]["women"]
            row["tfr"] = _headline(views_of(result))
    calls = [outcome.state == "failed", faults, outcome.change or outcome.state == "removed", True]
    row["attention"] = next(name for name, called in zip(_ATTENTION, calls, strict=True) if called)
    superseded = f"Superseded by {outcome.superseded_by}." if outcome.superseded_by else ""
    said = [outcome.change, superseded, _gravest(faults, with_action=not superseded), outcome.reason, *limits]
    return row | {"note": " ".join(filter(None, said)) or None}


def _gravest(faults: Sequence[Notice], with_action: bool) -> str:
    """What to do about a survey's faults is said once, for its series."""
    if not faults:
        return ""
    first = faults[0].brief if with_action else faults[0].summary
    return f"{first} Its report has {len(faults) - 1} more." if len(faults) > 1 else first


def _headline(views: Views) -> str | None:
    row = headline(views)
    if not row or row["kind"] != "tfr":
        return None
    unusual = [
        word for word, usual in [(row["basis"], "smoothed"), (row["series"], labels.heading("tfr"))] if word != usual
    ]
    return f"{figure(row)}{row['marks']} ({', '.join([row['period'], *unusual])})"


def _rank(row: dict[str, Any]) -> tuple[int, int, str]:
    state = _STATES.index(row["state"]) if row["state"] in _STATES else len(_STATES)
    return _ATTENTION.index(row["attention"]), state, (row["name"] or row["files"]).casefold()


def _storable(value: Any) -> Any:
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
