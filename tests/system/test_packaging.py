import inspect
import re
import shlex
from pathlib import Path

import pytest
from interface import commands
from support import ROOT

import parityflow
from parityflow import cli
from parityflow.schemas.options import RUN_OPTIONS
from parityflow.schemas.tables import TABLES


def test_pins_are_exact_and_hold_no_address():
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert pins and all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)


def test_a_result_has_each_table_and_no_member_that_the_reference_lacks(clean):
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    members = {name for name in dir(clean) if not name.startswith("_")} - set(TABLES)
    assert [name for name in members if not re.search(rf"\| `{name}\b", page)] == []
    assert all(getattr(clean, name).equals(clean.table(name)) for name in TABLES)


@pytest.mark.parametrize("command", dict(commands()))
def test_each_help_has_an_example_that_parses(command):
    target = dict(commands())[command]
    [example, *_] = re.findall(r"Example: `parityflow ([^`]+)`", target.default_command.__doc__)
    assert parsed(example) is target.default_command


def parsed(line):
    return cli.app.parse_args(shlex.split(line.split(" > ")[0], comments=True), exit_on_error=False)[0]


def test_every_command_in_the_docs_parses_and_every_link_leads_somewhere():
    pages = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
    for path, page in pages.items():
        for block in re.findall(r"```sh\n(.*?)```", page, flags=re.DOTALL):
            assert all(map(parsed, re.findall(r"^parityflow (.*)", block.replace("\\\n", " "), flags=re.MULTILINE)))
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            titles = re.findall(r"^#+ (.*)", pages.get(target, ""), flags=re.MULTILINE)
            assert not anchor or anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}, anchor
    assert [path.name for path in ROOT.glob("docs/**/*.md") if path.name not in pages[ROOT / "README.md"]] == []


def test_every_declared_option_is_a_flag_a_keyword_and_a_key(cli):
    keywords = inspect.signature(parityflow.run).parameters
    flags = dict(commands())["run"].assemble_argument_collection()
    assert {flag.field_info.name for flag in flags} - {"full"} == set(keywords) == set(RUN_OPTIONS)
    assert all(field.description for field in RUN_OPTIONS.values())
    # Any other default would override the survey file.
    assert [name for name, keyword in keywords.items() if keyword.default is not None] == ["source"]
    for name in RUN_OPTIONS.keys() - {"source"}:
        Path("survey.toml").write_text(f"source = 'absent.csv'\n{name} = 'x'")
        assert "unknown key" not in cli("inspect", "survey.toml").err
