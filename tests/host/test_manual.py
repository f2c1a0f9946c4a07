"""docs/commands.md against the commands as they are."""

import re
from pathlib import Path

import click
import pytest

from cardiolet.cli import cli

PAGE = Path(__file__).parents[2] / "docs/commands.md"


def test_every_command_is_listed():
    table = PAGE.read_text().split("| to |")[1].split("\n\n")[0]
    assert sorted(re.findall(r"`(.+?)`", table)) == sorted(cli.list_commands(click.Context(cli)))
    assert all(PAGE.with_name(name).is_file() for name in re.findall(r"\((\w+\.md)", table))


@pytest.mark.parametrize("name", ["run", "score", "evaluate", "fetch"])
def test_every_option_is_described(name):
    section = PAGE.read_text().split(f"## {name}\n")[1].split("\n## ")[0]
    options = [p.opts[0] for p in cli.get_command(click.Context(cli), name).params]
    assert [flag for flag in options if flag.startswith("--") and flag not in section] == []
