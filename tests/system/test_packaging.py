import functools
import inspect
import operator
import re
import shlex
from importlib import import_module

import pytest
from support import ROOT

import parityflow
from parityflow import cli
from parityflow.schemas.inputs import PATH_KEYS
from parityflow.schemas.options import Destination, Settings
from parityflow.schemas.tables import TABLES


def test_pins_are_exact_and_hold_no_address():
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert pins and all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)


PUBLIC = {
    "parityflow": "InputError Result load run stack",
    "parityflow.models.age_parity": "AgeParityModel parity_chain per_ever_married",
    "parityflow.models.age_parity_fit": "fit_age_parity",
    "parityflow.models.coale_mcneil": "CoaleMcNeil cumulative fit",
    "parityflow.models.conception": "Conception conception",
    "parityflow.models.first_birth": "first_birth_measures",
    "parityflow.models.indirect": "indirect_ratios standard_rates",
    "parityflow.models.projection": "project",
    "parityflow.models.schedules": "scenario schedules",
    "parityflow.models.stable": "stable_population",
}


def test_the_public_names_are_those_that_the_docs_list(clean):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    pinned = {(module, name) for module, names in PUBLIC.items() for name in names.split()}
    assert set(re.findall(r"`(parityflow[\w.]*)\.(\w+)`", page)) == pinned
    assert all(callable(getattr(import_module(module), name)) for module, name in pinned)
    assert parityflow.__all__ == PUBLIC["parityflow"].split()
    members = {name for name in dir(clean) if not name.startswith("_")} - set(TABLES)
    assert members == {"chart", "charts", "manifest", "path", "table", "tables", "version", "warnings"}
    assert all(f"`{name}`" in page for name in members)
    assert all(getattr(clean, name).equals(clean.table(name)) for name in TABLES)


def commands(app, words=()):
    for name in (name for name in app if not name.startswith("-")):
        yield from commands(app[name], (*words, name)) if name == "model" else [(*words, name)]


@pytest.mark.parametrize("command", list(commands(cli.app)), ids=" ".join)
def test_each_help_has_an_example_that_parses(command):
    target = functools.reduce(operator.getitem, command, cli.app)
    [example, *_] = re.findall(r"Example: `parityflow ([^`]+)`", target.default_command.__doc__)
    assert parsed(example) is target.default_command


def parsed(line):
    return cli.app.parse_args(shlex.split(line.split(" > ")[0], comments=True), exit_on_error=False)[0]


def test_every_command_in_the_docs_parses_and_every_link_leads_somewhere():
    pages = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    for path, page in pages.items():
        for block in re.findall(r"```sh\n(.*?)```", page, flags=re.DOTALL):
            assert all(map(parsed, re.findall(r"^parityflow (.*)", block.replace("\\\n", " "), flags=re.MULTILINE)))
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            titles = re.findall(r"^#+ (.*)", pages.get(target, ""), flags=re.MULTILINE)
            assert not anchor or anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}, anchor
    assert [path.name for path in ROOT.glob("docs/*.md") if path.name not in pages[ROOT / "README.md"]] == []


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
