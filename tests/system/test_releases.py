"""Whatever a program could use in an earlier release is still there. Additions pass, and removals and changes fail.

Each file in tests/releases was written from that release's own code, with the functions of tests/interface.py.
"""

import ast
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import interface
import pytest
from support import ROOT

RELEASES = sorted((ROOT / "tests" / "releases").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def of_every_release(part):
    return sorted({line for path in RELEASES for line in json.loads(path.read_text(encoding="utf-8"))[part]})


def lost(then, now):
    assert then
    now = list(now)
    return sorted(line for line in set(then) - set(now) if not needs_less(line, now))


def needs_less(line, now):
    """An argument that was required may become optional."""
    name, needs, required = line.partition(" needs ")
    today = [other.removeprefix(name + needs) for other in now if needs and other.startswith(name + needs)]
    return bool(today) and set(ast.literal_eval(today[0])) <= set(ast.literal_eval(required))


def test_the_first_pinned_release_is_kept():
    assert "0.3.0" in [path.stem for path in RELEASES]


def test_every_command_flag_and_choice_is_kept(release):
    assert lost(release["commands"], interface.command_lines()) == []
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["scripts"]["parityflow"] == "parityflow.cli:main"


def test_every_python_name_keeps_its_signature_and_fields(release):
    now = [line for name in release["names"] for line in interface.python_lines(name)]
    assert lost(release["python"], now) == []


def test_every_table_column_method_and_chart_is_kept(release, clean):
    assert lost(release["columns"], interface.table_lines()) == []
    assert lost(release["tfr_methods"], clean.tfr["method"]) == []
    assert lost(release["progressions"], clean.pprs["progression"]) == []
    assert lost(release["charts"], clean.charts) == []
    assert lost(release["manifest"], clean.manifest) == []


def test_the_manifest_gives_each_table_its_bytes(clean):
    given = {table["path"]: table["bytes"] for table in clean.manifest["resources"]}
    assert given == {path.name: path.stat().st_size for path in clean.path.glob("*.parquet")}


def test_a_later_format_asks_for_an_upgrade_whatever_its_shape(cli):
    Path("later").mkdir()
    Path("later/datapackage.json").write_text('{"format_version": 99, "resources": null}')
    run = cli("show", "later", "tfr")
    assert run.code == 2 and "Upgrade to read it" in run.err


def test_every_key_of_a_survey_file_is_known(cli):
    def is_unknown(key):
        source = "" if key == "source" else "source = 'absent.csv'"
        Path("survey.toml").write_text(f"{source}\n{key} = 'x'")
        run = cli("inspect", "survey.toml")
        assert run.code == 2
        return "unknown key" in run.err

    made_up = ["colour", "dates.colour", "columns.born.colour", "progressions.own.colour"]
    assert list(filter(is_unknown, [*of_every_release("survey_file"), *made_up])) == made_up


def test_prefect_finds_the_refresh_flow_at_its_entrypoint():
    script = """
import interface
from prefect.flows import load_flow_from_entrypoint

flow = load_flow_from_entrypoint("parityflow.flows.refresh_flow.refresh")
print(*interface.signature_lines(flow.name, flow.fn), sep="\\n")
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "tests", capture_output=True, text=True)
    assert lost(of_every_release("refresh"), run.stdout.splitlines()) == [], run.stderr
