"""Clusters and strata as running numbers."""

import polars as pl

from parityflow.readers.formats.source import Column, Messages, Table, looked_up
from parityflow.readers.histories.columns.keys import key
from parityflow.readers.layouts.roles import Roles, joined
from parityflow.schemas.notices import fault
from parityflow.schemas.survey import Design

_ROLES = ["stratum", "cluster"]


def chosen(table: Table, roles: Roles, messages: Messages) -> dict[str, list[Column]]:
    """The columns of the clusters and of the strata, with stand-ins for those that are empty."""
    columns: dict[str, list[Column]] = {}
    for role, (named, *stand_ins) in roles.design.items():
        columns[role] = named
        if stand_ins and is_empty(table, named):
            # Strata hold whole clusters, and a stand-in that cuts through them would multiply them.
            within = columns.get("cluster", [])
            usable = (other for other in stand_ins if not is_empty(table, other) and not splits(table, other, within))
            if stand_in := next(usable, None):
                columns[role] = stand_in
                messages.notes.append(f"Column '{joined(named)}' is empty, so the {role} is '{joined(stand_in)}'.")
    return columns


def is_empty(table: Table, columns: list[Column]) -> bool:
    # Making a key is slow, and the first rows nearly always show one.
    return not any(
        rows.select(key(table, columns).count()).collect(engine="streaming").item()
        for rows in (table.rows.head(), table.rows)
    )


def splits(table: Table, strata: list[Column], clusters: list[Column]) -> bool:
    if not clusters:
        return False
    cells = table.rows.select(stratum=key(table, strata), cluster=key(table, clusters)).drop_nulls().unique().collect()
    return cells["cluster"].is_duplicated().any()


def numbered(
    rows: pl.LazyFrame, table: Table, columns: dict[str, list[Column]], messages: Messages
) -> tuple[pl.LazyFrame, Design]:
    """`rows` with `cluster` and `stratum`, both from 0. Clusters are nested in strata, as many surveys number them."""
    raw = list(dict.fromkeys(column.key for parts in columns.values() for column in parts))
    names = {role: key(table, columns[role]) if role in columns else pl.lit(None, pl.String) for role in _ROLES}
    cells = (rows.group_by(raw).len() if raw else rows.select(pl.len())).collect(engine="streaming")
    cells = cells.with_columns(**names).with_columns(stratum=pl.col("stratum").fill_null("").rank("dense") - 1)
    known = pl.col("cluster").is_not_null()
    clusters = cells.filter(known).select(_ROLES).unique().sort(_ROLES).with_row_index("number")
    alone = int(cells.filter(~known)["len"].sum())
    if alone and "cluster" in columns:
        messages.warn(
            fault,
            "missing_clusters",
            f"{alone:,} women have no value in column '{joined(columns['cluster'])}'. Each counts as a cluster of her "
            "own, which can make the sampling errors too small.",
        )
    if clusters["cluster"].n_unique() < clusters.height:
        messages.notes.append("Clusters that share a number in different strata are different clusters.")

    lookup = cells.join(clusters, on=_ROLES, how="left").select(*raw, "stratum", cluster="number")
    if len(columns.get("cluster", [])) == 1 and not alone and lookup[columns["cluster"][0].key].is_unique().all():
        [column] = columns["cluster"]
        codes = lookup[column.key].to_list()
        numbers = {role: dict(zip(codes, lookup[role].to_list(), strict=True)) for role in _ROLES}
        rows = rows.with_columns(**{role: looked_up(column, numbers[role], pl.Int32()) for role in _ROLES})
    elif raw:
        rows = rows.join(lookup.lazy(), on=raw, how="left", nulls_equal=True, maintain_order="left")
    else:
        rows = rows.with_columns(stratum=pl.lit(0, pl.UInt32), cluster=pl.lit(None, pl.UInt32))
    if alone:
        rows = rows.with_columns(pl.col("cluster").fill_null(clusters.height - 1 + (~known).cum_sum().cast(pl.Int64)))
    sizes = pl.concat(
        [clusters.select("stratum", len=pl.lit(1, pl.UInt32)), cells.filter(~known).select("stratum", "len")]
    )
    design = Design(
        cluster=joined(columns["cluster"]) if clusters.height else None,
        stratum=joined(columns["stratum"]) if "stratum" in columns else None,
        clusters_by_stratum=tuple(sizes.group_by("stratum").sum().sort("stratum")["len"]),
    )
    return rows.with_columns(pl.col(_ROLES).cast(pl.Int32)), design
