"""The build, which goes into every version's name, follows each source file wherever the package lies."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import parityflow
from parityflow.readers import identity

MAPPED = ("config", "flows", "schemas", "transforms")
INSTALLED = identity.build()


def copy(to, mapped_into):
    for name, parent in [("parityflow", to), *((name, mapped_into) for name in MAPPED)]:
        shutil.copytree(ROOT / name, parent / name, ignore=shutil.ignore_patterns("__pycache__", "vega.bundle"))


@pytest.fixture(params=["checkout", "wheel"])
def package(request, tmp_path, monkeypatch):
    """A copy of the source, which this process takes for its own. A wheel has the mapped folders inside."""
    root = tmp_path / "copy"
    is_checkout = request.param == "checkout"
    copy(root, root if is_checkout else root / "parityflow")
    monkeypatch.setattr(parityflow, "__path__", [str(root / "parityflow"), *[str(root)] * is_checkout])
    return root


def build():
    return identity.build.__wrapped__()


def test_a_change_to_any_file_changes_the_build(package):
    files = [path for path in package.rglob("*") if path.is_file() and path.name != "py.typed"]
    files = [path for path in files if not path.name.startswith(".")]
    assert sorted(identity.source_files().values()) == sorted(files)
    builds = [build()]
    # Hashing is the same for every file that is listed, so one of each kind and folder will do.
    for path in {(path.parent, path.suffix): path for path in files}.values():
        path.write_bytes(path.read_bytes() + b" ")
        builds.append(build())
    assert len(set(builds)) == len(builds) > 20


def test_a_new_or_moved_file_changes_the_build(package):
    builds = [build()]
    module = package / "parityflow" / "new" / "deep" / "module.py"
    module.parent.mkdir(parents=True)
    module.write_text("RATIO = 1")
    builds.append(build())
    module.rename(module.with_name("moved.py"))
    assert len({*builds, build()}) == 3


def test_line_endings_and_other_files_leave_the_build_alone(package):
    before = build()
    api = package / "parityflow" / "api.py"
    api.write_bytes(api.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (package / "tests").mkdir()
    for name in ["setup.py", "tests/test_new.py", "parityflow/women.csv", "parityflow/._api.py"]:
        (package / name).write_text("not part of the package")
    assert build() == before


def test_a_checkout_a_wheel_and_this_install_have_one_build(package):
    script = (
        "from parityflow.readers import identity; print(identity.build(), *identity.source_files().values(), sep='\\n')"
    )
    environment = os.environ | {"PYTHONPATH": str(package)}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    found, *paths = run.stdout.splitlines()
    assert paths and all(path.startswith(str(package)) for path in paths)
    assert found == INSTALLED
