"""Clusters and strata as running numbers."""

import polars as pl

from parityflow.readers.formats.source import Messages, Table, looked_up
from parityflow.readers.histories.keys import identifier
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.survey import Design

_ROLES = ["stratum", "cluster"]


def numbered(rows: pl.LazyFrame, table: Table, roles: Roles, messages: Messages) -> tuple[pl.LazyFrame, Design]:
    """`rows` with `cluster` and `stratum`, both from 0. Clusters are nested in strata, as many surveys number them."""
    columns = {role: column for role in _ROLES if (column := roles.single.get(role))}
    raw = list(dict.fromkeys(column.key for column in columns.values()))
    names = {role: identifier(table, columns[role]) if role in columns else pl.lit(None, pl.String) for role in _ROLES}
    cells = (rows.group_by(raw).len() if raw else rows.select(pl.len())).collect(engine="streaming")
    cells = cells.with_columns(**names).with_columns(stratum=pl.col("stratum").fill_null("").rank("dense") - 1)
    known = pl.col("cluster").is_not_null()
    clusters = cells.filter(known).select(_ROLES).unique().sort(_ROLES).with_row_index("number")
    alone = int(cells.filter(~known)["len"].sum())
    if alone and "cluster" in columns:
        messages.warnings.append(
            f"{alone:,} women have no value in column '{columns['cluster'].name}'. Each counts as a cluster of her "
            "own, which can make the sampling errors too small."
        )
    if clusters["cluster"].n_unique() < clusters.height:
        messages.notes.append("Clusters that share a number in different strata are different clusters.")

    lookup = cells.join(clusters, on=_ROLES, how="left").select(*raw, "stratum", cluster="number")
    if "cluster" in columns and not alone and lookup[columns["cluster"].key].is_unique().all():
        codes = lookup[columns["cluster"].key].to_list()
        numbers = {role: dict(zip(codes, lookup[role].to_list(), strict=True)) for role in _ROLES}
        rows = rows.with_columns(**{role: looked_up(columns["cluster"], numbers[role], pl.Int32()) for role in _ROLES})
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
        cluster=columns["cluster"].name if clusters.height else None,
        stratum=columns["stratum"].name if "stratum" in columns else None,
        clusters_by_stratum=tuple(sizes.group_by("stratum").sum().sort("stratum")["len"]),
    )
    return rows.with_columns(pl.col(_ROLES).cast(pl.Int32)), design
