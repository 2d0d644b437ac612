"""The chart that each model's command draws with --plot, from the tables that it prints."""

import textwrap
from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.models.age_parity_fit import FITTED_AGES
from parityflow.publish import words
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text

MOST_PANELS = 24

Tables = Mapping[str, pl.DataFrame]


def _finished(spec: Spec, rows: pl.DataFrame, title: str, *notes: str) -> Spec:
    subtitle = textwrap.wrap(" ".join(filter(None, notes)), 112)
    return marks.titled(spec, title, subtitle) | {"data": {"values": rows.to_dicts()}}


def _colours(rows: pl.DataFrame) -> Spec:
    return marks.colours(rows["series"].unique(maintain_order=True).to_list())


def _long(table: pl.DataFrame, series: Mapping[str, str], *index: str) -> pl.DataFrame:
    """A row for each of the columns in `series`, under its words."""
    return table.select(*index, *series).rename(dict(series)).unpivot(index=list(index), variable_name="series")


def _in_panels(layers: Sequence[Spec], rows: pl.DataFrame, title: str, *notes: str) -> Spec:
    names = rows["panel"].unique(maintain_order=True).to_list()
    shown = names[:MOST_PANELS]
    left_out = f"Only the first {len(shown)} of {len(names):,} panels are drawn." if shown != names else ""
    spec = marks.panels(layers, "panel", shown, columns=2 if len(shown) <= 4 else 3, height=180)
    return _finished(spec, rows.filter(pl.col("panel").is_in(shown)), title, *notes, left_out)


def indirect(tables: Tables) -> Spec:
    pprs, caution = tables["pprs"], "Burn-in: still depends on the starting guess"
    # A row for every year, so that a gap in the series is a gap in the line.
    years = pprs.select(year=pl.int_range(pl.min("year"), pl.max("year") + 1))
    names = sorted(set(pprs["progression"]), key=lambda name: int(name.split("_")[0]))
    grid = pl.DataFrame({"progression": names, "series": [words.progression(name) for name in names]})
    rows = (
        grid.join(years, how="cross", maintain_order="left")
        .join(pprs, on=["progression", "year"], how="left", maintain_order="left")
        .select("year", "series", value="ppr", caution=pl.when("burn_in").then(pl.lit(caution)).otherwise(pl.lit("")))
    )
    y = number("value", "Share who go on", scale={"zero": False})
    layers = marks.trend({"x": marks.whole_numbers("year", "Year"), "y": y, "color": _colours(rows)}, [caution], [])
    return _finished(marks.single(layers), rows, "Indirect parity progression ratios", "From annual births by order.")


def projection(tables: Tables) -> Spec:
    series = {"total": "By parity and interval", "lotka": "By age (Lotka)"}
    corrected = dict(zip(["growth_corrected", "lotka_growth_corrected"], series.values(), strict=True))
    rows = pl.concat(
        _long(tables["births"], columns, "year").with_columns(panel=pl.lit(panel))
        for panel, columns in [("Births", series), ("With stable growth taken out", corrected)]
    )
    y = number("value", "Births", scale={"zero": False})
    encoding = {"x": marks.whole_numbers("year", "Year"), "y": y, "color": _colours(rows)}
    line = layer("line", None, encoding, point=tables["births"].height == 1)
    return _in_panels([line], rows, "Projected births", "What the schedules imply if they hold: not a forecast.")


def first_birth(tables: Tables) -> Spec:
    years = tables["years"].with_columns(panel=pl.col("scenario").replace("own", "Your path").str.replace("-", " "))
    rows = _long(years, {"multiplicative": "Multiplicative", "additive": "Additive"}, "panel", "year")
    y = number("value", "First births per woman", scale={"zero": False})
    line = layer("line", None, {"x": marks.whole_numbers("year", "Year"), "y": y, "color": _colours(rows)})
    return _in_panels([line], rows, "Two measures of first births", "Simulated, as in Feeney and Yu (1987).")


def age_parity(tables: Tables) -> Spec:
    x, y = marks.whole_numbers("age", "Age"), number("value", "Probability of a birth in the year")
    if "probabilities" in tables:
        states = {name: name.replace("_", " ").title() for name in tables["probabilities"].columns if name != "age"}
        rows = _long(tables["probabilities"], states, "age")
        line = layer("line", None, {"x": x, "y": y, "color": _colours(rows)})
        note = f"Evaluated, not fitted to data. Below age {FITTED_AGES[0]} the model is far above observed rates."
        return _finished(marks.single([line]), rows, "The age-parity model", note)
    first, last = pl.col("first_year"), pl.col("last_year")
    years = pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.format("{} to {}", first, last))
    rows = tables["rates"].select(
        "age",
        "fitted",
        value="normalised",
        series=pl.format("Parity {}", "parity"),
        panel=(pl.col("basis") + " " + years).fill_null("All rates"),
    )
    encoding = {"x": x, "y": y, "color": _colours(rows)}
    layers = [
        layer("point", None, encoding, filled=True, size=14, opacity=0.6),
        layer("line", None, encoding | {"y": y | {"field": "fitted"}}),
    ]
    married = not tables["rates"]["normalised"].equals(tables["rates"]["observed"])
    notes = "Per ever-married woman." if married else "", "Dots are observed, and lines fitted."
    return _in_panels(layers, rows, "Birth probabilities by age and parity", *notes)


def coale_mcneil(tables: Tables, event: str) -> Spec:
    keys = ["dimension", "group", "cohort"]
    weak = pl.col("small") | pl.col("extrapolated")
    group = (
        pl.when(pl.col("dimension") == "all").then(pl.lit("All")).otherwise(pl.format("{}: {}", "dimension", "group"))
    )
    rows = tables["curves"].join(tables["fits"], on=keys, maintain_order="left")
    # A group's women together would only cover its cohorts' curves, unless they are all that could be fitted.
    rows = rows.filter((pl.col("cohort") != "all") | (pl.col("cohort").n_unique().over(keys[:2]) == 1))
    conditional = rows["ever"].is_null().any()
    rows = rows.select("age", "fitted", value="observed", series="cohort", panel=group, weak=weak)
    encoding = {
        "x": marks.whole_numbers("age", "Age"),
        "y": number("value", f"Share with a {event.replace('-', ' ')}"),
        "color": marks.colours(sorted(set(rows["series"]))) | {"title": "Cohort"},
    }
    fitted = encoding | {"y": number("fitted", None)}
    layers = [
        layer("point", None, encoding, filled=True, size=12, opacity=0.6),
        layer("line", "!datum.weak", fitted, strokeWidth=1.5),
        layer("line", "datum.weak", fitted, strokeWidth=1.5, strokeDash=[2, 3]),
    ]
    return _in_panels(
        layers,
        rows,
        f"Coale-McNeil fits to age at {event.replace('-', ' ')}",
        "Dots are observed, and lines fitted. A dotted fit rests on few women or is extrapolated.",
        "Shares are of those who have had the event by the last age drawn." if conditional else "",
    )


def conception(tables: Tables, end_age: float) -> Spec:
    rows = pl.DataFrame(
        {
            "method": f"{100 * row['effectiveness']:g}% effective" if row["effectiveness"] else "No contraception",
            "series": f"From age {row['start_age']:g}",
            "value": row["births"],
        }
        for row in tables["scenarios"].iter_rows(named=True)
    )
    at = {
        "y": text("method", None, sort=None),
        "yOffset": text("series", None, sort=None),
        "x": number("value", "Births"),
    }
    layers = [
        layer("bar", None, at | {"color": _colours(rows) | {"legend": {"symbolType": "square"}}}),
        layer("text", None, at | {"text": number("value", None, format=".1f")}, align="left", dx=4),
    ]
    spec = marks.single(layers, height={"step": 22})
    return _finished(spec, rows, f"Births by age {end_age:g}", "In the conception model, for women who are all alike.")
