"""Reading a published version."""

import json
from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from parityflow.publish import words
from parityflow.publish.described import Described
from parityflow.publish.findings import paragraphs
from parityflow.publish.paper import methods, references
from parityflow.publish.report import charts, opening
from parityflow.publish.versions import manifest
from parityflow.publish.versions.writing import LATEST
from parityflow.publish.views import Views, choice
from parityflow.publish.views.contents import DERIVED
from parityflow.publish.views.earlier_charts import DIRECT_BY_DEFAULT, PLAIN_BY_DEFAULT, DirectViews
from parityflow.readers.formats import parquet
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.names import BASES, Basis
from parityflow.schemas.outputs import OUTPUTS
from parityflow.transforms.answers import stored

if TYPE_CHECKING:
    import altair as alt


class Result:
    """One version of a survey's results. Each table is a Polars frame, checked against its checksum when read."""

    path: Path
    """The version's folder."""
    manifest: dict[str, Any]
    """The contents of datapackage.json, with each table's length also under `bytes`."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        try:
            self.manifest = manifest.read(path)
            self._checksums = {resource["name"]: resource["hash"] for resource in self.manifest["resources"]}
        except (FileNotFoundError, json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise _damaged(path / manifest.FILE) from None

    @property
    def version(self) -> str:
        """The version's name."""
        return str(self.manifest["version"])

    @property
    def warnings(self) -> list[str]:
        """The texts of all the run's notices."""
        return list(self.manifest["warnings"])

    @property
    def notices(self) -> list[dict[str, Any]]:
        """Each with its `code`, `summary`, `action`, whole `text` and `kind`: fault, caution or note."""
        return [notice.model_dump() for notice in views_of(self).notices]

    @property
    def withheld(self) -> list[dict[str, Any]]:
        """Each `table` that is absent, empty or null, with its `reason`, and any `measure` or `group` it is about."""
        return views_of(self).plan.written()

    @property
    def tables(self) -> list[str]:
        """The names of the tables in this version."""
        return list(self._checksums)

    def table(self, name: str) -> pl.DataFrame:
        """A table, by its name."""
        if name in DERIVED and name not in self._checksums and not described_in(self).settings.tables:
            views = views_of(self)
            return stored.derived(name, views.whole_table, views.misreporting_found)
        if name not in self._checksums:
            known = f" The tables are {', '.join(self.tables)}."
            if name in OUTPUTS:
                raise InputError(f"{self.path}: {words.not_held(name, described_in(self))}{known}")
            raise InputError(f"{self.path}: there is no table '{name}'.{suggestion(name, self.tables)}{known}")
        return parquet.scan(_checked(self.path / f"{name}.parquet", self._checksums[name])).collect()

    @property
    def estimates(self) -> pl.DataFrame:
        return self.table("estimates")

    @property
    def differences(self) -> pl.DataFrame:
        return self.table("differences")

    @property
    def earlier_changes(self) -> pl.DataFrame:
        return self.table("earlier_changes")

    @property
    def pathways(self) -> pl.DataFrame:
        return self.table("pathways")

    @property
    def draws(self) -> pl.DataFrame:
        return self.table("draws")

    @property
    def edits(self) -> pl.DataFrame:
        return self.table("edits")

    @property
    def entries(self) -> pl.DataFrame:
        return self.table("entries")

    @property
    def exits(self) -> pl.DataFrame:
        return self.table("exits")

    @property
    def late_entries(self) -> pl.DataFrame:
        return self.table("late_entries")

    @property
    def withdrawals(self) -> pl.DataFrame:
        return self.table("withdrawals")

    @property
    def rates(self) -> pl.DataFrame:
        return self.table("rates")

    @property
    def pprs(self) -> pl.DataFrame:
        return self.table("pprs")

    @property
    def components(self) -> pl.DataFrame:
        return self.table("components")

    @property
    def tfr(self) -> pl.DataFrame:
        return self.table("tfr")

    @property
    def corrected_pprs(self) -> pl.DataFrame:
        return self.table("corrected_pprs")

    @property
    def corrected_tfr(self) -> pl.DataFrame:
        return self.table("corrected_tfr")

    @property
    def smoothed_pprs(self) -> pl.DataFrame:
        return self.table("smoothed_pprs")

    @property
    def smoothed_tfr(self) -> pl.DataFrame:
        return self.table("smoothed_tfr")

    @property
    def contrasts(self) -> pl.DataFrame:
        return self.table("contrasts")

    @property
    def change_contrasts(self) -> pl.DataFrame:
        return self.table("change_contrasts")

    @property
    def decomposition(self) -> pl.DataFrame:
        return self.table("decomposition")

    @property
    def cohorts(self) -> pl.DataFrame:
        return self.table("cohorts")

    @property
    def cohort_pprs(self) -> pl.DataFrame:
        return self.table("cohort_pprs")

    @property
    def medians(self) -> pl.DataFrame:
        return self.table("medians")

    @property
    def survey_report(self) -> pl.DataFrame:
        return self.table("survey_report")

    @property
    def tempo(self) -> pl.DataFrame:
        return self.table("tempo")

    @property
    def asfr(self) -> pl.DataFrame:
        return self.table("asfr")

    @property
    def gfr(self) -> pl.DataFrame:
        return self.table("gfr")

    @property
    def age_order_rates(self) -> pl.DataFrame:
        return self.table("age_order_rates")

    @property
    def mean_ages(self) -> pl.DataFrame:
        return self.table("mean_ages")

    @property
    def age_parity_rates(self) -> pl.DataFrame:
        return self.table("age_parity_rates")

    @property
    def age_parity_duration_rates(self) -> pl.DataFrame:
        return self.table("age_parity_duration_rates")

    @property
    def intervals(self) -> pl.DataFrame:
        return self.table("intervals")

    @property
    def birth_function(self) -> pl.DataFrame:
        return self.table("birth_function")

    @property
    def misreporting(self) -> pl.DataFrame:
        return self.table("misreporting")

    @property
    def tfr_by_survey(self) -> pl.DataFrame:
        return self.table("tfr_by_survey")

    @property
    def overlap(self) -> pl.DataFrame:
        return self.table("overlap")

    @property
    def quality(self) -> pl.DataFrame:
        return self.table("quality")

    def __repr__(self) -> str:
        return f"<parityflow.Result {self.path}: {', '.join(self.tables)}; {len(self.warnings)} warning(s)>"

    @property
    def charts(self) -> list[str]:
        """The names of the charts that this version has estimates for."""
        return charts.available(views_of(self))

    def chart(
        self,
        name: str = "ratios",
        *,
        group: str | None = None,
        period: int | None = None,
        measure: str | None = None,
        by: str | None = None,
        corrected: bool | None = None,
        smoothed: bool = False,
        basis: Literal["estimates", "smoothed", "corrected", "plain"] | None = None,
    ) -> "alt.LayerChart | alt.FacetChart":
        """One of the report's charts, as an Altair object. Its `save` writes SVG or PNG.

        `group` is a label, or DIMENSION=LABEL, and `period` a width in years. `measure` is the progression of
        the chart `rates`, or the progression or TFR method of `groups`, which compares the groups of `by`.
        `basis="estimates"` draws the figures to quote, as `parityflow chart` does. Without a `basis`, a chart that
        release 0.5 had keeps its direct estimates: `corrected` chooses the corrected or the plain ones, and by default
        `ratios`, `progressions`, `tfr` and `groups` are plain. `smoothed` draws the smoothed line through them.

        Example: `result.chart("tfr", group="rural", basis="estimates").save("tfr.svg")`
        """
        if basis or (name not in DIRECT_BY_DEFAULT and corrected is None):
            views = views_of(self, choice.bases(None if basis == "estimates" else basis), group)
        else:
            is_corrected = smoothed or name not in PLAIN_BY_DEFAULT if corrected is None else corrected
            views = DirectViews.of(views_of(self, group=group), is_corrected, has_line=smoothed or name == "trend")
        return charts.chart(charts.drawing(views, name, group, period, measure, by))

    def findings(
        self, *, by: str | None = None, group: str | None = None, plain: bool = False, basis: Basis | None = None
    ) -> list[str]:
        """The paragraphs with which `parityflow compare` begins."""
        return paragraphs(views_of(self, choice.bases(basis, plain), group), by, group)

    def methods(self, *, add: str | Sequence[str] = (), bibtex: bool = False) -> str:
        """What `parityflow cite` writes: a methods paragraph and its references, or the references alone as BibTeX.

        `add` names what else to describe: cohorts, tempo, intervals, decomposition or regression.
        """
        names = [name.strip() for one in ([add] if isinstance(add, str) else add) for name in one.split(",")]
        text, cited = methods.paragraph(views_of(self), names)
        return (
            references.as_bibtex(cited)
            if bibtex
            else "\n\n".join([text, "References", *map(references.as_text, cited)]) + "\n"
        )

    def write_table(
        self,
        name: str,
        to: str | PathLike[str],
        *,
        group: str | None = None,
        by: str | None = None,
        period: int | None = None,
        measure: str | None = None,
        plain: bool = False,
        basis: Basis | None = None,
        year: Sequence[int] = (),
    ) -> None:
        """Write a table for a journal to a .docx, .tex, .md or .xlsx file, as `parityflow table` does."""
        from parityflow.publish.paper import formats, tables

        formats.check(path := Path(to).expanduser(), self.path)
        views = views_of(self, choice.bases(basis, plain), group)
        formats.write(tables.printed(views, name, group, by, period, measure, year), path)

    def write_figure(
        self,
        name: str,
        to: str | PathLike[str],
        *,
        group: str | None = None,
        by: str | None = None,
        period: int | None = None,
        measure: str | None = None,
        plain: bool = False,
        no_plain_line: bool = False,
        width: float = 85,
        basis: Basis | None = None,
        year: Sequence[int] = (),
        change: bool = False,
    ) -> str:
        """Write a figure for print to a .png, .pdf or .svg file, as `parityflow chart` does, and return its caption."""
        from parityflow.publish.paper import figures

        figures.check(path := Path(to).expanduser(), self.path, width)
        views = views_of(self, choice.bases(basis, plain), group)
        drawn = figures.drawing(views, name, group, period, measure, by, year, change)
        figures.write(drawn, path, width)
        return drawn.caption

    def _repr_html_(self) -> str:
        views = views_of(self)
        return opening.notebook_html(views, charts.available(views))


def described_in(result: Result) -> Described:
    return Described.of(result.manifest)


def views_of(result: Result, bases: Sequence[Basis] = BASES, group: str | None = None) -> Views:
    regions = None
    if recorded := result.manifest.get("map"):
        regions = json.loads(_checked(result.path / manifest.MAP, recorded["hash"]).read_bytes())
    return Views(result.table, described_in(result), bases, regions, group)


def check_tables(result: Result, names: Collection[str]) -> None:
    """Raises InputError if the version holds one of these tables, damaged."""
    for resource in (one for one in result.manifest["resources"] if one["name"] in names):
        _checked(result.path / f"{resource['name']}.parquet", resource["hash"])


def check_files(version: Path, described: dict[str, Any]) -> None:
    for name, recorded in manifest.files(described).items():
        _checked(version / name, recorded["hash"])


def _checked(path: Path, checksum: str) -> Path:
    if not path.is_file() or manifest.checksum(path) != checksum:
        raise _damaged(path)
    return path


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: missing or changed since it was published. Restore it, or delete its folder and run again."
    )


def open_version(path: Path) -> Result:
    """`path` is OUT/NAME/VERSION, or OUT/NAME for the latest version."""
    if (path / LATEST).is_file():
        return Result(path / (path / LATEST).read_text(encoding="utf-8", errors="replace").strip())
    if (path / manifest.FILE).is_file():
        return Result(path)
    runs = sorted(str(latest.parent) for latest in path.glob(f"*/{LATEST}"))
    hint = f"such as {runs[0]}" if runs else "as printed at the end of a run"
    raise InputError(f"{path}: no results here. Give OUT/NAME or OUT/NAME/VERSION, {hint}.")
