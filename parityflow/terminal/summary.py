"""What a run prints about its results."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from parityflow.publish import words
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of
from parityflow.publish.views import Views
from parityflow.schemas.names import AGE_METHODS, BIRTHS, GROUP, PARITY_METHODS
from parityflow.schemas.options import Settings
from parityflow.terminal.tables import Screen, with_intervals_only
from parityflow.terminal.text import paragraph, warn

MOST_GROUPS = 50


def conclude(result: Result) -> None:
    """Print the run's faults and cautions, and where to look next."""
    warn(words.warnings(views_of(result).notices))
    if "report" in result.manifest:
        print(f"Open {printable(str(result.path / result.manifest['report']['path']))} for the findings and charts.")
    else:
        print(f"Version {result.version} is in {printable(str(result.path))}")
    run = result.path.parent
    near = printable(str(run.relative_to(Path.cwd()) if run.is_relative_to(Path.cwd()) else run))
    print(f"Next: parityflow compare, table, chart, cite or show, with RUN = {near}. --full prints more here.")


def latest_results(result: Result) -> str:
    """What --full prints: each group's plain estimates for the latest period of each width, and the notices in full."""
    views, screen = views_of(result, ("plain",)), Screen()
    described = views.described
    clock = "calendar years" if views.settings.clock == "calendar" else "years before the interview"
    heading = f"{described.title}: {described.survey.women:,} women, {described.survey.layout} layout"
    parts = [paragraph(" ".join([f"{heading}, {clock}.", *words.limits(views.settings), *described.notes]))]
    parts += [*_estimates(views, screen), *_of_wholes(views, screen)]
    footer = screen.key()
    if views.groups.height > MOST_GROUPS:
        footer.append(f"{views.groups.height - MOST_GROUPS:,} more groups are in the tables.")
    notes = (
        paragraph(f"{one.kind.capitalize()}: {one.text}") for one in views.notices if one.kind == "note" or one.evidence
    )
    return "\n\n".join(filter(None, [*parts, paragraph(" ".join(footer)), "\n".join(notes)]))


def _estimates(views: Views, screen: Screen) -> Iterator[str]:
    rows = views.groups.head(MOST_GROUPS).join(views.latest, on=GROUP, maintain_order="left_right")
    rows = rows.with_columns(
        line=pl.format("{}, {}", words.group_names(views.described), "period"), series="method", code="method"
    )
    rows = with_intervals_only(rows, pl.col("code").is_in(["parity", "age"]))
    code, is_ratio = pl.col("code"), pl.col("kind") == "ppr"
    to_age = views.settings.to_age
    cut_short = f", to age {to_age} only" if to_age < Settings().to_age else ""
    sections = {
        "Parity progression ratios, plain": code.is_in(BIRTHS),
        "Other progressions, plain": is_ratio & ~code.is_in(BIRTHS),
        "Total fertility from the ratios, plain": code.is_in(PARITY_METHODS),
        f"Total fertility from rates by age{cut_short}, plain": code.is_in(AGE_METHODS),
    }
    layout = replace(LAYOUTS["tfr"], stub="Group and years", down="line")
    for title, chosen in sections.items():
        if table := screen.table(layout, rows.filter(chosen)):
            yield f"{title}\n{table}"


def _of_wholes(views: Views, screen: Screen) -> Iterator[str]:
    for dimension, group in views.wholes[:MOST_GROUPS]:
        for layout in (LAYOUTS[name] for name in ("intervals", "sex_ratios", "quality")):
            if table := screen.table(layout, getattr(views, layout.views[0]).filter(dimension=dimension, group=group)):
                title = paragraph(f"{layout.title}. {words.group(dimension, group, views.described)}.")
                yield f"{title}\n{table}\n{paragraph(layout.noted(views.settings))}"
