"""Every survey numbers its clusters from 1, so another survey's locations would fit, and put women in wrong areas."""

import polars as pl

from parityflow.readers.areas.locations import Locations
from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns import design, groups
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.errors import InputError

_FIX = "Give the locations of this survey."
_FEWEST_TO_JUDGE, _SAME_RESIDENCE = 20, 0.8


def cluster_column(table: Table, roles: Roles) -> Column:
    """DHS locates v001, which need not be the cluster of the design."""
    if roles.asked.located and not design.is_empty(table, [roles.asked.located]):
        return roles.asked.located
    columns = design.chosen(table, roles, Messages())
    if len(columns.get("cluster", [])) != 1:
        raise InputError("locations need one column of clusters. Name it as `cluster` under [columns].")
    if "stratum" in columns and design.splits(table, columns["stratum"], columns["cluster"]):
        raise InputError(
            f"column '{columns['cluster'][0].name}' numbers clusters within strata, so a number has no one location. "
            "Give each cluster a number of its own, in both files."
        )
    return columns["cluster"][0]


def refuse_other_clusters(table: Table, roles: Roles, cluster: pl.Expr, own: pl.Series, points: Locations) -> None:
    listed = int(own.is_in(points.clusters["cluster"].implode()).sum())
    if 2 * listed <= len(own):
        raise InputError(f"it lists only {listed:,} of the survey's {len(own):,} clusters. {_FIX}")
    if not roles.asked.residence:
        return
    kind = groups.group(table, roles.asked.residence, Messages()).cast(pl.String).str.to_lowercase()
    hers = kind.replace_strict({"urban": True, "1": True, "rural": False, "2": False}, default=None)
    both = table.rows.select(cluster=cluster, hers=hers).unique().collect().join(points.clusters, on="cluster")
    same = (both["hers"] == both["urban"]).drop_nulls()
    if len(same) >= _FEWEST_TO_JUDGE and same.sum() < _SAME_RESIDENCE * len(same):
        raise InputError(
            f"{len(same) - same.sum():,} of {len(same):,} clusters are urban in it and rural in the survey, or the "
            f"reverse. {_FIX}"
        )


def refuse_another_year(points: Locations, fieldwork: tuple[str, str]) -> None:
    if points.year and not is_of_then(points.year, fieldwork):
        raise InputError(
            f"the locations are those of a survey of {points.year}, and these women were interviewed in "
            f"{' to '.join(dict.fromkeys(month[:4] for month in fieldwork))}. {_FIX}"
        )


def is_of_then(year: int, fieldwork: tuple[str, str], slack: int = 1) -> bool:
    """A survey can be named for the year in which it was planned."""
    return int(fieldwork[0][:4]) - slack <= year <= int(fieldwork[1][:4]) + slack
