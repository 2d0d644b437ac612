"""A reader's choice of basis, group, period and measure, checked against what a version holds."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.views import Views
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BASES, BIRTH_TO_BIRTH, TOTALS, Basis


def bases(basis: str | None, plain: bool = False) -> tuple[Basis, ...]:
    """All three, which give the estimates; or the one that is asked for."""
    if plain and basis not in (None, "plain"):
        raise InputError(f"--plain and --basis {basis} ask for different figures. Give one of them.")
    wanted = "plain" if plain else basis and one_of(basis, BASES, "basis")
    return tuple(one for one in BASES if wanted in (None, one))


def group(views: Views, wanted: str | None) -> tuple[str, str]:
    """By its label, or as DIMENSION=LABEL."""
    groups: list[tuple[str, str]] = views.groups.rows()
    if wanted is None:
        if views.wholes[1:]:
            surveys = ", ".join(label for _, label in views.wholes)
            raise InputError(f"this version holds several surveys and no total. Give a group: {surveys}.")
        return groups[0]
    found = [one for one in groups if "=".join(one) == wanted] or [one for one in groups if one[1] == wanted]
    if not found:
        one_of(wanted, [label for _, label in groups], "group")
    if len(found) > 1:
        raise InputError(f"several groups are named '{wanted}'. Give {' or '.join(map('='.join, found))}.")
    return found[0]


def width(views: Views, wanted: int | None, usual: int) -> int:
    return int(one_of(str(usual if wanted is None else wanted), list(map(str, views.widths)), "period width"))


def measure(views: Views, rows: pl.DataFrame, wanted: str | None) -> str:
    """By default the leading TFR, or the first ratio between births if there is none. A TFR answers to its method."""
    codes = rows.drop_nulls("value")["code"].unique(maintain_order=True).to_list()
    if wanted:
        names = [wanted, labels.MEASURE_OF_METHOD.get(wanted), TOTALS.get(wanted)]
        names += ["tfr_by_age"] if wanted in views.tfr.filter(code="tfr_by_age")["method"] else []
        return next((name for name in names if name in codes), None) or one_of(wanted, codes, "measure")
    return next((code for code in [*views.totals, "parity", *BIRTH_TO_BIRTH, *codes] if code in codes), "")


def differences(views: Views, wanted: str | None, among: pl.Expr) -> pl.DataFrame:
    """For one measure: the periods against each other, and then the groups."""
    rows = views.differences.filter(among, width=views.main_width)
    grouped = rows.filter(pl.col("dimension") == pl.last("dimension")) if rows["dimension"].n_unique() <= 2 else rows
    rows = rows.filter(code=measure(views, rows if wanted else grouped, wanted))
    return rows.sort(pl.col("between") == "groups", maintain_order=True)
