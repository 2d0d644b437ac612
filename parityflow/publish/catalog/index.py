"""OUT/index.html: failures first, then each country's trend and the links to its reports."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from parityflow.publish import legend
from parityflow.publish.catalog import sketch
from parityflow.publish.catalog.rows import Row, faults_of
from parityflow.publish.catalog.stacked import STACKED
from parityflow.publish.catalog.trends import BASES, Country, Trend, alike, countries
from parityflow.publish.findings.claims import interval
from parityflow.publish.printable import printable
from parityflow.publish.report import document
from parityflow.publish.report.opening import templates

FILE = "index.html"
MARK = '<meta name="generator" content="parityflow">'


def page(rows: Sequence[Row], out: Path) -> str:
    found = countries(rows, out)
    trends = [
        trend if one.result.manifest["settings"]["clock"] == "calendar" else None
        for one, trend in zip(found, alike(found), strict=True)
    ]
    drawn = [sketch.drawn_rows(trend) if trend else None for trend in trends]
    axes = sketch.axes_for(shown) if (shown := [own for own in drawn if own is not None]) else None
    live = [row for one in found for row in one.rows]
    results = {row.name: row.result(out) for row in live}
    cards = [
        _card(one, trend) | {"shapes": axes and own is not None and sketch.shapes(own, axes)}
        for one, trend, own in zip(found, trends, drawn, strict=True)
    ]
    marks = [*(mark for own in shown for mark in own["marks"]), *(str(card["marks"]) for card in cards)]
    faults = {row.name: faults_of(results[row.name]) for row in live}
    return (
        templates()
        .from_string(Path(__file__).with_name(FILE).read_text(encoding="utf-8"))
        .render(
            mark=MARK,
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
            bases=[meaning for basis, meaning in BASES.items() if any(one and one.basis == basis for one in trends)],
            key=legend.key(marks),
            tables=STACKED,
            shown=printable,
        )
    )


def _card(country: Country, trend: Trend | None) -> dict[str, Any]:
    latest = trend.latest if trend else {"marks": ""}
    return {
        "country": country,
        "trend": trend,
        "marks": latest["marks"],
        "latest": latest,
        "interval": trend and interval(latest | {"kind": "tfr"}),
    }


def _counts(rows: Sequence[Row]) -> str:
    numbers = {
        ("country", "countries"): len({row.country.casefold() for row in rows if row.country}),
        ("survey", "surveys"): sum(row.kind == "survey" for row in rows),
        ("series", "series"): sum(row.kind == "series" for row in rows),
    }
    return ", ".join(f"{number:,} {noun[number != 1]}" for noun, number in numbers.items() if number) or "No results"
