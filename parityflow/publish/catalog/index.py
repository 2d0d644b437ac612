"""OUT/index.html: failures first, then each country's trend and the links to its reports."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl

from parityflow.publish import legend
from parityflow.publish.catalog import by_place, sketch
from parityflow.publish.catalog.direction import direction
from parityflow.publish.catalog.places import Place
from parityflow.publish.catalog.rows import Row, faults_of
from parityflow.publish.findings.claims import interval
from parityflow.publish.printable import printable
from parityflow.publish.report import document
from parityflow.publish.report.opening import templates
from parityflow.publish.revision import headline

FILE = "index.html"
MARK = '<meta name="generator" content="parityflow">'


def page(rows: Sequence[Row], found: Sequence[Place], out: Path) -> str:
    drawn = [
        sketch.drawn_rows(place.views) if place.views.settings.clock == "calendar" else pl.DataFrame()
        for place in found
    ]
    axes = sketch.axes_for(shown) if (shown := [own for own in drawn if own.height]) else None
    live = [row for place in found for row in place.rows]
    results = {row.name: row.result(out) for row in live}
    cards: list[dict[str, Any]] = [
        _card(place) | {"shapes": sketch.shapes(own, axes)} if axes and own.height else {"place": place, "latest": None}
        for place, own in zip(found, drawn, strict=True)
    ]
    marks = [
        *(mark for own in shown for mark in own["marks"]),
        *(card["latest"]["marks"] for card in cards if card["latest"]),
    ]
    # A series tells of its own surveys' faults.
    faults = {
        row.name: faults_of(results[row.name]) for place in found for row in place.rows if not place.supersedes(row)
    }
    script = Path(__file__).with_name("index.js").read_text(encoding="utf-8")
    return (
        templates()
        .from_string(Path(__file__).with_name(FILE).read_text(encoding="utf-8"))
        .render(
            mark=MARK,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            counts=_counts(live),
            failed=[row for row in rows if row.status == "failed"],
            faults={name: own for name, own in faults.items() if own},
            removed=[row for row in rows if row.status == "removed"],
            cards=cards,
            axes=axes,
            is_cut=axes and sketch.highest_bound(shown) > axes.highest,
            size=(sketch.WIDTH, sketch.HEIGHT),
            reports={
                row.name: f"./{quote(row.name)}/{row.version}/{document.FILE}"
                for row in live
                if "report" in results[row.name].manifest
            },
            key=legend.key(marks),
            tables=[*by_place.TABLES, by_place.REVISIONS],
            shown=printable,
        )
    )


def _card(place: Place) -> dict[str, Any]:
    latest = headline(place.views)
    return {
        "place": place,
        "latest": latest,
        "interval": latest and interval(latest),
        "direction": direction(place.views),
    }


def _counts(rows: Sequence[Row]) -> str:
    numbers = {
        ("country", "countries"): len({row.country.casefold() for row in rows if row.country}),
        ("survey", "surveys"): sum(row.kind == "survey" for row in rows),
        ("series", "series"): sum(row.kind == "series" for row in rows),
    }
    return ", ".join(f"{number:,} {noun[number != 1]}" for noun, number in numbers.items() if number) or "No results"
