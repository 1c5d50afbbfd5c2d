"""What --help prints, for the app and for each command."""

import re
import shlex
import subprocess
from itertools import takewhile

import click
import pytest

from support.helpers import spawn
from terminal import PROGRAM, environment
from tui_evo.cli import live
from tui_evo.cli.help_pages import APP, EXAMPLES, GroupWithPage

COMMANDS = {APP: live, **live.commands}


@pytest.fixture
def page(cli, monkeypatch):
    """The page of help for a command, in a terminal of 80 columns."""
    monkeypatch.setenv("COLUMNS", "80")
    return lambda name: cli(f"{name.removeprefix(APP)} --help")[1]


def listed_flags(text):
    return re.findall(r"^  (-[-\w]+)", text, re.MULTILINE)


def arguments_of(example):
    """The arguments that a shell would give tui-evo, without any redirection or pipe around them."""
    words = shlex.split(example.command.removeprefix('eval "$(').removesuffix(')"'))
    return list(takewhile(lambda word: word not in (">", "|"), words[1:]))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_opens_with_words_lists_each_flag_once_and_ends_with_three_examples(page, name):
    text = page(name)
    flags = [flag.opts[0] for flag in COMMANDS[name].params if isinstance(flag, click.Option)]
    assert not text.startswith("Usage")
    assert sorted(listed_flags(text)) == sorted([*flags, "-h"])
    assert max(map(len, text.splitlines())) < 80
    examples = text.partition("\nExamples:\n")[2].splitlines()
    assert len(examples) == 6
    assert all("tui-evo" in command for command in examples[1::2])


@pytest.mark.parametrize("name", [APP, "run", "sweep", "balance", "theory"])
def test_the_three_main_parameters_come_first(page, name):
    assert listed_flags(page(name))[:3] == ["-K", "--ds", "--dg"]


@pytest.mark.parametrize("name", [APP, "run", "sweep", "reproduce"])
def test_a_command_that_writes_csv_says_so_before_its_flags(page, name):
    assert "CSV" in page(name).partition("Usage:")[0]


def test_a_new_command_and_its_flags_get_a_page_without_being_listed(capsys):
    group = GroupWithPage("group")
    group.add_command(click.Command("new", params=[click.Option(["--new-flag"], help="Do it.")]))
    group.main(["new", "--help"], standalone_mode=False)
    assert re.search(r"Other options:\n  --new-flag TEXT +Do it\.", capsys.readouterr().out)


@pytest.mark.parametrize(("command", "variables"), [("--help", {"LC_ALL": "C"}), ("run --help --ascii", {})])
def test_help_is_in_ascii_where_that_is_needed(home, command, variables):
    out = spawn(command, home, variables=variables).communicate()[0]
    assert out.isascii() and "dg noise" in out


@pytest.mark.parametrize("example", [example for three in EXAMPLES.values() for example in three], ids=str)
def test_every_example_parses(example):
    arguments = arguments_of(example)
    command = COMMANDS[arguments.pop(0)] if arguments[0] in COMMANDS else live
    with command.make_context(command.name, arguments) as context:
        assert not context.args


@pytest.mark.validation
def test_the_examples_run(home):
    """The examples of `show` read what earlier ones wrote. The app and the whole paper are only parsed."""
    for name in (APP, "run", "sweep", "balance", "theory", "show", "saves", "completion"):
        for example in EXAMPLES[name]:
            arguments = arguments_of(example)
            if arguments[0] not in COMMANDS:
                continue
            done = subprocess.run(
                [*PROGRAM, *arguments], env=environment(home), capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            assert done.stdout.startswith("t,n,") == ("--csv" in arguments)
    assert (home / "growth/series.csv").exists() and (home / "my-run.pdf").exists()
