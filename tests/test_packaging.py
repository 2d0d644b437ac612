import doctest
import inspect
import re
import tomllib
from importlib import import_module

import pytest
from support import ROOT

import parityflow
from parityflow import cli
from parityflow.schemas.inputs import PATH_KEYS
from parityflow.schemas.settings import Destination, Settings
from parityflow.schemas.tables import TABLES


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [init.parent for init in ROOT.glob("*/__init__.py")]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for top in tops for path in top.rglob("*.py")}
    assert {name if name.startswith("parityflow") else f"parityflow.{name}" for name in folders} == set(listed)


def test_pins_are_exact_and_hold_no_address():
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert pins and all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)


def test_the_public_names():
    names = [name for name in parityflow.__all__ if getattr(parityflow, name)]
    assert names == ["InputError", "Result", "load", "run", "stack"]


def test_every_option_is_a_flag_an_argument_and_a_documented_key():
    options = {
        *Settings.model_fields,
        *Destination.model_fields,
        *PATH_KEYS,
        "layout",
        "survey",
        "member",
        "births_member",
    }
    assert set(inspect.signature(cli.run).parameters) == set(inspect.signature(parityflow.run).parameters) == options
    page = (ROOT / "docs" / "survey-file.md").read_text(encoding="utf-8")
    assert [option for option in options if f"`{option}`" not in page] == []


def test_the_docs_name_every_table():
    page = (ROOT / "docs" / "outputs.md").read_text(encoding="utf-8")
    assert [name for name in TABLES if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    "module", ["publish.words", "schemas.dates", "readers.spellings", "readers.dictionaries", "readers.endings"]
)
def test_the_examples_in_docstrings_run(module):
    outcome = doctest.testmod(import_module(f"parityflow.{module}"))
    assert outcome.attempted and not outcome.failed
