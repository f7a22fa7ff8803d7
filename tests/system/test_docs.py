"""The manual's commands run, and it names everything that the product has."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import thermosaft
from edge.cli.main import COMMANDS, main
from edge.inspection import profile
from edge.inspection.profile_file import parse_profile
from edge.inspection.result import Reason
from tests.parts import PAIR, filmed, judged

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def unnamed(names, text):
    return [name for name in names if not re.search(rf"`(\w+[. ])?{name}[`(]", text)]


@pytest.mark.parametrize("name", ["README.md", "docs/commands.md"])
def test_the_commands_shown_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^\$ thermosaft (.*)", page(name), re.MULTILINE)
    assert lines
    for line in lines:
        assert main(shlex.split(line)) == (1 if line.startswith("inspect") else 0), line


def test_the_example_profile_is_valid():
    example = re.search(r"```toml\n(.*?)```", page("docs/profiles.md"), re.DOTALL)[1]
    assert parse_profile(tomllib.loads(example)).acceptance.expected


def test_every_key_reason_field_command_and_public_name_is_documented():
    tables = [each for each in vars(profile).values() if inspect.isclass(each) and issubclass(each, profile.Settings)]
    assert unnamed({key for table in tables for key in table.model_fields}, page("docs/profiles.md")) == []
    result = judged(*filmed(PAIR)[:2])
    assert unnamed([*Reason, *result, *result["indications"][0]], page("docs/results.md")) == []
    assert unnamed(COMMANDS, page("docs/commands.md")) == []
    methods = [name for name in vars(thermosaft.Client) if not name.startswith("_")]
    assert unnamed([*thermosaft.__all__, *methods], page("docs/daemon.md")) == []
