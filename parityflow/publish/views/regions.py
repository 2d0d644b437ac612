"""The groups of one grouping, with the whole: their estimates in a chosen period, or their changes between two."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from parityflow.publish import labels, words
from parityflow.publish.views import Views, choice
from parityflow.publish.views.rows import of_one_basis
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import AGE_RATES, GROUP
from parityflow.schemas.survey import TOTAL

_NOW, _THEN = pl.col("last_year"), pl.col("versus_last_year")
_TABLES = ("estimates", "pprs", "tfr", "corrected_pprs", "corrected_tfr", "smoothed_pprs", "smoothed_tfr")


class Asked(NamedTuple):
    by: str | None = None
    measure: str | None = None
    period: int | None = None
    years: Sequence[int] = ()
    """The last year of the period, or of each of two."""


class Chosen(NamedTuple):
    """Rows of one measure and one basis, each with its group's `label`."""

    by: str
    rows: pl.DataFrame
    of_other_bases: pl.DataFrame


def grouping(views: Views, by: str | None) -> str:
    """By default the one that is mapped, or else the regions, or else the first."""
    own = [name for name in views.dimensions if name != TOTAL]
    if not own:
        raise InputError("this version has no groups. Run the survey with --by and the column of regions.")
    usual = [*([views.regions["dimension"]] if views.regions else []), "region", *own]
    return one_of(by or next(name for name in usual if name in own), own, "grouping")


def levels(views: Views, asked: Asked) -> Chosen:
    """In the period that ends in the year asked for, or else in each group's latest."""
    by, rows = _of_measure(views, views.every_period if asked.years else views.latest, asked)
    if asked.years:
        [year], ends = asked.years, rows.filter(dimension=by)["last_year"].unique().sort().to_list()
        if year not in ends:
            raise InputError(
                f"--year: no {rows['basis'][-1]} period of {_years(rows['width'][0])} ends in {year}. "
                f"They end in {_listed_years(ends)}."
            )
        rows = _labelled(rows.filter(last_year=year), views)
    return Chosen(by, *of_one_basis(rows))


def changes(views: Views, asked: Asked) -> Chosen:
    """As the run tested them. A smoothed change's error is the model's, which no two intervals could give."""
    by, latest = _of_measure(views, views.latest, asked)
    latest, of_other_bases = of_one_basis(latest)
    code, width, basis = latest["code", "width", "basis"].row(0)
    rows = views.comparisons.filter(pl.col("dimension").is_in([TOTAL, by]), test="change", code=code)
    if (tested := rows.filter(dimension=by)["basis"]).len() and basis not in tested:
        # Release 0.5 smoothed its estimates and not their differences. The three figures of a line must agree.
        return changes(views.of_bases(tested[0]), asked._replace(measure=code))
    rows = rows.filter(basis=basis)
    rows = rows.join(of_other_bases, on=GROUP, how="anti", maintain_order="left").drop_nulls("value")
    own = rows.filter(dimension=by, width=width)
    if own.is_empty():
        widths = rows.filter(dimension=by)["width"].unique().sort()
        other = f" There are some with --period {' or '.join(map(str, widths))}." if len(widths) else ""
        raise InputError(
            f"by {by}, this version has tested no change in the {basis} “{latest['series'][0]}” between periods of "
            f"{_years(width)}.{other or ' ' + _why_no_change(views, code, width)}".rstrip()
        )
    rows = rows.filter(width=width)
    then, now = _as_asked(own, asked.years) if asked.years else _longest_sound(rows, own, latest)
    return Chosen(by, _labelled(rows.filter(last_year=now, versus_last_year=then), views), of_other_bases)


def either_side(views: Views, changed: Chosen) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The estimates of the earlier and of the later period, also of a group that has only one of them."""
    first = changed.rows.row(0, named=True)
    rows = views.of_bases(first["basis"]).every_period.filter(
        pl.col("dimension").is_in([TOTAL, changed.by]), **{key: first[key] for key in ("code", "width", "basis")}
    )
    return rows.filter(last_year=first["versus_last_year"]), rows.filter(last_year=first["last_year"])


def _of_measure(views: Views, rows: pl.DataFrame, asked: Asked) -> tuple[str, pl.DataFrame]:
    by = grouping(views, asked.by)
    rows = rows.filter(pl.col("dimension").is_in([TOTAL, by]))
    # Groups by sons have no TFR, though the total beside them does.
    own = rows.filter(dimension=by)
    if own.is_empty():
        raise InputError(f"this version has no estimates by {by}, as chosen. {views.why_absent(_TABLES)}".strip())
    code, width = choice.measure(views, own, asked.measure), choice.width(views, asked.period, views.main_width)
    if own.filter(code=code, width=width).is_empty():
        widths = " or ".join(map(str, own.filter(code=code)["width"].unique().sort()))
        raise InputError(f"“{labels.heading(code)}” has no periods of {_years(width)}. Give --period {widths}.")
    return by, rows.filter(code=code, width=width)


def _why_no_change(views: Views, code: str, width: int) -> str:
    if views.estimates.filter(~pl.col("rolling"), code=code, width=width)["last_year"].n_unique() < 2:
        return "It has only one such period: run the survey with an earlier --first-year."
    if code in AGE_RATES:
        return "Changes in the rates by age are tested only where they are smoothed."
    return views.why_absent(["differences", "contrasts"]) or "The table `differences` lists those that it has."


def _as_asked(own: pl.DataFrame, years: Sequence[int]) -> tuple[int, int]:
    pairs = sorted(own.select(_THEN, _NOW).unique().rows())
    if (wanted := tuple(sorted(years))) in pairs:
        return wanted[0], wanted[1]
    ends = sorted({year for pair in pairs for year in pair})
    if len(pairs) == len(ends) * (len(ends) - 1) // 2:
        offer = f"Give --year twice, with {'any two of ' * (len(ends) > 2)}{_listed_years(ends)}"
    else:
        earlier = {now: [then for then, later in pairs if later == now] for _, now in pairs}
        each = (f"{now} and one of {', '.join(map(str, thens))}" for now, thens in earlier.items())
        offer = f"Give --year twice, with {'; or '.join(each)}"
    raise InputError(
        f"--year: {own['basis'][0]} changes are tested between periods of {_years(own['width'][0])}, counted back "
        f"from the latest and named by their last year. {offer}."
    )


def _longest_sound(rows: pl.DataFrame, own: pl.DataFrame, latest: pl.DataFrame) -> tuple[int, int]:
    """To the period that leads, from the earliest from which the whole's change is sound, or is at least whole."""
    ends = own.filter(_NOW.is_in(latest["last_year"].implode()))
    own = ends if ends.height else own
    own = own.filter(_NOW.max() == _NOW)
    whole = rows.filter(dimension=TOTAL).join(own, on=["last_year", "versus_last_year"], how="semi")
    spans = (
        (whole if whole.height else own)
        .group_by(_THEN, _NOW)
        .agg(
            cut=pl.col("caveat").is_in(["partial", "truncated"]).fill_null(False).all(),
            doubtful=(pl.col("caution") != "").all(),
        )
    )
    then, now = spans.sort("cut", "doubtful", _THEN).select(_THEN, _NOW).row(0)
    return then, now


def _labelled(rows: pl.DataFrame, views: Views) -> pl.DataFrame:
    everyone = pl.lit(words.group(TOTAL, TOTAL, views.described))
    return rows.with_columns(label=pl.when(dimension=TOTAL).then(everyone).otherwise("group"))


def _years(width: int) -> str:
    return "one year" if width == 1 else f"{width} years"


def _listed_years(years: Sequence[int]) -> str:
    """
    >>> _listed_years([2009, 2014, 2019]), _listed_years([2011, 2012, 2013, 2014])
    ('2009, 2014 and 2019', 'the years from 2011 to 2014')
    """
    if len(years) > 3 and years[-1] - years[0] == len(years) - 1:
        return f"the years from {years[0]} to {years[-1]}"
    return words.listed([*map(str, years)], len(years))
