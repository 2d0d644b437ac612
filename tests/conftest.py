import json
import os
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pyreadstat
import pytest
from hypothesis import HealthCheck, settings
from processes import made_once
from support import AWKWARD, staged

import parityflow
from parityflow.cli import exit_code
from parityflow.publish.versions import manifest

DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """No test touches the user's cache or Prefect server."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PARITYFLOW_CACHE", str(home / "cache"))
        patch.setenv("PREFECT_HOME", str(home / "prefect"))
        yield home


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def real():
    def find(name):
        if not (DATA / name).is_file():
            reason = f"needs the real survey file ../shared/data/{name}; see docs/validation.md"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        return DATA / name

    return find


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        code = exit_code([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


@pytest.fixture(scope="session")
def women():
    """A small simulated survey in the plain layout. Its ratios hold among these women, with no older cohorts."""
    from parityflow.simulation.options import Simulation
    from parityflow.simulation.surveys import simulated

    rows = simulated(Simulation(women=600, seed=3, regions=2), older_cohorts=0)
    return rows.with_columns(pl.selectors.integer().cast(pl.Int64))


@pytest.fixture(scope="session")
def dhs(real):
    return pyreadstat.read_dta(real("dhs/ZZIR62FL.DTA"), output_format="polars")[0]


@pytest.fixture(scope="session")
def run_once(tmp_path_factory, private_home):
    """One worker makes the run. Each takes a copy, since some tests run again into its folder."""

    def run(name, source, **options):
        made = made_once(tmp_path_factory, name, lambda folder: parityflow.run(source, out=folder / "out", **options))
        [latest] = shutil.copytree(made / "out", private_home / name).glob("*/LATEST")
        return parityflow.load(latest.parent)

    return run


@pytest.fixture(scope="session")
def dhs_result(real, run_once):
    return run_once("dhs", real("dhs/ZZIR62FL.DTA"))


@pytest.fixture(scope="session")
def plain(women, private_home):
    """What `women` is read as."""
    women.write_parquet(private_home / "plain.parquet")
    return staged(private_home / "plain.parquet")


@pytest.fixture(scope="session")
def clean(women, run_once):
    return run_once("clean", women)


@pytest.fixture(scope="session")
def awkward(women, private_home, run_once):
    """A run whose regions are named like markup and formulas."""
    names = pl.int_range(pl.len()).mod(len(AWKWARD)).replace_strict(dict(enumerate(AWKWARD)))
    women.with_columns(region=names).write_parquet(private_home / "awkward.parquet")
    return run_once("awkward", private_home / "awkward.parquet", by="region")


@pytest.fixture(scope="session")
def earlier(clean, private_home):
    """A version as the first release wrote it, with no sampling errors, rates by age or life tables."""
    folder = private_home / "earlier"
    folder.mkdir()
    resources = []
    for name in ["edits", "entries", "exits", "rates", "pprs", "components", "tfr", "quality"]:
        table = clean.table(name).with_columns(pl.col("^(se|lower|upper|additive)$") * None)
        if name == "tfr":
            table = table.filter(pl.col("to_age").is_null()).drop("to_age", "partial")
        table.write_parquet(folder / f"{name}.parquet")
        resources.append(manifest.resource(folder / f"{name}.parquet"))
    settings = {k: v for k, v in clean.manifest["settings"].items() if k not in ("to_age", "window", "horizon")}
    (folder / manifest.FILE).write_text(json.dumps(clean.manifest | {"resources": resources, "settings": settings}))
    return parityflow.load(folder)


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    longest = ("test_serve.py", "test_refresh.py", "test_properties.py", "test_flow.py")
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """An environment for Wine that is installed from Linux can get Linux's build of the library that draws images."""
    try:
        return (yield)
    except (ModuleNotFoundError, ValueError) as error:
        if sys.platform == "win32" and re.search("vl.convert", str(error)):
            [folder] = find_spec("vl_convert").submodule_search_locations
            if any(Path(folder).glob("*.so")):
                pytest.skip("vl-convert was installed for Linux, and cannot load under Wine")
        raise
