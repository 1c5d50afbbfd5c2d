"""The pages that --help prints: what a command does, its flags under headings, and then three examples.

A command's docstring says what the command does, and each flag has its own sentence. This module adds the
headings and the examples, by the command's name, and lays the page out.
"""

import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import click

from evo_core.model import DECLARATIONS, Group
from tui_evo.terminal import glyphs, output

APP = "tui-evo"
"""The name of the command that opens the app."""


class Example(NamedTuple):
    """A command line that a user can paste, with what it is for."""

    purpose: str
    command: str


EXAMPLES = {
    APP: (
        Example("Watch a run with twice the usual noise", "tui-evo --dg 0.04"),
        Example("Get a CSV file of N(t), without the app", "tui-evo run --steps 1e6 --csv > n.csv"),
        Example(
            "Measure how the natural size depends on the noise",
            "tui-evo sweep --dg 0.04,0.08,0.16 --out noise",
        ),
    ),
    "run": (
        Example("Get a CSV file of N(t)", "tui-evo run --dg 0.04 --steps 1e6 --csv > n.csv"),
        Example(
            "Measure the mean of N to 1%, and save the run in a folder of CSV files",
            "tui-evo run --dg 0.04 --precision 1% --seed 1 --out my-run",
        ),
        Example(
            "Let the noise swing every 50,000 steps, and measure how N responds",
            "tui-evo run --drive 'dg = 0.08 + sin(2*pi*t/5e4) / 50' --period 5e4",
        ),
    ),
    "sweep": (
        Example("Compare three strengths of noise", "tui-evo sweep --dg 0.04,0.08,0.16 --out noise"),
        Example(
            "Try two values of K with each of four split gaps",
            "tui-evo sweep -K 2,4 --ds 0.05:0.2:4 --dg 0.2 --out grid",
        ),
        Example(
            "Get the mean N(t) of ten runs, in growth/series.csv",
            "tui-evo sweep --replicates 10 --steps 1e6 --sample-every 1e4 --out growth",
        ),
    ),
    "balance": (
        Example("Find the natural size at a wide split gap", "tui-evo balance --ds 0.1"),
        Example("Find it roughly, and print JSON", "tui-evo balance --ds 0.1 --precision 5% --json"),
        Example(
            "Find it when each disturbed species also has a small chance of dying",
            "tui-evo balance --ds 0.1 --dg 0.1 --dies 'f1 > 1 or u < 0.002'",
        ),
    ),
    "theory": (
        Example("Predict the natural size at the default setting", "tui-evo theory"),
        Example("Predict it under a rule of your own", "tui-evo theory --dies 'f2 > 1.3'"),
        Example("Map it over two parameters", "tui-evo theory --ds 0.001:0.1:40:log --dg 0.01:0.1:16:log"),
    ),
    "show": (
        Example("Show the run that `tui-evo run --out my-run` saved", "tui-evo show my-run"),
        Example("Show the sweep that `tui-evo sweep --out noise` saved", "tui-evo show noise"),
        Example("Draw a run's charts for print", "tui-evo show my-run --figure my-run.pdf"),
    ),
    "saves": (
        Example("List the saves", "tui-evo saves"),
        Example("List them as JSON, for a program to read", "tui-evo saves --json"),
        Example("Continue the newest autosave in the app", "tui-evo --resume"),
    ),
    "reproduce": (
        Example("Repeat the paper's figure of N(t)", "tui-evo reproduce fig2"),
        Example("Repeat its table, with a seed of your own", "tui-evo reproduce table --seed 1"),
        Example(
            "Repeat the whole paper, with PDF figures", "tui-evo reproduce all --figures pdf --out paper"
        ),
    ),
    "completion": (
        Example("For bash, put this in ~/.bashrc", 'eval "$(tui-evo completion bash)"'),
        Example("For zsh, put this in ~/.zshrc, after compinit", 'eval "$(tui-evo completion zsh)"'),
        Example("For fish, put this in ~/.config/fish/config.fish", "tui-evo completion fish | source"),
    ),
}
"""The three examples that end each command's page."""

_HEADINGS: dict[str, dict[str, tuple[str, ...]]] = {
    APP: {
        "The screen": ("--speed", "--paused", "--theme", "--ascii", "--no-mouse", "--fps"),
        "Exporting CSV, and continuing a run": ("--out", "--resume", "--changes"),
    },
    "run": {
        "How long to run": ("--steps", "--precision", "--burn-in"),
        "CSV and other output": ("--csv", "--out", "--sample-every", "--json"),
        "Continuing or changing a run": ("--resume", "--changes"),
        "More to record": ("--lineage", "--tree-all", "--avalanches", "--spectrum"),
        Group.DRIVE: ("--drive", "--period"),
    },
    "sweep": {
        "CSV output": ("--out", "--sample-every"),
        "The points of the grid": ("--params", "--replicates"),
        "Each run": ("--steps", "--precision", "--burn-in", "--changes", "--balance"),
        Group.DRIVE: ("--drive", "--period"),
        Group.COMPUTING: ("--jobs", "--scheduler"),
    },
    "balance": {
        "The result": ("--precision", "--json", "--figure"),
        Group.COMPUTING: ("--jobs",),
    },
    "theory": {"The result": ("--csv", "--json", "--figure")},
    "show": {"The result": ("--figure",)},
    "saves": {"The result": ("--json",)},
    "reproduce": {
        "CSV files and figures": ("--out", "--figures"),
        Group.COMPUTING: ("--seed", "--jobs"),
    },
}
"""Each command's own flags, under their headings. A parameter's flag goes under its declared group."""
_OTHER_FLAGS = "Other options"
"""The heading for a flag that is neither listed above nor a parameter's."""

_INDENT = "  "
_TEXT_COLUMN = 24
"""Where the words on each flag begin. A longer flag has a line to itself."""
_UNBREAKABLE = re.compile(r"\[default: \S+|K - 1|'(?:f|dg)[^']*'")
"""A formula is kept on one line, and so is the start of a default."""
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"
_WANTS_ASCII = "tui_evo.wants_ascii"
"""The key in a context's `meta` that says whether --ascii was typed."""


class CommandWithPage(click.Command):
    """A command whose --help is laid out as this module says."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # --help acts as soon as it is read, which may be before --ascii has been read.
        ctx.meta[_WANTS_ASCII] = "--ascii" in args
        return super().parse_args(ctx, args)

    def get_help(self, ctx: click.Context) -> str:
        page = super().get_help(ctx)
        wants_ascii = output.is_ascii() or ctx.meta.get(_WANTS_ASCII)
        return glyphs.to_ascii(page).decode() if wants_ascii else page

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = formatter.width
        blocks = _description(self, width)
        blocks.append([" ".join(["Usage:", ctx.command_path, *self.collect_usage_pieces(ctx)])])
        for heading, flags in _flags_by_heading(self, ctx).items():
            entries = [entry for flag in flags if (entry := flag.get_help_record(ctx))]
            blocks.append(_section(heading, entries, width))
        if isinstance(self, click.Group):
            entries = [(name, _first_paragraph(command)) for name, command in self.commands.items()]
            blocks.append(_section("Commands, each with a --help of its own", entries, width, column=14))
        if examples := EXAMPLES.get(self.name or ""):
            blocks.append(_example_lines(examples, width))
        formatter.write("\n\n".join("\n".join(lines) for lines in blocks))


class GroupWithPage(CommandWithPage, click.Group):
    """A command with subcommands. It has a page of help, and gives one to each command that is added."""

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        with_page = CommandWithPage(cmd.name, callback=cmd.callback, params=cmd.params, help=cmd.help)
        super().add_command(with_page, name)


def _flags_by_heading(command: click.Command, context: click.Context) -> dict[str, list[click.Option]]:
    """The command's flags, in the page's order: K, δs and δg, the command's own flags, and then the rest."""
    flags = {flag.opts[0]: flag for flag in command.get_params(context) if isinstance(flag, click.Option)}
    own_headings = _HEADINGS.get(command.name or "", {})
    sections = defaultdict(list)
    for heading, names in own_headings.items():
        sections[heading] = [flags.pop(name) for name in names if name in flags]
    for flag in flags.values():
        declared = DECLARATIONS.get(flag.name or "")
        sections[declared.group if declared else _OTHER_FLAGS].append(flag)

    new_headings = [heading for heading in own_headings if heading not in tuple(Group)]
    order = dict.fromkeys([Group.MAIN, *new_headings, *Group, _OTHER_FLAGS])
    return {heading: sections[heading] for heading in order if sections[heading]}


def _paragraphs(command: click.Command) -> list[str]:
    return inspect.cleandoc(command.help or "").split("\n\n")


def _first_paragraph(command: click.Command) -> str:
    return _paragraphs(command)[0]


def _description(command: click.Command, width: int) -> list[list[str]]:
    """The lines of each paragraph of the docstring. An indented paragraph is a list, and keeps its lines."""
    return [
        paragraph.splitlines() if paragraph.startswith(" ") else _wrapped(paragraph, width)
        for paragraph in _paragraphs(command)
    ]


def _section(
    heading: str, entries: Iterable[tuple[str, str]], width: int, column: int = _TEXT_COLUMN
) -> list[str]:
    """A heading, and under it each flag or command beside its words, which begin at `column`."""
    lines = [f"{heading}:"]
    for term, text in entries:
        start = f"{_INDENT}{term}  "
        text_lines = [" " * column + line for line in _wrapped(text, width - column)]
        if text_lines and len(start) <= column:
            text_lines[0] = start + text_lines[0][len(start) :]
        else:
            lines.append(start.rstrip())
        lines += text_lines
    return lines


def _example_lines(examples: Iterable[Example], width: int) -> list[str]:
    """Each example's purpose, and under it the command, which is never wrapped, so that it can be pasted."""
    lines = ["Examples:"]
    for example in examples:
        lines += [_INDENT + line for line in _wrapped(f"{example.purpose}:", width - len(_INDENT))]
        lines.append(2 * _INDENT + example.command)
    return lines


def _wrapped(text: str, width: int) -> list[str]:
    """Break `text` into lines, but never inside a flag or a formula."""
    one_line = " ".join(text.split())
    protected = _UNBREAKABLE.sub(lambda match: match[0].replace(" ", _NO_BREAK_SPACE), one_line)
    lines = textwrap.wrap(protected, width, break_on_hyphens=False, break_long_words=False)
    return [line.replace(_NO_BREAK_SPACE, " ") for line in lines]
