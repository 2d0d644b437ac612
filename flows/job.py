"""A job: the input files with all their options settled, and the version that they will make."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from parityflow.flows.patterns import expanded
from parityflow.readers.formats.endings import described_by, stem
from parityflow.readers.identity import file_hash, key
from parityflow.readers.layouts.survey_file import read_survey_file
from parityflow.schemas.errors import InputError, about, one_of, suggestion
from parityflow.schemas.inputs import PATH_KEYS, CountryKey, File, Inputs, Member, Pool, PoolKeys
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination, MapOptions, PoolOptions, Settings

_SECTIONS = (Destination, Settings, Layout, PoolKeys, PoolOptions, MapOptions, CountryKey)
_OF_THE_MAP = ("areas", "area_names")
Hashed = Callable[[Path], str]


class Job(BaseModel, frozen=True):
    inputs: Inputs | Pool
    destination: Destination
    settings: Settings
    layout: Layout
    map: File | None = None
    country: str | None = None
    place: str | None = None
    notes: tuple[str, ...] = ()
    """What the manifest should say of a source that parityflow made itself."""
    is_catalogued: bool = False
    """A refresh lists it in an index, to which its report can link."""

    @property
    def label(self) -> str:
        return self.inputs.label

    @property
    def version(self) -> Path:
        """Named by content and settings alone, so a file that moves or is renamed makes no new version."""
        hashes = self.inputs.hashes | ({"map": self.map.sha256} if self.map else {})
        name = key(hashes, self.settings.model_dump(mode="json"), self.layout.written())
        return self.destination.out / self.destination.name / name


def plan(
    path: Path | Sequence[Path],
    options: Mapping[str, Any],
    labels: Mapping[Path, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
    hashed: Hashed = file_hash,
) -> Job:
    """`path` is a data file or a survey file, or several to pool. Options that are not None override the survey
    file's keys, and those override the `defaults`.

    `labels` says what messages should call a file whose path would mean nothing to the user.
    """
    labels, defaults = labels or {}, defaults or {}
    label = labels.get(path, str(path)) if isinstance(path, Path) else "the pool"
    with about(label):
        keys = _given_by(path)
        keys = _over(defaults, keys)
        keys |= {name: value for name, value in options.items() if value is not None}
        known = [*PATH_KEYS, *(name for section in _SECTIONS for name in section.known_keys())]
        for name in sorted(keys.keys() - set(known)):
            raise InputError(f"unknown key '{name}'.{suggestion(name, known) or ' Remove it.'}")
        destination = Destination.parse(keys_of(Destination, keys))
        settings = Settings.parse(keys_of(Settings, keys))
        layout = Layout.parse(keys_of(Layout, keys))
        stated = CountryKey.parse(keys_of(CountryKey, keys))
        inputs = _pool(label, keys, settings, labels, defaults, hashed) if "pool" in keys else None
        for name in sorted(keys.keys() & {"pool_weights", "region_table"}) if inputs is None else ():
            raise InputError(f"{name} needs a `pool`. Remove it.")
        if "locations" in keys and "areas" not in keys:
            raise InputError("--locations places clusters in areas. Give their boundaries with --areas.")
        paths = {role: Path(keys[role]).expanduser() for role in PATH_KEYS if role in keys}
        if "locations" in paths:
            paths["locations"] = _table_of(paths["locations"])
        for role, named in paths.items():
            with about(f"its {role} {named}"):
                must_exist(named)
    return Job(
        inputs=inputs or _inputs(paths, labels, hashed),
        destination=destination.model_copy(update={"out": _writable_place(destination)}),
        settings=settings,
        layout=layout,
        map=_map(MapOptions.parse(keys_of(MapOptions, keys)).map),
        country=stated.country,
        place=stated.place,
    )


def _over(defaults: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """A table such as [columns] is merged key by key. A pool reads no data itself, so the layout is for its members."""
    usual = {name: value for name, value in defaults.items() if "pool" not in keys or name not in Layout.model_fields}
    tables = {
        name: usual[name] | value
        for name, value in keys.items()
        if isinstance(value, dict) and isinstance(usual.get(name), dict)
    }
    return {**usual, **keys, **tables}


def _given_by(path: Path | Sequence[Path]) -> dict[str, Any]:
    if not isinstance(path, Path):
        if not path:
            raise InputError("the list of sources is empty. Give it a survey or more.")
        return {"pool": path, "name": "pool"}
    must_exist(path)
    return read_survey_file(path) if path.suffix.lower() == ".toml" else {"source": path, "name": stem(path)}


def _map(path: Path | None) -> File | None:
    if path is None:
        return None
    with about(f"--map {path}"):
        must_exist(path := path.expanduser())
    return File(path=path.absolute(), label=str(path), sha256=file_hash(path))


def _table_of(locations: Path) -> Path:
    """A GE shapefile has its coordinates in its .dbf too."""
    if locations.suffix.lower() != ".shp":
        return locations
    return locations.with_suffix(".DBF" if locations.suffix.isupper() else ".dbf")


def _inputs(paths: dict[str, Path], labels: Mapping[Path, str], hashed: Hashed) -> Inputs:
    for data, dictionary in [("source", "dictionary"), ("births", "births_dictionary")]:
        beside, program = described_by(paths[data]) if data in paths else (None, None)
        if beside:
            paths.setdefault(dictionary, beside)
        # A DHS .DO only labels the codes, and leaves the columns to its .DCT, so naming either gives both.
        if beside and program and data == "source" and any(map(paths[dictionary].samefile, (beside, program))):
            paths |= {dictionary: beside, "value_labels": program}
    files = {
        role: File(path=named.absolute(), label=labels.get(named, str(named)), sha256=hashed(named))
        for role, named in paths.items()
    }
    return Inputs(**files)


def _pool(
    label: str,
    keys: Mapping[str, Any],
    settings: Settings,
    labels: Mapping[Path, str],
    defaults: Mapping[str, Any],
    hashed: Hashed,
) -> Pool:
    """Each member says how its data is read. The pool says what is estimated."""
    for name in sorted(keys.keys() & {*PATH_KEYS, *Layout.known_keys()} - {"recode", "overrule", *_OF_THE_MAP}):
        raise InputError(f"a pool cannot have `{name}`. Put that in the survey file of a member.")
    if settings.clock != "calendar":
        raise InputError("a pool needs the calendar clock, since each survey has its own date of interview.")
    listed = PoolKeys.parse(keys_of(PoolKeys, keys))
    members: dict[str, Member] = {}
    for member in expanded(listed.pool):
        with about(member):
            must_exist(member)
            if member.suffix.lower() == ".toml" and "pool" in read_survey_file(member):
                raise InputError("a pool cannot hold a pool. List its surveys instead.")
        job = plan(member, {name: keys.get(name) for name in _OF_THE_MAP}, labels, defaults, hashed)
        assert isinstance(job.inputs, Inputs)
        if any((job.inputs.hashes, job.layout) == (other.inputs.hashes, other.layout) for other in members.values()):
            raise InputError(f"{job.label} is the same survey as another in the pool. List each once.")
        if job.destination.name in members:
            raise InputError(f"two surveys are named {job.destination.name}. Give one a `name` in its survey file.")
        layout = job.layout
        if overrule := Layout.parse(keys_of(Layout, keys)).overrule:
            layout = layout.model_copy(update={"overrule": tuple(dict.fromkeys([*layout.overrule, *overrule]))})
        members[job.destination.name] = Member(inputs=job.inputs, layout=layout)
    if (
        len({(one.inputs.hashes.get("areas"), one.inputs.areas and one.layout.area_names) for one in members.values()})
        > 1
    ):
        raise InputError("its surveys have different `areas`. Give one file of boundaries in the pool's own file.")
    if table := PoolOptions.parse(keys_of(PoolOptions, keys)).region_table:
        members = _with_region_table(members, table.expanduser())
    return Pool(label=label, members=members, weights=listed.pool_weights)


def _with_region_table(members: Mapping[str, Member], path: Path) -> dict[str, Member]:
    # A run with nothing to do should not wait for the readers' libraries.
    from parityflow.readers.areas.region_table import read_region_table, with_regions

    with about(f"its region_table {path}"):
        must_exist(path)
        changed, unknown = with_regions(members, read_region_table(path))
        for name in unknown:
            one_of(name, list(members), "survey")
    return changed


def keys_of(section: type[BaseModel], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if name in section.model_fields}


def must_exist(path: Path) -> None:
    if path.is_dir():
        raise InputError("this is a folder. Name the data file or survey file in it.")
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*")]
        raise InputError(f"no such file.{suggestion(path.name, beside) or ' Check the path.'}")


def _writable_place(destination: Destination) -> Path:
    out = destination.out.expanduser().absolute()
    for path in (out / destination.name, out, *out.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, and results need a folder. Give another --out or --name.")
    return out
