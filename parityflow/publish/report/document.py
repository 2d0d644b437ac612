"""report.html: one file that holds its data, its styles and its scripts."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.described import Described
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.paper import methods, references
from parityflow.publish.report.opening import PAGE, opening, templates
from parityflow.publish.report.payload import other_bases, payload
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views

FILE = "report.html"


def report(
    read: Callable[[str], pl.DataFrame], manifest: Mapping[str, Any], regions: Mapping[str, Any] | None = None
) -> str:
    views = Views(read, Described.of(manifest), regions=regions)
    paragraph, cited = methods.paragraph(views)
    data, omissions = payload(views)
    return (
        templates()
        .get_template(FILE)
        .render(
            **opening(views),
            charts={name: chart.title for name, chart in CHARTS.items()},
            tables={name: layout.title for name, layout in LAYOUTS.items()},
            has_map=bool(regions),
            has_sexes=views.sex_ratios.height > 0,
            widths=views.widths,
            trend_width=views.trend_width,
            main_width=views.main_width,
            bases=other_bases(views),
            held=views.held,
            omissions=omissions,
            settings={key: _shown(value) for key, value in manifest["settings"].items()},
            methods=paragraph,
            references=list(map(references.as_text, cited)),
            citation=words.citation(views.described),
            data=data,
            source=_source,
        )
    )


def _shown(setting: Any) -> str:
    if isinstance(setting, Mapping):
        return "; ".join(f"{key}: {_shown(value)}" for key, value in setting.items())
    if isinstance(setting, list | tuple):
        return ", ".join(map(_shown, setting)) or "none"
    return "default" if setting is None else str(setting).lower() if isinstance(setting, bool) else str(setting)


@cache
def _source(name: str) -> str:
    """A file to inline. setup.py makes the bundle, which a checkout that was never built lacks."""
    if name == "vega.bundle" and not (PAGE / name).is_file():
        import vl_convert

        return vl_convert.javascript_bundle()  # type: ignore[call-arg]
    return (PAGE / name).read_text(encoding="utf-8")
