"""Simulated women as the downloads of several survey families."""

import io
import json
import os
import tempfile
import time
import zipfile
from functools import cache
from pathlib import Path

import polars as pl
import pyreadstat
import shapefile

from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

BIRTHS = pl.selectors.starts_with("birth_")
DATES = BIRTHS | pl.selectors.by_name("born", "interviewed", "married")
REGIONS = ("Coast", "Hills")
CORNERS = [(0, 1), (2, 1), (2, 3), (0, 3), (0, 1)]


@cache
def women(year, seed, count=300, onward=0.6):
    """Interviewed from March to August of the year."""
    rows = simulated(Simulation(women=count, seed=seed, regions=2, ratios=(0.95, 0.96, 0.9, onward)))
    rows = rows.with_columns(pl.selectors.integer().cast(pl.Int64))
    return rows.with_columns(DATES + 12 * (year - 2020)).with_columns(
        region=pl.col("region").str.slice(7).cast(pl.Int64),
        residence=(pl.col("residence") == "rural").cast(pl.Int64) + 1,
    )


def settled(path):
    """As a file is that was downloaded a minute ago."""
    os.utime(path, (time.time() - 60,) * 2)
    return path


def saved(path, table, labels=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    match path.suffix.lower():
        case ".dta" | ".sav" as ending:
            write = pyreadstat.write_dta if ending == ".dta" else pyreadstat.write_sav
            write(table.with_columns(pl.selectors.integer().cast(pl.Int32)), path, variable_value_labels=labels)
        case ".zip":
            inner = saved(path.with_name(f"{path.stem[:6]}FL.DTA"), table, labels)
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.write(inner, inner.name)
            inner.unlink()
        case ".parquet":
            table.write_parquet(path)
        case _:
            table.write_csv(path)
    return settled(path)


def newest_first(rows, name):
    dates = pl.concat_list(BIRTHS).list.drop_nulls().list.reverse()
    slots = range(rows.select(BIRTHS).width + 1)
    return rows.with_columns(dates.list.get(n, null_on_oob=True).alias(name.format(n + 1)) for n in slots).drop(BIRTHS)


def birth_rows(rows):
    long = rows.unpivot(BIRTHS, index="id", variable_name="order", value_name="date").drop_nulls()
    return long.with_columns(pl.col("order").str.slice(6).cast(pl.Int64)).sort("id", "order")


def as_dhs(rows, v000):
    names = {"id": "caseid", "born": "v011", "interviewed": "v008", "married": "v509", "children": "v201"}
    names |= {"cluster": "v021", "stratum": "v022", "region": "v024", "residence": "v025", "weight": "v005"}
    rows = rows.with_columns((pl.col("weight") * 1e6).round().cast(pl.Int64), v000=pl.lit(v000))
    return newest_first(rows, "b3_{:02}").rename(names)


def dhs(path, rows, v000, regions=REGIONS):
    labels = {"v025": {1: "urban", 2: "rural"}} | ({"v024": dict(enumerate(regions, start=1))} if regions else {})
    return saved(path, as_dhs(rows, v000), labels)


def mics(folder, rows, with_births=True):
    names = {"born": "WDOB", "interviewed": "WDOI", "married": "WDOM", "children": "CEB", "weight": "wmweight"}
    keys = {"HH1": pl.col("cluster"), "HH2": pl.col("id"), "LN": pl.lit(1)}
    hers = rows.drop(BIRTHS).with_columns(**keys).rename(names | {"region": "HH7", "residence": "HH6"})
    births = birth_rows(rows).join(hers, on="id").select(*keys, "WDOB", "WDOI", BH4C="date", BHLN="order")
    if with_births:
        saved(folder / "bh.sav", births)
    saved(folder / "hh.sav", hers.select("HH1", "HH2"))
    labels = {"HH6": {1: "Urban", 2: "Rural"}, "HH7": dict(enumerate(REGIONS, start=1))}
    return saved(folder / "wm.sav", hers.drop("id", "cluster"), labels)


def zipped(path, files):
    """`files` has the content of each member."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return settled(path)


def mics_members(rows, within="", with_births=True):
    with tempfile.TemporaryDirectory() as folder:
        mics(Path(folder), rows, with_births)
        return {within + path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def mics_zip(path, rows, with_births=True):
    """As it is downloaded, with its files in a folder of the same name."""
    return zipped(path, mics_members(rows, f"{path.stem}/", with_births))


def wfs(path, rows):
    """A standard recode: fixed width, with its dictionary beside it."""
    births = {f"B{order:02}2": name for order, name in enumerate(rows.select(BIRTHS).columns, start=1)}
    columns = {"V007": "interviewed", "V008": "born", "M012": "married", "V208": "children", **births}
    lines = ("".join(f"{cell:4}" for cell in row) for row in rows.select(columns.values()).fill_null(8888).iter_rows())
    path.write_text("\n".join(lines))
    path.with_suffix(".dct").write_text("\n".join(f"{name:9}{4 * n + 1:4}  4" for n, name in enumerate(columns)))
    return settled(path)


def as_nsfg(rows):
    """Its respondents and their pregnancies, as the CSV files that have no labels."""
    names = {"id": "caseid", "born": "cmbirth", "interviewed": "cmintvw", "weight": "finalwgt", "children": "parity"}
    hers = rows.select(*names, hieduc=pl.col("id") % 3 + 9).rename(names)
    return hers, birth_rows(rows).select(caseid="id", pregordr="order", datend="date", outcome=1)


def as_ipums(rows, sample):
    names = {"id": "IDHSPID", "born": "DOBCMC", "interviewed": "INTDATECMC", "married": "MAR1STCMC"}
    names |= {"children": "CHEB", "weight": "PERWEIGHT"}
    rows = newest_first(rows, "KIDDOBCMC_{:02}").drop("region", "residence", "cluster", "stratum").rename(names)
    return rows.with_columns(IDHSPID=pl.col("IDHSPID") + 10_000 * sample, SAMPLE=sample)


def ge(path, points, year, urban=None):
    """A GE download. `points` has each cluster's longitude and latitude, or None."""
    files = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files) as layer:
        for name in ("DHSCC", "SOURCE", "URBAN_RURA"):
            layer.field(name, "C", 3)
        for name in ("DHSYEAR", "DHSCLUST", "LONGNUM", "LATNUM"):
            layer.field(name, "N", 24, 15)
        for cluster, point in points.items():
            kind = "" if urban is None else "U" if cluster in urban else "R"
            layer.point(*(point or (0, 0)))
            layer.record(Path(path).name[:2], "GPS" if point else "MIS", kind, year, cluster, *(point or (0, 0)))
    members = {f"{Path(path).stem}.{ending}": file.getvalue() for ending, file in files.items()}
    return zipped(Path(path), members | {"GPS_Displacement_README.txt": "The points are displaced."})


def boundaries(path, shapes, **others):
    """A GeoJSON file. Each shape is its properties or its name, and its ring or its west, south, east and north."""

    def ring(corners):
        return corners if isinstance(corners[0], list) else [[corners[x], corners[y]] for x, y in CORNERS]

    features = [
        {
            "type": "Feature",
            "properties": {"name": named} if isinstance(named, str) else named,
            "geometry": {"type": "Polygon", "coordinates": [ring(corners)]},
        }
        for named, corners in shapes
    ]
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features, **others}))
    return settled(Path(path))
