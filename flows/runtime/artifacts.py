"""The Markdown that a flow run leaves in Prefect. It is made from published versions, so it holds no record."""

import json
import re
from collections.abc import Iterator, Sequence

from parityflow.flows.outcome import Outcome
from parityflow.publish import legend, words
from parityflow.publish.findings.claims import with_interval
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import TOTAL


def pages(outcomes: Sequence[Outcome]) -> dict[str, str]:
    summary, warnings = ["# Summary"], ["# Warnings"]
    for outcome in outcomes:
        summary.append(f"## {_text(outcome.label)}: {outcome.state}")
        if not outcome.version:
            summary.append(_text(outcome.reason))
            continue
        result = Result(outcome.version)
        summary.append("\n".join(f"- {fact}" for fact in _facts(result)))
        if said := words.warnings(views_of(result).notices):
            warnings += [f"## {_text(outcome.label)}", "\n".join(f"- {_text(line)}" for line in said)]
    return {
        "summary": "\n\n".join(summary),
        "warnings": "\n\n".join(warnings if warnings[1:] else [*warnings, "None."]),
    }


def _text(text: str) -> str:
    """A code span, in which neither Markdown, HTML nor an address is live."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {printable(text)} {fence}"


def _facts(result: Result) -> Iterator[str]:
    yield f"Version {_text(str(result.path))}, from {result.manifest['survey']['women']:,} women"
    settings, usual = result.manifest["settings"], Settings().model_dump(mode="json")
    if chosen := [f"{name} = {json.dumps(settings[name])}" for name in usual if settings[name] != usual[name]]:
        yield f"Settings: {_text(', '.join(chosen))}"
    yield from map(_text, result.manifest["notes"])
    views = views_of(result)
    totals = views.latest.filter(dimension=TOTAL, code=next(iter(views.methods), "")).drop_nulls("value")
    for row in totals.sort("width", descending=True).iter_rows(named=True):
        years = " to ".join(dict.fromkeys([str(row["first_year"]), str(row["last_year"])]))
        flags = " ".join(legend.meanings(row["marks"]).values())
        caution = f". **{flags}**" if row["caution"] else flags and f". {flags}"
        basis = "Smoothed" if row["smoothed"] else "Corrected" if row["corrected"] else "Plain"
        yield f"{basis} {row['code']} TFR, {years}: {with_interval(row)}{caution}"
